import type { Database } from '../../db/database.js';
import { ScribeError } from '../../model/errors.js';
import type { Table } from '../../model/table.js';
import { applySteps, applyWithTriggers } from '../apply.js';
import { type AskRename, askRenames } from '../ask-renames.js';
import { matchModels } from '../diff/match.js';
import { diff } from '../diff/steps.js';
import { inspecting } from '../lock.js';
import { dataLossError, rowsAtStake, withRows } from '../risks.js';
import { renderSteps, type Step, stepsToCommitFirst } from '../step.js';
import { readMigrations, slugOf, writeMigration } from './folder.js';
import { withScratch } from './scratch.js';
import { migrateUp } from './up.js';

export interface GenerateOptions {
  readonly allowDataLoss?: boolean;
  readonly keepRemoved?: boolean;
  /** A server to replay the migrations on, in a temporary database. */
  readonly scratchUrl?: string;
  readonly ask?: AskRename;
  /** Where to count the rows that a step would lose. It is only read. */
  readonly database?: Database;
}

const NOT_WRITTEN = 'No migration was written.';

/**
 * Writes the steps from what the existing migrations build to what the models say, and gives the new files' paths.
 * The migrations are replayed to find that out, so that edits to them count and the state of no real database does.
 */
export async function generateMigration(
  root: string,
  title: string,
  tables: readonly Table[],
  options: GenerateOptions = {},
): Promise<string[]> {
  const slug = slugOf(title);
  const migrations = readMigrations(root);
  const { first, rest } = await withScratch(options.scratchUrl, async (scratch) => {
    await migrateUp(scratch.url, migrations).catch(inScratch);
    const models = options.ask ? await askRenames(scratch, tables, options.ask) : tables;
    const steps = diff(await inspecting(scratch, {}, (transaction) => matchModels(transaction, models)), options);
    // The file will meet other databases, so no step is safe just because one of them is empty.
    const lossy = steps.filter((step) => step.loss);
    if (lossy.length > 0 && !options.allowDataLoss) throw dataLossError(await countIn(options.database, lossy));

    const first = await applySteps(scratch, stepsToCommitFirst(steps), NOT_WRITTEN).catch(inScratch);
    const others = steps.filter((step) => !first.includes(step));
    const rest = await scratch
      .transaction((transaction) => applyWithTriggers(transaction, others, models, NOT_WRITTEN))
      .catch(inScratch);
    return { first, rest };
  });
  const write = (name: string, steps: Step[]): string[] =>
    steps.length > 0 ? [writeMigration(root, name, renderSteps(steps.map(withWarnings)))] : [];
  return [...write(`${slug}_enum_values`, first), ...write(slug, rest)];
}

function withWarnings(step: Step): Step {
  const loss = step.loss ? '. MAY LOSE DATA' : '';
  const obstacle = step.obstacle ? `. Fails if there are rows ${step.obstacle.problem}` : '';
  return { ...step, description: step.description + loss + obstacle };
}

async function countIn(database: Database | undefined, steps: readonly Step[]): Promise<readonly Step[]> {
  const counting =
    database &&
    inspecting(database, {}, async (transaction) => {
      const counted: Step[] = [];
      for (const step of steps) counted.push(withRows(step, step.loss && (await rowsAtStake(transaction, step.loss))));
      return counted;
    });
  // Generating needs no database, so one that cannot be reached only costs the counts.
  return (await counting?.catch(() => undefined)) ?? steps;
}

function inScratch(error: unknown): never {
  if (!(error instanceof ScribeError) || error.code !== 'MIGRATION_FAILED') throw error;
  throw new ScribeError(error.code, `In an empty scratch database: ${error.message}`, {
    hint: 'Migrations must create all that the models rely on. If they need your own extensions or roles, pass --scratch-url.',
    cause: error,
  });
}
