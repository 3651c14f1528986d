// `===` and `<`, as JavaScript means them, in forms that an index can serve.
import {
  arrayOf,
  type ColumnType,
  FLOAT8,
  isBuiltin,
  JSONB,
  NUMERIC,
  TEXT,
  unbounded,
} from '../../model/column-type.js';
import { upperFirst } from '../../model/names.js';
import { fits } from '../../model/values.js';
import {
  and,
  binary,
  coalesce,
  comparable,
  equals,
  FALSE,
  fixedText,
  ifElse,
  isIn,
  isNull,
  not,
  or,
} from '../../query/expr.js';
import type { Expr } from '../../query/tree.js';
import { misuse } from '../state.js';
import {
  captured,
  isNullish,
  isWhole,
  jsonKind,
  notNaN,
  stringOf,
  TIMESTAMPTZ,
  toJson,
  toNumber,
  toTerm,
  widen,
} from './convert.js';
import {
  booleanOf,
  describe,
  isTerm,
  type Kind,
  type Operand,
  type Term,
  undefinedValue,
  untranslatable,
} from './term.js';

export type Order = '<' | '<=' | '>' | '>=';

export function negate(test: Expr): Expr {
  return not(booleanOf(test).expr);
}

const PLAIN_TYPES: Partial<Record<Kind, readonly string[]>> = {
  number: ['number'],
  exact: ['string', 'number', 'bigint'],
  string: ['string'],
  boolean: ['boolean'],
  json: ['string', 'number', 'boolean'],
};

function mismatch(left: Operand, right: Operand): Error {
  return misuse(`${upperFirst(describe(left))} is compared with ${describe(right)}, which it can never equal.`);
}

/** Whether a value is of the JavaScript type that the term has. */
function isLike({ kind }: Term, value: unknown): boolean {
  if (kind === 'date') return value instanceof Date;
  return kind === 'bytes' ? value instanceof Uint8Array : (PLAIN_TYPES[kind]?.includes(typeof value) ?? false);
}

/** Whether the term could hold exactly this value, as an int4 cannot hold 1.5. */
export function canHold(term: Term, value: unknown): boolean {
  const type = unbounded(term.expr.type);
  if (!isLike(term, value) || Number.isNaN(value) || !fits(type, value)) return false;
  if (!isBuiltin(type, 'float4')) return true;
  const size = Math.abs(Number(value));
  return Number(size.toPrecision(6)) === size && (size === 0 || (size > 1e-37 && size < 1e38));
}

function subjectOf(term: Term): Expr {
  return comparable(term.expr);
}

/** Where the term is null, and not undefined. */
function isExactlyNull(term: Term): Expr {
  return term.absent ? and([isNullish(term), negate(term.absent)]) : isNullish(term);
}

function equalsValue(term: Term, value: unknown): Expr {
  if (value === undefined) throw undefinedValue();
  if (value === null) return isExactlyNull(term);
  if (!isLike(term, value)) throw mismatch(term, { kind: 'plain', value });
  const subject = subjectOf(term);
  if (canHold(term, value)) return equals(subject, captured(value, unbounded(subject.type)));
  if (term.kind === 'date' || term.kind === 'string') {
    // A malformed date is a mistake, whereas no row has a malformed id or an unknown label.
    return isBuiltin(subject.type, 'timestamptz', 'timestamp', 'date') ? captured(value, subject.type) : FALSE;
  }
  if (term.kind === 'exact' && fits(NUMERIC, value)) return equals(subject, captured(value, NUMERIC));
  return isBuiltin(subject.type, 'float4') && !Number.isNaN(value)
    ? equals(widen(subject), captured(value, FLOAT8))
    : FALSE;
}

export function sameType(a: ColumnType, b: ColumnType): boolean {
  return JSON.stringify(unbounded(a)) === JSON.stringify(unbounded(b));
}

