interface SessionOptions {
  readonly statementTimeoutMs?: number;
  readonly lockTimeoutMs?: number;
  readonly intervalStyle?: 'iso_8601' | 'postgres';
}

/**
 * Run on each new connection. The styles fix how values are spelled, and JIT is off because
 * nested reads have high estimated costs, which would make PostgreSQL compile for longer than it runs.
 */
export function sessionSetup({
  statementTimeoutMs,
  lockTimeoutMs,
  intervalStyle = 'iso_8601',
}: SessionOptions = {}): string {
  const settings = [
    'jit = off',
    'DateStyle = ISO',
    `IntervalStyle = ${intervalStyle}`,
    'bytea_output = hex',
    'extra_float_digits = 1',
  ];
  if (statementTimeoutMs !== undefined) settings.push(`statement_timeout = ${Math.ceil(statementTimeoutMs)}`);
  if (lockTimeoutMs !== undefined) settings.push(`lock_timeout = ${Math.ceil(lockTimeoutMs)}`);
  return settings.map((setting) => `SET ${setting}`).join('; ');
}

/** Sets each name in $1 to the matching value in $2, until the transaction ends. */
export const SET_LOCALLY =
  'SELECT set_config(name, value, true) FROM unnest($1::text[], $2::text[]) AS setting(name, value)';

export const BEGIN = 'BEGIN';
export const READ_COMMITTED = 'SET TRANSACTION ISOLATION LEVEL READ COMMITTED';
export const COMMIT = 'COMMIT';
export const ROLLBACK = 'ROLLBACK';
export const PING = 'SELECT 1';
