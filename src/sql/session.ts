// SQL that sets up a connection, bounds its transactions, and asks a server what it is.
import { literal } from './quote.js';

interface SessionOptions {
  readonly statementTimeoutMs?: number;
  readonly lockTimeoutMs?: number;
  readonly intervalStyle?: 'iso_8601' | 'postgres';
}

/** Values of PostgreSQL's own settings, by name. */
export type PostgresSettings = Readonly<Record<string, string>>;

/**
 * What every statement runs under. The styles fix how values are spelled, and JIT is off because
 * nested reads have high estimated costs, which would make PostgreSQL compile for longer than it runs.
 */
export function sessionSettings({
  statementTimeoutMs,
  lockTimeoutMs,
  intervalStyle = 'iso_8601',
}: SessionOptions): PostgresSettings {
  return {
    jit: 'off',
    DateStyle: 'ISO',
    IntervalStyle: intervalStyle,
    bytea_output: 'hex',
    extra_float_digits: '1',
    ...(statementTimeoutMs !== undefined && { statement_timeout: String(Math.ceil(statementTimeoutMs)) }),
    ...(lockTimeoutMs !== undefined && { lock_timeout: String(Math.ceil(lockTimeoutMs)) }),
  };
}

export function sessionSetup(options: SessionOptions = {}, scope: 'SESSION' | 'LOCAL' = 'SESSION'): string {
  return Object.entries(sessionSettings(options))
    .map(([name, value]) => `SET ${scope} ${name} = ${literal(value)}`)
    .join('; ');
}

/** Sets each name in $1 to the matching value in $2, until the transaction ends. */
export const SET_LOCALLY =
  'SELECT set_config(name, value, true) FROM unnest($1::text[], $2::text[]) AS setting(name, value)';

/** From the weakest to the strongest. */
export const ISOLATION_LEVELS = ['read committed', 'repeatable read', 'serializable'] as const;

export interface TransactionMode {
  /** By default the database's own, which is usually read committed. */
  readonly isolation?: (typeof ISOLATION_LEVELS)[number];
  readonly readOnly?: boolean;
  /** With `serializable` and `readOnly`: waits for a snapshot with which it cannot conflict. */
  readonly deferrable?: boolean;
}

export function begin({ isolation, readOnly, deferrable }: TransactionMode): string {
  const level = isolation ? ` ISOLATION LEVEL ${isolation.toUpperCase()}` : '';
  return `BEGIN${level}${readOnly ? ' READ ONLY' : ''}${deferrable ? ' DEFERRABLE' : ''}`;
}

export const READ_COMMITTED = 'SET TRANSACTION ISOLATION LEVEL READ COMMITTED';
export const COMMIT = 'COMMIT';
export const ROLLBACK = 'ROLLBACK';

// Savepoints nest strictly, and a name means the latest of that name, so one name serves for all.
export function savepoint({ readOnly }: TransactionMode): string {
  return `SAVEPOINT scribe${readOnly ? '; SET TRANSACTION READ ONLY' : ''}`;
}
export const RELEASE_SAVEPOINT = 'RELEASE scribe';
export const ROLLBACK_SAVEPOINT = 'ROLLBACK TO scribe; RELEASE scribe';

export const PING = 'SELECT 1';
export const IDENTIFY_SERVER = "SELECT pg_backend_pid(), current_setting('transaction_read_only')";

// Positions in the write-ahead log, in bytes.
/** On a primary: past every commit so far, even an asynchronous one. */
export const WRITTEN_POSITION = "SELECT pg_current_wal_insert_lsn() - '0/0' AS position";
/** On a primary: as far as a replica can have got. */
export const FLUSHED_POSITION = "SELECT pg_current_wal_flush_lsn() - '0/0' AS position";
/** Null on a server that is not a replica, or is one no longer. */
export const REPLAYED_POSITION =
  "SELECT CASE WHEN pg_is_in_recovery() THEN pg_last_wal_replay_lsn() - '0/0' END AS position";
