import type { Database } from '../../db/database.js';
import { askRenames } from '../../migrate/ask-renames.js';
import { type PushOptions, planPush, pushTables } from '../../migrate/push.js';
import { renderSteps } from '../../migrate/step.js';
import { findMissing } from '../../migrate/verify.js';
import type { Table } from '../../model/table.js';
import { databaseCommand, type ProjectFlags } from '../command.js';
import { loadWithProgress } from '../project.js';
import {
  allowDataLossOption,
  type ChangeFlags,
  keepRemovedOption,
  lockTimeoutOption,
  renamePrompt,
  withTarget,
} from '../schema-changes.js';
import { withProgress } from '../terminal.js';

export const command = databaseCommand('push')
  .description('bring the tables and triggers in line with the models')
  .option('--dry-run', 'print the SQL instead of running it')
  .addOption(allowDataLossOption)
  .addOption(keepRemovedOption)
  .addOption(lockTimeoutOption)
  .action(async (flags: ProjectFlags & ChangeFlags & { dryRun?: boolean }) => {
    const project = await loadWithProgress(flags.project);
    await withTarget(flags, async (database) => {
      const ask = renamePrompt();
      const tables = ask ? await askRenames(database, project.tables, ask) : project.tables;
      await (flags.dryRun ? printPlan : push)(database, tables, { ...flags, lockTimeoutMs: flags.lockTimeout });
    });
  });

async function push(database: Database, tables: readonly Table[], options: PushOptions): Promise<void> {
  const { applied } = await withProgress('Syncing the tables', () => pushTables(database, tables, options));
  for (const { description } of applied) console.log(description);
  if (applied.length === 0) console.log('The database already matches the models.');
  for (const missing of await findMissing(database, tables)) {
    console.error(`The ${missing} is missing. Scribe does not create or change views.`);
  }
}

/** Standard output gets only SQL. */
async function printPlan(database: Database, tables: readonly Table[], options: PushOptions): Promise<void> {
  const { steps, losses } = await planPush(database, tables, options);
  process.stdout.write(renderSteps(steps));
  if (steps.length === 0) console.error('The database already matches the models.');
  for (const { description } of options.allowDataLoss ? [] : losses)
    console.error(`Needs --allow-data-loss: ${description}`);
}
