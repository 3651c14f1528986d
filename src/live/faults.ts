// Which failures are a subscription's own, and which pass by themselves.
import { sqlStateOf } from '../db/errors/refusals.js';
import { ScribeError } from '../model/errors.js';

export function hasCode(error: unknown, code: ScribeError['code']): error is ScribeError {
  return error instanceof ScribeError && error.code === code;
}

export function isOutage(error: unknown): boolean {
  return hasCode(error, 'DATABASE_UNAVAILABLE');
}

/** A conflict, a lock that someone holds, or a database short of disk or memory. */
export function isPassing(error: unknown): boolean {
  return isOutage(error) || hasCode(error, 'TRANSACTION_CONFLICT') || /^(55P03|53...)$/.test(sqlStateOf(error) ?? '');
}
