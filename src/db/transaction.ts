// A transaction that has begun, and the savepoints within it.
import { ScribeError } from '../model/errors.js';
import { endsTransaction, splitStatements } from '../sql/raw/script.js';
import {
  COMMIT,
  ISOLATION_LEVELS,
  RELEASE_SAVEPOINT,
  ROLLBACK,
  ROLLBACK_SAVEPOINT,
  savepoint,
  type TransactionMode,
} from '../sql/session.js';
import { inCallersScope } from './ambient.js';
import type { Connection, Signal } from './connection.js';
import { sqlStateOf } from './errors/refusals.js';
import { Executor, type Step, type TransactionOptions } from './executor.js';
import { Turns } from './turns.js';
import type { Answer } from './wire/exchange.js';

const IN_FAILED_TRANSACTION = '25P02';
/** Spares most SQL a closer look. */
const MAY_END = /\b(commit|end|abort|prepare|rollback)\b/i;

/** What all the levels of one transaction share. */
export interface Begun {
  readonly connection: Connection;
  /** What it was opened on, which is where callbacks run after the commit. */
  readonly outside: Executor;
  readonly signal: Signal | undefined;
  /** How long statements wait for a nested transaction that is doing nothing. */
  readonly patienceMs: number;
}

export class Transaction extends Executor {
  readonly inTransaction = true;
  /** To run once the whole has committed. */
  readonly callbacks: (() => unknown)[] = [];
  /** Why a statement of it failed, even if its caller caught that. */
  failure: unknown;
  // A connection runs one statement at a time, but resolvers in one transaction run side by side.
  readonly #turns = new Turns();
  readonly #joined = new Set<Promise<void>>();
  readonly #joinedFailures: unknown[] = [];
  #isOpen = true;

  constructor(
    private readonly begun: Begun,
    private readonly mode: TransactionMode,
    readonly parent: Executor,
  ) {
    super();
  }

