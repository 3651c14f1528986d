import { familyOf, isBuiltin } from '../../model/column-type.js';
import { nodesOf } from '../rewrite.js';
import type { Expr } from '../tree.js';

const SAFE_OPERATORS = new Set([
  ...['=', '<>', '<', '<=', '>', '>=', 'IS DISTINCT FROM', 'IS NOT DISTINCT FROM'],
  ...['LIKE', 'ILIKE', '@>', '<@', '&&', '@@'],
  ...['?', '?|', '?&', '#>', '#>>', '->', '->>'],
]);
const SAFE_CALLS = new Set([
  'coalesce',
  'nullif',
  'lower',
  'upper',
  'jsonb_typeof',
  'to_tsvector',
  'websearch_to_tsquery',
  'ROW',
]);

/** Whether evaluating an expression could raise an error for some rows and not for others. In doubt, it could. */
export function mayFail(expr: Expr): boolean {
  const { exprs, sources } = nodesOf({ kind: 'value', expr });
  return sources.some((source) => source.kind === 'function') || exprs.some(nodeMayFail);
}

function nodeMayFail(expr: Expr): boolean {
  switch (expr.kind) {
    case 'binary':
      return !SAFE_OPERATORS.has(expr.operator);
    case 'call':
      return typeof expr.name !== 'string' || !SAFE_CALLS.has(expr.name);
    case 'cast':
      return !(
        isBuiltin(expr.type, 'text') ||
        (isBuiltin(expr.type, 'numeric') && familyOf(expr.operand.type) === 'number')
      );
    case 'aggregate':
      return !['count', 'min', 'max'].includes(expr.name);
    case 'sql':
      return true;
    default:
      return false;
  }
}
