import { LRUCache } from 'lru-cache';

const MAX_KEYS = 100_000;

/** Counts events for each key in fixed windows, in this process. */
export class Throttle {
  readonly #counts: LRUCache<string, { count: number }>;

  constructor(
    private readonly most: number,
    windowMs: number,
  ) {
    // Sized by entry rather than by `max`, which would allocate every slot at once.
    this.#counts = new LRUCache({ maxSize: MAX_KEYS, sizeCalculation: () => 1, ttl: windowMs });
  }

  /** Counts, and says whether the key is still within its allowance. A negative amount gives some back. */
  take(key: string, amount = 1): boolean {
    let entry = this.#counts.get(key);
    if (!entry) {
      entry = { count: 0 };
      this.#counts.set(key, entry);
    }
    entry.count = Math.max(0, entry.count + amount);
    return entry.count <= this.most;
  }

  forget(key: string): void {
    this.#counts.delete(key);
  }
}
