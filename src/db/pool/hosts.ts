// Finds the server among a URL's hosts. Every pool on that URL shares what any of them learns.
import pg from 'pg';
import { ScribeError } from '../../model/errors.js';
import { type Address, describeAddress, describeHost, type Host, parseAddress } from '../config/address.js';
import { type DatabaseOptions, DEFAULTS } from '../config/options.js';
import { tlsChoices } from '../config/tls.js';
import { Connection } from '../connection.js';
import { ConnectionError } from '../errors/classes.js';

const HINTS: Readonly<Record<string, string>> = {
  '28P01': 'Check the user and password in DATABASE_URL.',
  '28000': 'Check the user in DATABASE_URL, and that the server accepts it from this host.',
  '3D000': 'Create that database, or name another in DATABASE_URL.',
  '53300': 'Lower SCRIBE_POOL_SIZE, or raise max_connections.',
};

const KEEPALIVE_MS = 10_000;

/** Why no host could be connected to. */
export interface Refusal {
  /** Whether waiting may help, as it does for a server that is starting. */
  readonly isPassing: boolean;
  /** Each caller gets an error of its own, which can then take that caller's stack. */
  readonly toError: () => ScribeError;
}

/** A failure of Scribe's own making, which passes as a refused connection does. */
class NotReady extends Error {}

export class Hosts {
  readonly address: Address;
  /** It grows when the primary is found to have moved. Connections from before then are not used again. */
  epoch = 0;
  readonly #watchers = new Set<() => void>();
  #current = 0;

  constructor(
    readonly url: string,
    what?: string,
  ) {
    this.address = parseAddress(url, what);
  }

  /** Gives the function that stops watching. */
  onMove(watcher: () => void): () => void {
    this.#watchers.add(watcher);
    return () => this.#watchers.delete(watcher);
  }

  moved(): void {
    this.epoch++;
    for (const watcher of [...this.#watchers]) watcher();
  }

  timeoutMs(options: DatabaseOptions): number {
    return options.connectTimeoutMs ?? this.address.connectTimeoutMs ?? DEFAULTS.connectTimeoutMs;
  }

  /** Tries each host once, starting with the last that worked. */
  async connect(
    options: DatabaseOptions,
    signal: AbortSignal,
  ): Promise<{ connection: Connection; config: pg.ClientConfig } | Refusal> {
    const { hosts, needsPrimary } = this.address;
    const failures = new Map<Host, unknown>();
    for (const host of [...hosts.slice(this.#current), ...hosts.slice(0, this.#current)]) {
      try {
        const opened = await this.#open(host, options, signal);
        if (needsPrimary && opened.connection.isReadOnly) {
          void opened.connection.close();
          throw new NotReady('it is read-only');
        }
        if (hosts[this.#current] !== host) {
          this.#current = hosts.indexOf(host);
          this.moved();
        }
        return opened;
      } catch (error) {
        if (error instanceof ScribeError) return { isPassing: false, toError: () => error };
        failures.set(host, error);
      }
    }
    const toError = (): ScribeError => this.#explain(failures);
    return { isPassing: [...failures.values()].some(isPassing), toError };
  }

  async #open(
    host: Host,
    options: DatabaseOptions,
    signal: AbortSignal,
  ): Promise<{ connection: Connection; config: pg.ClientConfig }> {
    const { password } = options;
    const { tls, config: fromUrl, login } = this.address;
    const errors: unknown[] = [];
    for (const ssl of host.host.startsWith('/') ? [false as const] : tlsChoices(tls)) {
      signal.throwIfAborted();
      const config: pg.ClientConfig = {
        fallback_application_name: 'scribe',
        ...fromUrl,
        ...host,
        ssl,
        keepAlive: true,
        keepAliveInitialDelayMillis: KEEPALIVE_MS,
        ...(password && { password: async () => password({ ...host, user: login.user }) }),
      };
      // pg hides the key of the options that it is given, and a copy of those would then lack it.
      const connection = new Connection(new pg.Client({ ...config, ssl: ssl && { ...ssl } }), host, options);
      const timer = setTimeout(() => connection.destroy(new NotReady('it does not answer')), this.timeoutMs(options));
      const abort = (): void => connection.destroy();
      signal.addEventListener('abort', abort);
      try {
        await connection.open();
        return { connection, config };
      } catch (error) {
        connection.destroy();
        if (isPassing(error)) throw error;
        errors.push(error);
      } finally {
        clearTimeout(timer);
        signal.removeEventListener('abort', abort);
      }
    }
    throw errors.find((error) => error instanceof pg.DatabaseError) ?? errors[0];
  }

  #explain(failures: ReadonlyMap<Host, unknown>): ConnectionError {
    const reasons = [...failures].map(([host, error]) => {
      const { code = '', message } = Object(error);
      const reason = code === 'ECONNREFUSED' ? 'connection refused' : message || code || String(error);
      return failures.size > 1 ? `${reason} (${describeHost(host)})` : reason;
    });
    const errors = [...failures.values()];
    const cause = errors.find((error) => !isPassing(error)) ?? errors[0];
    const isTls = /certificate|SSL/i.test(Object(cause).message);
    const hint = isTls ? 'Check sslmode and sslrootcert.' : 'Start PostgreSQL, or correct DATABASE_URL.';
    return new ConnectionError(
      `Cannot connect to PostgreSQL at ${describeAddress(this.address)}: ${reasons.join('; ')}.`,
      { hint: HINTS[Object(cause).code] ?? hint, cause },
    );
  }
}

/** A server that is away, starting, stopping or full, as opposed to one that refuses this login. */
function isPassing(error: unknown): boolean {
  if (error instanceof NotReady) return true;
  const { code = '', message = '', syscall } = Object(error);
  // PgBouncer has one code for all its errors, a wrong password among them.
  if (code === '08P01') return /cannot connect|login has been failing|conn crashed|timeout|no more conn/.test(message);
  if (error instanceof pg.DatabaseError) return /^(08|53|57P0)/.test(code);
  return syscall !== undefined || /^(ECONN|ETIMEDOUT)/.test(code) || message.startsWith('Connection terminated');
}
