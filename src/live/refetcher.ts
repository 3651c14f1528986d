// Fetches the results that may have changed: in batches, a few at a time, with each shape taking its turn.
// What overruns the quick lane's time goes to the slow lane, so that it holds up only others like it.
import type { Connections, Lane } from './connections.js';
import { hasCode, isOutage, isPassing } from './faults.js';
import { ReadIndex, sameReads, type TableChange, unmark } from './read-set.js';
import type { Family, Result } from './result.js';
import { fetchAll } from './shape.js';

export interface Outcomes {
  fetched(result: Result, json: string): void;
  failed(result: Result, error: unknown): void;
}

type RefetchLane = Exclude<Lane, 'feed'>;

export interface Pacing {
  /** How many statements the quick lane runs at once. */
  readonly concurrency: number;
  /** How many milliseconds a statement has in the quick lane. */
  readonly quick: number;
  /** How many milliseconds a fetch may take in each lane before its connection counts as dead. */
  readonly deadlines: Readonly<Record<RefetchLane, number>>;
}

export const FIRST_BATCH_SIZE = 16;
const MAX_BATCH_SIZE = 500;
/** Batches are sized to take about this long and give about this much, so that none holds up the rest. */
const BATCH_MS = 100;
const BATCH_BYTES = 4_000_000;
const RETRY_MS = 250;
const MAX_REST_MS = 2000;

export class Refetcher {
  refetches = 0;
  statements = 0;
  readonly #index = new ReadIndex<Result>();
  readonly #turns = new Set<Family>();
  /** The results that wait for the slow lane, oldest first. */
  readonly #slow = new Set<Result>();
  /** For each running fetch, the changes that have been reported since it started. */
  readonly #running = new Set<(readonly TableChange[])[]>();
  readonly #busy = { quick: 0, slow: 0 };
  readonly #deadlines: Record<RefetchLane, number>;
  #timer: NodeJS.Timeout | undefined;
  #isDue = false;

  constructor(
    private readonly connections: Connections,
    private readonly pacing: Pacing,
    private readonly outcomes: Outcomes,
  ) {
    this.#deadlines = { ...pacing.deadlines };
  }

  get waitingForSlowLane(): number {
    return this.#slow.size;
  }

  changed(changes: readonly TableChange[]): void {
    for (const meanwhile of this.#running) meanwhile.push(changes);
    // A result that is being fetched is checked afterwards, against its new read set.
    for (const result of this.#index.match(changes)) if (result.state === 'current') this.request(result);
  }

  /** Makes sure that a fetch of the result starts after this call. */
  request(result: Result, since = performance.now()): void {
    if (result.state === 'current') result.staleSince = since;
    if (result.state === 'fetching') result.state = 'outdated';
    if (result.state === 'outdated') return;
    result.state = 'waiting';
    if (result.pace === 'slow') {
      this.#slow.add(result);
    } else {
      result.family.waiting.add(result);
      this.#turns.add(result.family);
    }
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
    this.#slow.delete(result);
    family.waiting.delete(result);
    if (family.waiting.size === 0) this.#turns.delete(family);
  }

  #start(): void {
    if (this.#timer) return;
    for (const result of this.#slow) {
      if (this.#busy.slow > 0) break;
      if (!isReady(result.family)) continue;
      this.#slow.delete(result);
      void this.#run('slow', result.family, [result]);
    }
    for (const family of this.#turns) {
      if (this.#busy.quick >= this.pacing.concurrency) return;
      this.#turns.delete(family);
      if (!isReady(family)) continue;
      const batch = takeBatch(family);
      if (family.waiting.size > 0) this.#turns.add(family);
      void this.#run('quick', family, batch);
    }
  }

  async #run(lane: RefetchLane, family: Family, batch: readonly Result[]): Promise<void> {
    const meanwhile: (readonly TableChange[])[] = [];
    this.#running.add(meanwhile);
    this.#busy[lane]++;
    this.refetches += batch.length;
    for (const result of batch) {
      result.state = 'fetching';
      result.fetches++;
    }
    const started = performance.now();
    let lost = false;
    try {
      await this.#fetch(lane, family, batch);
    } catch (error) {
      lost = true;
      if (isOutage(error)) this.#pause();
      else this.#rest(family);
    }
    this.#busy[lane]--;
    this.#running.delete(meanwhile);

    const wanted = batch.filter((result) => result.subscribers.size > 0);
    const fresh = new ReadIndex<Result>();
    if (meanwhile.length > 0) for (const result of wanted) fresh.add(result, result.reads);
    const touched = fresh.match(meanwhile.flat());
    for (const result of wanted) {
      const again = lost || result.state === 'outdated' || touched.has(result);
      result.state = 'current';
      if (again) this.request(result, lost ? result.staleSince : started);
    }
    this.#start();
  }

  #pause(): void {
    this.#timer ??= setTimeout(() => {
      this.#timer = undefined;
      this.#start();
    }, RETRY_MS).unref();
  }

