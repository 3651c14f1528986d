import { ScribeError } from '../model/errors.js';
import { BEGIN, COMMIT, ROLLBACK } from '../sql/session.js';
import type { Executor } from './executor.js';

/** One connection, held for the whole of a transaction. */
export interface Connection extends Omit<Executor, 'transaction'> {
  /** Gives the tag that PostgreSQL answers with. */
  command(text: string): Promise<string>;
}

export async function inTransaction<T>(
  connection: Connection,
  work: (transaction: Executor) => Promise<T>,
): Promise<T> {
  let open = true;
  // A connection runs one statement at a time, but resolvers in one transaction run side by side.
  let last: Promise<unknown> = Promise.resolve();
  const inTurn = <R>(send: () => Promise<R>): Promise<R> => {
    const result = last.then(() => {
      if (open) return send();
      throw new ScribeError('INVALID_QUERY', 'A statement ran after its transaction had ended.', { hint: 'Await it.' });
    });
    last = result.catch(() => {});
    return result;
  };
  const end = (command: string): Promise<string> =>
    inTurn(() => {
      open = false;
      return connection.command(command);
    });

  const started: Promise<void>[] = [];
  const failures: unknown[] = [];
  const transaction: Executor = {
    run: (statement, bindings) => inTurn(() => connection.run(statement, bindings)),
    query: (text, values) => inTurn(() => connection.query(text, values)),
    // Inner work that fails may have written already, such as the parent of a row that a rule then refused.
    // So its failure undoes the whole, even if the error is caught.
    transaction: (inner) => {
      const result = (async () => inner(transaction))();
      started.push(result.catch((error: unknown) => failures.push(error)).then(() => {}));
      return result;
    },
  };

  await connection.command(BEGIN);
  let result: T;
  try {
    result = await work(transaction);
    // Nor may inner work that nobody awaited be committed half done.
    for (const settled of started) await settled;
    if (failures.length > 0) throw failures[0];
  } catch (error) {
    // If the rollback fails, so has the connection, and the first error says more.
    await end(ROLLBACK).catch(() => {});
    throw error;
  }
  // PostgreSQL answers COMMIT in a failed transaction with a silent rollback.
  if ((await end(COMMIT)) === COMMIT) return result;
  throw new ScribeError('TRANSACTION_CONFLICT', 'The transaction was undone, because one of its statements failed.');
}
