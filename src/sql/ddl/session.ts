// Locks and settings for a session that changes the schema.
import type { QualifiedName } from '../../model/table.js';
import { identifier, qualified } from '../quote.js';
import { sessionSetup } from '../session.js';

/** The bytes of "scribe", then a 1. */
const SCHEMA_LOCK = 0x7363726962650001n;

export const TRY_TRANSACTION_LOCK = `SELECT pg_try_advisory_xact_lock(${SCHEMA_LOCK}) AS locked`;
export const TRY_SESSION_LOCK = `SELECT pg_try_advisory_lock(${SCHEMA_LOCK}) AS locked`;

/** A step may run for as long as it needs, but not wait for a lock while all other queries queue behind it. */
export function setTimeouts(scope: 'LOCAL' | 'SESSION', lockTimeoutMs: number): string {
  return `SET ${scope} lock_timeout = ${Math.ceil(lockTimeoutMs)}; SET ${scope} statement_timeout = 0`;
}

/** Undoes the settings that a migration made. */
export const RESET_SESSION = `RESET ROLE; RESET ALL; ${sessionSetup()}`;

export const SAVEPOINT = 'SAVEPOINT probe';
export const UNDO_SAVEPOINT = 'ROLLBACK TO probe; RELEASE probe';

export function lockTable(table: QualifiedName): string {
  return `LOCK TABLE ${qualified(table)}`;
}

export function createDatabase(name: string): string {
  return `CREATE DATABASE ${identifier(name)} TEMPLATE template0`;
}

export function dropDatabase(name: string): string {
  return `DROP DATABASE ${identifier(name)} WITH (FORCE)`;
}
