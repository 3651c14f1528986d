// Live queries: who is subscribed to what. The feed says what changed, and the refetcher fetches it.
import { scopedAmbient } from '../db/ambient.js';
import type { Database } from '../db/database.js';
import { ScribeError } from '../model/errors.js';
import { getOrCreate } from '../model/get-or-create.js';
import type { ReadPlan } from '../pipeline/read.js';
import type { Bindings } from '../query/tree.js';
import { invokerFor } from './callbacks.js';
import { Connections } from './connections.js';
import { NO_COVERAGE } from './coverage.js';
import { Feed, type FeedConsumer, type FeedTiming } from './feed.js';
import { Listener } from './listener.js';
import { canNarrow } from './read-set.js';
import { FIRST_BATCH_SIZE, Refetcher } from './refetcher.js';
import { type Family, type Observer, Result, type Subscriber } from './result.js';
import { type LiveQuery, liveQuery } from './shape.js';

export interface LiveStats {
  readonly subscriptions: number;
  /** Distinct results, each shared by one or more subscriptions. */
  readonly results: number;
  /** Results that are fetched on every heartbeat. */
  readonly polled: number;
  /** Results that wait for a fetch. */
  readonly waiting: number;
  readonly listening: boolean;
  /** The longest that a result has now waited for its fetch, or the log for its reading. */
  readonly lagMs: number;
  // The rest are running totals.
  /** Results fetched, first fetches included. */
  readonly refetches: number;
  /** The statements that fetched them. */
  readonly statements: number;
  /** Results sent to subscribers. */
  readonly deliveries: number;
}

interface Timing extends FeedTiming {
  /** How many milliseconds a refetch may take before it is moved to the slow lane. */
  readonly quick: number;
}

const TIMING: Timing = { heartbeat: 1000, patience: 5000, quick: 1000 };
const MAX_CONCURRENT_REFETCHES = 3;
/** A refetch may take this many times as long as the feed's own small statements. */
const REFETCH_PATIENCE = 6;

/** The feed outlives the last subscription by this long, because a stream subscribes again after each batch. */
const LINGER_MS = 200;

const engines = new WeakMap<Database, LiveEngine>();

export function liveEngineOf(database: Database): LiveEngine {
  return getOrCreate(engines, database, () => new LiveEngine(database));
}

export class LiveEngine {
  readonly listener: Listener;
  readonly #connections: Connections;
  readonly #refetcher: Refetcher;
  readonly #families = new Map<string, Family>();
  /** Results that are polled whatever their tables. */
  readonly #opaque = new Set<Result>();
  #feed: Feed | undefined;
  #linger: NodeJS.Timeout | undefined;
  #coverage = NO_COVERAGE;
  #subscriptions = 0;
  #deliveries = 0;

