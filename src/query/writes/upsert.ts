// Upserts that find their own key: each row merges on the first unique key that it gives in full.
import { arrayOf, unbounded } from '../../model/column-type.js';
import { ScribeError } from '../../model/errors.js';
import { getOrCreate } from '../../model/get-or-create.js';
import { type Column, columnsOf, uniqueKeys } from '../../model/table.js';
import { and, binary, cast, columnOf, definitely, equals, FALSE, isIn, not, nullOf, or, parameter } from '../expr.js';
import type { Relation } from '../relation.js';
import type { Assignments, Expr, Insert, OnConflict, Update } from '../tree.js';
import { inferredValues } from './change.js';

export interface RowGroup {
  /** Where each of the group's rows stood in the list given. */
  readonly indexes: number[];
  readonly conflict?: OnConflict;
}

/** Groups rows by the columns that they give, so that none overwrites a column that it left out. */
export function upsertGroups(relation: Relation, rows: readonly Assignments[]): RowGroup[] {
  const { table } = relation.base;
  const inferred = inferredValues(relation);
  const groups = new Map<string, RowGroup>();
  for (const [index, row] of rows.entries()) {
    const id = table.columns.map((column) => (row.has(column) ? 1 : 0)).join('');
    const group = getOrCreate(groups, id, () => {
      const merge = table.columns.filter((column) => row.has(column) || inferred.has(column));
      const key = uniqueKeys(table)
        .map(({ fields }) => columnsOf(table, fields))
        .find((columns) => columns.every((column) => merge.includes(column)));
      return { indexes: [], conflict: key && { key, merge, where: [] } };
    });
    group.indexes.push(index);
  }
  return [...groups.values()];
}

/** Holds for the relation's rows that none of `rows` would merge into. */
export function unmatchedBy(relation: Relation, rows: readonly Assignments[]): Expr {
  const inferred = inferredValues(relation);
  const matches = upsertGroups(relation, rows).flatMap(({ indexes, conflict }) => {
    if (!conflict?.key) return [];
    const members = indexes.flatMap((index) => rows[index] ?? []);
    const given = conflict.key.filter((column) => members[0]?.has(column) || !inferred.has(column));
    return [matchesAny(relation, given, members)];
  });
  return not(definitely(or(matches)));
}

/** The update that an upsert makes of the row that `row` conflicts with. */
export function mergeAsUpdate({ target, checks }: Insert, conflict: OnConflict, row: Assignments): Update {
  const { key = [], merge, unchanged = [], where } = conflict;
  const valueFor = (column: Column): Expr | undefined => row.get(column) ?? defaultOf(column);
  const holding = (operator: string) => (column: Column) => {
    const value = valueFor(column);
    return value ? binary(columnOf(target.row, column), operator, value) : FALSE;
  };
  const merged = merge.map((column) => [column, valueFor(column) ?? columnOf(target.row, column)] as const);
  return {
    kind: 'update',
    target,
    where: [...key.map(holding('=')), ...unchanged.map(holding('IS NOT DISTINCT FROM')), ...where],
    set: new Map([...merged, ...(conflict.set ?? [])]),
    checks,
  };
}

/** Nothing, for a column that takes the next number. */
function defaultOf({ default: fallback, type, field }: Column): Expr | undefined {
  if (!fallback) return nullOf(type);
  if (fallback.kind === 'value') return parameter(fallback.value, type, field);
  if (fallback.kind === 'sql')
    return cast({ kind: 'sql', strings: [fallback.sql], operands: [], type, nullable: true }, type);
  if (fallback.kind !== 'generated') return undefined;
  throw new ScribeError('INVALID_QUERY', `A model with hooks cannot upsert on ${field}, which is generated.`);
}

function matchesAny({ base }: Relation, key: readonly Column[], rows: readonly Assignments[]): Expr {
  const [only] = key;
  const cells = only && key.length === 1 ? rows.map((row) => row.get(only)) : [];
  if (only && cells.length > 0 && cells.every((cell) => cell?.kind === 'value')) {
    const list = cells.map((cell) => cell.value);
    return isIn(columnOf(base.row, only), parameter(list, arrayOf(unbounded(only.type)), only.field));
  }
  const same = (row: Assignments): Expr[] =>
    [...row]
      .filter(([column]) => key.includes(column))
      .map(([column, value]) => equals(columnOf(base.row, column), value));
  return or(rows.map((row) => and(same(row))));
}
