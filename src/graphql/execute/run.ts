// One caller's way to the database while an operation runs.
import { setTimeout as sleep } from 'node:timers/promises';
import type { Ambient } from '../../db/ambient.js';
import type { Database } from '../../db/database.js';
import type { Executor } from '../../db/executor.js';
import type { Reading } from '../../db/session.js';
import { backgroundOf } from '../../live/background.js';
import { liveEngineOf } from '../../live/engine.js';
import { isPassing } from '../../live/faults.js';
import type { Observer } from '../../live/result.js';
import type { Reader } from '../../live/stream.js';
import { type ReadPlan, runRead } from '../../pipeline/read.js';
import type { Caller, Role } from '../../query/roles/role.js';
import type { Bindings } from '../../query/tree.js';
import type { PostgresSettings } from '../../sql/session.js';

const POLL_MS = 1000;

export class Run implements Reader {
  readonly role: Role;
  readonly bindings: Bindings;
  /** Outside any transaction. */
  readonly #executor: Executor;

  /** `settings` are PostgreSQL's, for row-level security. `reading` is for a query, which may use a replica. */
  constructor(
    readonly database: Database,
    readonly caller: Caller,
    inputs: readonly unknown[],
    private readonly settings?: PostgresSettings,
    reading?: Reading,
  ) {
    this.role = caller.role;
    this.bindings = { inputs, session: caller.session };
    this.#executor = settings || reading ? database.scoped({ settings, reading }) : database;
  }

  /** For code that outlives any transaction. Each of its statements goes to the primary, under the caller's settings. */
  detached(): Ambient {
    const { database, caller, settings } = this;
    const secured = settings && database.scoped({ settings });
    return { database, executor: secured ?? database, caller, secured };
  }

  /** Runs `work` in a transaction if `atomic`. */
  within<T>(atomic: boolean, work: (ambient: Ambient) => Promise<T>): Promise<T> {
    const ambient = this.detached();
    if (!atomic) return work({ ...ambient, executor: this.#executor });
    return this.#executor.transaction((executor) => work({ ...ambient, executor }));
  }

  read(plan: ReadPlan): Promise<string> {
    return runRead(plan, this.#executor, this.bindings);
  }

  watch(plan: ReadPlan, observer: Observer): () => void {
    if (!this.settings) return liveEngineOf(this.database).subscribe(plan, this.bindings, observer);
    // A policy can read any table and any setting, so its results are neither narrowed nor shared.
    const stopped = new AbortController();
    void this.#poll(plan, observer, stopped.signal);
    return () => stopped.abort();
  }

  async #poll(plan: ReadPlan, observer: Observer, signal: AbortSignal): Promise<void> {
    let sent: string | undefined;
    while (!signal.aborted) {
      try {
        const json = await backgroundOf(this.database).run(() => (signal.aborted ? '' : this.read(plan)));
        if (json !== sent && !signal.aborted) observer.next(json);
        sent = json;
      } catch (error) {
        if (!isPassing(error) && !signal.aborted) return observer.error(error as Error);
      }
      await sleep(POLL_MS, undefined, { ref: false });
    }
  }
}
