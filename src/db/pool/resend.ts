// Decides what is safe to send again.
import { ScribeError } from '../../model/errors.js';
import { type Connection, isAtomic, OutdatedStatement, type SendOptions } from '../connection.js';
import { ConnectionError } from '../errors/classes.js';
import { READ_ONLY, sqlStateOf } from '../errors/refusals.js';
import type { Step } from '../executor.js';
import type { Answer } from '../wire/exchange.js';
import type { Lender } from './pool.js';

/** How many times a statement is sent again. One that crashes the server should not be tried for long. */
export const RESENDS = 2;

/** Sends the steps again only if they cannot have committed, or cannot write the second time. */
export async function sendOn(
  lender: Lender,
  steps: readonly Step[],
  asked: SendOptions,
  isRead: boolean,
): Promise<Answer[]> {
  let how = asked;
  /** The loss of a "read" that may have called a function which writes. */
  let doubt: ConnectionError | undefined;
  for (let attempt = 0; ; attempt++) {
    let connection: Connection | undefined;
    try {
      connection = lender.take() ?? (await lender.wait(how.signal));
      const answers = await connection.send(steps, how);
      if (connection.isInTransaction && lender.canReconnect) throw leftOpen();
      return answers;
    } catch (error) {
      if (doubt && sqlStateOf(error) === READ_ONLY) throw doubt;
      const isLost = error instanceof ConnectionError;
      const isUnknown = isLost && isInDoubt(error);
      const isRefused = connection?.isReadOnly && !how.readOnly && sqlStateOf(error) === READ_ONLY;
      const mayMove = lender.canReconnect && (isLost ? isRead || !isUnknown : isRefused && steps.every(isAtomic));
      if (!connection || attempt === RESENDS || !(mayMove || error instanceof OutdatedStatement))
        // Only raw SQL is at all likely to have written.
        throw doubt && !steps[0]?.statement ? doubt : error;
      if (isUnknown) {
        doubt = error;
        how = asReadOnly(how);
      }
    } finally {
      if (connection) lender.release(connection);
    }
  }
}

export function isInDoubt(error: unknown): boolean {
  return error instanceof ConnectionError && error.mayHaveCommitted;
}

export function asReadOnly(how: SendOptions): SendOptions {
  return { ...how, readOnly: true, settings: { ...how.settings, transaction_read_only: 'on' } };
}

function leftOpen(): ScribeError {
  return new ScribeError('INVALID_QUERY', 'The SQL left a transaction open, which was undone.', {
    hint: 'Use transaction() in place of BEGIN.',
  });
}
