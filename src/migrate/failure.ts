// Migrations are run by the database's owner, who needs PostgreSQL's own words for what went wrong.
import pg from 'pg';
import type { Executor } from '../db/executor.js';
import { ScribeError } from '../model/errors.js';
import { SAVEPOINT, UNDO_SAVEPOINT } from '../sql/ddl/session.js';

export const NOTHING_CHANGED = 'Nothing was changed.';

const LOCK_NOT_AVAILABLE = '55P03';

const HINTS: Readonly<Record<string, string>> = {
  [LOCK_NOT_AVAILABLE]: 'Another session holds a lock that it needs. Try again, or raise --lock-timeout.',
  '25006': 'Use a database login that may change the schema.',
  '42501': 'Use a database login that owns the tables and may change the schema.',
  '2BP01': 'Scribe leaves alone what the models do not describe, so drop or change that first.',
};

/** PostgreSQL's refusal behind an error, unless it is explained already. A lost connection is no refusal. */
export function refusalOf(error: unknown): pg.DatabaseError | undefined {
  if (!(error instanceof ScribeError) || error.code === 'DATABASE_UNAVAILABLE' || error.code === 'MIGRATION_FAILED') {
    return undefined;
  }
  return error.cause instanceof pg.DatabaseError ? error.cause : undefined;
}

/** Rewords a refusal as `${what}: ${PostgreSQL's reason}. ${outcome}`. Any other error is returned as it is. */
export function explainRefusal(error: unknown, what: string, outcome: string, hint?: string): unknown {
  const refusal = refusalOf(error);
  if (!refusal) return error;
  const detail = refusal.detail ? ` (${refusal.detail.replace(/\.$/, '').replaceAll('\n', '; ')})` : '';
  return new ScribeError('MIGRATION_FAILED', `${what}: ${refusal.message}${detail}. ${outcome}`, {
    hint: HINTS[refusal.code ?? ''] ?? hint,
    cause: refusal,
  });
}

/** The first row of a query, or nothing if PostgreSQL refuses it. The transaction survives either way. */
export async function tryQuery<R extends object>(transaction: Executor, sql: string): Promise<R | undefined> {
  await transaction.query(SAVEPOINT);
  const rows = await transaction.query<R>(sql).catch((error) => {
    const refusal = refusalOf(error);
    if (!refusal || refusal.code === LOCK_NOT_AVAILABLE) throw error;
    return [];
  });
  await transaction.query(UNDO_SAVEPOINT);
  return rows[0];
}
