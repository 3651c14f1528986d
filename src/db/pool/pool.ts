// The connections to one server. pg's pool cannot choose among hosts, wait out a restart, drop a caller that has left
// or retire what a failover outdated, and it sets two timers for each statement. Here one sweep keeps all the times.
import { setMaxListeners } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { describeHost } from '../config/address.js';
import { type DatabaseOptions, DEFAULTS } from '../config/options.js';
import { type Connection, callerLeft, type Signal } from '../connection.js';
import { ConnectionError } from '../errors/classes.js';
import { answers } from '../wire/side-channel.js';
import type { Hosts, Refusal } from './hosts.js';

/** Lends connections. Each that is taken or waited for must be released. */
export interface Lender {
  /** Whether a lost connection can be replaced. */
  readonly canReconnect: boolean;
  /** One that is free now. */
  take(): Connection | undefined;
  wait(signal?: Signal): Promise<Connection>;
  release(connection: Connection): void;
}

export interface PoolStats {
  readonly size: number;
  readonly open: number;
  readonly idle: number;
  readonly waiting: number;
  /** How many callers have been turned away so far. */
  readonly refused: number;
}

interface Waiter {
  readonly deadline: number;
  readonly signal: Signal | undefined;
  readonly resolve: (connection: Connection) => void;
  readonly reject: (error: Error) => void;
}

interface Member {
  readonly epoch: number;
  readonly retiresAt: number;
  /** When it was last released, or heard from. */
  activeAt: number;
  bytesRead: number;
  cancelledAt: number;
}

const SWEEP_MS = 100;
const RECONNECT_MS = 100;
/** A request to cancel has no effect if it arrives between two parts of a statement. */
const CANCEL_AGAIN_MS = 1000;

export class Pool implements Lender {
  readonly size: number;
  readonly #members = new Map<Connection, Member>();
  readonly #destroyed = new AbortController();
  #idle: Connection[] = [];
  #waiters: Waiter[] = [];
  #attempts = 0;
  #refused = 0;
  #outage: { readonly since: number; readonly at: number; readonly refusal: Refusal } | undefined;
  #sweeper: NodeJS.Timeout | undefined;
  /** The time of the last sweep, which spares each statement a look at the clock. */
  #now = 0;
  #isProbing = false;
  #closed: Promise<void> | undefined;
  #onEmpty = (): void => {};

  /** `whenAway` is what to do about a server that is down. Reads for a replica have somewhere else to go. */
  constructor(
    readonly hosts: Hosts,
    readonly options: DatabaseOptions,
    private readonly whenAway: 'wait' | 'give up' = 'wait',
  ) {
    this.size = options.poolSize ?? DEFAULTS.poolSize;
    setMaxListeners(this.size, this.#destroyed.signal);
  }

  get canReconnect(): boolean {
    return !this.#closed;
  }

  /** How many statements are running or waiting. */
  get load(): number {
    return this.#members.size - this.#idle.length + this.#waiters.length;
  }

  get #timeoutMs(): number {
    return this.options.poolTimeoutMs ?? DEFAULTS.poolTimeoutMs;
  }