/** Two terms as expressions that PostgreSQL can compare. */
function aligned(left: Term, right: Term): [Expr, Expr] {
  const kinds = new Set([left.kind, right.kind]);
  const only = (...allowed: Kind[]): boolean => [...kinds].every((kind) => allowed.includes(kind));
  if (kinds.has('array')) throw untranslatable('Comparing an array', 'Use includes() or length.');
  if (kinds.has('json')) return [toJson(left), toJson(right)];
  if (sameType(left.expr.type, right.expr.type)) return [left.expr, right.expr];
  if (only('string') || (only('string', 'exact') && kinds.size > 1)) return [stringOf(left), stringOf(right)];
  if (!only('number', 'exact')) throw mismatch(left, right);
  const exactly = (term: Term): Expr => (term.kind === 'exact' || isWhole(term) ? term.expr : widen(term.expr));
  return [exactly(left), exactly(right)];
}

/** SQL's own equality, in which null matches nothing. Keys are matched by this. */
export function matches(term: Term, other: Operand): Expr {
  if (other.kind === 'plain') return equalsValue(term, other.value);
  if (other.kind === 'untyped') return equals(subjectOf(term), other.as(unbounded(subjectOf(term).type)));
  const [left, right] = aligned(term, toTerm(other));
  return and([equals(left, right), notNaN(left)]);
}

/** `left === right`, where one at least is symbolic. */
export function strictlyEqual(left: Operand, right: Operand): Expr {
  if (left.kind === 'row' && right.kind === 'plain' && right.value === null) return negate(left.test);
  if (right.kind === 'row' && left.kind === 'plain') return strictlyEqual(right, left);
  if (!isTerm(left)) {
    if (isTerm(right)) return strictlyEqual(right, left);
    // With no column to go by, the plain side gives the type.
    const [known, other] = left.kind === 'plain' ? [left, right] : [right, left];
    if (known.kind === 'plain' && known.value === null) return isNull(toTerm(other, TEXT).expr);
    return matches(toTerm(known), other);
  }
  if (!isTerm(right) || [left, right].some((term) => isNullish(term) === FALSE)) return matches(left, right);
  const bothUndefined = left.absent && right.absent ? [and([left.absent, right.absent])] : [];
  return or([matches(left, right), and([isExactlyNull(left), isExactlyNull(right)]), ...bothUndefined]);
}

/** `left == right`. Only null and undefined are equal across types. */
export function looselyEqual(left: Operand, right: Operand): Expr {
  if (!isTerm(left)) return isTerm(right) ? looselyEqual(right, left) : strictlyEqual(left, right);
  if (right.kind === 'plain' && right.value === null) return isNullish(left);
  if (left.kind === 'json' || right.kind === 'json') throw untranslatable('== on a JSON value', 'Use ===.');
  if (!isTerm(right) || !left.expr.nullable || !right.expr.nullable) return matches(left, right);
  return or([matches(left, right), and([isNullish(left), isNullish(right)])]);
}

/** `operand === undefined`, with the word written out. */
export function isUndefined(operand: Operand): Expr {
  if (isTerm(operand) && operand.absent) return operand.absent;
  throw misuse('A column is compared with undefined, which it never is.', 'Compare it with null.');
}

/** `values.includes(operand)` for a list of plain values, which makes one parameter however long it is. */
export function isAmong(operand: Operand, values: readonly unknown[]): Expr {
  const example = values.find((value) => value !== null) ?? '';
  const term = toTerm(
    operand,
    operand.kind === 'untyped' ? toTerm({ kind: 'plain', value: example }).expr.type : JSONB,
  );
  const held = values.filter((value) => canHold(term, value));
  const others = [...new Set(values.filter((value) => !canHold(term, value)))];
  const special = others.map((value) =>
    Number.isNaN(value) && term.kind === 'number'
      ? equals(widen(term.expr), captured(value, FLOAT8))
      : equalsValue(term, value),
  );
  const subject = subjectOf(term);
  return or([isIn(subject, captured(held, arrayOf(unbounded(subject.type)))), ...special]);
}