  constructor(
    private readonly database: Database,
    private readonly timing = TIMING,
  ) {
    const concurrency = Math.max(1, Math.min(MAX_CONCURRENT_REFETCHES, database.poolSize - 1));
    this.listener = new Listener(database, timing.patience);
    const { statementTimeoutMs } = database;
    const quick = Math.min(timing.quick, statementTimeoutMs || Infinity);
    const lockTimeoutMs = quick / 4;
    this.#connections = new Connections(database, {
      feed: { poolSize: 1 },
      quick: { poolSize: concurrency, lockTimeoutMs, statementTimeoutMs: quick },
      slow: { poolSize: 1, lockTimeoutMs },
    });
    const patience = timing.patience * REFETCH_PATIENCE;
    const deadlines = { quick: patience, slow: patience + (statementTimeoutMs ?? 0) };
    this.#refetcher = new Refetcher(
      this.#connections,
      { concurrency, quick, deadlines },
      {
        fetched: (result, json) => {
          const fail = (subscriber: Subscriber, error: unknown): void => this.#fail(result, subscriber, error);
          this.#deliveries += result.send(json, fail);
        },
        failed: (result, error) => {
          // Those who joined during the fetch get one of their own.
          for (const subscriber of result.subscribers) {
            if (subscriber.joined < result.fetches) this.#fail(result, subscriber, error);
          }
        },
      },
    );
  }

  /** Sends the result's JSON text, and again whenever it differs. The observer is never called before this returns. */
  subscribe(plan: ReadPlan, bindings: Bindings, observer: Observer): () => void {
    let query: LiveQuery;
    try {
      if (scopedAmbient()?.secured)
        throw new ScribeError('INVALID_QUERY', 'A collection cannot be observed under postgresSession.');
      query = liveQuery(plan, bindings);
    } catch (error) {
      const report = setImmediate(() => observer.error(toError(error)));
      return () => clearImmediate(report);
    }
    return this.#join(this.#resultOf(query), observer);
  }

  /** Reads the catalog again, and refetches everything. */
  refetchAll(): void {
    this.#feed?.reset();
  }

  /** Drops every subscription, without telling it, and every connection. */
  async close(): Promise<void> {
    for (const result of this.#results()) for (const subscriber of result.subscribers) this.#leave(result, subscriber);
    this.#stopFeed();
    this.listener.close();
    this.#connections.drop();
  }

  get stats(): LiveStats {
    const families = [...this.#families.values()];
    const sum = (count: (family: Family) => number): number => families.reduce((total, one) => total + count(one), 0);
    const opaque = [...this.#opaque].filter(({ family }) => !family.watch?.polled);
    return {
      subscriptions: this.#subscriptions,
      results: sum(({ results }) => results.size),
      polled: opaque.length + sum(({ results, watch }) => (watch?.polled ? results.size : 0)),
      waiting: sum(({ waiting }) => waiting.size) + this.#refetcher.waitingForSlowLane,
      listening: this.listener.isListening,
      lagMs: this.#lagMs(),
      refetches: this.#refetcher.refetches,
      statements: this.#refetcher.statements,
      deliveries: this.#deliveries,
    };
  }

  #lagMs(): number {
    const now = performance.now();
    let lag = this.#feed?.lagMs ?? 0;
    for (const { state, staleSince } of this.#results()) if (state !== 'current') lag = Math.max(lag, now - staleSince);
    return lag;
  }

  #resultOf({ shape, values, opaque }: LiveQuery): Result {
    let family = this.#families.get(shape.id);
    if (!family) {
      family = {
        shape,
        results: new Map(),
        waiting: new Set(),
        batchSize: FIRST_BATCH_SIZE,
        isResting: false,
        restMs: 0,
      };
      this.#families.set(shape.id, family);
      clearTimeout(this.#linger);
      this.#feed ??= new Feed(this.#connections, this.listener, this.#consumer(), this.timing);
      this.#watch(family);
      if (!family.watch) this.#feed.survey();
    }
    const key = JSON.stringify(values);
    const result = getOrCreate(family.results, key, () => new Result(family, key, values));
    if (opaque) this.#opaque.add(result);
    return result;
  }

  /** Apart from `subscribe`, so that the function it returns does not keep the plan alive. */
  #join(result: Result, observer: Observer): () => void {
    const subscriber: Subscriber = {
      observer,
      invoke: invokerFor(this.database),
      joined: result.fetches,
      sent: undefined,
    };
    result.subscribers.add(subscriber);
    this.#subscriptions++;
    // Even a current result may lack a write that has committed and is not yet read from the log.
    this.#refetcher.request(result);
    return () => this.#leave(result, subscriber);
  }

  #leave(result: Result, subscriber: Subscriber): void {
    if (!result.subscribers.delete(subscriber)) return;
    this.#subscriptions--;
    if (result.subscribers.size > 0) return;
    const { family } = result;
    this.#refetcher.forget(result);
    this.#opaque.delete(result);
    family.results.delete(result.key);
    if (family.results.size === 0) this.#families.delete(family.shape.id);
    if (this.#families.size === 0) this.#linger = setTimeout(() => this.#stopFeed(), LINGER_MS);
  }

  #stopFeed(): void {
    clearTimeout(this.#linger);
    this.#feed?.stop();
    this.#feed = undefined;
    this.#coverage = NO_COVERAGE;
  }

  #fail(result: Result, subscriber: Subscriber, error: unknown): void {
    this.#leave(result, subscriber);
    // Out of line, so that an observer that throws here does so as it would from any callback.
    subscriber.invoke(() => queueMicrotask(() => subscriber.observer.error(toError(error))));
  }

  #consumer(): FeedConsumer {
    const refetch = (results: Iterable<Result>): void => {
      for (const result of results) this.#refetcher.request(result);
    };
    return {
      tables: () => [...new Map([...this.#families.values()].flatMap(({ shape }) => [...shape.tables])).values()],
      covered: (coverage) => {
        this.#coverage = coverage;
        for (const family of this.#families.values()) this.#watch(family);
        if ([...this.#families.values()].some(({ watch }) => !watch)) this.#feed?.survey();
      },
      changed: (changes) => this.#refetcher.changed(changes),
      missed: () => refetch(this.#results()),
      heartbeat: () => {
        refetch(this.#opaque);
        for (const { watch, results } of this.#families.values()) if (watch?.polled) refetch(results.values());
      },
    };
  }

  /** Decides how a family learns of changes, and refetches it if the catalog now describes its tables differently. */
  #watch(family: Family): void {
    const tables = [...family.shape.tables.keys()].map((table) => this.#coverage.tables.get(table));
    if (!tables.every((table) => table !== undefined)) {
      family.watch = undefined;
      return;
    }
    const version = tables.map((table) => table.version).join();
    if (version === family.watch?.version) return;
    const polled = !tables.every((table) => table.logged);
    family.watch = { version, polled, narrowed: canNarrow(family.shape, this.#coverage) };
    for (const result of family.results.values()) this.#refetcher.request(result);
  }

  *#results(): Generator<Result> {
    for (const family of this.#families.values()) yield* family.results.values();
  }
}

function toError(error: unknown): Error {
  return error instanceof Error ? error : new ScribeError('INTERNAL_SERVER_ERROR', String(error));
}
