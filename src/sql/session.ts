/**
 * Run on each new connection. The styles fix how values are spelled, and JIT is off because
 * nested reads have high estimated costs, which would make PostgreSQL compile for longer than it runs.
 */
export const SESSION_SETUP =
  'SET jit = off; SET DateStyle = ISO; SET IntervalStyle = iso_8601; SET bytea_output = hex; SET extra_float_digits = 1';

export const BEGIN = 'BEGIN';
export const COMMIT = 'COMMIT';
export const ROLLBACK = 'ROLLBACK';
