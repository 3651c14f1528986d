import { type BuiltinName, type BuiltinType, type ColumnType, describeType, isSpatial, TEXT } from './column-type.js';
import { badInput, ScribeError } from './errors.js';
import { assertShape } from './geojson.js';
import { isExactNumber, stringifyJson } from './json.js';

/**
 * PostgreSQL's text for a value of a type, or an error naming `path` if it does not fit.
 * Whatever PostgreSQL would silently round or cut is refused here.
 */
export function encodeValue(type: ColumnType, value: unknown, path: string): string | null {
  if (value === null) return null;
  if (value === undefined) throw badInput(path, 'is undefined', 'Use null for no value.');
  switch (type.kind) {
    case 'builtin':
      return ENCODERS[type.name](value, path, type);
    case 'enum':
      if (typeof value === 'string' && type.labels.includes(value)) return value;
      throw badInput(path, `must be one of ${type.labels.map((label) => JSON.stringify(label)).join(', ')}`);
    case 'array':
      if (!Array.isArray(value)) throw badInput(path, 'must be a list');
      return arrayLiteral(
        Array.from(value, (item, index) => encodeValue(type.element, item, `${path}[${index}]`)),
        type.element,
      );
    case 'custom':
      if (isSpatial(type) && typeof value === 'object') return encodeGeoJson(value, path);
      if (/^num(multi)?range$/.test(type.name)) assertModestExponents(numberText(value), path);
      return encodeText(typeof value === 'number' || isExactNumber(value) ? String(value) : value, path);
  }
}

export function fits(type: ColumnType, value: unknown): boolean {
  try {
    encodeValue(type, value, '');
    return true;
  } catch (error) {
    if (error instanceof ScribeError) return false;
    throw error;
  }
}

export function arrayLiteral(items: readonly (string | null)[], element: ColumnType = TEXT): string {
  const separator = isSpatial(element) ? ':' : element.kind === 'custom' && element.name === 'box' ? ';' : ',';
  return `{${items.map((item) => (item === null ? 'NULL' : `"${item.replace(/["\\]/g, '\\$&')}"`)).join(separator)}}`;
}

const WGS_84 = { type: 'name', properties: { name: 'EPSG:4326' } };

/** GeoJSON is in longitude and latitude unless it says otherwise, which PostGIS must be told. `crs: null` is SRID 0. */
function encodeGeoJson(value: object, path: string): string {
  const { crs = WGS_84, ...shape } = value as { crs?: unknown };
  assertShape(shape, path);
  return encodeJson(crs === null ? shape : { ...shape, crs }, path);
}

type Encoder = (value: unknown, path: string, type: BuiltinType) => string;

const ENCODERS: Record<BuiltinName, Encoder> = {
  int2: integerEncoder(16n),
  int4: integerEncoder(32n),
  int8: integerEncoder(64n),
  numeric: encodeNumeric,
  float4: encodeFloat,
  float8: encodeFloat,
  text: encodeText,
  varchar: encodeBoundedText,
  bpchar: encodeBoundedText,
  bool: encodeBoolean,
  uuid: encodeUuid,
  date: encodeMoment,
  time: encodeTime,
  timetz: encodeText,
  timestamp: encodeMoment,
  timestamptz: encodeMoment,
  interval: encodeText,
  json: encodeJson,
  jsonb: encodeJson,
  bytea: encodeBytes,
};

function numberText(value: unknown): string {
  const isNumeric = typeof value === 'number' || typeof value === 'bigint' || isExactNumber(value);
  return isNumeric || typeof value === 'string' ? String(value) : '';
}

function integerEncoder(bits: bigint): Encoder {
  const limit = 2n ** (bits - 1n);
  const safeLimit = Math.min(Number(limit), Number.MAX_SAFE_INTEGER);
  return (value, path) => {
    if (Number.isInteger(value) && Math.abs(value as number) < safeLimit) return String(value);
    const text = numberText(value);
    if (!/^[+-]?\d{1,20}$/.test(text) || BigInt(text) < -limit || BigInt(text) >= limit) {
      throw badInput(path, `must be an integer from ${-limit} to ${limit - 1n}`);
    }
    if (typeof value === 'number' && !Number.isSafeInteger(value)) {
      throw badInput(path, 'is too large to be exact as a number', 'Send it as a string.');
    }
    return String(BigInt(text));
  };
}

const DECIMAL = /^[+-]?(?=\.?\d)(\d*)(?:\.(\d*))?(?:[eE]([+-]?\d{1,6}))?$/;
const NOT_FINITE = /^(NaN|-?Infinity)$/;

/** Every double is within this. */
const MAX_EXPONENT = 400;

/** PostgreSQL writes a numeric out in full, so the 8 bytes of 1e131000 would come back as 131,001 digits. */
function assertModestExponents(text: string, path: string): void {
  for (const [, digits = ''] of text.matchAll(/e[+-]?([\d_]+)/gi)) {
    if (Number(digits.replaceAll('_', '')) > MAX_EXPONENT)
      throw badInput(path, `has a number whose exponent is not from -${MAX_EXPONENT} to ${MAX_EXPONENT}`);
  }
}

