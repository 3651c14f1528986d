// Documents and plans that are worth keeping, under one bound on the memory that they take.
import type { DocumentNode } from 'graphql';
import { LRUCache } from 'lru-cache';
import { nodesOf } from '../query/rewrite.js';
import type { Output } from '../query/tree.js';

const LEAST_BYTES = 10 * 2 ** 20;
/** The more models an API has, the more operations its clients send. */
const BYTES_A_MODEL = 2 ** 18;
const LARGEST_SHARE = 1 / 4;
const FREE_SHARE = 1 / 20;

export function defaultCacheBytes(models: number): number {
  return Math.max(LEAST_BYTES, models * BYTES_A_MODEL);
}

/** The entries of one kind. */
export interface Shelf<Value> {
  get(key: string): Value | undefined;
  set(key: string, value: Value, bytes: number): void;
  count(): number;
}

export class Cache {
  readonly #entries: LRUCache<string, object>;

  constructor(maxSize: number) {
    this.#entries = new LRUCache({ maxSize, maxEntrySize: Math.ceil(maxSize * LARGEST_SHARE) });
  }

  get isNearlyEmpty(): boolean {
    return this.#entries.calculatedSize < this.#entries.maxSize * FREE_SHARE;
  }

  /** Each name must always be used with the same type. */
  shelf<Value extends object>(name: 'documents' | 'plans' | 'REST plans'): Shelf<Value> {
    const prefix = `${name} `;
    return {
      get: (key) => this.#entries.get(prefix + key) as Value | undefined,
      set: (key, value, size) => void this.#entries.set(prefix + key, value, { size }),
      count: () => [...this.#entries.keys()].filter((key) => key.startsWith(prefix)).length,
    };
  }
}

// These two are fitted to the heap that entries take, which `bench/cache.mjs` measures.

export function documentBytes({ loc }: DocumentNode): number {
  let tokens = 0;
  for (let token = loc?.startToken ?? null; token; token = token.next) tokens++;
  return 330 * tokens + 2 * (loc?.end ?? 0) + 500;
}

/** `trees` have the role's rules applied. The key stands for the variables, each of which the plan has a part for. */
export function planBytes(trees: readonly Output[], key: string): number {
  const nodes = trees.map(nodesOf).reduce((sum, { sources, exprs }) => sum + 4 * sources.length + exprs.length, 0);
  return 300 * nodes + 30 * key.length + 2000;
}
