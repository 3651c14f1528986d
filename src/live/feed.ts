// Turns the bell, the change log and the catalog into one stream of news about tables.
import type { Executor } from '../db/database.js';
import type { QualifiedName } from '../model/table.js';
import { LogReader } from './change-log.js';
import { type Connections, isOutage } from './connections.js';
import { type Coverage, NO_COVERAGE, readCoverage } from './coverage.js';
import type { Listener } from './listener.js';
import type { Change } from './read-set.js';

export interface FeedConsumer {
  /** The tables that are being read. */
  tables(): QualifiedName[];
  /** From now on, changes to the logged tables of `coverage` are reported. */
  covered(coverage: Coverage): void;
  changed(changes: readonly Change[]): void;
  /** Anything may have changed. */
  missed(): void;
  heartbeat(): void;
}

export interface FeedTiming {
  readonly heartbeat: number;
  /** How long the database may take to answer before the connection counts as dead. */
  readonly patience: number;
}

/** The log is read at most this often, which is what coalesces a burst. */
const MIN_PAUSE_MS = 10;
/** A commit that lost the bell to another lands just after it, so reads follow a ring at growing intervals. */
const BACKOFF = 3;
const PAUSE_WITHOUT_BELL_MS = 50;
const RETRY_MS = 250;

export class Feed {
  #coverage = NO_COVERAGE;
  #log: LogReader | undefined;
  #logFails = false;
  #mustSurvey = true;
  #lost = false;
  #pause = Number.POSITIVE_INFINITY;
  #lastRound = Number.NEGATIVE_INFINITY;
  #nextBeat: number;
  #timer: NodeJS.Timeout | undefined;
  #busy = false;
  #stopped = false;
  readonly #detach: () => void;

  constructor(
    private readonly connections: Connections,
    private readonly listener: Listener,
    private readonly consumer: FeedConsumer,
    private readonly timing: FeedTiming,
  ) {
    this.#nextBeat = performance.now() + timing.heartbeat;
    this.#detach = listener.attach({
      hear: (payload) => payload === '' && this.#ring(),
      listening: (again) => (again ? this.reset() : this.#ring()),
    });
    this.#schedule();
  }

  /** Reads the catalog soon, as for a table that is new to it. */
  survey(): void {
    this.#mustSurvey = true;
    this.#ring();
  }

  /** Reads the catalog, and then reports that anything may have changed. */
  reset(): void {
    this.#lost = true;
    this.survey();
  }

  stop(): void {
    this.#stopped = true;
    clearTimeout(this.#timer);
    this.#detach();
  }

  #ring(): void {
    if (this.#pause === 0) return;
    this.#pause = 0;
    this.#schedule();
  }

  #schedule(): void {
    if (this.#busy || this.#stopped) return;
    clearTimeout(this.#timer);
    const hasBell = this.#coverage.rings && this.listener.isListening;
    const pause = Math.min(this.#pause, hasBell || !this.#log ? this.timing.heartbeat : PAUSE_WITHOUT_BELL_MS);
    const wait = Math.min(this.#lastRound + Math.max(pause, MIN_PAUSE_MS), this.#nextBeat) - performance.now();
    if (wait <= 0) void this.#round();
    else this.#timer = setTimeout(() => this.#round(), wait);
  }

  async #round(): Promise<void> {
    this.#busy = true;
    this.#lastRound = performance.now();
    this.#pause = Math.max(this.#pause * BACKOFF, MIN_PAUSE_MS);
    // Timers may fire a little early.
    const isBeat = this.#lastRound + MIN_PAUSE_MS >= this.#nextBeat;
    if (isBeat) this.#nextBeat = Math.max(this.#nextBeat, this.#lastRound - MIN_PAUSE_MS) + this.timing.heartbeat;
    try {
      // Whoever started the feed finishes subscribing first.
      await Promise.resolve();
      if (!this.#stopped) await this.connections.use(this.timing.patience, (executor) => this.#read(executor, isBeat));
    } catch (error) {
      this.#logFails ||= !isOutage(error);
      this.#lost = this.#mustSurvey = true;
      this.#pause = RETRY_MS;
    }
    if (isBeat && !this.#stopped) this.consumer.heartbeat();
    this.#busy = false;
    this.#schedule();
  }

  async #read(executor: Executor, isBeat: boolean): Promise<void> {
    const before = this.#coverage;
    let gap = this.#lost;
    this.#lost = false;
    if (isBeat || this.#mustSurvey) {
      this.#mustSurvey = false;
      this.#coverage = await readCoverage(executor, this.consumer.tables(), this.#logFails);
    }
    const coverage = this.#coverage;
    this.#log = coverage.hasLog ? (this.#log ?? new LogReader()) : undefined;
    // A log that fails is tried once a heartbeat, and its tables are polled meanwhile.
    const log = this.#logFails && !isBeat ? undefined : this.#log;
    const news = await log?.read(executor);
    gap ||= news?.gap ?? false;
    if (this.#stopped) return;

    if (coverage !== before) this.consumer.covered(coverage);
    if (gap) this.consumer.missed();
    const changes = (news?.entries ?? []).flatMap(({ oid, tags, digests }) =>
      (coverage.readers.get(oid) ?? []).map(({ table, direct }) => ({ table, tags: direct ? tags : [], digests })),
    );
    if (changes.length > 0) this.consumer.changed(changes);
    if (news && news.entries.length > 0) this.#pause = Math.min(this.#pause, MIN_PAUSE_MS);
    await log?.trim(executor, isBeat);
    if (log) this.#logFails = false;
  }
}