  /** A family whose table is locked leaves the connections to others, for longer each time. */
  #rest(family: Family): void {
    if (family.isResting) return;
    family.isResting = true;
    family.restMs = Math.min(2 * family.restMs || RETRY_MS, MAX_REST_MS);
    setTimeout(() => {
      family.isResting = false;
      if (family.waiting.size > 0) this.#turns.add(family);
      this.#start();
    }, family.restMs).unref();
  }

  /** Rejects only for what is worth trying again. A batch that fails is halved until the fault stands alone. */
  async #fetch(lane: RefetchLane, family: Family, batch: readonly Result[], attempt = 0): Promise<void> {
    const [first] = batch;
    if (!first || batch.every((result) => result.subscribers.size === 0)) return;
    let texts: string[];
    try {
      texts = await this.#query(lane, family, batch);
    } catch (error) {
      if (isPassing(error)) throw error;
      if (lane === 'quick' && hasCode(error, 'TIMEOUT')) return slowDown(batch);
      // After a migration, each connection may fail once on a statement that it prepared before.
      if (batch.length === 1 && attempt <= this.pacing.concurrency && hasCode(error, 'INTERNAL_SERVER_ERROR')) {
        return this.#fetch(lane, family, batch, attempt + 1);
      }
      if (batch.length === 1) return this.outcomes.failed(first, error);
      const half = batch.length >> 1;
      await this.#fetch(lane, family, batch.slice(0, half));
      return this.#fetch(lane, family, batch.slice(half));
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

  async #query(lane: RefetchLane, family: Family, batch: readonly Result[]): Promise<string[]> {
    const deadline = this.#deadlines[lane];
    const sets = batch.map(({ values }) => values);
    const start = performance.now();
    this.statements++;
    try {
      const texts = await this.connections.use(lane, deadline, (executor) => fetchAll(executor, family.shape, sets));
      const elapsed = performance.now() - start;
      family.restMs = 0;
      for (const result of batch) result.pace = paceAfter(result, elapsed / this.pacing.quick);
      if (batch.every(({ pace }) => pace === 'batched')) resize(family, texts, elapsed);
      return texts;
    } finally {
      // With no statement timeout the query may just be slow, so it gets longer next time.
      if (lane === 'slow' && performance.now() - start > deadline * 0.9) this.#deadlines.slow = deadline * 2;
    }
  }
}

function isReady({ watch, isResting }: Family): boolean {
  return watch !== undefined && !isResting;
}

function takeBatch({ waiting, shape, batchSize }: Family): Result[] {
  const batch: Result[] = [];
  for (const result of waiting) {
    const isAlone = result.pace === 'alone' || !shape.batch;
    if (isAlone && batch.length > 0) break;
    waiting.delete(result);
    if (batch.push(result) >= batchSize || isAlone) break;
  }
  return batch;
}

/** Any member may be what made a batch slow, so each is tried by itself. */
function slowDown(batch: readonly Result[]): void {
  for (const result of batch) {
    result.pace = batch.length === 1 ? 'slow' : 'alone';
    result.state = 'outdated';
  }
}

/** `share` is the part of the quick lane's time that its fetch took. */
function paceAfter({ pace }: Result, share: number): Result['pace'] {
  return share < 0.5 ? 'batched' : pace;
}

function resize(family: Family, texts: readonly string[], elapsed: number): void {
  const bytes = texts.reduce((sum, text) => sum + text.length, 0);
  const room = Math.min(BATCH_MS / elapsed, BATCH_BYTES / bytes);
  if (room >= 1 && texts.length < family.batchSize) return;
  family.batchSize = Math.min(Math.ceil(texts.length * Math.min(Math.max(room, 0.25), 4)), MAX_BATCH_SIZE);
}
