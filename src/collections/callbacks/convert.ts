// JavaScript's conversions, as expressions: to a condition, a number, a string or JSON.
import {
  arrayOf,
  BOOL,
  builtin,
  type ColumnType,
  FLOAT8,
  familyOf,
  INT4,
  INT8,
  isBuiltin,
  JSONB,
  NUMERIC,
  TEXT,
} from '../../model/column-type.js';
import { isPlainObject } from '../../model/json.js';
import { encodeValue } from '../../model/values.js';
import {
  and,
  binary,
  call,
  cast,
  coalesce,
  comparable,
  equals,
  FALSE,
  fixedText,
  ifElse,
  integer,
  isNull,
  not,
  nullOf,
  or,
  parameter,
  TRUE,
} from '../../query/expr.js';
import type { Expr } from '../../query/tree.js';
import {
  describe,
  holdsSymbolic,
  isTerm,
  notNull,
  type Operand,
  type Term,
  termOf,
  undefinedValue,
  untranslatable,
} from './term.js';

export const TIMESTAMPTZ = builtin('timestamptz');
export const NAN = fixedText('NaN', FLOAT8);
const JSON_NULL = fixedText('null', JSONB);

const DECIMAL = String.raw`^\s*[+-]?((\d+\.?\d*|\.\d+)([eE][+-]?\d+)?|Infinity)\s*$`;

export function text(value: string): Expr {
  return fixedText(value, TEXT);
}

export function captured(value: unknown, type: ColumnType): Expr {
  // Encoding now reports a bad value at the line that gave it.
  encodeValue(type, value, 'A value in the callback');
  return parameter(value instanceof Date ? new Date(value) : value, type, 'A value in the callback');
}

/** Any other object, such as a promise or a Map, would silently become `{}`. */
function isData(value: unknown): boolean {
  return (
    typeof value !== 'object' ||
    Array.isArray(value) ||
    isPlainObject(value) ||
    value instanceof Date ||
    value instanceof Uint8Array
  );
}

function typeFor(value: unknown): ColumnType {
  if (typeof value === 'number') return (value | 0) === value ? INT4 : FLOAT8;
  if (typeof value === 'string' || value === null) return TEXT;
  if (typeof value === 'boolean') return BOOL;
  if (typeof value === 'bigint') return NUMERIC;
  if (value instanceof Date) return TIMESTAMPTZ;
  if (value instanceof Uint8Array) return builtin('bytea');
  if (!Array.isArray(value)) return JSONB;
  const types = new Set(value.filter((item) => item !== null).map((item) => typeFor(item)));
  if (types.has(FLOAT8)) types.delete(INT4);
  const [element = TEXT] = types;
  return types.size > 1 || element === JSONB || element.kind === 'array' ? JSONB : arrayOf(element);
}

/** The operand as a term. One with no type of its own takes `fallback`. */
export function toTerm(operand: Operand, fallback?: ColumnType): Term {
  if (isTerm(operand)) return operand;
  if (operand.kind === 'untyped') {
    if (fallback) return termOf(operand.as(fallback));
    throw untranslatable('A value of unknown type', 'Compare it with a column, or state its type: sql`…`.as(text()).');
  }
  if (operand.kind === 'condition') {
    throw untranslatable('A value that mixes types', 'Wrap it in Boolean(), or give both sides of && or || one type.');
  }
  if (operand.kind === 'row') throw untranslatable('A whole row as a value', 'Use its fields.');
  const { value } = operand;
  if (value === undefined) throw undefinedValue();
  if (value === null) return termOf(nullOf(fallback ?? TEXT));
  if (typeof value === 'boolean') return termOf(value ? TRUE : FALSE);
  if (!isData(value) || holdsSymbolic(value)) throw untranslatable(`Using ${describe(operand)} here`);
  return termOf(captured(value, typeFor(value)));
}

export function isWhole({ kind, expr }: Term): boolean {
  return kind === 'number' && !isBuiltin(expr.type, 'float4', 'float8');
}

/** The narrowest type that holds all of these whole numbers. */
export function wholeType(terms: readonly Term[]): ColumnType {
  return terms.some(({ expr }) => isBuiltin(expr.type, 'int8')) ? INT8 : INT4;
}

/** PostgreSQL takes NaN as equal to itself and greater than all else, so comparisons must rule it out. */
export function notNaN(expr: Expr): Expr {
  const isFloat = isBuiltin(expr.type, 'float4', 'float8');
  return isFloat && (expr.kind !== 'value' || Number.isNaN(expr.value)) ? binary(expr, '<>', NAN) : TRUE;
}

/** A float4 goes through its text, so that 1.1 stays the 1.1 that JavaScript reads. */
export function widen(expr: Expr): Expr {
  if (isBuiltin(expr.type, 'float8')) return expr;
  return cast(isBuiltin(expr.type, 'float4') ? cast(expr, TEXT) : expr, FLOAT8);
}

export function jsonKind(json: Expr, kind: string): Expr {
  return equals(call('jsonb_typeof', [comparable(json)], TEXT), text(kind));
}

/** A JSON string without its quotes, or any other JSON as it is written. */
export function jsonText(json: Expr): Expr {
  return { ...binary(json, '#>>', fixedText('{}', arrayOf(TEXT)), TEXT), nullable: true };
}

const SCALAR_TYPES = { string: TEXT, number: FLOAT8, boolean: BOOL };

export type Scalar = keyof typeof SCALAR_TYPES;

/** JSON as the scalar that its TypeScript type says it is. JSON of another kind gives null. */
export function jsonAs({ expr, absent }: Term, kind: Scalar): Term {
  const type = SCALAR_TYPES[kind];
  return {
    kind,
    expr: ifElse(jsonKind(expr, kind), cast(jsonText(expr), type), nullOf(type)),
    absent,
    json: comparable(expr),
  };
}

