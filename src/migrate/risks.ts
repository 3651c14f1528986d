// Looks at the rows before any step runs: what would be lost, and what would make a step fail.
import type { Executor } from '../db/executor.js';
import { ScribeError } from '../model/errors.js';
import { lowerFirst } from '../model/names.js';
import { lockTable } from '../sql/ddl/session.js';
import { explainRefusal, NOTHING_CHANGED, tryQuery } from './failure.js';
import type { Loss, Step } from './step.js';

/**
 * The steps that would lose something, each with the rows at stake in its description.
 * With `lock`, a table found to have nothing at stake stays that way until the transaction ends.
 */
export async function findLosses(
  transaction: Executor,
  steps: readonly Step[],
  lock: boolean,
): Promise<Map<Step, Step>> {
  const losses = new Map<Step, Step>();
  for (const step of steps) {
    const { loss } = step;
    if (!loss) continue;
    try {
      let rows = await rowsAtStake(transaction, loss);
      if (rows === 0 && lock && !loss.evenIfEmpty) {
        await transaction.query(lockTable(loss.table));
        rows = await rowsAtStake(transaction, loss);
      }
      if (rows !== 0 || loss.evenIfEmpty) losses.set(step, withRows(step, rows));
    } catch (error) {
      throw explainRefusal(error, cannot(step), NOTHING_CHANGED);
    }
  }
  return losses;
}

/** It is unknown if the rows cannot all be read. */
export async function rowsAtStake(transaction: Executor, { count }: Loss): Promise<number | undefined> {
  const row = await tryQuery<{ count: string | null }>(transaction, count);
  return row?.count ? Number(row.count) : undefined;
}

export function withRows(step: Step, rows: number | undefined): Step {
  return {
    ...step,
    description: `${step.description} (${rows === undefined ? 'an unknown number of rows' : countOf(rows)} at stake)`,
  };
}

export async function refuseObstacles(transaction: Executor, steps: readonly Step[]): Promise<void> {
  for (const step of steps) {
    const { obstacle } = step;
    if (!obstacle) continue;
    const [row] = await transaction.query<{ count: string | null }>(obstacle.count).catch((error) => {
      throw explainRefusal(error, cannot(step), NOTHING_CHANGED, obstacle.hint);
    });
    const rows = Number(row?.count);
    if (rows === 0) continue;
    const message = `${cannot(step)}: the table has ${countOf(rows)} ${obstacle.problem}. ${NOTHING_CHANGED}`;
    throw new ScribeError('MIGRATION_FAILED', message, { hint: obstacle.hint });
  }
}

export function dataLossError(steps: readonly Step[]): ScribeError {
  const list = steps.map(({ description }) => `\n  ${description}`).join('');
  return new ScribeError('DATA_LOSS', `These steps lose data:${list}\n${NOTHING_CHANGED}`, {
    hint: 'Declare a rename with renamedFrom, or pass --allow-data-loss, or --keep-removed to leave them in the database.',
  });
}

export function cannot({ description }: Step): string {
  return `Cannot ${lowerFirst(description)}`;
}

function countOf(rows: number): string {
  return `${rows.toLocaleString('en-US')} ${rows === 1 ? 'row' : 'rows'}`;
}
