// Functions that choose where every collection and `sql` call inside them runs.
import { type Ambient, scopedAmbient, withAmbient } from '../../db/ambient.js';
import type { DatabaseSettings } from '../../db/config/options.js';
import { currentAmbient } from '../../db/current.js';
import { Database } from '../../db/database.js';
import { throwWithCallerStack } from '../../db/errors/stack.js';
import type { Executor } from '../../db/executor.js';
import { Session } from '../../db/session.js';
import { liveEngineOf } from '../../live/engine.js';
import { ISOLATION_LEVELS, type TransactionMode } from '../../sql/session.js';
import { placing } from '../place.js';
import { misuse } from '../state.js';

type Work<T> = () => T | PromiseLike<T>;

export interface TransactionOptions extends TransactionMode {
  /**
   * How many more times to run the work after a serialisation failure, a deadlock, or a lost connection that
   * committed nothing. Only the outermost transaction retries.
   */
  readonly retries?: number;
}

/**
 * Commits all that `work` does if it resolves, and nothing if it throws. Inside another transaction it is a savepoint.
 * @example await transaction(() => Users.findById(1).set({ age: 30 }), { isolation: 'serializable', retries: 3 })
 */
export async function transaction<T>(work: Work<T>, options: TransactionOptions = {}): Promise<T> {
  placing(() => checkOptions(options));
  const { executor, run } = enter('transaction', work);
  // Writes that were asked for just before start now, and so stay outside.
  await Promise.resolve();
  return executor.transaction(run, { ...options, savepoint: true }).catch(throwWithCallerStack);
}

/** Runs all of `work` on one connection, with no transaction: for session locks, settings and temporary tables. */
export async function withConnection<T>(work: Work<T>): Promise<T> {
  const { executor, run } = enter('withConnection', work);
  return executor.hold(run).catch(throwWithCallerStack);
}

/** Lets the reads in `work` go to a replica, until it first writes. Inside a transaction it changes nothing. */
export async function withReplica<T>(work: Work<T>): Promise<T> {
  const { executor, run } = enter('withReplica', work);
  return run(executor instanceof Session ? executor.reading() : executor);
}

/** A database other than the default one. */
export interface DatabaseHandle {
  /** Every collection, `sql` and `transaction` call inside `work` runs on this database. */
  use<T>(work: Work<T>): Promise<T>;
  /** Ends its live queries, waits for the statements under way, and closes its connections. */
  close(): Promise<void>;
}

/** Nothing connects until it is used. `SCRIBE_` variables are the default database's, and do not apply. */
export function connect(url: string, settings: DatabaseSettings = {}): DatabaseHandle {
  const database = new Database(url, settings);
  return {
    use: async (work) => withAmbient(ambientOn(database), async () => work()),
    close: async () => {
      await liveEngineOf(database).close();
      await database.close();
    },
  };
}

/** The caller stays the same. Coming back to a database from another finds its transaction still open. */
function ambientOn(database: Database): Ambient {
  const outer = scopedAmbient();
  let earlier = outer;
  while (earlier && earlier.database !== database) earlier = earlier.outer;
  return { database, executor: database, ...earlier, caller: outer?.caller, outer };
}

function enter<T>(name: string, work: Work<T>): { executor: Executor; run: (on: Executor) => Promise<T> } {
  if (typeof work !== 'function') throw misuse(`${name}() takes a function, such as async () => { … }.`);
  const ambient = currentAmbient();
  return { executor: ambient.executor, run: (executor) => withAmbient({ ...ambient, executor }, async () => work()) };
}

function checkOptions({ isolation, readOnly, deferrable, retries = 0, ...rest }: TransactionOptions): void {
  const [unknown] = Object.keys(rest);
  if (unknown)
    throw misuse(`transaction() has no option ${unknown}.`, 'It has isolation, readOnly, deferrable and retries.');
  if (isolation !== undefined && !ISOLATION_LEVELS.includes(isolation))
    throw misuse(`isolation must be one of: ${ISOLATION_LEVELS.join(', ')}.`);
  if (deferrable && !(readOnly && isolation === 'serializable'))
    throw misuse('deferrable has an effect only on a transaction that is serializable and readOnly.');
  if (!Number.isInteger(retries) || retries < 0) throw misuse('retries must be a whole number, 0 or more.');
}
