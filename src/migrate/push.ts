import type { Database } from '../db/database.js';
import type { Executor } from '../db/executor.js';
import type { Table } from '../model/table.js';
import { applySteps, applyWithTriggers, triggerSteps } from './apply.js';
import { type Match, matchModels } from './diff/match.js';
import { diff } from './diff/steps.js';
import { NOTHING_CHANGED } from './failure.js';
import { inspecting, type LockOptions, takeTurn } from './lock.js';
import { dataLossError, findLosses, refuseObstacles } from './risks.js';
import { type Step, stepsToCommitFirst } from './step.js';

export interface PushOptions extends LockOptions {
  /** Takes the steps that lose data. Without this or `skipDataLoss`, they are an error. */
  readonly allowDataLoss?: boolean;
  /** Takes only the other steps. */
  readonly skipDataLoss?: boolean;
  /** Leaves removed tables and columns in the database, and stops managing them. */
  readonly keepRemoved?: boolean;
}

export interface PushResult {
  readonly applied: Step[];
  readonly skipped: Step[];
}

/** Brings the database in line with the models, in one transaction. */
export async function pushTables(
  database: Database,
  tables: readonly Table[],
  options: PushOptions = {},
): Promise<PushResult> {
  const committed: Step[] = [];
  for (;;) {
    const outcome = committed.length > 0 ? 'Only new enum values were added.' : NOTHING_CHANGED;
    const { applied, skipped, isComplete } = await inspecting(database, options, async (transaction) => {
      await takeTurn(transaction, 'commit', options);
      const { steps, skipped } = await choose(transaction, await matchModels(transaction, tables), options);
      const first = stepsToCommitFirst(steps);
      if (first.length > 0)
        return { applied: await applySteps(transaction, first, outcome), skipped, isComplete: false };
      return { applied: await applyWithTriggers(transaction, steps, tables, outcome), skipped, isComplete: true };
    });
    committed.push(...applied);
    if (isComplete) return { applied: committed, skipped };
  }
}

/** The steps that a push with `allowDataLoss` would take, and those of them that lose data. It only reads. */
export function planPush(
  database: Database,
  tables: readonly Table[],
  options: PushOptions = {},
): Promise<{ steps: Step[]; losses: Step[] }> {
  return inspecting(database, options, async (transaction) => {
    const steps = diff(await matchModels(transaction, tables), options);
    steps.push(...(await triggerSteps(transaction, tables, steps)));
    const losses = await findLosses(transaction, steps, false);
    return { steps: steps.map((step) => losses.get(step) ?? step), losses: [...losses.values()] };
  });
}

/** The steps to take, once the rows are known to allow them. */
async function choose(
  transaction: Executor,
  match: Match,
  { allowDataLoss, skipDataLoss, keepRemoved }: PushOptions,
): Promise<{ steps: Step[]; skipped: Step[] }> {
  const skipped: Step[] = [];
  const held = new Set<string>();
  // Holding a step back changes the plan around it, so the plan is made again.
  for (;;) {
    const steps = diff(match, { held, keepRemoved });
    const losses = await findLosses(transaction, steps, !allowDataLoss);
    const lossy = [...losses.values()];
    const ids = lossy.flatMap(({ loss }) => loss?.id ?? []);
    if (skipDataLoss && !allowDataLoss && ids.length > 0) {
      for (const id of ids) held.add(id);
      skipped.push(...lossy);
      continue;
    }
    // A rename that was not declared meets an obstacle too, but its loss is the more telling.
    const drops = lossy.filter((step) => !step.obstacle);
    if (drops.length > 0 && !allowDataLoss) throw dataLossError(lossy);
    await refuseObstacles(transaction, steps);
    if (lossy.length > 0 && !allowDataLoss) throw dataLossError(lossy);
    return { steps: steps.map((step) => losses.get(step) ?? step), skipped };
  }
}
