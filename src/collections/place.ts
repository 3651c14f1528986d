// Finds the line of the user's own code that an error is about.
import { isAbsolute } from 'node:path';
import { fileURLToPath } from 'node:url';
import { displayPath } from '../files/display-path.js';
import { ScribeError } from '../model/errors.js';

/** A stack that is formatted only if it is read. */
export interface Trace {
  readonly stack?: string;
}

const OWN_CODE = fileURLToPath(new URL('..', import.meta.url));
const FRAME = /^\s+at (?:async )?(?:.*? \()?(.+):(\d+):\d+\)?$/;
const FRAMES = 60;

const placed = new WeakSet<Error>();

/** Runs `work` with stacks long enough to reach from deep in Scribe to its caller. */
export function withLongStacks<T>(work: () => T): T {
  const limit = Error.stackTraceLimit;
  Error.stackTraceLimit = Math.max(limit, FRAMES);
  try {
    return work();
  } finally {
    Error.stackTraceLimit = limit;
  }
}

export function trace(): Trace {
  return withLongStacks(() => new Error());
}

/** The innermost `file:line` that is not Scribe's or Node's. */
export function placeIn({ stack = '' }: Trace): string | undefined {
  for (const frame of stack.split('\n')) {
    const [, location = '', line] = FRAME.exec(frame) ?? [];
    const path = location.startsWith('file:') ? fileURLToPath(location) : location;
    if (isAbsolute(path) && !path.startsWith(OWN_CODE)) return `${displayPath(path)}:${line}`;
  }
  return undefined;
}

/** Starts a ScribeError's message with the place, unless it has one. Other errors have their stacks. */
export function at<E>(place: string | undefined, error: E): E {
  if (!(error instanceof ScribeError) || place === undefined || placed.has(error)) return error;
  placed.add(error);
  const { message, stack } = error;
  error.message = `${place}: ${message}`;
  error.stack = stack?.replace(message, () => error.message);
  return error;
}

/** Runs `work`, and names the user's line in any ScribeError that it throws. */
export function placing<T>(work: () => T): T {
  try {
    return withLongStacks(work);
  } catch (error) {
    throw error instanceof ScribeError ? at(placeIn(error), error) : error;
  }
}
