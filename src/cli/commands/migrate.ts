import { Command } from 'commander';
import { Database } from '../../db/database.js';
import { readHistory } from '../../migrate/files/applied.js';
import { pathOf, readMigrations } from '../../migrate/files/folder.js';
import { generateMigration } from '../../migrate/files/generate.js';
import { migrateUp } from '../../migrate/files/up.js';
import { planPush } from '../../migrate/push.js';
import { findMissing } from '../../migrate/verify.js';
import type { Table } from '../../model/table.js';
import { databaseCommand, namedDatabaseUrl, type ProjectFlags } from '../command.js';
import {
  allowDataLossOption,
  type ChangeFlags,
  keepRemovedOption,
  lockTimeoutOption,
  renamePrompt,
  withTarget,
} from '../schema-changes.js';
import { withProgress } from '../terminal.js';

const generate = databaseCommand('generate')
  .description('write the changes to the models since the last migration')
  .argument('<name>', 'a few words for the file name')
  .option(
    '--scratch-url <url>',
    'a server on which to replay the migrations (default: SCRIBE_SCRATCH_URL, or else an embedded one)',
  )
  .addOption(allowDataLossOption)
  .addOption(keepRemovedOption)
  .action(async (name: string, flags: ProjectFlags & ChangeFlags & { scratchUrl?: string }) => {
    const tables = await loadTables(flags.project);
    const url = namedDatabaseUrl(flags);
    const database = url ? new Database(url) : undefined;
    const scratchUrl = flags.scratchUrl ?? process.env.SCRIBE_SCRATCH_URL;
    const options = { ...flags, scratchUrl, database, ask: renamePrompt() };
    const paths = await withProgress('Replaying the migrations', () =>
      generateMigration(flags.project, name, tables, options),
    ).finally(() => database?.close());
    for (const path of paths) console.log(`Wrote ${path}`);
    if (paths.length === 0) console.log('The migrations already match the models.');
  });

const up = databaseCommand('up')
  .description('apply the pending migrations')
  .option('--baseline', 'record them as applied without running them')
  .addOption(lockTimeoutOption)
  .action(async (flags: ProjectFlags & ChangeFlags & { baseline?: boolean }) => {
    const { baseline, lockTimeout: lockTimeoutMs } = flags;
    const migrations = readMigrations(flags.project);
    const onApplied = (path: string): void => console.log(`${baseline ? 'Recorded' : 'Applied'} ${path}`);
    const count = await withTarget(flags, ({ url, options: { directUrl, transactionPooling } }) =>
      withProgress('Applying the migrations', () =>
        migrateUp(directUrl ?? url, migrations, {
          baseline,
          lockTimeoutMs,
          onApplied,
          transactionPooling: directUrl ? false : transactionPooling,
        }),
      ),
    );
    if (count > 0) return;
    console.log(
      migrations.length > 0
        ? 'No migration is pending.'
        : 'There are no migrations. Write one with `scribe migrate generate`.',
    );
  });

const status = databaseCommand('status')
  .description('list the migrations and any drift; exit with 1 unless all is in order')
  .action(async (flags: ProjectFlags) => {
    const migrations = readMigrations(flags.project);
    const tables = await loadTables(flags.project);
    const isInOrder = await withTarget(flags, async (database) => {
      const history = await readHistory(database, migrations);
      for (const { name, state } of history) console.log(`${state.padEnd(8)} ${pathOf(name)}`);
      if (!history.some(({ state }) => state === 'pending')) {
        return (await reportDrift(database, tables)) && history.every(({ state }) => state === 'applied');
      }
      console.log('Run `scribe migrate up`. Drift is checked once nothing is pending.');
      return false;
    });
    if (!isInOrder) process.exitCode = 1;
  });

export const command = new Command('migrate')
  .description('write and apply the SQL files in migrations/')
  .addCommand(generate)
  .addCommand(up)
  .addCommand(status);

/** `up` needs no models, so it does not pay for their loader. */
async function loadTables(root: string): Promise<readonly Table[]> {
  const { loadWithProgress } = await import('../project.js');
  return (await loadWithProgress(root)).tables;
}

/** Gives whether the database matches the models. */
async function reportDrift(database: Database, tables: readonly Table[]): Promise<boolean> {
  const { steps } = await planPush(database, tables);
  const views = await findMissing(
    database,
    tables.filter(({ kind }) => kind !== 'table'),
  );
  const drift = [...steps.map(({ description }) => description), ...views.map((missing) => `Create ${missing}`)];
  if (drift.length === 0) console.log('The database matches the models.');
  else console.log(`The database has drifted from the models. To match them:\n  ${drift.join('\n  ')}`);
  return drift.length === 0;
}
