// Joins: two relations become one, whose rows have the fields of both.
import { ScribeError } from '../../model/errors.js';
import { exists, within } from '../expr.js';
import { type Field, ordered, picksRows, type Relation, rewriteRelation, selectAll, settle } from '../relation.js';
import { readsAny, rowsOf } from '../rewrite.js';
import type { Expr, JoinSource, Source } from '../tree.js';
import { RowReplacer } from './through.js';

export type JoinType = JoinSource['type'];

/**
 * The conditions of `right` that read `left`'s rows become those of the join. If anything else in it does, such as
 * the filter beneath a limit, the join is lateral. Where both have a field of one name, `left`'s is kept.
 */
export function join(left: Relation, right: Relation, type: JoinType, alwaysLateral = false): Relation {
  const leftRows = rowsOf(left.query.from);
  const linking = picksRows(right.query) ? [] : right.query.where.filter((condition) => readsAny(condition, leftRows));
  const unlinked = { ...right.query, where: right.query.where.filter((condition) => !linking.includes(condition)) };
  const values = [...right.fields.values()].flatMap((field) => (field.kind === 'value' ? field.expr : []));
  const lateral = alwaysLateral || [exists(unlinked), ...values].some((expr) => readsAny(expr, leftRows));
  if (lateral && (type === 'right' || type === 'full')) {
    throw new ScribeError(
      'INVALID_QUERY',
      'The other side of a right or outer join can use the row only in its last filters.',
      {
        hint: 'Use filter rather than find or limit, or join the other way round.',
      },
    );
  }

  const first = side(left, type === 'right' || type === 'full');
  const second = side(lateral ? right : { ...right, query: unlinked }, type === 'left' || type === 'full', lateral);
  const from: Source = {
    kind: 'join',
    type,
    lateral,
    left: first.from,
    right: second.from,
    on: lateral ? [] : linking,
  };
  const rightFields = [...second.fields].filter(([name]) => !first.fields.has(name));
  // Each left row's matches stay together, in the order that they had.
  const orderBy =
    second.query.orderBy.length > 0 ? [...ordered(first).orderBy, ...second.query.orderBy] : first.query.orderBy;
  return {
    ...left,
    query: { ...selectAll(from, [...first.query.where, ...second.query.where]), orderBy },
    fields: new Map([...first.fields, ...rightFields]),
    key: [...first.key, ...second.key],
    shape: left.shape === 'grouped' ? 'grouped' : 'joined',
  };
}

/** One side of a join: its source, and the conditions that are left to apply after the join. */
function side(relation: Relation, optional: boolean, enclosed = false): Relation & { readonly from: Source } {
  const settled = settle(relation);
  const { query } = settled;
  if (!optional && !enclosed) return { ...settled, from: query.from };

  // A condition that ran after the join would drop the unmatched rows, and a computed field would not be null in them.
  const row = Symbol('joined');
  const rows = rowsOf(query.from);
  const isComputed = (expr: Expr): boolean => expr.kind !== 'column' || !rows.includes(expr.row);
  const exprs = [...settled.fields.values()].flatMap((field) => (field.kind === 'value' ? field.expr : []));
  const isBare =
    !enclosed && query.where.length === 0 && ![...exprs, ...query.orderBy.map((by) => by.expr)].some(isComputed);
  const from: Source = isBare ? query.from : { kind: 'derived', row, query: selectAll(query.from, query.where) };

  const nullable = (expr: Expr): Expr => (optional ? { ...expr, nullable: true } : expr);
  const outside = (expr: Expr): Expr => nullable(isComputed(expr) && !isBare ? within(row, expr) : expr);
  const fields = [...settled.fields].map(([name, field]): [string, Field] => [
    name,
    field.kind === 'value'
      ? { ...field, expr: outside(field.expr) }
      : { ...field, relation: rewriteRelation(field.relation, new RowReplacer(rows, nullable)) },
  ]);
  const orderBy = query.orderBy.map((by) => ({ ...by, expr: outside(by.expr) }));
  return {
    ...settled,
    from,
    query: { from, where: [], orderBy },
    fields: new Map(fields),
    key: settled.key.map(nullable),
  };
}
