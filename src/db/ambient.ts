// Where the code that is running now sends its statements, and as whom.
import { AsyncLocalStorage } from 'node:async_hooks';
import type { Caller } from '../query/roles/role.js';
import type { Database } from './database.js';
import type { Executor } from './executor.js';

export interface Ambient {
  readonly database: Database;
  /** The database, or the transaction that the caller is in. */
  readonly executor: Executor;
  /** Where row-level security applies: runs a statement outside any transaction, under the caller's settings. */
  readonly secured?: Executor;
  /** Whose rules apply. Outside a request, none do. */
  readonly caller?: Caller;
  /** Where the caller was before it turned to this database. */
  readonly outer?: Ambient;
}

const scoped = new AsyncLocalStorage<Ambient>();

/** Everything that `work` starts, however deep, runs on `ambient`. */
export function withAmbient<T>(ambient: Ambient, work: () => T): T {
  return scoped.run(ambient, work);
}

export function scopedAmbient(): Ambient | undefined {
  return scoped.getStore();
}

/** Binds `work` to the present caller, to be run later on `executor`. */
export function inCallersScope<T>(executor: Executor, work: () => T): () => T {
  const scope = scoped.getStore();
  if (scope) return () => scoped.run({ ...scope, executor }, work);
  // The first use of AsyncLocalStorage slows every promise in the process, so it is left alone where possible.
  return () => (scoped.getStore() ? scoped.exit(work) : work());
}

/** The ambient that a call was made in, moved into any transaction that has since been opened around its caller. */
export function awaitedIn(made: Ambient): Ambient {
  const executor = scoped.getStore()?.executor;
  for (let outer = executor?.parent; executor && outer; outer = outer.parent)
    if (outer === made.executor) return { ...made, executor };
  return made;
}