function encodeNumeric(value: unknown, path: string, type: BuiltinType): string {
  const text = numberText(value);
  if (NOT_FINITE.test(text)) return text;
  const match = DECIMAL.exec(text);
  if (!match) throw badInput(path, 'must be a decimal number');

  const [precision, scale = 0] = type.modifiers;
  const [, whole = '', fraction = '', exponent = '0'] = match;
  if (exponent !== '0') assertModestExponents(text, path);
  const digits = whole + fraction;
  const first = digits.search(/[1-9]/);
  if (precision === undefined || first < 0) return text;
  let end = digits.length;
  while (digits[end - 1] === '0') end--;
  const point = whole.length + Number(exponent);
  if (end - point > scale) throw badInput(path, `has more decimal places than ${describeType(type)} holds`);
  if (point - first > precision - scale) throw badInput(path, `is too large for ${describeType(type)}`);
  return text;
}

function encodeFloat(value: unknown, path: string): string {
  const text = numberText(value);
  if (DECIMAL.test(text) || NOT_FINITE.test(text)) return text;
  throw badInput(path, 'must be a number');
}

function encodeText(value: unknown, path: string): string {
  if (typeof value !== 'string') throw badInput(path, 'must be a string');
  if (value.includes('\0')) throw badInput(path, 'contains a NUL character, which PostgreSQL cannot store');
  if (!value.isWellFormed()) throw badInput(path, 'contains half of a surrogate pair, which is not valid Unicode');
  return value;
}

function encodeBoundedText(value: unknown, path: string, { modifiers: [length] }: BuiltinType): string {
  const text = encodeText(value, path);
  // PostgreSQL counts code points, and a code point takes at most two UTF-16 units.
  if (length !== undefined && text.length > length && (text.length > 2 * length || [...text].length > length)) {
    throw badInput(path, `must be at most ${length} characters long`);
  }
  return text;
}

function encodeBoolean(value: unknown, path: string): string {
  if (typeof value !== 'boolean') throw badInput(path, 'must be true or false');
  return String(value);
}

function encodeUuid(value: unknown, path: string): string {
  const parts =
    typeof value === 'string' && /^([\da-f]{8})-?([\da-f]{4})-?([\da-f]{4})-?([\da-f]{4})-?([\da-f]{12})$/i.exec(value);
  if (!parts) throw badInput(path, 'must be a UUID');
  return parts.slice(1).join('-').toLowerCase();
}

function encodeMoment(value: unknown, path: string, { name }: BuiltinType): string {
  if (value instanceof Date) {
    if (Number.isNaN(value.getTime())) throw badInput(path, 'is an invalid Date');
    // JavaScript writes years past 9999 as +0YYYYY, which PostgreSQL would read as a time zone.
    return value.toISOString().replace(/^\+0*/, '');
  }
  // PostgreSQL would also take 01/02/2024, and read it by a server setting.
  const match = typeof value === 'string' && /^(?:\d{4,}-\d\d?-\d\d?(?!\d)(.*)|-?infinity|now)$/.exec(value);
  if (!match) throw badInput(path, 'must be an ISO 8601 date, such as 2026-01-31 or 2026-01-31T09:30:00Z');
  const [, time = ''] = match;
  if (name === 'date' && /[1-9]/.test(time)) throw badInput(path, 'has a time of day, which a date does not hold');
  if (name === 'timestamp') assertNoOffset(time, path);
  return encodeText(value, path);
}

function encodeTime(value: unknown, path: string): string {
  const text = encodeText(value, path);
  assertNoOffset(text, path);
  return text;
}

function assertNoOffset(time: string, path: string): void {
  if (/[+-][0:]*[1-9]/.test(time)) throw badInput(path, 'has a time zone, which its column does not hold');
}

function encodeJson(value: unknown, path: string): string {
  if (typeof value === 'function' || typeof value === 'symbol') throw badInput(path, 'must be JSON');
  return stringifyJson(value, (key, item) => {
    encodeText(key, path);
    if (typeof item === 'string') encodeText(item, path);
    if (isExactNumber(item)) assertModestExponents(String(item), path);
    if (typeof item === 'number' && !Number.isFinite(item)) throw badInput(path, `contains ${item}, which JSON lacks`);
  });
}

function encodeBytes(value: unknown, path: string): string {
  if (value instanceof Uint8Array)
    return `\\x${Buffer.from(value.buffer, value.byteOffset, value.length).toString('hex')}`;
  if (typeof value === 'string' && value.length % 2 === 0 && /^\\x[\da-f]*$/i.test(value)) return value;
  throw badInput(path, 'must be bytes in hexadecimal, such as "\\\\x00ff"');
}
