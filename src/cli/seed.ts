// The first rows of a development database.
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { withAmbient } from '../db/ambient.js';
import type { Database } from '../db/database.js';
import type { Table } from '../model/table.js';
import { planRead, runRead } from '../pipeline/read.js';
import { exists, or } from '../query/expr.js';
import { tableRelation } from '../query/relation.js';
import { ADMIN } from '../query/roles/role.js';
import { NO_BINDINGS } from '../query/tree.js';
import { runFile } from './project.js';
import { withProgress } from './terminal.js';

export const SEED_FILE = 'seed.ts';

/** Runs the project's seed file while every table is empty, in one transaction. Gives whether it ran. */
export async function seed(root: string, database: Database, tables: readonly Table[]): Promise<boolean> {
  if (!existsSync(join(root, SEED_FILE))) return false;
  const anyRow = or(tables.filter(({ kind }) => kind === 'table').map((table) => exists(tableRelation(table).query)));
  if ((await runRead(planRead({ kind: 'value', expr: anyRow }, ADMIN), database, NO_BINDINGS)) === 'true') return false;
  await withProgress(`Running ${SEED_FILE}`, () =>
    database.transaction((executor) => withAmbient({ database, executor }, () => runFile(root, SEED_FILE))),
  );
  return true;
}
