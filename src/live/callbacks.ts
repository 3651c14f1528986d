import { type Ambient, scopedAmbient, withAmbient } from '../db/ambient.js';
import type { Database } from '../db/database.js';

/** Runs a subscriber's code. */
export type Invoke = (callback: () => void) => void;

/**
 * The engine's timers and sockets inherit the context of whoever started them. So a callback is put back in its own
 * subscriber's, where that caller's rules apply, but outside its transaction, which will have ended.
 */
export function invokerFor(database: Database): Invoke {
  const scope = scopedAmbient();
  const ambient: Ambient = { ...scope, database, executor: scope?.secured ?? database };
  const wasScoped = scope !== undefined;
  // The first use of AsyncLocalStorage slows every promise in the process, so it is left alone where possible.
  return (callback) => (wasScoped || scopedAmbient() ? withAmbient(ambient, callback) : callback());
}
