// How PostgreSQL's JSON becomes the values that collections, validators and hooks work with.
import { type ColumnType, elementOf, isBuiltin } from '../model/column-type.js';
import { badInput } from '../model/errors.js';
import { parseJson } from '../model/json.js';
import { encodeValue } from '../model/values.js';
import { Encoded, type Output } from '../query/tree.js';

export type DecodedRow = Record<string, unknown>;

/** A value on its way to PostgreSQL, in any spelling that its type takes, as it would come back. */
export function asDecoded(type: ColumnType, value: unknown, path: string): unknown {
  const text = value instanceof Encoded ? value.text : encodeValue(type, value, path);
  if (text === null) return null;
  if (type.kind === 'array' && Array.isArray(value)) return value.map((item) => asDecoded(type.element, item, path));
  if (isBuiltin(type, 'int2', 'int4')) return Number(text);
  if (isBuiltin(type, 'bool')) return text === 'true';
  if (isBuiltin(type, 'json', 'jsonb')) return parseJson(text);
  if (isBuiltin(type, 'timestamptz')) {
    const date = text === 'now' ? new Date() : toDate(text);
    if (Number.isNaN(date.getTime())) throw badInput(path, 'is not a valid date and time');
    return date;
  }
  if (type.kind === 'custom') return value instanceof Encoded ? text : value;
  const convert = type.kind === 'array' ? undefined : valueConverter(type);
  return convert ? apply(convert, text) : text;
}

/** Takes parsed JSON that is not null. The parameter is `never` because each converter knows its own shape. */
type Convert = (value: never) => unknown;

export function decoderFor(output: Output): (json: string) => unknown {
  const parse = holdsJson(output) ? parseJson : JSON.parse;
  const convert = converterFor(output);
  return convert ? (json) => apply(convert, parse(json)) : (json) => parse(json);
}

function apply(convert: Convert, value: unknown): unknown {
  return value === null ? null : convert(value as never);
}

function eachItem(convert: Convert | undefined): Convert | undefined {
  // A PostgreSQL array may have more dimensions than its type says.
  const each = (items: unknown[]): unknown[] =>
    items.map((item) => (Array.isArray(item) ? each(item) : convert && apply(convert, item)));
  return convert && each;
}

/** Only a JSON column can hold a number that a double would round. */
function holdsJson(output: Output): boolean {
  if (output.kind === 'object') return output.entries.some(([, value]) => holdsJson(value));
  if (output.kind !== 'value') return output.kind !== 'literal' && holdsJson(output.item);
  return isBuiltin(elementOf(output.expr.type), 'json', 'jsonb');
}

/** Nothing, where the parsed JSON is already right. */
function converterFor(output: Output): Convert | undefined {
  switch (output.kind) {
    case 'literal':
      return undefined;
    case 'value':
      return valueConverter(output.expr.type);
    case 'one':
      return converterFor(output.item);
    case 'list':
      return eachItem(converterFor(output.item));
    case 'object': {
      const converters = output.entries.flatMap(([key, value]) => {
        const convert = converterFor(value);
        return convert ? [{ key, convert }] : [];
      });
      if (converters.length === 0) return undefined;
      return (row: Record<string, unknown>) => {
        for (const { key, convert } of converters) row[key] = apply(convert, row[key]);
        return row;
      };
    }
  }
}

function valueConverter(type: ColumnType): Convert | undefined {
  if (type.kind === 'array') return eachItem(valueConverter(type.element));
  if (isBuiltin(type, 'timestamptz')) return toDate;
  // JSON has no NaN or Infinity, so those arrive as strings.
  if (isBuiltin(type, 'float4', 'float8')) return Number;
  return isBuiltin(type, 'bytea') ? (hex: string) => new Uint8Array(Buffer.from(hex.slice(2), 'hex')) : undefined;
}

const LAST_MILLISECOND = 8.64e15;
const TIMESTAMP = /^(\d+)(-.+T[\d:.]+)([+-])(\d\d):(\d\d)(?::(\d\d))?( BC)?$/;

function toDate(text: string): Date {
  if (text.endsWith('infinity')) return new Date(text.startsWith('-') ? -LAST_MILLISECOND : LAST_MILLISECOND);
  const date = new Date(text);
  if (!Number.isNaN(date.getTime())) return date;

  // JavaScript cannot read PostgreSQL's years before 1 and after 9999, or the seconds in old time zones' offsets.
  const [, digits, rest, sign, hours, minutes, seconds = 0, era] = TIMESTAMP.exec(text) ?? [];
  const year = era ? 1 - Number(digits) : Number(digits);
  const local = Date.parse(`${year < 0 ? '-' : '+'}${String(Math.abs(year)).padStart(6, '0')}${rest}Z`);
  const offset = (Number(hours) * 3600 + Number(minutes) * 60 + Number(seconds)) * 1000;
  return new Date(sign === '-' ? local + offset : local - offset);
}
