// Knows how far each replica has got, and picks one that is recent enough for a read.
import { FLUSHED_POSITION, REPLAYED_POSITION } from '../../sql/session.js';
import { describeHost } from '../config/address.js';
import { type DatabaseOptions, DEFAULTS } from '../config/options.js';
import type { Executor } from '../executor.js';
import { Hosts } from './hosts.js';
import { type Lender, Pool, type PoolStats } from './pool.js';

/** A connection of its own to one server, which a busy pool cannot hold up. */
export interface Probe extends Executor {
  destroy(): void;
}

interface Replica {
  readonly pool: Pool;
  readonly probe: Probe;
  /** How far it had replayed at its last check. Nothing if it is away, or is no replica of this primary. */
  position: bigint | undefined;
  /** It has everything that was committed before this time. */
  freshAt: number;
  isChecking: boolean;
}

const CHECK_MS = 200;

export async function positionOf(executor: Executor, text: string): Promise<bigint | undefined> {
  const [row] = await executor.query<{ position: string | null }>(text);
  return row?.position ? BigInt(row.position) : undefined;
}

export class Replicas {
  readonly #replicas: Replica[];
  readonly #primary: Probe;
  readonly #maxLagMs: number;
  readonly #timer: NodeJS.Timeout;
  readonly #stopWatching: () => void;
  /** Where the primary's log ended at recent times, oldest first. */
  #marks: { readonly at: number; readonly position: bigint }[] = [];
  #next = 0;

  constructor(primary: Hosts, options: DatabaseOptions, probeOf: (hosts: Hosts) => Probe) {
    this.#maxLagMs = options.maxReplicaLagMs ?? DEFAULTS.maxReplicaLagMs;
    this.#primary = probeOf(primary);
    this.#replicas = (options.replicaUrls ?? []).map((url) => {
      const hosts = new Hosts(url, "A replica's URL");
      const pool = new Pool(hosts, options, 'give up');
      return { pool, probe: probeOf(hosts), position: undefined, freshAt: -Infinity, isChecking: false };
    });
    // Positions on one primary say nothing about the next.
    this.#stopWatching = primary.onMove(() => {
      this.#marks = [];
      for (const replica of this.#replicas) replica.freshAt = -Infinity;
    });
    const checkAll = (): void => {
      for (const replica of this.#replicas) if (!replica.isChecking) void this.#check(replica);
    };
    this.#timer = setInterval(checkAll, CHECK_MS).unref();
    checkAll();
  }

  /** The least busy of those that are recent enough and have reached `after`. Equals take turns. */
  choose(after = 0n): Lender | undefined {
    const oldest = performance.now() - this.#maxLagMs;
    const replicas = this.#replicas;
    let best: Pool | undefined;
    this.#next++;
    for (let offset = 0; offset < replicas.length; offset++) {
      const replica = replicas[(this.#next + offset) % replicas.length];
      if (replica?.position === undefined || replica.position < after || replica.freshAt < oldest) continue;
      if (!best || replica.pool.load < best.load) best = replica.pool;
    }
    return best;
  }

  /** Sends it nothing more until it has passed a check. */
  distrust(pool: Lender): void {
    for (const replica of this.#replicas) if (replica.pool === pool) replica.position = undefined;
  }

  stats(): (PoolStats & { name: string; lagMs?: number })[] {
    return this.#replicas.map(({ pool, position, freshAt }) => ({
      name: `replica ${pool.hosts.address.hosts.map(describeHost)}`,
      ...pool.stats(),
      ...(position !== undefined && Number.isFinite(freshAt) && { lagMs: performance.now() - freshAt }),
    }));
  }

  /** Stops checking, and gives the pools, which are still to be closed. */
  stop(): Pool[] {
    clearInterval(this.#timer);
    this.#stopWatching();
    for (const probe of [this.#primary, ...this.#replicas.map((replica) => replica.probe)]) probe.destroy();
    return this.#replicas.map(({ pool }) => pool);
  }

  /** Lag is measured on this process's clock, so neither the servers' clocks nor an idle primary can mislead it. */
  async #check(replica: Replica): Promise<void> {
    replica.isChecking = true;
    const replayed = await positionOf(replica.probe, REPLAYED_POSITION).catch(() => undefined);
    if (replayed === undefined) replica.position = undefined;
    else await this.#compare(replica, replayed);
    replica.isChecking = false;
  }

  async #compare(replica: Replica, replayed: bigint): Promise<void> {
    const at = performance.now();
    const position = await positionOf(this.#primary, FLUSHED_POSITION).catch(() => undefined);
    if (position === undefined) return;
    this.#marks = [...this.#marks.filter((mark) => mark.at > at - this.#maxLagMs), { at, position }];
    // One that is ahead of the primary follows some other server.
    replica.position = replayed <= position ? replayed : undefined;
    const reached = this.#marks.findLast((mark) => mark.position <= replayed);
    if (reached && replica.position !== undefined) replica.freshAt = Math.max(replica.freshAt, reached.at);
  }
}
