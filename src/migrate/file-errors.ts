import { ScribeError } from '../model/errors.js';

/** Runs `work`, and makes one line of an error from the file system, such as a folder that cannot be written. */
export function usingFiles<T>(work: () => T): T {
  try {
    return work();
  } catch (error) {
    if (!(error instanceof Error && 'syscall' in error)) throw error;
    throw new ScribeError('INVALID_PROJECT', `Cannot use the project's files: ${error.message}.`, { cause: error });
  }
}
