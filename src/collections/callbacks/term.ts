// While a callback runs, a column is a term: an expression, and what JavaScript would see in its place.
import { type ColumnType, familyOf, isBuiltin } from '../../model/column-type.js';
import type { ScribeError } from '../../model/errors.js';
import { isPlainObject } from '../../model/json.js';
import { definitely, exists, parameter, TRUE } from '../../query/expr.js';
import { type Relation, unordered } from '../../query/relation.js';
import { isSingleRow } from '../../query/relations/equalities.js';
import { Deferred, type Expr } from '../../query/tree.js';
import { misuse, Stateful } from '../state.js';

/** `exact` is bigint or numeric: a string in JavaScript, and a number in PostgreSQL. */
export type Kind = 'number' | 'exact' | 'string' | 'boolean' | 'date' | 'json' | 'array' | 'bytes';

export interface Term {
  readonly kind: Kind;
  readonly expr: Expr;
  /** Whether the value is truthy, with SQL's null standing for false. Indexes can serve this form. */
  readonly test?: Expr;
  /** When a null `expr` stands for `undefined`, as after `?.` or for a key that some JSON lacks. */
  readonly absent?: Expr;
  /** The JSON that a scalar was read from, which goes back into JSON as it is. */
  readonly json?: Expr;
}

/** A session value or an `sql` fragment, which takes its type from where it is used. */
export interface Untyped {
  readonly kind: 'untyped';
  readonly as: (type: ColumnType) => Expr;
}

/** Something that is only truthy or not, such as `user.name && user.age`, whose value has no one type. */
export interface Condition {
  readonly kind: 'condition';
  readonly test: Expr;
}

/** A row, or null where `test` fails. */
export interface RowValue {
  readonly kind: 'row';
  readonly test: Expr;
}

export interface Plain {
  readonly kind: 'plain';
  readonly value: unknown;
}

export type Symbolic = Term | Untyped | Condition | RowValue;
export type Operand = Symbolic | Plain;

const standIns = new WeakMap<object, Symbolic>();

/** Makes `object` stand for `symbolic` in callbacks. */
export function standIn<T extends object>(object: T, symbolic: Symbolic): T {
  standIns.set(object, symbolic);
  return object;
}

export function operandOf(value: unknown): Operand {
  if (typeof value !== 'object' || value === null) return { kind: 'plain', value };
  const symbolic = standIns.get(value);
  if (symbolic) return symbolic;
  if (value instanceof Deferred) return deferredOperand(value, 'A session value');
  if (value instanceof Stateful && !value.many) return { kind: 'row', test: hasRow(value.state.relation) };
  return { kind: 'plain', value };
}

export function deferredOperand(value: Deferred, path: string): Untyped {
  return { kind: 'untyped', as: (type) => parameter(value, type, path) };
}

export function hasRow(relation: Relation): Expr {
  const { query, shape } = relation;
  const isTotal = shape === 'grouped' && query.from.kind === 'derived' && query.from.query.groupBy?.length === 0;
  return isTotal && query.where.length === 0 && isSingleRow(query) ? TRUE : exists(unordered(relation));
}

/** Whether the value is symbolic, or is a list or object that holds something symbolic. */
export function holdsSymbolic(value: unknown, seen?: Set<unknown>): boolean {
  if (typeof value !== 'object' || value === null) return false;
  if (standIns.has(value) || value instanceof Deferred) return true;
  if (seen?.has(value) || !(Array.isArray(value) || isPlainObject(value))) return false;
  const visited = (seen ?? new Set()).add(value);
  return Object.values(value).some((item) => holdsSymbolic(item, visited));
}

export function isTerm(operand: Operand): operand is Term {
  return 'expr' in operand;
}

export function kindOf(type: ColumnType): Kind {
  if (isBuiltin(type, 'int8', 'numeric')) return 'exact';
  if (isBuiltin(type, 'timestamptz')) return 'date';
  const family = familyOf(type);
  return (['number', 'boolean', 'json', 'array', 'bytes'] as const).find((kind) => kind === family) ?? 'string';
}

export function termOf(expr: Expr): Term {
  return { kind: kindOf(expr.type), expr };
}

/** The boolean that is true where `test` holds, and false elsewhere. */
export function booleanOf(test: Expr): Term {
  return { kind: 'boolean', expr: test.nullable ? definitely(test) : test, test };
}

export function notNull(expr: Expr): Expr {
  return { ...expr, nullable: false };
}

const DESCRIPTIONS: Record<Symbolic['kind'], string> = {
  number: 'a number',
  exact: 'a bigint or numeric',
  string: 'a string',
  boolean: 'a boolean',
  date: 'a Date',
  json: 'a JSON value',
  array: 'an array',
  bytes: 'bytes',
  untyped: 'a value of unknown type',
  condition: 'a mix of types',
  row: 'a row',
};

export function describe(operand: Operand): string {
  if (operand.kind !== 'plain') return DESCRIPTIONS[operand.kind];
  const { value } = operand;
  if (value === null || value === undefined) return String(value);
  if (value instanceof Stateful) return 'a collection';
  return typeof value === 'object' ? (value instanceof Date ? 'a Date' : 'an object') : `a ${typeof value}`;
}

/** The error for something that a callback does and SQL cannot. */
export function untranslatable(what: string, hint = 'Say it another way, or use the sql tag.'): ScribeError {
  return misuse(`${what} has no meaning in SQL.`, hint);
}

export function undefinedValue(): ScribeError {
  return misuse('A callback uses a value that is undefined.', 'Use null for no value, or test the variable first.');
}
