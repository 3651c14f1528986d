import { Socket } from 'node:net';
import pg from 'pg';
import { limitExceeded, ScribeError } from '../model/errors.js';
import type { Bindings } from '../query/tree.js';
import { sessionSetup } from '../sql/session.js';
import { bind, type Statement } from '../sql/statement.js';
import { connectError, statementError } from './errors.js';
import type { Executor, TextRow } from './executor.js';
import { PreparedStatements } from './prepared.js';
import { type Connection, inTransaction } from './transaction.js';

export type { Executor, TextRow };

export interface DatabaseOptions {
  readonly poolSize?: number;
  /** PostgreSQL stops a statement that runs for longer. */
  readonly statementTimeoutMs?: number;
  /** PostgreSQL stops a statement that waits for a lock for longer. */
  readonly lockTimeoutMs?: number;
  /** How intervals are written. It is ISO 8601 by default. */
  readonly intervalStyle?: 'postgres';
  /** A statement that sends back more is cut off, before it can fill the heap. */
  readonly maxResultBytes?: number;
  /** Sees each statement before it is sent. */
  readonly onStatement?: (text: string) => void;
}

const CONNECT_TIMEOUT_MS = 10_000;
const AS_TEXT = { getTypeParser: () => (text: string) => text } as pg.CustomTypesConfig;

export class Database implements Executor {
  readonly url: string;
  readonly poolSize: number;
  readonly statementTimeoutMs: number | undefined;
  readonly #options: DatabaseOptions;
  readonly #pool: pg.Pool;
  readonly #prepared = new PreparedStatements();
  readonly #broken = new WeakSet<object>();
  readonly #sockets = new Set<Socket>();
  readonly #received = new WeakMap<object, { bytes: number }>();

  constructor(url: string, options: DatabaseOptions = {}) {
    if (!/^postgres(ql)?:\/\//.test(url) || !URL.canParse(url.replace('@/', '@localhost/'))) {
      throw new ScribeError('INVALID_SETTING', 'The database URL is not a PostgreSQL URL.', {
        hint: 'Write it as postgres://user:password@host:5432/database, with special characters percent-encoded.',
      });
    }
    this.url = url;
    this.poolSize = options.poolSize ?? 10;
    this.statementTimeoutMs = options.statementTimeoutMs;
    this.#options = options;
    this.#pool = new pg.Pool({
      connectionString: url,
      max: this.poolSize,
      connectionTimeoutMillis: CONNECT_TIMEOUT_MS,
      idleTimeoutMillis: 60_000,
      allowExitOnIdle: true,
      keepAlive: true,
      fallback_application_name: 'scribe',
      stream: () => {
        const socket = new Socket();
        this.#sockets.add(socket.once('close', () => this.#sockets.delete(socket)));
        return socket;
      },
      onConnect: async (client) => {
        // A broken connection also fails its current or next statement, which is where it is reported.
        client.on('error', () => {});
        this.#meter(client as pg.Client);
        await client.query(sessionSetup(options));
      },
    });
    this.#pool.on('error', () => {});
  }

  async run(statement: Statement, bindings: Bindings): Promise<TextRow[]> {
    const values = bind(statement, bindings);
    const client = await this.#connect();
    try {
      return await this.#run(client, statement, values, true);
    } finally {
      this.#release(client);
    }
  }

  async query<R extends object>(text: string, values?: readonly unknown[]): Promise<R[]> {
    const client = await this.#connect();
    try {
      return (await this.#send(client, text, values)).rows;
    } finally {
      this.#release(client);
    }
  }

  async transaction<T>(work: (transaction: Executor) => Promise<T>): Promise<T> {
    const client = await this.#connect();
    const connection: Connection = {
      run: (statement, bindings) => this.#run(client, statement, bind(statement, bindings), false),
      query: async (text, values) => (await this.#send(client, text, values)).rows,
      command: async (text) => (await this.#send(client, text)).command,
    };
    try {
      return await inTransaction(connection, work);
    } finally {
      this.#release(client);
    }
  }

  async close(): Promise<void> {
    if (!this.#pool.ending) await this.#pool.end();
  }

  /** Another pool like this one. */
  fork(options: DatabaseOptions): Database {
    return new Database(this.url, { ...this.#options, ...options });
  }

  /** Closes every connection at once, failing whatever is running. It does not wait for the network. */
  destroy(): void {
    this.close().catch(() => {});
    for (const socket of this.#sockets) socket.destroy();
  }

  #meter(client: pg.Client): void {
    if (this.#options.maxResultBytes === undefined) return;
    const received = { bytes: 0 };
    this.#received.set(client, received);
    const { stream } = client.connection;
    stream.prependListener('data', (chunk: Buffer) => {
      const excess = this.#excess(received.bytes);
      received.bytes += chunk.length;
      if (excess) stream.destroy(excess);
    });
  }

  #excess(bytes = 0): ScribeError | undefined {
    const { maxResultBytes = bytes } = this.#options;
    return bytes > maxResultBytes ? limitExceeded('maxResultBytes', maxResultBytes, 'The result') : undefined;
  }

  #starting(client: pg.PoolClient, text: string): void {
    const received = this.#received.get(client);
    if (received) received.bytes = 0;
    this.#options.onStatement?.(text);
  }

  async #connect(): Promise<pg.PoolClient> {
    try {
      return await this.#pool.connect();
    } catch (error) {
      throw connectError(error, this.url);
    }
  }

  #release(client: pg.PoolClient): void {
    client.release(
      this.#broken.has(client) || this.#prepared.isWornOut(client) || client.getTransactionStatus() !== 'I',
    );
  }

  /** `mayRetry` is for a statement outside a transaction, whose failure has undone all that it did. */
  async #run(
    client: pg.PoolClient,
    statement: Statement,
    values: (string | null)[],
    mayRetry: boolean,
  ): Promise<TextRow[]> {
    const { text } = statement;
    this.#starting(client, text);
    const name = this.#prepared.nameFor(client, statement);
    try {
      const config = { name, text, values, rowMode: 'array', types: AS_TEXT, queryMode: 'extended' } as const;
      const { rows } = await client.query<TextRow>(config);
      // A result can pass the limit with its last bytes.
      const excess = this.#excess(this.#received.get(client)?.bytes);
      if (excess) throw excess;
      this.#prepared.noteSuccess(client, name);
      return rows;
    } catch (error) {
      if (!this.#prepared.noteFailure(client, name, error)) throw this.#failed(client, error, statement);
      if (mayRetry) return this.#run(client, statement, values, false);
      throw new ScribeError('TRANSACTION_CONFLICT', "The database's schema changed, and the transaction was undone.", {
        hint: 'Try again.',
        cause: error,
      });
    }
  }

  async #send(client: pg.PoolClient, text: string, values?: readonly unknown[]): Promise<pg.QueryResult> {
    this.#starting(client, text);
    try {
      const results = await client.query(text, values && [...values]);
      return Array.isArray(results) ? results.at(-1) : results;
    } catch (error) {
      throw this.#failed(client, error);
    }
  }

  #failed(client: pg.PoolClient, error: unknown, statement?: Statement): ScribeError {
    const coded = statementError(error, statement);
    // pg learns that a connection is gone only after its last error, and would lend it out again meanwhile.
    if (coded.code === 'DATABASE_UNAVAILABLE' || !(error instanceof pg.DatabaseError)) this.#broken.add(client);
    return coded;
  }
}
