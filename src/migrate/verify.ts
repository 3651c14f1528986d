import type { Executor } from '../db/executor.js';
import { ScribeError } from '../model/errors.js';
import { withHistories } from '../model/history.js';
import type { QualifiedName, Table } from '../model/table.js';
import { COLUMN_NAMES } from '../sql/ddl/catalog.js';
import { idOf, nameLists, show } from './names.js';
import { findUnrecorded } from './triggers/history.js';

const MOST_LISTED = 20;

/** The tables, views and columns that the models describe and the database lacks, in words. */
export async function findMissing(executor: Executor, declared: readonly Table[]): Promise<string[]> {
  const tables = withHistories(declared);
  const rows = await executor.query<QualifiedName & { columns: string[] }>(COLUMN_NAMES, nameLists(tables));
  const stored = new Map(rows.map((row) => [idOf(row), new Set(row.columns)]));
  return tables.flatMap((table) => {
    const columns = stored.get(idOf(table));
    if (!columns) return [`${table.kind} ${show(table)}`];
    return table.columns.filter(({ name }) => !columns.has(name)).map(({ name }) => `column ${show(table, name)}`);
  });
}

/** Throws if the database lacks anything that queries need. It writes nothing. */
export async function verifyTables(executor: Executor, tables: readonly Table[]): Promise<void> {
  const missing = await findMissing(executor, tables);
  for (const table of await findUnrecorded(executor, tables)) missing.push(`the history triggers of ${show(table)}`);
  if (missing.length === 0) return;
  const rest = missing.length > MOST_LISTED ? `, and ${missing.length - MOST_LISTED} more` : '';
  throw new ScribeError('SCHEMA_MISMATCH', `The database lacks ${missing.slice(0, MOST_LISTED).join(', ')}${rest}.`, {
    hint: 'Run `scribe migrate up` or `scribe push`, or check DATABASE_URL.',
    details: { missing },
  });
}
