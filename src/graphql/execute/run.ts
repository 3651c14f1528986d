// One caller's way to the database while an operation runs.
import { setTimeout as sleep } from 'node:timers/promises';
import type { Ambient } from '../../db/current.js';
import type { Database, Executor } from '../../db/database.js';
import { backgroundOf } from '../../live/background.js';
import { liveEngineOf, type Observer } from '../../live/engine.js';
import { isPassing } from '../../live/faults.js';
import type { Reader } from '../../live/stream.js';
import { type ReadPlan, runRead } from '../../pipeline/read.js';
import type { Caller, Role } from '../../query/role.js';
import type { Bindings } from '../../query/tree.js';
import { SET_LOCALLY } from '../../sql/session.js';

const POLL_MS = 1000;

export class Run implements Reader {
  readonly role: Role;
  readonly bindings: Bindings;

  /** `settings` are PostgreSQL's, for row-level security. They need a transaction around every statement. */
  constructor(
    readonly database: Database,
    readonly caller: Caller,
    inputs: readonly unknown[],
    private readonly settings?: Readonly<Record<string, string>>,
  ) {
    this.role = caller.role;
    this.bindings = { inputs, session: caller.session };
  }

  /** For code that outlives any transaction. Each of its statements gets the caller's settings by itself. */
  detached(): Ambient {
    const { database, caller, settings } = this;
    const executor: Executor = {
      run: (statement, bindings) => this.within(false, (ambient) => ambient.executor.run(statement, bindings)),
      query: (text, values) => this.within(false, (ambient) => ambient.executor.query(text, values)),
      transaction: (work) => this.within(true, (ambient) => work(ambient.executor)),
    };
    return { database, executor, caller, secured: settings && executor };
  }

  /** Runs `work` in a transaction if `atomic`, and otherwise only if the caller's settings need one. */
  within<T>(atomic: boolean, work: (ambient: Ambient) => Promise<T>): Promise<T> {
    const { database, caller, settings } = this;
    if (!atomic && !settings) return work({ database, executor: database, caller });
    return database.transaction(async (executor) => {
      if (settings) await executor.query(SET_LOCALLY, [Object.keys(settings), Object.values(settings)]);
      return work({ ...this.detached(), executor });
    });
  }

  read(plan: ReadPlan): Promise<string> {
    return this.within(false, ({ executor }) => runRead(plan, executor, this.bindings));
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
