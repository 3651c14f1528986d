// Turns the bell, the change log and the catalog into one stream of news about tables.
import type { Executor } from '../db/executor.js';
import type { QualifiedName } from '../model/table.js';
import { type Entry, LogReader, type News } from './change-log.js';
import type { Connections } from './connections.js';
import { type Coverage, NO_COVERAGE, noCoverageOf, readCoverage } from './coverage.js';
import { isOutage } from './faults.js';
import type { Listener } from './listener.js';
import type { TableChange } from './read-set.js';

export interface FeedConsumer {
  /** The tables that are being read. */
  tables(): QualifiedName[];
  /** From now on, changes to the logged tables of `coverage` are reported. */
  covered(coverage: Coverage): void;
  changed(changes: readonly TableChange[]): void;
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
/** To leave busy writers more of the machine, it is read less often: by this much for each write a millisecond. */
const PAUSE_PER_RATE = 10;
const MAX_BUSY_PAUSE_MS = 50;
/** While a transaction is open that will not ring. */
const WRITING_PAUSE_MS = 30;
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
  #minPause = MIN_PAUSE_MS;
  #lastRound = Number.NEGATIVE_INFINITY;
  /** When the first attempt began that has not yet read the log. */
  #readingSince: number | undefined;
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

  /** How long it has been trying to read the log. */
  get lagMs(): number {
    return this.#readingSince === undefined ? 0 : performance.now() - this.#readingSince;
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
    const wait = Math.min(this.#lastRound + Math.max(pause, this.#minPause), this.#nextBeat) - performance.now();
    if (wait <= 0) void this.#round();
    else this.#timer = setTimeout(() => this.#round(), wait);
  }

  async #round(): Promise<void> {
    this.#busy = true;
    const sinceLast = performance.now() - this.#lastRound;
    this.#lastRound = performance.now();
    this.#readingSince ??= this.#lastRound;
    this.#pause = Math.max(this.#pause * BACKOFF, MIN_PAUSE_MS);
    // Timers may fire a little early.
    const isBeat = this.#lastRound + MIN_PAUSE_MS >= this.#nextBeat;
    if (isBeat) this.#nextBeat = Math.max(this.#nextBeat, this.#lastRound - MIN_PAUSE_MS) + this.timing.heartbeat;
    try {
      // Whoever started the feed finishes subscribing first.
      await Promise.resolve();
      if (!this.#stopped)
        await this.connections.use('feed', this.timing.patience, (executor) => this.#read(executor, isBeat, sinceLast));
      this.#readingSince = undefined;
    } catch {
      this.#lost = this.#mustSurvey = true;
      this.#pause = RETRY_MS;
    }
    if (isBeat && !this.#stopped) this.consumer.heartbeat();
    this.#busy = false;
    this.#schedule();
  }

  /** Rejects only when the database is out of reach. */
  async #read(executor: Executor, isBeat: boolean, sinceLast: number): Promise<void> {
    const lost = this.#lost;
    this.#lost = false;
    const coverage = isBeat || this.#mustSurvey ? await this.#readCatalog(executor) : undefined;
    this.#coverage = coverage ?? this.#coverage;
    // A log that fails is tried once a heartbeat, and its tables are polled meanwhile.
    const news = this.#logFails && !isBeat ? undefined : await this.#readLog(executor);
    if (this.#stopped) return;

    if (coverage) this.consumer.covered(coverage);
    if (lost || news?.gap) this.consumer.missed();
    if (!news) return;
    const rate = news.writes / Math.max(sinceLast, MIN_PAUSE_MS);
    this.#minPause = Math.min(Math.max(rate * PAUSE_PER_RATE, MIN_PAUSE_MS), MAX_BUSY_PAUSE_MS);
    if (news.writing) this.#pause = Math.min(this.#pause, WRITING_PAUSE_MS);
    if (news.entries.length > 0) {
      this.#pause = Math.min(this.#pause, MIN_PAUSE_MS);
      this.consumer.changed(news.entries.flatMap((entry) => changesOf(entry, this.#coverage)));
    }
    await this.#log?.trim(executor, isBeat).catch(rethrowOutage);
  }

  async #readCatalog(executor: Executor): Promise<Coverage> {
    this.#mustSurvey = false;
    const tables = this.consumer.tables();
    return (await readCoverage(executor, tables, this.#logFails).catch(rethrowOutage)) ?? noCoverageOf(tables);
  }

  async #readLog(executor: Executor): Promise<News | undefined> {
    this.#log = this.#coverage.hasLog ? (this.#log ?? new LogReader()) : undefined;
    const news = await this.#log?.read(executor).catch(rethrowOutage);
    const fails = this.#log !== undefined && !news;
    if (fails !== this.#logFails) this.survey();
    this.#logFails = fails;
    // Starting afresh spares it a backlog that may be why it failed.
    if (fails) this.#log = undefined;
    return news;
  }
}

function rethrowOutage(error: unknown): undefined {
  if (isOutage(error)) throw error;
}

/** A view has keys of its own, so any change beneath it is a change to all of it. */
function changesOf({ oid, tags, digests }: Entry, { readers }: Coverage): TableChange[] {
  return (readers.get(oid) ?? []).map(({ table, direct }) => ({ table, tags: direct ? tags : [], digests }));
}
