// A transaction for a read that does not fit in one callback, such as an iterator's.
import type { Executor } from './executor.js';

/** It holds a connection until it is rolled back. */
export interface Lease {
  readonly executor: Executor;
  rollback(): Promise<void>;
}

const ROLLED_BACK = Symbol('rolled back');

/**
 * What is on one connection already is lent as it is: a transaction, which its owner ends, or a held connection, whose
 * other statements would wait for a transaction.
 */
export function leaseTransaction(on: Executor): Promise<Lease> {
  if (on.isHeld) return Promise.resolve({ executor: on, rollback: async () => {} });
  return new Promise((lend, fail) => {
    const ended: Promise<void> = on.transaction(
      (executor) =>
        new Promise<void>((_commit, undo) => {
          const rollback = (): Promise<void> => {
            undo(ROLLED_BACK);
            return ended.catch(() => {});
          };
          lend({ executor, rollback });
        }),
    );
    ended.catch(fail);
  });
}
