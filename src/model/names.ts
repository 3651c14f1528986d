import { createHash } from 'node:crypto';
import pluralize from 'pluralize';

/** PostgreSQL silently cuts longer identifiers. */
export const MAX_IDENTIFIER_BYTES = 63;

function words(name: string): string[] {
  return name
    .replace(/([\p{Ll}\p{N}])(\p{Lu})/gu, '$1 $2')
    .replace(/(\p{Lu})(\p{Lu}\p{Ll})/gu, '$1 $2')
    .split(/[^\p{L}\p{N}\p{M}]+/u)
    .filter(Boolean);
}

export function upperFirst(name: string): string {
  return name.charAt(0).toUpperCase() + name.slice(1);
}

export function lowerFirst(name: string): string {
  return name.charAt(0).toLowerCase() + name.slice(1);
}

export function pascalCase(name: string): string {
  return words(name)
    .map((word) => upperFirst(word.toLowerCase()))
    .join('');
}

export function camelCase(name: string): string {
  return lowerFirst(pascalCase(name));
}

export function snakeCase(name: string): string {
  return words(name).join('_').toLowerCase();
}

export function plural(name: string): string {
  return inflectLastWord(name, pluralize.plural);
}

export function singular(name: string): string {
  return inflectLastWord(name, pluralize.singular);
}

function inflectLastWord(name: string, inflect: (word: string) => string): string {
  return name.replace(/[A-Z]?[a-z]*$/, (word) => (word.length > 1 ? inflect(word) : word));
}

/** Joins parts into a PostgreSQL identifier. One that is too long ends in a digest, so that no two collide. */
export function identifierFrom(...parts: string[]): string {
  const name = parts.join('_');
  if (Buffer.byteLength(name) <= MAX_IDENTIFIER_BYTES) return name;
  const digest = `_${createHash('sha256').update(name).digest('hex').slice(0, 8)}`;
  const kept = [...name].slice(0, MAX_IDENTIFIER_BYTES);
  while (Buffer.byteLength(kept.join('')) > MAX_IDENTIFIER_BYTES - digest.length) kept.pop();
  return kept.join('') + digest;
}

/** The name that PostgreSQL's own convention gives a key or index, used when the model gives none. */
export function defaultKeyName(
  table: string,
  columns: readonly string[],
  suffix: 'pkey' | 'key' | 'idx' | 'fkey',
): string {
  return suffix === 'pkey' ? identifierFrom(table, suffix) : identifierFrom(table, ...columns, suffix);
}

export function isGraphqlName(name: string): boolean {
  return /^[_A-Za-z][_0-9A-Za-z]*$/.test(name) && !name.startsWith('__');
}

/** A valid GraphQL name for any text: separators become `_`, and other characters their code point, as in `u901a`. */
export function toGraphqlName(text: string): string {
  if (isGraphqlName(text)) return text;
  const name = text
    .replace(/[\s./-]/g, '_')
    .replace(/[^_0-9A-Za-z]/gu, (character) => `u${character.codePointAt(0)?.toString(16)}`)
    .replace(/^_+/, '_');
  return /^[_A-Za-z]/.test(name) ? name : `_${name}`;
}