const MIRRORED: Record<Order, Order> = { '<': '>', '<=': '>=', '>': '<', '>=': '<=' };

export function isOrdered(left: unknown, order: Order, right: unknown): boolean {
  // Any two values can be ordered in JavaScript. The types say number only to allow the operators.
  const [a, b] = [left as number, right as number];
  return order === '<' ? a < b : order === '<=' ? a <= b : order === '>' ? a > b : a >= b;
}

/** `left < right` and its like, where one at least is symbolic. */
export function inOrder(left: Operand, order: Order, right: Operand): Expr {
  if (!isTerm(left) && (isTerm(right) || left.kind === 'plain')) return inOrder(right, MIRRORED[order], left);
  const term = toTerm(left, right.kind === 'plain' ? toTerm(right).expr.type : undefined);
  if (right.kind === 'untyped') return binary(subjectOf(term), order, right.as(unbounded(subjectOf(term).type)));
  if (right.kind !== 'plain') return termsInOrder(term, order, toTerm(right));

  const { value } = right;
  const present = { kind: term.kind, expr: { ...term.expr, nullable: false } };
  const test = { ...valueInOrder(term.kind === 'json' ? term : present, order, value), nullable: term.expr.nullable };
  // JavaScript orders null as zero.
  if (term.kind === 'json' || !term.expr.nullable || !isOrdered(null, order, value)) return test;
  return or([test, isExactlyNull(term)]);
}

function valueInOrder(term: Term, order: Order, value: unknown): Expr {
  const { kind, expr } = term;
  if (kind === 'date' && value instanceof Date && (order === '>' || order === '<=')) {
    // JavaScript reads a timestamp without its microseconds, so all of that millisecond counts as equal.
    return binary(expr, order === '>' ? '>=' : '<', captured(new Date(value.getTime() + 1), TIMESTAMPTZ));
  }
  if (kind === 'exact' && isLike(term, value)) {
    return binary(expr, order, captured(value, canHold(term, value) ? unbounded(expr.type) : NUMERIC));
  }
  const isNative = isBuiltin(expr.type, 'uuid', 'date', 'timestamp', 'time', 'float4') && canHold(term, value);
  if (isNative) return numbersInOrder(expr, order, captured(value, unbounded(expr.type)));
  return termsInOrder(term, order, toTerm({ kind: 'plain', value: value === null ? 0 : value }));
}

function numbersInOrder(left: Expr, order: Order, right: Expr): Expr {
  return and([binary(left, order, right), notNaN(order.startsWith('>') ? left : right)]);
}

function termsInOrder(left: Term, order: Order, right: Term): Expr {
  const both = (kind: Kind): boolean => left.kind === kind && right.kind === kind;
  const orElse = (term: Term, zero: string): Expr =>
    term.expr.nullable ? coalesce(term.expr, fixedText(zero, term.expr.type)) : term.expr;
  const canBeUndefined = left.absent !== undefined || right.absent !== undefined;
  if (both('date') && !canBeUndefined) return binary(orElse(left, 'epoch'), order, orElse(right, 'epoch'));
  if (both('exact')) return binary(left.expr, order, right.expr);

  const asNumbers = (): Expr => numbersInOrder(toNumber(left).expr, order, toNumber(right).expr);
  if (![left, right].every(({ kind }) => kind === 'string' || kind === 'json')) return asNumbers();
  // These operators compare code points, as JavaScript does, whatever the database's collation.
  const asStrings = binary(stringOf(left), `~${order}~`, stringOf(right));
  const areStrings = [left, right].flatMap(({ kind, expr }) =>
    kind === 'json' ? jsonKind(expr, 'string') : expr.nullable ? not(isNull(expr)) : [],
  );
  return areStrings.length === 0 ? asStrings : ifElse(and(areStrings), asStrings, asNumbers());
}