  /** Runs `work`, and then commits or rolls back. */
  async complete<T>(work: (transaction: Executor) => Promise<T>): Promise<T> {
    const isNested = this.parent.inTransaction;
    let result: T;
    try {
      result = await work(this);
      // Inner work that nobody awaited must not be committed half done.
      for (const settled of this.#joined) await settled;
      if (this.#joinedFailures.length > 0) throw this.#joinedFailures[0];
    } catch (error) {
      // If the rollback fails, so has the connection, and the first error says more.
      await this.#end(isNested ? ROLLBACK_SAVEPOINT : ROLLBACK).catch(() => {});
      throw error;
    }
    if (await (isNested ? this.#release() : this.#commit())) return result;
    throw new ScribeError('TRANSACTION_CONFLICT', 'The transaction was undone, because one of its statements failed.', {
      cause: this.failure,
    });
  }

  async send(steps: readonly Step[]): Promise<Answer[]> {
    const { connection, signal } = this.begun;
    assertKeepsTransaction(steps);
    const turn = this.#turns.take();
    if (turn) await turn;
    try {
      this.#assertOpen();
      return await connection.send(steps, { readOnly: this.mode.readOnly, signal });
    } catch (error) {
      if (sqlStateOf(error) !== IN_FAILED_TRANSACTION) this.failure = error;
      throw error;
    } finally {
      this.#turns.pass();
    }
  }

  async transaction<T>(work: (transaction: Executor) => Promise<T>, options?: TransactionOptions): Promise<T> {
    let settle = (): void => {};
    const settled = new Promise<void>((resolve) => {
      settle = resolve;
    });
    this.#joined.add(settled);
    try {
      return await (options?.savepoint ? this.#nest(work, options) : work(this));
    } catch (error) {
      // Work that joined may have written already, such as the parent of a row that a rule then refused.
      // So its failure undoes the whole, even if the error is caught.
      if (!options?.savepoint) this.#joinedFailures.push(error);
      throw error;
    } finally {
      this.#joined.delete(settled);
      settle();
    }
  }

  hold<T>(work: (connection: Executor) => Promise<T>): Promise<T> {
    return work(this);
  }

  async afterCommit(callback: () => unknown): Promise<void> {
    this.#assertOpen();
    this.callbacks.push(inCallersScope(this.begun.outside, callback));
  }

  /** The savepoint keeps the turn until it ends, or its rollback would take other callers' writes with it. */
  async #nest<T>(work: (transaction: Executor) => Promise<T>, asked: TransactionMode): Promise<T> {
    const mode = nestedMode(this.mode, asked);
    const turn = this.#turns.take();
    if (turn) await turn;
    const stopWatching = this.#turns.watchForDeadlock(this.begun.connection, this.begun.patienceMs, stuckBehindNested);
    try {
      this.#assertOpen();
      await this.#command(savepoint(asked));
      const nested = new Transaction(this.begun, mode, this);
      const result = await nested.complete(work);
      for (const callback of nested.callbacks) this.callbacks.push(callback);
      return result;
    } finally {
      stopWatching();
      this.#turns.pass();
    }
  }

  /** PostgreSQL answers COMMIT in a failed transaction with a silent rollback. */
  async #commit(): Promise<boolean> {
    return (await this.#end(COMMIT)) === COMMIT;
  }

  async #release(): Promise<boolean> {
    try {
      await this.#end(RELEASE_SAVEPOINT);
      return true;
    } catch (error) {
      if (sqlStateOf(error) !== IN_FAILED_TRANSACTION) throw error;
      await this.#command(ROLLBACK_SAVEPOINT);
      return false;
    }
  }

  async #end(command: string): Promise<string | undefined> {
    const turn = this.#turns.take();
    // Even a turn that is refused ends this level: nothing may be sent on a connection that has gone back to the pool.
    await turn?.catch((error: unknown) => {
      this.#isOpen = false;
      this.begun.connection.destroy();
      throw error;
    });
    try {
      this.#assertOpen();
      this.#isOpen = false;
      return await this.#command(command);
    } finally {
      this.#isOpen = false;
      this.#turns.pass();
    }
  }

  async #command(text: string): Promise<string | undefined> {
    const how = { readOnly: this.mode.readOnly };
    return (await this.begun.connection.send([{ text, values: undefined }], how)).at(-1)?.tag;
  }

  #assertOpen(): void {
    if (this.#isOpen && this.begun.connection.isInTransaction) return;
    throw new ScribeError('INVALID_QUERY', 'A statement ran after its transaction had ended.', { hint: 'Await it.' });
  }
}

/** Afterwards would be too late: half of the work would be committed, and the rest would run without its settings. */
export function assertKeepsTransaction(steps: readonly Step[]): void {
  for (const { text, statement } of steps) {
    const ending = !statement && MAY_END.test(text) && splitStatements(text).find(endsTransaction);
    if (!ending) continue;
    throw new ScribeError('INVALID_QUERY', `${ending.command} would end the transaction that the SQL is in.`, {
      hint: 'Remove it. Return from transaction() to commit, or throw to roll back.',
    });
  }
}

function nestedMode(outer: TransactionMode, asked: TransactionMode): TransactionMode {
  const strength = ({ isolation = 'read committed' }: TransactionMode): number => ISOLATION_LEVELS.indexOf(isolation);
  if (strength(asked) <= strength(outer)) return { ...outer, readOnly: outer.readOnly || asked.readOnly };
  throw new ScribeError('INVALID_QUERY', `A nested transaction cannot be ${asked.isolation} unless the outermost is.`, {
    hint: "A mutation's resolvers are already in the mutation's transaction.",
  });
}

function stuckBehindNested(): ScribeError {
  return new ScribeError('INVALID_QUERY', 'A statement waited too long for a nested transaction that is idle.', {
    hint: 'Inside a nested transaction, do not await what was started outside it.',
  });
}
