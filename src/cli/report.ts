import { inspect } from 'node:util';
import { ScribeError } from '../model/errors.js';

/** One line for an error that Scribe expects. Anything else is a fault in some code, so it keeps its stack. */
export function describeFailure(error: unknown): string {
  if (!(error instanceof ScribeError)) return inspect(error);
  return `scribe: ${error.message}${error.hint ? ` ${error.hint}` : ''}`;
}
