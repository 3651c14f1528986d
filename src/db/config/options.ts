/** One statement, once it has been answered. */
export interface QueryEvent {
  readonly text: string;
  readonly parameters: readonly unknown[];
  /** From sending it to its last row. The statements of a batch share the batch's time. */
  readonly durationMs: number;
  /** How many rows it gave. */
  readonly rows: number;
  readonly error?: Error;
  /** The server that ran it, as `host:port`. */
  readonly host: string;
}

/** How raw SQL gives its rows. */
export interface RowFormat {
  /** What a `bigint` column becomes. It is a string by default. */
  readonly bigint?: 'string' | 'bigint';
  /** Gives the column `created_at` as `createdAt`. */
  readonly camelCase?: boolean;
}

/** What a user can choose about a database, beyond its URL. */
export interface DatabaseSettings extends RowFormat {
  /** The most connections to the primary, and to each replica. 10 by default. */
  readonly poolSize?: number;
  /** How long a statement waits for a connection, while all are busy or the database is away. 10 s by default. */
  readonly poolTimeoutMs?: number;
  /** How many statements may wait for a connection. Any more are refused at once. */
  readonly poolMaxWaiting?: number;
  /** A connection that is unused for this long is closed. A minute by default. */
  readonly poolIdleMs?: number;
  /** A connection this old is replaced when it is next free. An hour by default. */
  readonly poolLifetimeMs?: number;
  /** How long one host may take to accept a connection. 5 s by default. */
  readonly connectTimeoutMs?: number;
  /** Called for each new connection, in place of the URL's password. */
  readonly password?: (server: { host: string; port: number; user?: string }) => string | Promise<string>;
  /** Past the pooler, for what needs a session: listening, migrations and `withConnection`. */
  readonly directUrl?: string;
  /** Whether the URL is of a pooler such as PgBouncer in transaction mode. By default it is detected. */
  readonly transactionPooling?: boolean;
  /** One URL for each streaming replica. */
  readonly replicaUrls?: readonly string[];
  /** A replica that is further behind gets no reads. 5 s by default. */
  readonly maxReplicaLagMs?: number;
  /** Sees each statement with its time. */
  readonly onQuery?: (event: QueryEvent) => void;
  /** Prints each statement with its time on standard error, without its parameters. */
  readonly debug?: boolean;
}

export interface DatabaseOptions extends DatabaseSettings {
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
  /** Gets failures that no caller waits for, such as a callback's after a commit. By default, the console does. */
  readonly onError?: (error: unknown) => void;
}

export const DEFAULTS = {
  poolSize: 10,
  poolTimeoutMs: 10_000,
  poolIdleMs: 60_000,
  poolLifetimeMs: 3_600_000,
  connectTimeoutMs: 5000,
  maxReplicaLagMs: 5000,
} as const satisfies DatabaseSettings;

export function report({ onError = console.error }: DatabaseOptions, error: unknown): void {
  onError(error);
}
