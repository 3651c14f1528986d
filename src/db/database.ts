import { Socket } from 'node:net';
import pg from 'pg';
import { limitExceeded, ScribeError } from '../model/errors.js';
import type { Bindings } from '../query/tree.js';
import { BEGIN, COMMIT, ROLLBACK, sessionSetup } from '../sql/session.js';
import { bind, type Statement } from '../sql/statement.js';
import { connectError, statementError } from './errors.js';
import { PreparedStatements } from './prepared.js';

export type TextRow = (string | null)[];

/** Something that runs statements: a pool, or one transaction. */
export interface Executor {
  /** Runs a compiled statement, prepared. Every value comes back as PostgreSQL's text. */
  run(statement: Statement, bindings: Bindings): Promise<TextRow[]>;
  /** Runs fixed SQL, unprepared, with pg's usual parsing of rows. Without `values` it may hold several statements. */
  query<R extends object = Record<string, unknown>>(text: string, values?: readonly unknown[]): Promise<R[]>;
  /** Commits if `work` resolves, and otherwise rolls back. Within a transaction, it joins that one. */
  transaction<T>(work: (transaction: Executor) => Promise<T>): Promise<T>;
}

export interface DatabaseOptions {
  readonly poolSize?: number;
  /** PostgreSQL stops a statement that runs for longer. */
  readonly statementTimeoutMs?: number;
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
  readonly #options: DatabaseOptions;
  readonly #pool: pg.Pool;
  readonly #prepared = new PreparedStatements();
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
        await client.query(sessionSetup(options.statementTimeoutMs));
      },
    });
    this.#pool.on('error', () => {});
  }

  async run(statement: Statement, bindings: Bindings): Promise<TextRow[]> {
    const values = bind(statement, bindings);
    const client = await this.#connect();
    try {
      return await this.#run(client, statement, values);
    } finally {
      this.#release(client);
    }
  }

  async query<R extends object>(text: string, values?: readonly unknown[]): Promise<R[]> {
    const client = await this.#connect();
    try {
      return await this.#query(client, text, values);
    } finally {
      this.#release(client);
    }
  }

  async transaction<T>(work: (transaction: Executor) => Promise<T>): Promise<T> {
    const client = await this.#connect();
    let open = true;
    const whileOpen = (): pg.PoolClient => {
      if (open) return client;
      throw new ScribeError('INVALID_QUERY', 'A statement ran after its transaction had ended.', { hint: 'Await it.' });
    };
    // A connection runs one statement at a time, but resolvers in one transaction run side by side.
    let last: Promise<unknown> = Promise.resolve();
    const inTurn = <R>(send: () => Promise<R>): Promise<R> => {
      const result = last.then(send);
      last = result.catch(() => {});
      return result;
    };
    const transaction: Executor = {
      run: (statement, bindings) => inTurn(() => this.#run(whileOpen(), statement, bind(statement, bindings))),
      query: (text, values) => inTurn(() => this.#query(whileOpen(), text, values)),
      transaction: (inner) => inner(transaction),
    };
    const end = (command: string): Promise<string> =>
      inTurn(() => {
        open = false;
        return this.#command(client, command);
      });
    try {
      await this.#command(client, BEGIN);
      let result: T;
      try {
        result = await work(transaction);
      } catch (error) {
        // If the rollback fails, so has the connection, and the first error says more.
        await end(ROLLBACK).catch(() => {});
        throw error;
      }
      // PostgreSQL answers COMMIT in a failed transaction with a silent rollback.
      if ((await end(COMMIT)) === COMMIT) return result;
      throw new ScribeError(
        'TRANSACTION_CONFLICT',
        'The transaction was undone, because one of its statements failed.',
      );
    } finally {
      this.#release(client);
    }
  }

  async close(): Promise<void> {
    if (!this.#pool.ending) await this.#pool.end();
  }

  /** Another pool like this one. */
  fork(poolSize: number): Database {
    return new Database(this.url, { ...this.#options, poolSize });
  }

  /** Closes every connection at once, failing whatever is running. It does not wait for the network. */
  destroy(): void {
    this.close().catch(() => {});
    for (const socket of this.#sockets) socket.destroy();
  }

  #meter(client: pg.Client): void {
    const { maxResultBytes } = this.#options;
    if (maxResultBytes === undefined) return;
    const received = { bytes: 0 };
    this.#received.set(client, received);
    const { stream } = client.connection;
    stream.on('data', (chunk: Buffer) => {
      received.bytes += chunk.length;
      if (received.bytes > maxResultBytes)
        stream.destroy(limitExceeded('maxResultBytes', maxResultBytes, 'The result'));
    });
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
    client.release(this.#prepared.isWornOut(client) || client.getTransactionStatus() !== 'I');
  }

  async #run(client: pg.PoolClient, statement: Statement, values: (string | null)[]): Promise<TextRow[]> {
    const { text, parameters } = statement;
    this.#starting(client, text);
    const name = this.#prepared.nameFor(client, statement);
    try {
      const config = { name, text, values, rowMode: 'array', types: AS_TEXT, queryMode: 'extended' } as const;
      return (await client.query<TextRow>(config)).rows;
    } catch (error) {
      this.#prepared.noteFailure(client, error);
      throw statementError(error, (position) => parameters[position - 1]?.path);
    }
  }

  async #query<R extends object>(client: pg.PoolClient, text: string, values?: readonly unknown[]): Promise<R[]> {
    return (await this.#send(client, text, values)).rows;
  }

  async #command(client: pg.PoolClient, text: string): Promise<string> {
    return (await this.#send(client, text)).command;
  }

  async #send(client: pg.PoolClient, text: string, values?: readonly unknown[]): Promise<pg.QueryResult> {
    this.#starting(client, text);
    try {
      const results = await client.query(text, values && [...values]);
      return Array.isArray(results) ? results.at(-1) : results;
    } catch (error) {
      throw statementError(error);
    }
  }
}
