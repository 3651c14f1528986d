// The arguments that pick rows: where, orderBy, distinctOn, limit and offset.
import { GraphQLInt } from 'graphql';
import { INT4 } from '../../model/column-type.js';
import { badInput, limitExceeded } from '../../model/errors.js';
import { filterRows } from '../../query/arguments/filter.js';
import type { Use } from '../../query/arguments/operators.js';
import { orderingsOf } from '../../query/arguments/order.js';
import { whenKnown } from '../../query/deferred.js';
import { comparable, integer, parameter } from '../../query/expr.js';
import { fieldValue, type Rows } from '../../query/models/model.js';
import type { ServedModel } from '../../query/models/served.js';
import { arrange, settle } from '../../query/relation.js';
import type { Expr } from '../../query/tree.js';
import { boolExp } from './filters.js';
import { canOrder, orderBy } from './orders.js';
import { plainValues, selectColumn } from './plain-values.js';
import type { Arguments } from './plans.js';
import { type Input, listOf, type Registry } from './registry.js';

export function whereInput(registry: Registry, model: ServedModel): Input {
  return registry.word('where', boolExp(registry, model), 'Keeps the rows that meet this.');
}

export function orderInputs(registry: Registry, model: ServedModel): Input[] {
  if (!canOrder(model)) return [];
  return [registry.word('orderBy', listOf(orderBy(registry, model)), 'The order. The primary key breaks ties.')];
}

export function pageInputs(registry: Registry, defaultLimit: number | undefined): Input[] {
  return [
    registry.word('limit', GraphQLInt, 'The most rows to take.', defaultLimit),
    registry.word('offset', GraphQLInt, 'How many rows to skip first.'),
  ];
}

export function listInputs(registry: Registry, model: ServedModel, defaultLimit: number | undefined): Input[] {
  const description = 'Keeps the first row for each combination of these fields.';
  const distinctOn =
    plainValues(model).length > 0
      ? [registry.word('distinctOn', listOf(selectColumn(registry, model)), description)]
      : [];
  return [
    whereInput(registry, model),
    ...orderInputs(registry, model),
    ...pageInputs(registry, defaultLimit),
    ...distinctOn,
  ];
}

/** Applies `where` and `orderBy`. The collection's own order breaks ties. */
export function filteredAndOrdered(registry: Registry, all: Rows, args: Arguments): Rows {
  const searches: Use[] = [];
  const settled = { ...all, relation: settle(all.relation) };
  const { searchLanguage } = registry.options;
  const rows = args.where == null ? settled : filterRows(settled, args.where, 'where', { searchLanguage, searches });
  const orderBy = [...orderingsOf(rows, args.orderBy, 'orderBy', searches), ...rows.relation.query.orderBy];
  return { ...rows, relation: arrange(rows.relation, { orderBy }) };
}

/** Applies every list argument. Without a limit, it takes up to `most` rows. */
export function pickRows(registry: Registry, all: Rows, args: Arguments, most: number | undefined): Rows {
  const rows = filteredAndOrdered(registry, all, args);
  const names = [...new Set((args.distinctOn ?? []) as string[])];
  const leading = [args.orderBy ?? []]
    .flat()
    .flatMap((order) => Object.entries(Object(order)).flatMap(([name, value]) => (value === null ? [] : name)))
    .slice(0, names.length);
  if (leading.some((name) => !names.includes(name)))
    throw badInput('distinctOn', 'must be the first fields of orderBy');
  const distinctOn = names.length > 0 ? names.map((name) => comparable(fieldValue(rows, name))) : undefined;
  return { ...rows, relation: arrange(rows.relation, { distinctOn, ...pageOf(args, most) }) };
}

export function pageOf(args: Arguments, most: number | undefined): { limit?: Expr; offset?: Expr } {
  const limit = args.limit ?? most;
  return {
    limit: limit === undefined ? undefined : rowCount(limit, 'limit', most),
    offset: args.offset ? rowCount(args.offset, 'offset') : undefined,
  };
}

/** A count written in the operation is fixed in the statement, so that PostgreSQL can keep one plan for it. */
export function rowCount(value: unknown, path: string, most = Number.POSITIVE_INFINITY): Expr {
  const count = whenKnown(value, (known) => {
    if (typeof known !== 'number' || !Number.isInteger(known) || known < 0) throw badInput(path, 'cannot be negative');
    if (known <= most) return known;
    throw limitExceeded('maxListRows', most, path);
  });
  return typeof count === 'number' ? integer(count) : parameter(count, INT4, path);
}
