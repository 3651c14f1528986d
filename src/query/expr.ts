// Constructors for the tree's expressions.
import {
  arrayOf,
  BOOL,
  type ColumnType,
  FLOAT8,
  INT4,
  INT8,
  isBuiltin,
  JSONB,
  NUMERIC,
  TEXT,
  unbounded,
} from '../model/column-type.js';
import type { Column } from '../model/table.js';
import type { AggregateName, CallExpr, ColumnExpr, Expr, Ordering, Query, Row, ValueExpr } from './tree.js';

export const TRUE: Expr = { kind: 'constant', value: true, type: BOOL, nullable: false };
export const FALSE: Expr = { kind: 'constant', value: false, type: BOOL, nullable: false };

export function integer(value: number): Expr {
  return { kind: 'constant', value, type: INT4, nullable: false };
}

/** Text from Scribe's source or a model, never from a caller. */
export function fixedText(value: string, type: ColumnType = TEXT): Expr {
  return { kind: 'constant', value, type, nullable: false };
}

export function nullOf(type: ColumnType): Expr {
  return { kind: 'constant', value: null, type, nullable: true };
}

export function columnOf(row: Row, column: Column): ColumnExpr {
  return { kind: 'column', row, column, type: column.type, nullable: column.nullable };
}

export function parameter(value: unknown, type: ColumnType, path: string): ValueExpr {
  return { kind: 'value', value, path, type, nullable: value === null };
}

/** Marks a value as its author's own, so that a role may use it without being allowed the fields in it. */
export function granted(expr: Expr): Expr {
  return { ...expr, grantedTo: 'all' };
}

export function within(row: Row, expr: Expr): Expr {
  return { kind: 'within', row, expr, type: expr.type, nullable: expr.nullable };
}

export function and(operands: readonly Expr[]): Expr {
  return junction('and', operands, TRUE);
}

export function or(operands: readonly Expr[]): Expr {
  return junction('or', operands, FALSE);
}

function junction(kind: 'and' | 'or', all: readonly Expr[], neutral: Expr): Expr {
  const operands = all.flatMap((operand) =>
    operand.kind === kind ? operand.operands : operand === neutral ? [] : operand,
  );
  return operands.length > 1
    ? { kind, operands, type: BOOL, nullable: anyNullable(operands) }
    : (operands[0] ?? neutral);
}

/** The conditions that must all hold for `condition` to. */
export function conjuncts(condition: Expr): readonly Expr[] {
  if (condition === TRUE) return [];
  return condition.kind === 'and' ? condition.operands : [condition];
}

export function not(operand: Expr): Expr {
  return { kind: 'not', operand, type: BOOL, nullable: operand.nullable };
}

export function isNull(operand: Expr): Expr {
  return { kind: 'isNull', operand, type: BOOL, nullable: false };
}

/** A condition with SQL's "unknown" taken as false, so that negating it gives every other row. */
export function definitely(condition: Expr): Expr {
  return coalesce(condition, FALSE);
}

export function coalesce(first: Expr, fallback: Expr): Expr {
  return { ...call('coalesce', [first, fallback], first.type), nullable: first.nullable && fallback.nullable };
}

export function cast(operand: Expr, type: ColumnType): Expr {
  return { kind: 'cast', operand, type, nullable: operand.nullable };
}

export function binary(left: Expr, operator: string, right: Expr, type: ColumnType = BOOL): Expr {
  return { kind: 'binary', operator, left, right, type, nullable: left.nullable || right.nullable };
}

export function equals(left: Expr, right: Expr): Expr {
  return binary(left, '=', right);
}

export function isIn(left: Expr, array: Expr): Expr {
  return { kind: 'binary', operator: '=', left, right: array, any: true, type: BOOL, nullable: left.nullable };
}

export function call(name: CallExpr['name'], operands: readonly Expr[], type: ColumnType): CallExpr {
  return { kind: 'call', name, operands, type, nullable: anyNullable(operands) };
}

export function ifElse(condition: Expr, whenTrue: Expr, otherwise: Expr): Expr {
  const nullable = whenTrue.nullable || otherwise.nullable;
  return { kind: 'if', condition, whenTrue, otherwise, type: unbounded(whenTrue.type), nullable };
}

export function exists(query: Query): Expr {
  return { kind: 'exists', query, type: BOOL, nullable: false };
}

export function scalar(query: Query, value: Expr): Expr {
  return { kind: 'scalar', query, value, type: value.type, nullable: true };
}

/** `json` has no equality or order, so it is compared as `jsonb`. */
export function comparable(expr: Expr): Expr {
  return isBuiltin(expr.type, 'json') ? cast(expr, JSONB) : expr;
}

export function ascending(expr: Expr): Ordering {
  return { expr, descending: false, nullsFirst: false };
}

export function aggregate(name: AggregateName, operands: readonly Expr[], distinct = false): Expr {
  const type = aggregateType(name, operands[0]?.type ?? INT4);
  // PostgreSQL would add up reals as reals, and lose the small ones.
  const widened = operands.map((operand) =>
    name === 'sum' && isBuiltin(operand.type, 'float4') ? cast(operand, FLOAT8) : operand,
  );
  return { kind: 'aggregate', name, operands: widened, distinct, type, nullable: name !== 'count' };
}

export function aggregateType(name: AggregateName, operand: ColumnType): ColumnType {
  if (name === 'count') return INT4;
  if (name === 'array_agg') return arrayOf(operand);
  if (name === 'min' || name === 'max' || name === 'bool_and' || name === 'bool_or') return unbounded(operand);
  if (name === 'sum' && isBuiltin(operand, 'int2', 'int4')) return INT8;
  return isBuiltin(operand, 'int8', 'numeric') ? NUMERIC : FLOAT8;
}

function anyNullable(operands: readonly Expr[]): boolean {
  return operands.some((operand) => operand.nullable);
}
