// Runs statements on borrowed connections: it picks the server, and opens transactions.
import { setTimeout as sleep } from 'node:timers/promises';
import { ScribeError } from '../model/errors.js';
import { begin, type PostgresSettings, sessionSetup } from '../sql/session.js';
import { inCallersScope } from './ambient.js';
import { type DatabaseOptions, DEFAULTS, report } from './config/options.js';
import { type Connection, OutdatedStatement, type SendOptions, type Signal, settingsStep } from './connection.js';
import { ConnectionError } from './errors/classes.js';
import { READ_ONLY, sqlStateOf } from './errors/refusals.js';
import { Executor, type Step, type TransactionOptions } from './executor.js';
import { HeldConnection } from './pool/held.js';
import { hasOwnSession } from './pool/own-session.js';
import type { Lender, Pool } from './pool/pool.js';
import type { Replicas } from './pool/replicas.js';
import { asReadOnly, isInDoubt, RESENDS, sendOn } from './pool/resend.js';
import { sendLookUp } from './pool/shared-trip.js';
import { assertKeepsTransaction, Transaction } from './transaction.js';
import type { Answer } from './wire/exchange.js';

export interface Servers {
  readonly primary: Lender;
  /** The primary, past any pooler. */
  readonly direct: Pool | HeldConnection;
  readonly replicas: Replicas | undefined;
  readonly options: DatabaseOptions;
}

/** Given for work that is meant only to read, which may then go to a replica. */
export interface Reading {
  /** Once it aborts, a statement that is slow or still waiting is cancelled. */
  readonly signal?: Signal;
  /** A position in the primary's log that the replica must have reached, or 'primary' for no replica. */
  readonly after?: bigint | 'primary';
}

export interface Scope {
  /** For row-level security. Every statement runs under them. */
  readonly settings?: PostgresSettings;
  readonly reading?: Reading;
}

const MAX_BACKOFF_MS = 500;

export class Session extends Executor {
  readonly inTransaction = false;
  /** Whether it may have written. Its later reads must see that, so they stay on the primary. */
  #hasWritten = false;

  constructor(
    protected readonly servers: Servers,
    protected readonly scope: Scope = {},
    readonly parent: Executor | undefined = undefined,
  ) {
    super();
  }

  override get isHeld(): boolean {
    return this.servers.direct instanceof HeldConnection;
  }

