// Order objects, such as `[{ author: { name: 'ASC' } }, { id: 'DESC' }]`, as orderings.
import { builtin, familyOf } from '../../model/column-type.js';
import { badInput } from '../../model/errors.js';
import { binary, call, coalesce, integer, scalar } from '../expr.js';
import { fieldValue, follow, needsNoArguments, type Rows } from '../models/model.js';
import { firstRow, ordering } from '../relation.js';
import { aggregateNamed, aggregateOver } from '../relations/aggregates.js';
import type { AggregateName, Expr, Ordering } from '../tree.js';
import { aggregatedAssociation } from './filter.js';
import { comparableAt } from './json-path.js';
import { objectShapeOf, propertyOf } from './json-properties.js';
import { searchOperands, type Use } from './operators.js';

export const DIRECTIONS: ReadonlyMap<string, { descending: boolean; nullsFirst: boolean }> = new Map([
  ['ASC', { descending: false, nullsFirst: false }],
  ['ASC_NULLS_FIRST', { descending: false, nullsFirst: true }],
  ['ASC_NULLS_LAST', { descending: false, nullsFirst: false }],
  ['DESC', { descending: true, nullsFirst: true }],
  ['DESC_NULLS_FIRST', { descending: true, nullsFirst: true }],
  ['DESC_NULLS_LAST', { descending: true, nullsFirst: false }],
]);

export function directed(expr: Expr, direction: unknown, path: string): Ordering {
  const known = DIRECTIONS.get(String(direction));
  if (!known) throw badInput(path, `must be one of ${[...DIRECTIONS.keys()].join(', ')}`);
  return ordering(expr, known.descending, known.nullsFirst);
}

/** Visits the entries of an object, or of a list of objects, in the order written. A null entry orders nothing. */
export function eachOrdering(
  input: unknown,
  path: string,
  visit: (name: string, value: unknown, path: string) => Ordering[],
): Ordering[] {
  return [input]
    .flat()
    .flatMap((item) => Object.entries(item ?? {}))
    .flatMap(([name, value]) => (value === null ? [] : visit(name, value, `${path}.${name}`)));
}

/** `searches` are the filter's `_search` conditions, which `_rank` orders by. */
export function orderingsOf(rows: Rows, input: unknown, path: string, searches: readonly Use[] = []): Ordering[] {
  return eachOrdering(input, path, (name, value, at) => {
    const field = rows.model.fields.get(name);
    if (field?.kind === 'value' && needsNoArguments(field)) return valueOrderings(field.open(rows.relation), value, at);
    if (field?.kind === 'association' && !field.many) {
      const target = follow(field, rows.relation);
      const query = firstRow(target.relation);
      return orderingsOf(target, value, at).map((inner) => ({ ...inner, expr: scalar(query, inner.expr) }));
    }
    const counted = aggregatedAssociation(rows, name);
    if (counted) {
      const target = follow(counted, rows.relation);
      return aggregateOrderings(target, value, at, (sqlName, operands) =>
        aggregateOver(target.relation, sqlName, operands),
      );
    }
    if (name === '_rank') return [directed(rankOf(searches, at), value, at)];

    const json = name.endsWith('AtPath') ? rows.model.fields.get(name.slice(0, -'AtPath'.length)) : undefined;
    if (json?.kind !== 'value' || familyOf(json.type) !== 'json')
      throw badInput(at, `is not a field of ${rows.model.name}`);
    const { path: keys, direction } = Object(value);
    return [directed(comparableAt(json.open(rows.relation), keys, `${at}.path`), direction, `${at}.direction`)];
  });
}

/** A direction, or for JSON with known properties, an order by those. */
function valueOrderings(expr: Expr, input: unknown, path: string): Ordering[] {
  if (typeof input !== 'object' || !objectShapeOf(expr.type)) return [directed(expr, input, path)];
  return eachOrdering(input, path, (name, value, at) => {
    const property = propertyOf(expr, name);
    if (!property) throw badInput(at, 'is not a known property');
    return valueOrderings(property, value, at);
  });
}

/** `{ count: 'DESC', max: { age: 'ASC' } }` */
export function aggregateOrderings(
  rows: Rows,
  input: unknown,
  path: string,
  compute: (name: AggregateName, operands: Expr[]) => Expr,
): Ordering[] {
  return eachOrdering(input, path, (name, value, at) => {
    const sqlName = aggregateNamed(name);
    if (!sqlName) throw badInput(at, 'is not an aggregate');
    if (sqlName === 'count') return [directed(compute(sqlName, []), value, at)];
    return eachOrdering(value, at, (field, direction, fieldPath) => [
      directed(compute(sqlName, [fieldValue(rows, field)]), direction, fieldPath),
    ]);
  });
}

function rankOf(searches: readonly Use[], path: string): Expr {
  const type = builtin('float4');
  const [first, ...others] = searches.map((use) => coalesce(call('ts_rank', searchOperands(use), type), integer(0)));
  if (!first) throw badInput(path, 'needs a _search in where');
  return others.reduce((sum, rank) => binary(sum, '+', rank, type), first);
}
