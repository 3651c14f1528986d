import { invalidModel } from './errors.js';

/** A misspelt option is refused, because ignoring it would leave something undone without a word. */
export function assertKnownOptions(options: object, known: readonly string[], where: string): void {
  const unknown = Object.keys(options).find((name) => !known.includes(name));
  if (unknown !== undefined)
    throw invalidModel(where, `there is no option ${unknown}`, `The options are ${known.join(', ')}.`);
}