  get #patienceMs(): number {
    return this.servers.options.poolTimeoutMs ?? DEFAULTS.poolTimeoutMs;
  }

  /** The same servers, and the same settings unless others are given. */
  scoped({ settings = this.scope.settings, reading }: Scope): Session {
    return new Session(this.servers, { settings, reading }, this);
  }

  /** The same, except that reads may go to a replica. */
  reading(): Session {
    return this.scope.reading ? this : this.scoped({ reading: {} });
  }

  send(steps: readonly Step[]): Promise<Answer[]> {
    const { settings, reading } = this.scope;
    // Settings cannot share a round trip with a script.
    if (settings && !steps[0]?.values) return this.transaction((transaction) => transaction.send(steps));
    if (steps.length > 1) assertKeepsTransaction(steps);
    const isRead = steps.every((step) => step.isRead);
    const how = { settings, signal: reading?.signal };
    const replica = isRead && steps[0]?.needsPrimary ? undefined : this.#replicaFor(isRead);
    if (!replica) return this.#sendOn(this.servers.primary, steps, how, isRead);
    return this.#sendToReplica(replica, steps, how);
  }

  async transaction<T>(work: (transaction: Executor) => Promise<T>, options: TransactionOptions = {}): Promise<T> {
    const { retries = 0 } = options;
    for (let attempt = 0; ; attempt++) {
      const [lender, connection] = await this.#begin(options);
      const begun = { connection, outside: this, signal: this.scope.reading?.signal, patienceMs: this.#patienceMs };
      const transaction = new Transaction(begun, options, this);
      let result: T;
      try {
        result = await transaction.complete(work).finally(() => lender.release(connection));
      } catch (error) {
        // The work may have caught the statement's error, and thrown one of its own.
        const failures = [error, transaction.failure];
        if (attempt >= retries || failures.some(isInDoubt) || !failures.some((each) => passes(each, lender)))
          throw error;
        // At random, so that the transactions which conflicted do not meet again.
        await sleep(Math.random() * Math.min(5 * 2 ** attempt, MAX_BACKOFF_MS));
        continue;
      }
      for (const callback of transaction.callbacks) await this.#call(callback);
      return result;
    }
  }

  async hold<T>(work: (connection: Executor) => Promise<T>): Promise<T> {
    const { direct, options } = this.servers;
    if (direct instanceof HeldConnection) return work(this);
    this.#hasWritten = true;
    const connection = direct.take() ?? (await direct.wait());
    const held = new HeldConnection(connection, this.#patienceMs);
    try {
      if (connection.isPooled) {
        if (options.transactionPooling || !(await hasOwnSession(connection, direct))) throw noSession();
        await connection.useAsSession();
      }
      const servers = { primary: held, direct: held, replicas: undefined, options };
      return await work(new Session(servers, { settings: this.scope.settings }, this));
    } finally {
      await held.end();
      direct.release(connection);
    }
  }

  afterCommit(callback: () => unknown): Promise<void> {
    return this.#call(inCallersScope(this, callback));
  }

  async #call(callback: () => unknown): Promise<void> {
    try {
      await callback();
    } catch (error) {
      report(this.servers.options, error);
    }
  }

  #sendOn(lender: Lender, steps: readonly Step[], how: SendOptions, isRead: boolean): Promise<Answer[]> {
    const [step] = steps;
    const { onQuery, debug } = this.servers.options;
    // Settings hold for a whole trip, and a trace must be of one caller's statement.
    const isPrivate = how.settings || onQuery || debug || !lender.canReconnect;
    if (step?.statement?.isLookUp && steps.length === 1 && !isPrivate) return sendLookUp(lender, step, how);
    return sendOn(lender, steps, how, isRead);
  }

  #replicaFor(isRead: boolean): Lender | undefined {
    const { reading } = this.scope;
    if (!reading) return undefined;
    if (!isRead) this.#hasWritten = true;
    if (this.#hasWritten || reading.after === 'primary') return undefined;
    return this.servers.replicas?.choose(reading.after);
  }

  async #sendToReplica(replica: Lender, steps: readonly Step[], how: SendOptions): Promise<Answer[]> {
    try {
      // Raw SQL might write, and a replica that has just been promoted would let it.
      return await this.#sendOn(
        replica,
        steps,
        steps[0]?.statement ? { ...how, readOnly: true } : asReadOnly(how),
        true,
      );
    } catch (error) {
      if (!this.#fallsBack(replica, error)) throw error;
      // It only looked like a read.
      if (sqlStateOf(error) === READ_ONLY) this.#hasWritten = true;
      return sendOn(this.servers.primary, steps, how, true);
    }
  }

  /** Whether the primary may succeed where a replica failed. */
  #fallsBack(replica: Lender, error: unknown): boolean {
    if (error instanceof ConnectionError) this.servers.replicas?.distrust(replica);
    // A conflict with replay, a write, an unlogged table, or a migration that has not arrived yet.
    const isReplicasOwn = /^(40...|25006|0A000|55000|42P01|42703|42704|42883|3F000)$/.test(sqlStateOf(error) ?? '');
    return isReplicasOwn || error instanceof ConnectionError;
  }

  async #begin(options: TransactionOptions): Promise<[Lender, Connection]> {
    // A replica cannot take part in serialisation.
    const replica = this.#replicaFor(options.readOnly === true && options.isolation !== 'serializable');
    try {
      if (replica) return [replica, await this.#beginOn(replica, options)];
    } catch (error) {
      if (!replica || !this.#fallsBack(replica, error)) throw error;
    }
    return [this.servers.primary, await this.#beginOn(this.servers.primary, options)];
  }

  /** None of the caller's work has run yet, so a connection that turns out dead or demoted is simply replaced. */
  async #beginOn(lender: Lender, options: TransactionOptions): Promise<Connection> {
    const { settings, reading } = this.scope;
    for (let attempt = 0; ; attempt++) {
      const connection = lender.take() ?? (await lender.wait(reading?.signal));
      const mayResend = attempt < RESENDS && lender.canReconnect;
      try {
        const setUp = connection.isPooled ? `; ${sessionSetup(this.servers.options, 'LOCAL')}` : '';
        await connection.send([{ text: begin(options) + setUp, values: undefined }], { readOnly: true });
        if (settings) await connection.send([settingsStep(settings)], {});
        if (!connection.isDemoted || !mayResend) return connection;
      } catch (error) {
        if (!(error instanceof ConnectionError && mayResend)) {
          lender.release(connection);
          throw error;
        }
      }
      lender.release(connection);
    }
  }
}

function noSession(): ScribeError {
  return new ScribeError(
    'INVALID_SETTING',
    'This needs a session of its own, which a transaction pooler cannot give.',
    {
      hint: 'Set SCRIBE_DIRECT_URL to a URL that goes past the pooler.',
    },
  );
}

/** Whether the same work may well succeed a moment later. */
function passes(error: unknown, lender: Lender): boolean {
  if (error instanceof ConnectionError) return lender.canReconnect;
  return error instanceof OutdatedStatement || /^40(001|P01)$/.test(sqlStateOf(error) ?? '');
}
