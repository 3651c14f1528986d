// One database: its primary, its replicas, and a pool for each.
import { setTimeout as sleep } from 'node:timers/promises';
import type pg from 'pg';
import { PING, WRITTEN_POSITION } from '../sql/session.js';
import type { DatabaseOptions } from './config/options.js';
import { checkSettings } from './config/read-options.js';
import { ConnectionError } from './errors/classes.js';
import { Hosts } from './pool/hosts.js';
import { closedError, Pool, type PoolStats } from './pool/pool.js';
import { positionOf, Replicas } from './pool/replicas.js';
import { Session } from './session.js';

const PROBE_TIMEOUT_MS = 2000;

export class Database extends Session {
  readonly url: string;
  readonly poolSize: number;
  readonly statementTimeoutMs: number | undefined;
  readonly options: DatabaseOptions;
  readonly #primary: Pool;
  readonly #direct: Pool;
  readonly #replicas: Replicas | undefined;
  #probe: Database | undefined;
  #readiness: Promise<void> | undefined;

  /** Nothing connects until it is needed. */
  constructor(where: string | Hosts, options: DatabaseOptions = {}) {
    checkSettings(options);
    const { directUrl, replicaUrls } = options;
    const hosts = typeof where === 'string' ? new Hosts(where) : where;
    const primary = new Pool(hosts, options);
    const direct = directUrl
      ? new Pool(new Hosts(directUrl, 'The direct URL'), { ...options, transactionPooling: false })
      : primary;
    const replicas = replicaUrls?.length ? new Replicas(hosts, options, (each) => probeOf(each, options)) : undefined;
    super({ primary, direct, replicas, options });
    this.url = hosts.url;
    this.poolSize = primary.size;
    this.statementTimeoutMs = options.statementTimeoutMs;
    this.options = options;
    this.#primary = primary;
    this.#direct = direct;
    this.#replicas = replicas;
  }

  /** Another pool like this one, on the primary alone. */
  fork(options: DatabaseOptions): Database {
    return new Database(this.#primary.hosts, { ...this.options, replicaUrls: undefined, ...options });
  }

  /** The primary's pool, and then each replica's, with its lag while it is in use. */
  stats(): (PoolStats & { name: string; lagMs?: number })[] {
    return [{ name: 'primary', ...this.#primary.stats() }, ...(this.#replicas?.stats() ?? [])];
  }

  /** Rejects unless the primary answers soon. A busy pool does not make it wait. */
  ready(): Promise<void> {
    this.#readiness ??= this.#ping().finally(() => {
      this.#readiness = undefined;
    });
    return this.#readiness;
  }

  /** A read that is made `after` this sees all that has been committed so far. Nothing where there are no replicas. */
  async position(): Promise<bigint | 'primary' | undefined> {
    if (!this.#replicas) return undefined;
    return (await positionOf(this, WRITTEN_POSITION).catch(() => undefined)) ?? 'primary';
  }

  /** How a client of one's own reaches the primary, as it is now, past any pooler. */
  async locate(connectTimeoutMs: number, signal: AbortSignal): Promise<{ config: pg.ClientConfig; isPooled: boolean }> {
    const outcome = await this.#direct.hosts.connect({ ...this.#direct.options, connectTimeoutMs }, signal);
    if (!('connection' in outcome)) throw outcome.toError();
    void outcome.connection.close();
    return { config: outcome.config, isPooled: outcome.connection.isPooled };
  }

  /** Calls `watcher` when the primary is found to have moved. Gives the function that stops this. */
  onMove(watcher: () => void): () => void {
    return this.#primary.hosts.onMove(watcher);
  }

  async close(): Promise<void> {
    await Promise.all(this.#stop().map((pool) => pool.close()));
  }

  /** Closes every connection at once, failing whatever is running. It does not wait for the network. */
  destroy(): void {
    for (const pool of this.#stop()) pool.destroy();
  }

  #stop(): Pool[] {
    this.#probe?.destroy();
    return [this.#primary, this.#direct, ...(this.#replicas?.stop() ?? [])];
  }

  async #ping(): Promise<void> {
    if (!this.#primary.canReconnect) throw closedError();
    this.#probe ??= probeOf(this.#primary.hosts, this.options);
    const answered = this.#probe.query(PING);
    if (await Promise.race([answered, sleep(PROBE_TIMEOUT_MS, undefined, { ref: false })])) return;
    throw new ConnectionError('The database does not answer.');
  }
}

function probeOf(hosts: Hosts, options: DatabaseOptions): Database {
  const { password, connectTimeoutMs, transactionPooling } = options;
  const poolTimeoutMs = PROBE_TIMEOUT_MS / 2;
  return new Database(hosts, { password, connectTimeoutMs, transactionPooling, poolSize: 1, poolTimeoutMs });
}