  stats(): PoolStats {
    const { size } = this;
    const [open, idle, waiting] = [this.#members.size, this.#idle.length, this.#waiters.length];
    return { size, open, idle, waiting, refused: this.#refused };
  }

  take(): Connection | undefined {
    for (let connection = this.#idle.pop(); connection; connection = this.#idle.pop()) {
      if (this.#isFit(connection)) {
        connection.keepAlive(true);
        return connection;
      }
      this.#retire(connection);
    }
    return undefined;
  }

  wait(signal?: Signal): Promise<Connection> {
    return new Promise((resolve, reject) => {
      if (this.#closed) return reject(closedError());
      const waiter = { deadline: performance.now() + this.#timeoutMs, signal, resolve, reject };
      // Those for whom a connection is about to be opened are not in the queue.
      const queued = this.#waiters.length - (this.size - this.#members.size);
      if (queued >= (this.options.poolMaxWaiting ?? Number.POSITIVE_INFINITY)) return this.#refuse(waiter);
      this.#waiters.push(waiter);
      this.#sweeper ??= setInterval(() => this.#sweep(), SWEEP_MS).unref();
      this.#grow();
    });
  }

  release(connection: Connection): void {
    const member = this.#members.get(connection);
    if (!member) return;
    member.activeAt = this.#now;
    // The others have most likely gone the same way, and a write that found that out would be left in doubt.
    if (connection.wasCut) this.#dropIdle(() => true);
    const isReusable = this.#isFit(connection) && !connection.isInTransaction;
    const waiter = isReusable ? this.#nextWaiter() : undefined;
    if (waiter) waiter.resolve(connection);
    else if (!isReusable || this.#closed) this.#retire(connection);
    else {
      connection.keepAlive(false);
      this.#idle.push(connection);
    }
  }

  /** Lets the statements that are running or waiting finish, and refuses any more. */
  close(): Promise<void> {
    this.#closed ??= new Promise((resolve) => {
      this.#onEmpty = resolve;
    });
    for (const connection of this.#idle.splice(0)) this.#retire(connection);
    if (this.#outage) this.#dismissWaiters();
    this.#grow();
    return this.#closed;
  }

  /** Fails whatever is running, without waiting for the network. */
  destroy(): void {
    this.#dismissWaiters();
    for (const connection of this.#members.keys()) connection.destroy();
    this.#destroyed.abort();
    void this.close();
  }

  #nextWaiter(): Waiter | undefined {
    let waiter = this.#waiters.shift();
    for (; waiter?.signal?.aborted; waiter = this.#waiters.shift()) waiter.reject(callerLeft());
    return waiter;
  }

  #dismissWaiters(): void {
    for (const waiter of this.#waiters.splice(0)) waiter.reject(closedError());
  }

  #isFit(connection: Connection): boolean {
    const member = this.#members.get(connection);
    return !connection.isSpent && member?.epoch === this.hosts.epoch && this.#now < member.retiresAt;
  }

  #retire(connection: Connection): void {
    if (!this.#members.delete(connection)) return;
    void connection.close();
    this.#grow();
  }

  /** Opens a connection for each waiter that there is room for. During an outage, one attempt speaks for all. */
  #grow(): void {
    const wanted = Math.min(this.#waiters.length, this.size - this.#members.size, this.#outage ? 1 : this.size);
    while (this.#attempts < wanted) void this.#open();
    if (this.#members.size + this.#attempts + this.#waiters.length > 0) return;
    clearInterval(this.#sweeper);
    this.#sweeper = undefined;
    this.#onEmpty();
  }

  async #open(): Promise<void> {
    this.#attempts++;
    const outcome = await this.hosts.connect(this.options, this.#destroyed.signal);
    if (!('connection' in outcome)) await this.#failed(outcome);
    this.#attempts--;
    if ('connection' in outcome) this.#admit(outcome.connection);
    this.#grow();
  }

  #admit(connection: Connection): void {
    const { epoch } = this.hosts;
    this.#outage = undefined;
    this.#now = performance.now();
    // Connections that were opened together are not all replaced together.
    const lifetime = (this.options.poolLifetimeMs ?? DEFAULTS.poolLifetimeMs) * (1 - Math.random() / 10);
    const retiresAt = this.#now + lifetime;
    this.#members.set(connection, { epoch, retiresAt, activeAt: this.#now, bytesRead: 0, cancelledAt: -Infinity });
    connection.onChange = () => {
      if (connection.isDemoted && epoch === this.hosts.epoch) this.hosts.moved();
      if (this.#idle.includes(connection)) this.#dropIdle((idle) => idle === connection);
    };
    this.release(connection);
  }

  async #failed(refusal: Refusal): Promise<void> {
    const at = performance.now();
    const last = this.#outage;
    const since = last && at - last.at < this.#timeoutMs ? last.since : at;
    this.#outage = { since, at, refusal };
    // Once an outage has outlasted one caller's patience, later callers are not kept waiting through it again.
    const isHopeless =
      !refusal.isPassing || at - since > this.#timeoutMs || this.whenAway === 'give up' || this.#closed;
    if (isHopeless && this.#members.size === 0) for (const waiter of this.#waiters.splice(0)) this.#refuse(waiter);
    if (refusal.isPassing ? !this.#closed : this.#waiters.length > 0) await sleep(RECONNECT_MS);
  }

  #refuse(waiter: Waiter): void {
    this.#refused++;
    const isBusy = this.#members.size > 0;
    const message = isBusy ? 'Every database connection is busy.' : 'The database does not answer.';
    const hint = isBusy ? 'Raise SCRIBE_POOL_SIZE, or look for slow statements and long transactions.' : undefined;
    waiter.reject(this.#outage?.refusal.toError() ?? new ConnectionError(message, { hint }));
  }

  #dropIdle(isDone: (connection: Connection) => boolean): void {
    const done = this.#idle.filter(isDone);
    if (done.length > 0) this.#idle = this.#idle.filter((connection) => !done.includes(connection));
    for (const connection of done) this.#retire(connection);
  }

  #sweep(): void {
    const now = performance.now();
    this.#now = now;
    this.#waiters = this.#waiters.filter((waiter) => {
      if (waiter.signal?.aborted) waiter.reject(callerLeft());
      else if (waiter.deadline <= now) this.#refuse(waiter);
      else return true;
      return false;
    });
    const idleSince = now - (this.options.poolIdleMs ?? DEFAULTS.poolIdleMs);
    this.#dropIdle(
      (connection) => !this.#isFit(connection) || (this.#members.get(connection)?.activeAt ?? 0) < idleSince,
    );
    for (const [connection, member] of this.#members)
      if (!this.#idle.includes(connection)) this.#watch(connection, member);
    this.#grow();
  }

  /** Cancels a statement whose caller has left, and looks into a long silence. */
  #watch(connection: Connection, member: Member): void {
    const now = this.#now;
    if (connection.signal?.aborted && now - member.cancelledAt > CANCEL_AGAIN_MS) {
      member.cancelledAt = now;
      connection.cancel();
    }
    const { bytesRead, isBusy, peer } = connection;
    if (!isBusy || bytesRead !== member.bytesRead) Object.assign(member, { bytesRead, activeAt: now });
    const patience = this.hosts.timeoutMs(this.options);
    if (now - member.activeAt < patience || this.#isProbing) return;

    // A slow statement and a dead network look the same, and the system takes minutes to give up on the second.
    this.#isProbing = true;
    void answers(peer, patience).then((isThere) => {
      this.#isProbing = false;
      member.activeAt = this.#now;
      if (isThere || connection.bytesRead !== bytesRead) return;
      for (const other of this.#members.keys()) if (describeHost(other.peer) === describeHost(peer)) other.destroy();
      if (member.epoch === this.hosts.epoch) this.hosts.moved();
    });
  }
}

export function closedError(): ConnectionError {
  return new ConnectionError('The database has been closed.');
}
