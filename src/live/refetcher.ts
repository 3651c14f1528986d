// Fetches the results that may have changed: in batches, a few at a time, with each shape taking its turn.
import { ScribeError } from '../model/errors.js';
import { type Connections, isOutage } from './connections.js';
import { type Change, ReadIndex, sameReads, unmark } from './read-set.js';
import type { Family, Result } from './result.js';
import { fetchAll } from './shape.js';

export interface Outcomes {
  fetched(result: Result, json: string): void;
  failed(result: Result, error: unknown): void;
}

export const FIRST_BATCH_SIZE = 16;
const MAX_BATCH_SIZE = 500;
/** Batches are sized to take about this long and give about this much, so that none holds up the rest. */
const BATCH_MS = 100;
const BATCH_BYTES = 4_000_000;
const RETRY_MS = 250;

export class Refetcher {
  refetches = 0;
  statements = 0;
  readonly #index = new ReadIndex<Result>();
  readonly #turns = new Set<Family>();
  /** For each running fetch, the changes that have been reported since it started. */
  readonly #running = new Set<(readonly Change[])[]>();
  #timer: NodeJS.Timeout | undefined;
  #isDue = false;

  /** `deadline` is how many milliseconds a fetch may take before its connection counts as dead. */
  constructor(
    private readonly connections: Connections,
    private readonly concurrency: number,
    private deadline: number,
    private readonly outcomes: Outcomes,
  ) {}

  changed(changes: readonly Change[]): void {
    for (const meanwhile of this.#running) meanwhile.push(changes);
    // A result that is being fetched is checked afterwards, against its new read set.
    for (const result of this.#index.match(changes)) if (result.state === 'current') this.request(result);
  }

  /** Makes sure that a fetch of the result starts after this call. */
  request(result: Result): void {
    if (result.state === 'fetching') result.state = 'outdated';
    if (result.state === 'outdated') return;
    result.state = 'waiting';
    result.family.waiting.add(result);
    this.#turns.add(result.family);
    if (this.#isDue) return;
    this.#isDue = true;
    queueMicrotask(() => {
      this.#isDue = false;
      this.#start();
    });
  }

  forget(result: Result): void {
    const { family } = result;
    this.#index.remove(result, result.reads);
    family.waiting.delete(result);
    if (family.waiting.size === 0) this.#turns.delete(family);
  }

  #start(): void {
    for (const family of this.#turns) {
      if (this.#running.size >= this.concurrency || this.#timer) return;
      this.#turns.delete(family);
      if (!family.watch) continue;
      const batch: Result[] = [];
      for (const result of family.waiting) {
        family.waiting.delete(result);
        result.state = 'fetching';
        result.fetches++;
        if (batch.push(result) >= (family.shape.batch ? family.batchSize : 1)) break;
      }
      if (family.waiting.size > 0) this.#turns.add(family);
      void this.#run(family, batch);
    }
  }

  async #run(family: Family, batch: readonly Result[]): Promise<void> {
    const meanwhile: (readonly Change[])[] = [];
    this.#running.add(meanwhile);
    this.refetches += batch.length;
    let lost = false;
    try {
      await this.#fetch(family, batch);
    } catch {
      lost = true;
      this.#timer ??= setTimeout(() => {
        this.#timer = undefined;
        this.#start();
      }, RETRY_MS).unref();
    }
    this.#running.delete(meanwhile);

    const wanted = batch.filter((result) => result.subscribers.size > 0);
    const fresh = new ReadIndex<Result>();
    if (meanwhile.length > 0) for (const result of wanted) fresh.add(result, result.reads);
    const touched = fresh.match(meanwhile.flat());
    for (const result of wanted) {
      const again = lost || result.state === 'outdated' || touched.has(result);
      result.state = 'current';
      if (again) this.request(result);
    }
    this.#start();
  }

  /** Rejects only for what is worth trying again. A batch that fails is halved until the fault stands alone. */
  async #fetch(family: Family, batch: readonly Result[], attempt = 0): Promise<void> {
    const [first] = batch;
    if (!first || batch.every((result) => result.subscribers.size === 0)) return;
    let texts: string[];
    try {
      texts = await this.#query(family, batch);
    } catch (error) {
      if (isOutage(error) || hasCode(error, 'TRANSACTION_CONFLICT')) throw error;
      // After a migration, each connection may fail once on a statement that it prepared before.
      if (batch.length === 1 && attempt <= this.concurrency && hasCode(error, 'INTERNAL_SERVER_ERROR')) {
        return this.#fetch(family, batch, attempt + 1);
      }
      if (batch.length === 1) return this.outcomes.failed(first, error);
      const half = batch.length >> 1;
      await this.#fetch(family, batch.slice(0, half));
      return this.#fetch(family, batch.slice(half));
    }
    for (const [index, result] of batch.entries()) {
      if (result.subscribers.size === 0) continue;
      const { json, reads } = unmark(texts[index] ?? '', family.shape, family.watch?.narrowed ?? false);
      if (!sameReads(reads, result.reads)) {
        this.#index.remove(result, result.reads);
        this.#index.add(result, reads);
        result.reads = reads;
      }
      this.outcomes.fetched(result, json);
    }
  }

  async #query(family: Family, batch: readonly Result[]): Promise<string[]> {
    const { deadline } = this;
    const sets = batch.map(({ values }) => values);
    const start = performance.now();
    this.statements++;
    try {
      const texts = await this.connections.use(deadline, (executor) => fetchAll(executor, family.shape, sets));
      const bytes = texts.reduce((sum, text) => sum + text.length, 0);
      const room = Math.min(BATCH_MS / (performance.now() - start), BATCH_BYTES / bytes);
      if (room < 1 || batch.length >= family.batchSize) {
        family.batchSize = Math.min(Math.ceil(batch.length * Math.min(Math.max(room, 0.25), 4)), MAX_BATCH_SIZE);
      }
      return texts;
    } finally {
      // The query may just be slow, so it gets longer next time.
      if (performance.now() - start > deadline * 0.9) this.deadline = Math.max(this.deadline, deadline * 2);
    }
  }
}

function hasCode(error: unknown, code: ScribeError['code']): boolean {
  return error instanceof ScribeError && error.code === code;
}
