// A failure of the database is noticed in a socket's or a timer's callback, whose stack says nothing about the caller.
import { ScribeError } from '../../model/errors.js';
import { ConnectionError, TimeoutError } from './classes.js';
import { sqlStateOf } from './refusals.js';

const FRAMES = 30;
const restacked = new WeakSet<Error>();

/** For a `catch`. V8 then gives the stack of those who await the promise, so success pays nothing for it. */
export function throwWithCallerStack(error: unknown): never {
  const isDatabases = error instanceof ConnectionError || error instanceof TimeoutError || sqlStateOf(error);
  // The innermost caller's stack holds the outer ones too.
  if (error instanceof ScribeError && isDatabases && !restacked.has(error)) {
    restacked.add(error);
    const limit = Error.stackTraceLimit;
    Error.stackTraceLimit = Math.max(limit, FRAMES);
    Error.captureStackTrace(error, throwWithCallerStack);
    Error.stackTraceLimit = limit;
  }
  throw error;
}
