import { randomBytes } from 'node:crypto';
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { withAmbient } from '../../db/current.js';
import type { Database } from '../../db/database.js';
import { describeDatabase } from '../../db/errors.js';
import { pushTables } from '../../migrate/push.js';
import { ScribeError } from '../../model/errors.js';
import type { Table } from '../../model/table.js';
import { planRead, runRead } from '../../pipeline/read.js';
import { exists, or } from '../../query/expr.js';
import { tableRelation } from '../../query/relation.js';
import { ADMIN } from '../../query/role.js';
import { NO_BINDINGS } from '../../query/tree.js';
import { Endpoint } from '../../server/endpoint.js';
import { listen } from '../../server/listen.js';
import { isLoopbackName } from '../../server/origins.js';
import { readSettings } from '../../server/settings.js';
import { withDatabase } from '../command.js';
import { type Project, runFile } from '../project.js';
import { watchProject } from '../project-watch.js';
import { describeFailure } from '../report.js';
import { API_PATH, apiOf, portOf, type ServingFlags, servingCommand, stopRequested } from '../serving.js';

export const command = servingCommand('dev', '127.0.0.1')
  .description('serve on this machine, syncing tables on each save')
  .action(dev);

const SEED_FILE = 'seed.ts';

async function dev(flags: ServingFlags): Promise<void> {
  if (!isLoopbackName(flags.host)) {
    throw new ScribeError('INVALID_SETTING', 'scribe dev trusts every caller, so it listens only on loopback.', {
      hint: 'Use `scribe serve` for other addresses.',
    });
  }
  const [given, port] = [readSettings(), portOf(flags)];
  // Accounts work with no set-up, and their tokens last until the next start.
  const settings = { ...given, jwt: { secret: randomBytes(32).toString('hex'), ...given.jwt } };
  const onError = (error: unknown): void => console.error(describeFailure(error));

  // The project loads first, so that a mistake in it is reported before a database is made. Saves wait for the server.
  let started: (reload: (project: Project) => Promise<void>) => void = () => {};
  const ready = new Promise<Parameters<typeof started>[0]>((resolve) => {
    started = resolve;
  });
  const watched = await watchProject(flags.project, { onLoad: async (project) => (await ready)(project), onError });
  const api = apiOf(watched.project);

  await withDatabase(flags, async (database, embedded) => {
    const endpoint = new Endpoint(api, {
      databaseUrl: database.url,
      path: API_PATH,
      settings,
      development: true,
      onError,
    });
    await sync(database, watched.project.tables);
    if (embedded) await seed(flags.project, database, watched.project.tables);
    const server = await listen(endpoint, flags.host, port);
    const stopped = stopRequested();
    console.log(`Database: ${embedded ? 'embedded, in .scribe/' : describeDatabase(database.url)}`);
    console.log(`GraphQL and GraphiQL: ${server.origin}${API_PATH}`);

    started(async (project) => {
      const site = endpoint.prepare(apiOf(project));
      await sync(database, project.tables);
      endpoint.replace(site);
      console.log('Reloaded.');
    });
    await stopped;
    await watched.close();
    await server.close();
  });
  // A user's module may hold a timer or a connection of its own.
  process.exit(0);
}

async function sync(database: Database, tables: readonly Table[]): Promise<void> {
  const { applied, skipped } = await pushTables(database, tables, { skipDataLoss: true });
  for (const step of applied) if (!step.bookkeeping) console.log(`  ${step.description}`);
  for (const step of skipped) console.warn(`  Not done, because it loses data: ${step.description}`);
  if (skipped.length > 0)
    console.warn('  Settle these with `scribe push --allow-data-loss` or `scribe push --keep-removed`.');
}

/** Runs the project's seed file while every table is empty, in one transaction. */
async function seed(root: string, database: Database, tables: readonly Table[]): Promise<void> {
  if (!existsSync(join(root, SEED_FILE))) return;
  const anyRow = or(tables.filter(({ kind }) => kind === 'table').map((table) => exists(tableRelation(table).query)));
  if ((await runRead(planRead({ kind: 'value', expr: anyRow }, ADMIN), database, NO_BINDINGS)) === 'true') return;
  await database.transaction((executor) => withAmbient({ database, executor }, () => runFile(root, SEED_FILE)));
  console.log(`  Ran ${SEED_FILE}`);
}
