// The engine's own few connections. Refetches cannot take one from a request, nor wait behind it for one.
import type { Database, Executor } from '../db/database.js';
import { ScribeError } from '../model/errors.js';

export class Connections {
  #pool: Database | undefined;

  constructor(
    private readonly database: Database,
    private readonly size: number,
  ) {}

  /** A dead network gives no error, so work that outlasts `deadline` milliseconds gives up every connection. */
  async use<T>(deadline: number, work: (executor: Executor) => Promise<T>): Promise<T> {
    this.#pool ??= this.database.fork(this.size);
    const pool = this.#pool;
    const timer = setTimeout(() => pool === this.#pool && this.drop(), deadline);
    try {
      return await work(pool);
    } finally {
      clearTimeout(timer);
    }
  }

  /** Fails whatever is running. Later work connects afresh. */
  drop(): void {
    this.#pool?.destroy();
    this.#pool = undefined;
  }
}

export function isOutage(error: unknown): boolean {
  return error instanceof ScribeError && error.code === 'DATABASE_UNAVAILABLE';
}
