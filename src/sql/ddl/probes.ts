// Read-only questions that are put to the database before it is changed.
import { type ColumnType, familyOf, isBuiltin } from '../../model/column-type.js';
import type { QualifiedName } from '../../model/table.js';
import { enclosed, identifier, literal, qualified, typeName } from '../quote.js';
import { convert } from './columns.js';

/** The count is null if row security may be hiding rows from this login. */
export function countRows(table: QualifiedName, condition = 'true'): string {
  const exact = `NOT row_security_active(${literal(qualified(table))})`;
  return `SELECT CASE WHEN ${exact} THEN count(*) END AS count FROM ${qualified(table)} WHERE ${condition}`;
}

// IS NULL would also hold for a composite value whose fields are all null.
export const hasValue = (column: string): string => `num_nulls(${identifier(column)}) = 0`;
export const lacksValue = (column: string): string => `num_nulls(${identifier(column)}) = 1`;

/** Holds for no row, but fails on a value that cannot be converted. */
export function convertsToNothing(column: string, from: ColumnType, to: ColumnType): string {
  return `num_nulls(${convert(identifier(column), from, to)}) > num_nulls(${identifier(column)})`;
}

/** Holds for a value that does not come back the same from being converted there and back. */
export function changedByConverting(column: string, from: ColumnType, to: ColumnType): string {
  const value = identifier(column);
  const there = `(${convert(value, from, to)})`;
  const back =
    to.kind === 'array' && from.kind !== 'array' ? convert(`${there}[1]`, to.element, from) : convert(there, to, from);
  // Some types have no equality. Numbers do, and for them 2.50 and 2.5 are one value.
  const comparable = familyOf(from) === 'number' ? '' : isBuiltin(from, 'json') ? '::jsonb::text' : '::text';
  return `(${back})${comparable} IS DISTINCT FROM ${value}${comparable}`;
}

export function holdsOtherLabels(column: string, from: ColumnType, labels: readonly string[]): string {
  const values = from.kind === 'array' ? `${identifier(column)}::text[]` : `ARRAY[${identifier(column)}::text]`;
  return `EXISTS (SELECT FROM unnest(${values}) AS label WHERE label <> ALL (ARRAY[${labels.map(literal).join(', ')}]))`;
}

/** A table for an expression to read. Its columns are known to the plan by position, whatever they are named. */
export interface RowShape {
  readonly name: string;
  readonly columns: readonly { readonly name: string; readonly type: ColumnType }[];
}

/** A plan whose output is the expression as PostgreSQL understands it. Nothing is run. */
export function explainExpression(sql: string, type: ColumnType, row?: RowShape): string {
  const select = `EXPLAIN (VERBOSE, FORMAT JSON) SELECT ${enclosed(sql)}::${typeName(type)}`;
  if (!row?.columns.length) return select;
  const names = row.columns.map((column, index) => `c${index} AS ${identifier(column.name)}`);
  const types = row.columns.map((column, index) => `c${index} ${typeName(column.type)}`);
  const source = `SELECT ${names.join(', ')} FROM json_to_record('{}') AS positions (${types.join(', ')})`;
  return `${select} FROM (${source}) AS ${identifier(row.name)}`;
}
