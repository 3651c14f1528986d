// The properties and methods that columns have in callbacks. Adding one is adding a row here.
import {
  arrayOf,
  BOOL,
  builtin,
  elementOf,
  FLOAT8,
  INT4,
  isBuiltin,
  JSONB,
  TEXT,
  unbounded,
} from '../../model/column-type.js';
import { fits } from '../../model/values.js';
import {
  binary,
  call,
  cast,
  comparable,
  equals,
  FALSE,
  ifElse,
  integer,
  isIn,
  isNull,
  not,
  nullOf,
  or,
} from '../../query/expr.js';
import type { Expr } from '../../query/tree.js';
import { chained } from './choice.js';
import { canHold, matches } from './compare.js';
import {
  captured,
  isNullish,
  jsonKind,
  millisecondsOf,
  stringOf,
  TIMESTAMPTZ,
  text,
  toJson,
  toNumber,
  toTerm,
  toText,
  widen,
} from './convert.js';
import { booleanOf, describe, type Operand, type Term, termOf, untranslatable } from './term.js';

/** A method takes exactly as many arguments as its function has parameters after the first. */
type Methods<Argument> = Readonly<Record<string, (receiver: Expr, ...args: Argument[]) => Expr>>;

const WHITESPACE = text(
  '\t\n\v\f\r \u00a0\u1680\u2000\u2001\u2002\u2003\u2004\u2005\u2006\u2007\u2008\u2009\u200a\u2028\u2029\u202f\u205f\u3000\ufeff',
);

const STRING_METHODS: Methods<Expr> = {
  includes: (value, part) => binary(call('strpos', [value, part], INT4), '>', integer(0)),
  startsWith: (value, part) => call('starts_with', [value, part], BOOL),
  endsWith: (value, part) => equals(call('right', [value, call('length', [part], INT4)], TEXT), part),
  toLowerCase: (value) => call('lower', [value], TEXT),
  toUpperCase: (value) => call('upper', [value], TEXT),
  trim: (value) => call('btrim', [value, WHITESPACE], TEXT),
  trimStart: (value) => call('ltrim', [value, WHITESPACE], TEXT),
  trimEnd: (value) => call('rtrim', [value, WHITESPACE], TEXT),
};

/** Each part of a date: JavaScript's name, PostgreSQL's, and how far apart they start counting. */
const DATE_PARTS = [
  ['FullYear', 'year', 0],
  ['Month', 'month', 1],
  ['Date', 'day', 0],
  ['Day', 'dow', 0],
  ['Hours', 'hour', 0],
  ['Minutes', 'minute', 0],
  ['Seconds', 'second', 0],
] as const;

function inZone(date: Expr, zone: string): Expr {
  return call('timezone', [captured(zone, TEXT), date], builtin('timestamp'));
}

function datePart(date: Expr, zone: string, part: string, offset: number): Expr {
  const value = call('floor', [call('date_part', [text(part), inZone(date, zone)], FLOAT8)], FLOAT8);
  return binary(cast(value, INT4), '-', integer(offset), INT4);
}

const DATE_METHODS: Methods<Operand> = {
  getTime: millisecondsOf,
  valueOf: millisecondsOf,
  toISOString: (date) => call('to_char', [inZone(date, 'UTC'), text('YYYY-MM-DD"T"HH24:MI:SS.MS"Z"')], TEXT),
  ...Object.fromEntries(
    DATE_PARTS.flatMap(([name, part, offset]) => [
      [`getUTC${name}`, (date: Expr) => datePart(date, 'UTC', part, offset)],
      [`get${name}`, (date: Expr) => datePart(date, Intl.DateTimeFormat().resolvedOptions().timeZone, part, offset)],
    ]),
  ),
};

const ARRAY_METHODS: Methods<Operand> = {
  includes: (array, item) => {
    const test = booleanOf(contains(array, item)).expr;
    return array.nullable ? ifElse(isNull(array), nullOf(BOOL), test) : test;
  },
  join: (array, separator) => {
    const element = array.type.kind === 'array' ? termOf(nullOf(array.type.element)) : undefined;
    const isSpelledAlike =
      element &&
      (stringOf(element) === element.expr ||
        element.expr.type.kind === 'enum' ||
        isBuiltin(element.expr.type, 'int2', 'int4', 'int8', 'numeric', 'uuid'));
    if (!isSpelledAlike) throw untranslatable('join() on an array of this type');
    return call('array_to_string', [array, toText(separator), text('')], TEXT);
  },
};

