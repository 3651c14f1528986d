// What streams and polled subscriptions do on the request pool. Together they leave half of it to requests.
import { setTimeout as sleep } from 'node:timers/promises';
import pLimit, { type LimitFunction } from 'p-limit';
import type { Database } from '../db/database.js';
import { getOrCreate } from '../model/get-or-create.js';
import { STILL_OPEN } from '../sql/live/streams.js';

interface Waiter {
  readonly ids: readonly string[];
  readonly signal: AbortSignal;
  readonly resolve: () => void;
  readonly reject: (error: unknown) => void;
}

const MAX_PAUSE_MS = 200;

const backgrounds = new WeakMap<Database, Background>();

export function backgroundOf(database: Database): Background {
  return getOrCreate(backgrounds, database, () => new Background(database));
}

class Background {
  readonly run: LimitFunction;
  readonly #waiters = new Set<Waiter>();
  #isWatching = false;

  constructor(private readonly database: Database) {
    this.run = pLimit(Math.max(1, database.poolSize >> 1));
  }

  /** Resolves once these virtual transactions have ended, or `signal` aborts. One statement asks for all who wait. */
  transactionsEnd(ids: readonly string[], signal: AbortSignal): Promise<void> {
    return new Promise((resolve, reject) => {
      if (ids.length === 0) return resolve();
      this.#waiters.add({ ids, signal, resolve, reject });
      if (!this.#isWatching) void this.#watch();
    });
  }

  async #watch(): Promise<void> {
    this.#isWatching = true;
    for (let pause = 2; this.#waiters.size > 0; pause = Math.min(2 * pause, MAX_PAUSE_MS)) {
      await sleep(pause);
      const waiters = [...this.#waiters];
      try {
        const asked = [...new Set(waiters.flatMap(({ ids }) => ids))];
        const open = new Set((await this.database.query<{ id: string }>(STILL_OPEN, [asked])).map(({ id }) => id));
        for (const waiter of waiters) {
          if (!waiter.signal.aborted && waiter.ids.some((id) => open.has(id))) continue;
          this.#waiters.delete(waiter);
          waiter.resolve();
          pause = 1;
        }
      } catch (error) {
        for (const waiter of waiters) if (this.#waiters.delete(waiter)) waiter.reject(error);
      }
    }
    this.#isWatching = false;
  }
}
