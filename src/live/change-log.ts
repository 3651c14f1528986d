// Follows the change log from one snapshot to the next, and notices when it has missed something.
import type { Executor } from '../db/executor.js';
import { LOG_CAPACITY, readChanges, trimChanges } from '../sql/live/change-log.js';
import { hasEnded, isAhead, parseSnapshot, type Snapshot, widenXid } from './snapshot.js';

/** What one or more statements did to one table. */
export interface Entry {
  readonly oid: number;
  /** The columns whose old and new values are all among `digests`. Of any other, any value may have changed. */
  readonly tags: readonly number[];
  readonly digests: readonly number[];
}

export interface News {
  readonly entries: readonly Entry[];
  /** How many statements the entries stand for. */
  readonly writes: number;
  /** Whether something may have changed that the entries do not show. */
  readonly gap: boolean;
  /** Whether a transaction is open that will not ring when it commits. */
  readonly writing?: true;
}

interface Reading {
  readonly snapshot: string;
  readonly entries: [oid: number, tags: number[], digests: (number | number[])[], trimmed: string | null][] | null;
  readonly epoch: string;
  readonly unlogged: string[] | null;
  readonly size: number;
  /** An older log gives neither, and an entry for each write. */
  readonly writes?: number | null;
  readonly writing?: boolean | null;
}

const TRIM_ABOVE = 1000;
/** Entries outlive this many heartbeats, which gives other servers time to read them. */
const KEPT_BEATS = 2;

export class LogReader {
  #snapshot: Snapshot | undefined;
  #trimmed: Snapshot | undefined;
  #epoch: string | undefined;
  #size = 0;
  /** Running transactions that wrote while the log was full. */
  #unlogged: readonly bigint[] = [];
  readonly #beats: Snapshot[] = [];

  async read(executor: Executor): Promise<News> {
    const previous = this.#snapshot;
    const [row] = await executor.query<{ reading: Reading }>(readChanges(previous?.text, this.#epoch));
    if (!row) throw new Error('The change log gave no row');
    const { reading } = row;
    const snapshot = parseSnapshot(reading.snapshot);
    let gap = reading.epoch !== this.#epoch || this.#unlogged.some((xid) => hasEnded(xid, snapshot));
    this.#unlogged =
      reading.epoch === this.#epoch
        ? this.#unlogged.filter((xid) => !hasEnded(xid, snapshot))
        : (reading.unlogged ?? []).map((xid) => widenXid(xid, snapshot));
    this.#snapshot = snapshot;
    this.#epoch = reading.epoch;
    this.#size = reading.size;

    const entries: Entry[] = [];
    for (const [oid, tags, digests, trimmed] of reading.entries ?? []) {
      if (trimmed === null) entries.push({ oid, tags, digests: digests.flat() });
      else gap ||= !previous || isAhead(parseSnapshot(trimmed), previous);
    }
    return { entries, writes: reading.writes ?? entries.length, gap, writing: reading.writing || undefined };
  }

  /** Deletes old entries once a heartbeat, and all that have been read if the log is about to fill. */
  async trim(executor: Executor, heartbeat: boolean): Promise<void> {
    if (!this.#snapshot) return;
    const old = heartbeat && this.#beats.push(this.#snapshot) > KEPT_BEATS ? this.#beats.shift() : undefined;
    const upTo = this.#size > LOG_CAPACITY * 0.8 ? this.#snapshot : old;
    if (!upTo || this.#size <= TRIM_ABOVE) return;
    // After a crash, transaction ids can go back.
    const since = this.#trimmed && !isAhead(this.#trimmed, this.#snapshot) ? this.#trimmed : undefined;
    if (since && !isAhead(upTo, since)) return;
    await executor.query(trimChanges(upTo.text, since?.text));
    this.#trimmed = upTo;
  }
}
