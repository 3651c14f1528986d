// A transaction for work that does not fit in one callback, such as an iterator or a stream.
import type { TransactionMode } from '../sql/session.js';
import type { Executor } from './executor.js';

/** It holds a connection until one of its two endings is called. */
export interface Lease {
  readonly executor: Executor;
  commit(): Promise<void>;
  rollback(): Promise<void>;
}

const ROLLED_BACK = Symbol('rolled back');

/**
 * What is on one connection already is lent as it is: a transaction, which its owner ends, or a held connection, whose
 * other statements would wait for a transaction.
 */
export function leaseTransaction(on: Executor, mode: TransactionMode = {}): Promise<Lease> {
  if (on.isHeld) return Promise.resolve({ executor: on, commit: async () => {}, rollback: async () => {} });
  return new Promise((lend, fail) => {
    const ended: Promise<void> = on.transaction(
      (executor) =>
        new Promise<void>((commit, rollback) =>
          lend({
            executor,
            commit: () => {
              commit();
              return ended;
            },
            rollback: () => {
              rollback(ROLLED_BACK);
              return ended.catch(() => {});
            },
          }),
        ),
      mode,
    );
    ended.catch(fail);
  });
}
