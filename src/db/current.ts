// The database that collections use when they are awaited.
import { AsyncLocalStorage } from 'node:async_hooks';
import { ScribeError } from '../model/errors.js';
import type { Caller } from '../query/role.js';
import { Database, type Executor } from './database.js';

export interface Ambient {
  readonly database: Database;
  /** The database, or the transaction that the caller is in. */
  readonly executor: Executor;
  /** Where row-level security applies: runs a statement outside any transaction, under the caller's settings. */
  readonly secured?: Executor;
  /** Whose rules apply. Outside a request, none do. */
  readonly caller?: Caller;
}

const scoped = new AsyncLocalStorage<Ambient>();
let fallback: Ambient | undefined;

export function setDefaultDatabase(database: Database | undefined): void {
  fallback = database && { database, executor: database };
}

/** Makes it the default unless there is one. The function that it gives undoes that. */
export function offerDefaultDatabase(database: Database): () => void {
  fallback ??= { database, executor: database };
  return () => {
    if (fallback?.database === database) fallback = undefined;
  };
}

/** Everything that `work` starts, however deep, runs on `ambient`. */
export function withAmbient<T>(ambient: Ambient, work: () => T): T {
  return scoped.run(ambient, work);
}

export function scopedAmbient(): Ambient | undefined {
  return scoped.getStore();
}

export function currentAmbient(): Ambient {
  const ambient = scoped.getStore() ?? fallback;
  if (ambient) return ambient;
  const url = process.env.DATABASE_URL;
  if (!url) {
    throw new ScribeError('INVALID_SETTING', 'No database is named.', {
      hint: 'Set DATABASE_URL, or run this file with `scribe run`.',
    });
  }
  const database = new Database(url);
  fallback = { database, executor: database };
  return fallback;
}
