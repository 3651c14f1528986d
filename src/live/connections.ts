// The engine's own few connections. Refetches cannot take one from a request, nor wait behind it for one.

import type { DatabaseOptions } from '../db/config/options.js';
import type { Database } from '../db/database.js';
import type { Executor } from '../db/executor.js';
import { getOrCreate } from '../model/get-or-create.js';

/** Each lane is a pool, so that work in one never waits for work in another. */
export type Lane = 'feed' | 'quick' | 'slow';

export class Connections {
  readonly #pools = new Map<Lane, Database>();

  constructor(
    private readonly database: Database,
    private readonly lanes: Readonly<Record<Lane, DatabaseOptions>>,
  ) {}

  /** A dead network gives no error, so work that outlasts `deadline` milliseconds gives up every connection. */
  async use<T>(lane: Lane, deadline: number, work: (executor: Executor) => Promise<T>): Promise<T> {
    const pool = getOrCreate(this.#pools, lane, () => this.database.fork(this.lanes[lane]));
    const timer = setTimeout(() => pool === this.#pools.get(lane) && this.drop(), deadline);
    try {
      return await work(pool);
    } finally {
      clearTimeout(timer);
    }
  }

  /** Fails whatever is running. Later work connects afresh. */
  drop(): void {
    for (const pool of this.#pools.values()) pool.destroy();
    this.#pools.clear();
  }
}
