import { setTimeout as sleep } from 'node:timers/promises';
import type { Database } from '../db/database.js';
import type { Executor } from '../db/executor.js';
import { ScribeError } from '../model/errors.js';
import { setTimeouts, TRY_SESSION_LOCK, TRY_TRANSACTION_LOCK } from '../sql/ddl/session.js';
import { READ_COMMITTED } from '../sql/session.js';
import { explainRefusal, NOTHING_CHANGED } from './failure.js';

export interface LockOptions {
  /** How long a step may wait for a table that is in use. */
  readonly lockTimeoutMs?: number;
}

export const DEFAULT_LOCK_TIMEOUT_MS = 10_000;

/** Waiting for a turn holds nobody up, so it may take this many times the lock timeout. */
const PATIENCE = 30;

/**
 * Waits until no other push or migration is running. It polls, because a statement that waited would hold a
 * snapshot, which a concurrent index build in the other migration would wait for in turn.
 */
export async function takeTurn(
  executor: Executor,
  until: 'commit' | 'disconnect',
  { lockTimeoutMs = DEFAULT_LOCK_TIMEOUT_MS }: LockOptions,
): Promise<void> {
  const deadline = Date.now() + PATIENCE * lockTimeoutMs;
  do {
    const [row] = await executor.query<{ locked: boolean }>(
      until === 'commit' ? TRY_TRANSACTION_LOCK : TRY_SESSION_LOCK,
    );
    if (row?.locked) return;
    await sleep(100);
  } while (Date.now() < deadline);
  throw new ScribeError('MIGRATION_FAILED', 'Another push or migration is still running on this database.', {
    hint: 'Try again when it has finished, or raise --lock-timeout.',
  });
}

/** Runs `work` in a transaction that waits only so long for a lock. */
export async function inspecting<T>(
  database: Database,
  { lockTimeoutMs = DEFAULT_LOCK_TIMEOUT_MS }: LockOptions,
  work: (transaction: Executor) => Promise<T>,
): Promise<T> {
  try {
    return await database.transaction(async (transaction) => {
      // Whoever waited for its turn has to see what the last one committed.
      await transaction.query(`${READ_COMMITTED}; ${setTimeouts('LOCAL', lockTimeoutMs)}`);
      return work(transaction);
    });
  } catch (error) {
    throw explainRefusal(error, 'Cannot compare the database with the models', NOTHING_CHANGED);
  }
}
