// Documents and plans that are worth keeping, under one bound on the memory that they take.
import type { DocumentNode } from 'graphql';
import { LRUCache } from 'lru-cache';
import type { ChangePlan } from '../pipeline/change.js';
import type { ReadPlan } from '../pipeline/read.js';
import { nodesOf } from '../query/rewrite.js';
import { Deferred } from '../query/tree.js';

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

// These are fitted to the heap that entries take, which `bench/cache.mjs` measures.

export function documentBytes({ loc }: DocumentNode): number {
  let tokens = 0;
  for (let token = loc?.startToken ?? null; token; token = token.next) tokens++;
  return 330 * tokens + 2 * (loc?.end ?? 0) + 500;
}

/** A read, a change or a tree that is yet to be compiled. */
export type PlanPart = ChangePlan | (Partial<ReadPlan> & Pick<ReadPlan, 'tree'>);

export function partBytes(part: PlanPart): number {
  const { sources, exprs } = nodesOf('tree' in part ? part.tree : part.result);
  return 500 * sources.length + 120 * exprs.length + 5 * (part.statement?.text.length ?? 0) + 2000;
}

/** What a plan makes of a field's arguments: a node for each object and each of its fields, and text for each literal. */
export function argumentBytes(value: unknown): number {
  if (typeof value === 'string') return 20 + 2 * value.length;
  if (typeof value !== 'object' || value === null || value instanceof Deferred) return 20;
  const items = Object.values(value);
  const own = Array.isArray(value) ? 0 : 150 * (items.length + 1);
  return items.reduce((sum: number, item) => sum + argumentBytes(item), own);
}
