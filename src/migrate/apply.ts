import type { Executor } from '../db/executor.js';
import type { Table } from '../model/table.js';
import { explainRefusal } from './failure.js';
import { cannot } from './risks.js';
import type { Step } from './step.js';
import { planFileSteps } from './triggers/files.js';
import { historySteps } from './triggers/history.js';
import { planLiveSteps } from './triggers/live.js';

/** `outcome` is what an error says has become of the database. */
export async function applySteps(executor: Executor, steps: Step[], outcome: string): Promise<Step[]> {
  for (const step of steps) {
    await executor.query(step.sql).catch((error) => {
      throw explainRefusal(error, cannot(step), outcome);
    });
  }
  return steps;
}

/** Applies the steps, and then those that the tables, as they have become, need for live queries, history and files. */
export async function applyWithTriggers(
  executor: Executor,
  steps: Step[],
  tables: readonly Table[],
  outcome: string,
): Promise<Step[]> {
  await applySteps(executor, steps, outcome);
  return [...steps, ...(await applySteps(executor, await triggerSteps(executor, tables), outcome))];
}

/** `earlier` are steps that will have run first. */
export async function triggerSteps(
  executor: Executor,
  tables: readonly Table[],
  earlier: readonly Step[] = [],
): Promise<Step[]> {
  const steps = [
    ...(await planLiveSteps(executor, tables)),
    ...(await historySteps(executor, tables, earlier)),
    ...(await planFileSteps(executor, tables)),
  ];
  return steps.map(({ description, sql }) => ({ description, sql: sql.replace(/;$/, ''), bookkeeping: true }));
}
