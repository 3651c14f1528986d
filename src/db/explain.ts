// A transaction that asks PostgreSQL for the plan of each statement that is sent through it.
import { randomUUID } from 'node:crypto';
import { explain, genericPlanStatements } from '../sql/explain.js';
import { isAtomic } from './connection.js';
import { Executor, type Step, type TransactionOptions } from './executor.js';
import type { Answer, WireValue } from './wire/exchange.js';

/** The plan for the values given, the same with what running it took, or the plan for any values. */
export const EXPLAIN_MODES = ['plan', 'analyze', 'generic'] as const;
export type ExplainMode = (typeof EXPLAIN_MODES)[number];

export interface Explained {
  readonly sql: string;
  readonly parameters: readonly (string | null)[];
  /** PostgreSQL's lines. A script or a command such as SET has none. */
  plan?: readonly string[];
}

export class Explainer extends Executor {
  readonly inTransaction = true;

  /** `parent` is a transaction. Each statement is added to `explained` before it runs, so one that fails is there too. */
  constructor(
    readonly parent: Executor,
    private readonly mode: ExplainMode,
    private readonly explained: Explained[],
  ) {
    super();
  }

  async send(steps: readonly Step[]): Promise<Answer[]> {
    const answers: Answer[] = [];
    for (const step of steps) {
      await this.describe(step);
      answers.push(...(await this.parent.send([step])));
    }
    return answers;
  }

  transaction<T>(work: (transaction: Executor) => Promise<T>, options?: TransactionOptions): Promise<T> {
    const wrap = (inner: Executor): Executor =>
      inner === this.parent ? this : new Explainer(inner, this.mode, this.explained);
    return this.parent.transaction((inner) => work(wrap(inner)), options);
  }

  hold<T>(work: (connection: Executor) => Promise<T>): Promise<T> {
    return work(this);
  }

  afterCommit(callback: () => unknown): Promise<void> {
    return this.parent.afterCommit(callback);
  }

  /** Explains a step, and leaves no trace of it in the transaction. */
  async describe(step: Step): Promise<void> {
    const entry: Explained = { sql: step.text, parameters: step.values?.map(asText) ?? [] };
    this.explained.push(entry);
    if (!isAtomic(step)) return;
    // It keeps what explains the statement's errors, such as a rule's check.
    const planOf = (executor: Executor, analyze: boolean): Promise<string[]> => {
      const text = explain(step.text, analyze);
      return linesOf(executor, { text, values: step.values, statement: step.statement && { ...step.statement, text } });
    };
    entry.plan = await planOf(this.parent, false);
    if (this.mode === 'generic') entry.plan = await genericPlan(this.parent, entry);
    if (this.mode === 'analyze') entry.plan = await undoing(this.parent, (inner) => planOf(inner, true));
  }
}

/** Runs `work` in a transaction or a savepoint, and rolls that back. */
export async function undoing<T>(executor: Executor, work: (transaction: Executor) => Promise<T>): Promise<T> {
  const done = new Error('Rolled back on purpose');
  let result: T | undefined;
  const workThenUndo = async (transaction: Executor): Promise<never> => {
    result = await work(transaction);
    throw done;
  };
  await executor.transaction(workThenUndo, { savepoint: executor.inTransaction }).catch((error: unknown) => {
    if (error !== done) throw error;
  });
  // Only work that has set it gets here.
  return result as T;
}

function genericPlan(transaction: Executor, { sql, parameters }: Explained): Promise<string[]> {
  const statements = genericPlanStatements(`scribe_${randomUUID()}`, sql, parameters);
  const send = (executor: Executor, text: string): Promise<string[]> => linesOf(executor, { text, values: [] });
  return undoing(transaction, async (outer) => {
    await send(outer, statements.force);
    await send(outer, statements.prepare);
    // A rollback does not drop a prepared statement, so a failure must leave the transaction able to.
    return undoing(outer, (inner) => send(inner, statements.explain)).finally(() => send(outer, statements.deallocate));
  });
}

async function linesOf(executor: Executor, step: Step): Promise<string[]> {
  const [answer] = await executor.send([step]);
  return answer?.rows.map(([line]) => line ?? '') ?? [];
}

function asText(value: WireValue): string | null {
  return Buffer.isBuffer(value) ? `\\x${value.toString('hex')}` : value;
}
