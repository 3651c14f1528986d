// How a command that failed tells people, and programs.
import { inspect } from 'node:util';
import { CommanderError } from 'commander';
import { type ErrorCode, ScribeError } from '../model/errors.js';
import { paint } from './terminal.js';

const FAILED = 1;
const WRONG_USAGE = 2;

/** The failures that a script can do something about: wait, ask someone, or migrate. */
const DETAILED: Partial<Record<ErrorCode, number>> = { DATABASE_UNAVAILABLE: 3, DATA_LOSS: 4, SCHEMA_MISMATCH: 5 };

/** One line for an error that Scribe expects. Anything else is a fault in some code, so it keeps its stack. */
export function describeFailure(error: unknown): string {
  if (!(error instanceof ScribeError)) return inspect(error);
  return `${paint('red', 'scribe:', process.stderr)} ${error.message}${error.hint ? ` ${error.hint}` : ''}`;
}

export function exitCodeOf(error: unknown, isDetailed: boolean): number {
  if (error instanceof CommanderError) return error.exitCode === 0 ? 0 : WRONG_USAGE;
  return (isDetailed && error instanceof ScribeError && DETAILED[error.code]) || FAILED;
}