/** Where the value is null or undefined. */
export function isNullish({ kind, expr }: Term): Expr {
  const missing = expr.nullable ? isNull(expr) : FALSE;
  return kind === 'json' ? notNull(or([isNull(expr), equals(comparable(expr), JSON_NULL)])) : missing;
}

/** Where the operand is truthy. SQL's null stands for false. */
export function toTest(operand: Operand): Expr {
  if (operand.kind === 'plain') {
    if (operand.value === undefined) throw undefinedValue();
    if (typeof operand.value === 'object' && operand.value !== null && !(operand.value instanceof Date)) {
      throw untranslatable(`Testing ${describe(operand)}`, 'To ask whether a collection has rows, use some().');
    }
    return operand.value ? TRUE : FALSE;
  }
  if (operand.kind === 'untyped') return operand.as(BOOL);
  if (!isTerm(operand)) return operand.test;
  if (operand.test) return operand.test;
  const { kind, expr } = operand;
  if (kind === 'boolean') return expr;
  if (kind === 'number') return and([binary(expr, '<>', integer(0)), notNaN(expr)]);
  if (kind === 'string') return binary(stringOf(operand), '<>', text(''));
  if (kind !== 'json') return not(isNull(expr));
  return and(['null', 'false', '0', '""'].map((falsy) => binary(comparable(expr), '<>', fixedText(falsy, JSONB))));
}

export function millisecondsOf(date: Expr): Expr {
  const seconds = call(
    'date_part',
    [text('epoch'), call('date_trunc', [text('milliseconds'), date], date.type)],
    FLOAT8,
  );
  return call('round', [binary(seconds, '*', integer(1000), FLOAT8)], FLOAT8);
}

function parseNumber(source: Expr): Expr {
  const blank = ifElse(binary(source, '~', text(String.raw`\S`)), NAN, widen(integer(0)));
  return ifElse(binary(source, '~', text(DECIMAL)), cast(source, FLOAT8), blank);
}

/** `Number(operand)`, which is never null. */
export function toNumber(operand: Operand): Term {
  const isKnown = operand.kind === 'plain' && operand.value !== undefined && !holdsSymbolic(operand.value);
  const term = toTerm(isKnown ? { kind: 'plain', value: Number(operand.value) } : operand, FLOAT8);
  const expr = numberOf(term);
  if (!term.expr.nullable) return { kind: 'number', expr: notNull(expr) };
  if (!term.absent) return { kind: 'number', expr: coalesce(expr, integer(0)) };
  return { kind: 'number', expr: ifElse(term.absent, NAN, coalesce(widen(expr), integer(0))) };
}

function numberOf(term: Term): Expr {
  const { kind, expr } = term;
  switch (kind) {
    case 'number':
      return isWhole(term) ? expr : widen(expr);
    case 'exact':
      return widen(expr);
    case 'boolean':
      return cast(expr, INT4);
    case 'date':
      return millisecondsOf(expr);
    case 'string':
      return parseNumber(stringOf(term));
    case 'json':
      return ifElse(
        jsonKind(expr, 'boolean'),
        widen(cast(cast(jsonText(expr), BOOL), INT4)),
        parseNumber(jsonText(expr)),
      );
    case 'array':
    case 'bytes':
      throw untranslatable(`Using ${describe(term)} as a number`);
  }
}

/** The term's text as JavaScript would spell it, or null if it is null. */
export function stringOf(term: Term): Expr {
  const { kind, expr } = term;
  if (kind === 'date') throw untranslatable('Using a Date as a string', 'Call toISOString().');
  if (kind === 'array' || kind === 'bytes') throw untranslatable(`Using ${describe(term)} as a string`);
  if (kind === 'json') return jsonText(expr);
  if (isBuiltin(expr.type, 'text', 'varchar')) return expr;
  if (familyOf(expr.type) === 'time') return { ...jsonText(call('to_jsonb', [expr], JSONB)), nullable: expr.nullable };
  // PostgreSQL turns to exponents sooner than JavaScript does, but never for a numeric.
  return cast(kind === 'number' && !isWhole(term) ? cast(cast(expr, TEXT), NUMERIC) : expr, TEXT);
}

/** `String(operand)`, which is never null. */
export function toText(operand: Operand): Expr {
  if (operand.kind === 'plain' && operand.value !== undefined) return captured(`${operand.value}`, TEXT);
  const term = toTerm(operand, TEXT);
  const spelled = stringOf(term);
  if (!spelled.nullable) return spelled;
  const nothing = term.absent ? ifElse(term.absent, text('undefined'), text('null')) : text('null');
  return coalesce(spelled, nothing);
}

/** The operand as jsonb. A term that is null or undefined stays SQL's null. */
export function toJson(operand: Operand): Expr {
  const isKnown = operand.kind === 'plain' && operand.value !== undefined && !holdsSymbolic(operand.value);
  if (isKnown && !(operand.value instanceof Date))
    return operand.value === null ? JSON_NULL : captured(operand.value, JSONB);
  const term = toTerm(operand, JSONB);
  const { kind, expr } = term;
  if (kind === 'json') return comparable(expr);
  if (term.json) return term.json;
  const inner = expr.type.kind === 'array' ? termOf({ ...expr, type: expr.type.element }).kind : kind;
  if (inner === 'date' || inner === 'bytes') {
    throw untranslatable(`Mixing ${describe({ kind: inner, expr })} with other types, or putting it in JSON,`);
  }
  return call('to_jsonb', [inner === 'exact' ? cast(expr, kind === 'array' ? arrayOf(TEXT) : TEXT) : expr], JSONB);
}
