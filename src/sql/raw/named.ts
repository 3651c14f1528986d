import { ScribeError } from '../../model/errors.js';
import { tokensOf } from './tokens.js';

/** SQL cut at its parameters: there is one more string than there are names. */
export interface NamedSql {
  readonly strings: readonly string[];
  readonly names: readonly string[];
}

const ENDS_OPERAND = /[:\])"_\p{L}\p{N}]/u;

/** Finds each `:name`. A cast (`::text`), a slice (`[1:n]`), a comment or a quoted text holds none. */
export function parseNamed(sql: string, what: string): NamedSql {
  const strings: string[] = [];
  const names: string[] = [];
  let copied = 0;
  let previous = '';
  for (const { kind, text, at } of tokensOf(sql)) {
    if (previous === '$' && /\d/.test(text) && kind === 'other') {
      throw new ScribeError('INVALID_QUERY', `${what} has a numbered parameter.`, { hint: 'Name it, as in :id.' });
    }
    if (previous === ':' && kind === 'word' && !ENDS_OPERAND.test(sql[at - 2] ?? '')) {
      strings.push(sql.slice(copied, at - 1));
      names.push(text);
      copied = at + text.length;
    }
    previous = text;
  }
  return { strings: [...strings, sql.slice(copied)], names };
}
