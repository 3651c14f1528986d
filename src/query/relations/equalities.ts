import { type Column, isUnique, primaryKeyColumns, type Table } from '../../model/table.js';
import { columnOf, equals, FALSE, nullOf, TRUE } from '../expr.js';
import { readsAny, rowsOf } from '../rewrite.js';
import type { Expr, Query, Row } from '../tree.js';

/**
 * The columns of `row` that `conditions` pin to one value, each with that value.
 * The value may read enclosing rows, but none of `own`.
 */
export function pinnedColumns(conditions: readonly Expr[], row: Row, own: readonly Row[] = [row]): Map<Column, Expr> {
  const pinned = new Map<Column, Expr>();
  const pin = (side: Expr, value: Expr): void => {
    if (side.kind === 'column' && side.row === row && !readsAny(value, own)) pinned.set(side.column, value);
  };
  for (const condition of conditions) {
    if (condition.kind === 'binary' && condition.operator === '=' && !condition.any) {
      pin(condition.left, condition.right);
      pin(condition.right, condition.left);
    } else if (condition.kind === 'isNull') {
      pin(condition.operand, nullOf(condition.operand.type));
    } else if (condition.kind === 'not') {
      pin(condition.operand, FALSE);
    } else {
      pin(condition, TRUE);
    }
  }
  return pinned;
}

/** The conditions under which two rows of a table have one primary key. */
export function sameKey(table: Table, a: Row, b: Row): Expr[] {
  return primaryKeyColumns(table).map((column) => equals(columnOf(a, column), columnOf(b, column)));
}

/** Whether the query can give at most one row, whatever the data. */
export function isSingleRow(query: Query): boolean {
  if (query.groupBy) return query.groupBy.length === 0;
  if (query.limit?.kind === 'constant' && query.limit.value === 1) return true;
  const { from } = query;
  if (from.kind === 'derived') return isSingleRow(from.query);
  if (from.kind !== 'table' || from.table.kind !== 'table' || from.past) return false;
  // A unique index allows any number of nulls.
  const pinned = [...pinnedColumns(query.where, from.row, rowsOf(from))].filter(([, value]) => !isNullConstant(value));
  return isUnique(
    // Deleted rows may share the values of a unique index.
    from.includesDeleted ? { ...from.table, indexes: [] } : from.table,
    pinned.map(([column]) => column.field),
  );
}

function isNullConstant(expr: Expr): boolean {
  return expr.kind === 'constant' && expr.value === null;
}
