// Upserts that find their own key: each row merges on the first unique key that it gives in full.
import { arrayOf, unbounded } from '../model/column-type.js';
import { type Column, columnsOf, uniqueKeys } from '../model/table.js';
import { inferredValues } from './change.js';
import { and, columnOf, definitely, equals, isIn, not, or, parameter } from './expr.js';
import type { Relation } from './relation.js';
import type { Assignments, Expr, OnConflict } from './tree.js';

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
    let group = groups.get(id);
    if (!group) {
      const merge = table.columns.filter((column) => row.has(column) || inferred.has(column));
      const key = uniqueKeys(table)
        .map(({ fields }) => columnsOf(table, fields))
        .find((columns) => columns.every((column) => merge.includes(column)));
      group = { indexes: [], conflict: key && { key, merge, where: [] } };
      groups.set(id, group);
    }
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