function contains(array: Expr, item: Operand): Expr {
  const type = unbounded(elementOf(array.type));
  const element = termOf(nullOf(type));
  if (item.kind === 'plain' && item.value !== null) {
    // `matches` refuses a value of the wrong type, and finds no row for one that the type cannot hold.
    if (!canHold(element, item.value) && matches(element, item) === FALSE) return FALSE;
    return binary(cast(array, arrayOf(type)), '@>', captured([item.value], arrayOf(type)));
  }
  const term = toTerm(item, type);
  const asText = term.kind === 'string' && element.kind === 'string';
  const found = asText ? isIn(stringOf(term), cast(array, arrayOf(TEXT))) : isIn(term.expr, array);
  if (!term.expr.nullable) return { ...found, nullable: true };
  const hasNull = not(isNull(call('array_position', [cast(array, arrayOf(type)), nullOf(type)], INT4)));
  return or([found, ifElse(isNullish(term), hasNull, FALSE)]);
}

/** JavaScript counts a character beyond the first 65,536 as two. */
function stringLength(value: Expr): Expr {
  const doubled = call(
    'regexp_replace',
    [value, text(String.raw`[\U00010000-\U0010FFFF]`), text('..'), text('g')],
    TEXT,
  );
  return call('length', [doubled], INT4);
}

function jsonProperty(json: Expr, key: string): Expr {
  const member = binary(json, '->', captured(key, TEXT), JSONB);
  if (/^(0|[1-9]\d{0,8})$/.test(key)) {
    return ifElse(jsonKind(json, 'array'), binary(json, '->', integer(Number(key)), JSONB), member);
  }
  if (key !== 'length') return member;
  const number = (length: Expr): Expr => call('to_jsonb', [length], JSONB);
  const ofString = ifElse(jsonKind(json, 'string'), number(stringLength(stringOf(termOf(json)))), member);
  return ifElse(jsonKind(json, 'array'), number(call('jsonb_array_length', [json], INT4)), ofString);
}

export function propertyOf(term: Term, key: string): Term {
  const { kind, expr } = term;
  if (kind === 'json' || (kind === 'array' && /^\d+$/.test(key))) {
    const json = toJson(term);
    return chained(termOf(json), termOf(jsonProperty(json, key)));
  }
  if (key === 'length') {
    if (kind === 'string' || kind === 'exact') return chained(term, termOf(stringLength(stringOf(term))));
    if (kind === 'array' || kind === 'bytes') {
      return chained(term, termOf(call(kind === 'array' ? 'cardinality' : 'length', [expr], INT4)));
    }
  }
  throw untranslatable(`The property ${key} of ${describe(term)}`);
}

export function callMethod(term: Term, name: string, args: readonly Operand[]): Term {
  const { kind, expr } = term;
  const apply = <Argument>(
    methods: Methods<Argument>,
    receiver: () => Expr,
    convert: (arg: Operand) => Argument,
  ): Expr => {
    const method = Object.hasOwn(methods, name) ? methods[name] : undefined;
    if (!method) throw untranslatable(`The method ${name}() of ${describe(term)}`);
    if (method.length - 1 !== args.length) throw untranslatable(`${name}() with ${args.length} arguments`);
    return method(receiver(), ...args.map(convert));
  };
  const same = (arg: Operand): Operand => arg;
  if (name === 'toString' && args.length === 0) return chained(term, termOf(stringOf(term)));
  if (kind === 'date') return chained(term, termOf(apply(DATE_METHODS, () => expr, same)));
  if (kind === 'array') return chained(term, termOf(apply(ARRAY_METHODS, () => expr, same)));
  const isText = kind === 'string' || kind === 'exact' || kind === 'json';
  const result = apply(isText ? STRING_METHODS : {}, () => stringOf(term), toText);
  const [item] = args;
  if (kind !== 'json' || name !== 'includes' || !item) return chained(term, termOf(result));
  const isNeverInJson = item.kind === 'plain' && !fits(JSONB, item.value);
  const inList = isNeverInJson
    ? FALSE
    : binary(comparable(expr), '@>', call('jsonb_build_array', [toJson(item)], JSONB));
  return chained(term, termOf(ifElse(jsonKind(expr, 'array'), inList, result)));
}

/** `new Date(operand)` */
export function toDate(operand: Operand): Term {
  const term = toTerm(operand, TIMESTAMPTZ);
  if (term.kind === 'date' && !term.expr.nullable) return term;
  if (isBuiltin(term.expr.type, 'date')) {
    return termOf(call('timezone', [text('UTC'), cast(term.expr, builtin('timestamp'))], TIMESTAMPTZ));
  }
  if (term.kind !== 'number' && term.kind !== 'date') throw untranslatable(`new Date() of ${describe(term)}`);
  const milliseconds = call('trunc', [widen(toNumber(term).expr)], FLOAT8);
  return termOf(call('to_timestamp', [binary(milliseconds, '/', integer(1000), FLOAT8)], TIMESTAMPTZ));
}
