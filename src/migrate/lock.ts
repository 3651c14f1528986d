import { setTimeout as sleep } from 'node:timers/promises';
import type { Executor } from '../db/database.js';
import { ScribeError } from '../model/errors.js';
import { TRY_SESSION_LOCK, TRY_TRANSACTION_LOCK } from '../sql/ddl-session.js';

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
  lockTimeoutMs: number,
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
