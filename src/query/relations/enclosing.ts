// A condition that looks up a row which an enclosing query already holds can read that row instead.
import type { Table } from '../../model/table.js';
import { and, or } from '../expr.js';
import { picksRows, sameExpr } from '../relation.js';
import { Rewriter, rowsOf } from '../rewrite.js';
import type { Expr, Output, Query, Row } from '../tree.js';
import { isSingleRow } from './equalities.js';

/** Rows that are read from a table as it is now, and whose every column is in reach. */
export type StoredRows = ReadonlyMap<Row, Table>;

export function storedRowsIn(output: Output): StoredRows {
  const stored = new Map<Row, Table>();
  // One row can be bound in several places, and must qualify in all.
  const unfit: Row[] = [];
  new Rewriter({
    source: (source) => {
      if (source.kind === 'table' && !source.past && !source.includesDeleted) stored.set(source.row, source.table);
      else if (source.kind !== 'join') unfit.push(source.row);
      return source;
    },
    query: (query) => {
      if (query.groupBy) unfit.push(...rowsOf(query.from));
      return query;
    },
  }).output(output);
  for (const row of unfit) stored.delete(row);
  return stored;
}

/** The same condition, for rows that meet `given`. A rule on an album's tracks, say, need not look for their album. */
export function onEnclosingRows(condition: Expr, given: readonly Expr[], stored: StoredRows): Expr {
  if (condition.kind === 'exists') return onKnownRow(condition.query, given, stored) ?? condition;
  if (condition.kind !== 'and' && condition.kind !== 'or') return condition;
  const operands = condition.operands.map((operand) => onEnclosingRows(operand, given, stored));
  return (condition.kind === 'and' ? and : or)(operands);
}

/** The rest of the look-up's conditions, if `given` shows which row its unique key leads to. */
function onKnownRow(lookUp: Query, given: readonly Expr[], stored: StoredRows): Expr | undefined {
  const { from, where } = lookUp;
  if (from.kind !== 'table' || from.past || picksRows(lookUp) || lookUp.groupBy) return undefined;
  const rows = given.flatMap(sidesOf).flatMap((side) => (side.kind === 'column' ? side.row : []));
  for (const known of new Set(rows)) {
    if (stored.get(known) !== from.table) continue;
    const rename = new Rewriter({ row: (row) => (row === from.row ? known : row) });
    const links = where.filter((link) => given.some((fact) => sameEquality(rename.expr(link), fact)));
    if (isSingleRow({ ...lookUp, where: links })) return and(rename.exprs(where.filter((one) => !links.includes(one))));
  }
  return undefined;
}

function sidesOf(expr: Expr): Expr[] {
  return expr.kind === 'binary' && expr.operator === '=' && !expr.any ? [expr.left, expr.right] : [];
}

function sameEquality(a: Expr, b: Expr): boolean {
  const [[left, right], [first, second]] = [sidesOf(a), sidesOf(b)];
  if (!left || !right || !first || !second) return false;
  return (sameExpr(left, first) && sameExpr(right, second)) || (sameExpr(left, second) && sameExpr(right, first));
}
