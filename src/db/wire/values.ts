// Values to and from SQL that has no model to give their types.
import pg from 'pg';
import { badInput, ScribeError } from '../../model/errors.js';
import { parseJson, stringifyJson } from '../../model/json.js';
import { camelCase } from '../../model/names.js';
import type { RowFormat } from '../config/options.js';
import type { Answer, WireValue } from './exchange.js';

type Parser = (text: string) => unknown;

// pg exports this, but its types leave it out.
const { prepareValue } = (pg as unknown as { utils: { prepareValue(value: unknown): WireValue } }).utils;

/** Everything is spelled before anything is sent, so that a bad value cannot leave a connection half way. */
export function toWire(values: readonly unknown[]): WireValue[] {
  return values.map((value, index) => {
    const path = `$${index + 1}`;
    let wire: WireValue;
    try {
      wire = prepareValue(withExactJson(value));
    } catch (error) {
      throw badInput(path, `cannot be sent to PostgreSQL: ${error instanceof Error ? error.message : error}`);
    }
    if (typeof wire === 'string' && (wire.includes('\0') || !wire.isWellFormed()))
      throw badInput(path, 'holds a NUL character or a lone surrogate, which PostgreSQL cannot store');
    return wire;
  });
}

function withExactJson(value: unknown): unknown {
  if (typeof value === 'function' || typeof value === 'symbol') throw new Error(`it is a ${typeof value}`);
  if (typeof value !== 'object' || value === null || ArrayBuffer.isView(value) || 'toPostgres' in value) return value;
  if (Array.isArray(value)) return value.map(withExactJson);
  if ('then' in value && typeof value.then === 'function') throw new Error('it is a promise');
  if (!(value instanceof Date)) return stringifyJson(value);
  if (Number.isNaN(value.getTime())) throw new Error('it is an invalid date');
  return value;
}

const [INT8, INT8_ARRAY, TEXT_ARRAY] = [20, 1016, 1009];
const asText: Parser = (text) => text;

function arrayOf(parse: Parser): Parser {
  const each = (item: unknown): unknown =>
    Array.isArray(item) ? item.map(each) : item === null ? null : parse(String(item));
  return (text) => each(pg.types.getTypeParser(TEXT_ARRAY)(text));
}

/** By type id: where pg's own parser would round a number, or cannot read the style that intervals are written in. */
const EXACT: Readonly<Record<number, Parser>> = {
  114: parseJson,
  199: arrayOf(parseJson),
  3802: parseJson,
  3807: arrayOf(parseJson),
  1186: asText,
  1187: arrayOf(asText),
  1231: arrayOf(asText),
};
const WITH_BIGINT: typeof EXACT = { ...EXACT, [INT8]: BigInt, [INT8_ARRAY]: arrayOf(BigInt) };

export function toObjects({ rows, columns }: Answer, format: RowFormat = {}): Record<string, unknown>[] {
  const exact = format.bigint === 'bigint' ? WITH_BIGINT : EXACT;
  const names = columns.map(({ name }) => name);
  const keys = format.camelCase ? camelCased(names) : names;
  const parsers: Parser[] = columns.map(({ dataTypeID }) => exact[dataTypeID] ?? pg.types.getTypeParser(dataTypeID));
  // Copies of this have every key as their own, even `__proto__`.
  const blank: Record<string, unknown> = Object.fromEntries(keys.map((key) => [key, null]));
  return rows.map((row) => {
    const object = { ...blank };
    keys.forEach((key, index) => {
      const text = row[index];
      object[key] = typeof text === 'string' ? parsers[index]?.(text) : null;
    });
    return object;
  });
}

function camelCased(names: readonly string[]): string[] {
  const sources = new Map<string, string>();
  return names.map((name) => {
    // A name with no underscore inside it, such as `userID` or `_id`, is already as its author wants it.
    const key = /[^_]_+[^_]/.test(name) ? camelCase(name) : name;
    const other = sources.get(key) ?? name;
    if (other !== name)
      throw new ScribeError('INVALID_QUERY', `The columns "${other}" and "${name}" would both be ${key}.`);
    sources.set(key, name);
    return key;
  });
}
