// Reads whose cost does not depend on their values.
import { nodesOf } from '../rewrite.js';
import { mayFail } from '../roles/may-fail.js';
import type { Expr, Output, Query } from '../tree.js';
import { isSingleRow } from './equalities.js';

/** Each takes one pass over its operands. A pattern, a search or a containment can take one for each part of a value. */
const QUICK_OPERATORS = new Set([
  ...['=', '<>', '<', '<=', '>', '>=', 'IS DISTINCT FROM', 'IS NOT DISTINCT FROM'],
  ...['#>', '#>>', '->', '->>'],
]);

/** Whether it reads only single rows of tables by their unique keys, and runs nobody's own SQL. */
export function isLookUp(output: Output): boolean {
  switch (output.kind) {
    case 'literal':
      return true;
    case 'value':
      return isQuick(output.expr);
    case 'object':
      return output.entries.every(([, value]) => isLookUp(value));
    case 'list':
    case 'one':
      return findsOneRow(output.query) && isLookUp(output.item);
  }
}

export function findsOneRow(query: Query): boolean {
  const { where, orderBy, distinctOn = [] } = query;
  return isByKey(query) && [...where, ...orderBy.map(({ expr }) => expr), ...distinctOn].every(isQuick);
}

function isByKey(query: Query): boolean {
  return query.from.kind === 'table' && !query.groupBy && isSingleRow({ ...query, limit: undefined });
}

function isQuick(expr: Expr): boolean {
  if (expr.kind === 'column') return true;
  const { exprs } = nodesOf({ kind: 'value', expr });
  return exprs.every(isQuickNode) && !mayFail(expr);
}

function isQuickNode(node: Expr): boolean {
  if (node.kind === 'binary') return QUICK_OPERATORS.has(node.operator);
  return !('query' in node) || isByKey(node.query);
}
