// Relay connections, by keyset.
import { GraphQLBoolean, GraphQLInt, GraphQLObjectType, GraphQLString } from 'graphql';
import { badInput } from '../../model/errors.js';
import { after, cursorOf, positionOf, reversed } from '../../query/arguments/keyset.js';
import { whenKnown } from '../../query/deferred.js';
import { exists, integer, or, scalar } from '../../query/expr.js';
import { openModel, type Rows } from '../../query/models/model.js';
import type { ServedModel } from '../../query/models/served.js';
import { ordered } from '../../query/relation.js';
import { aggregateOver } from '../../query/relations/aggregates.js';
import type { Expr, Ordering, Query } from '../../query/tree.js';
import { filteredAndOrdered, orderInputs, rowCount, whereInput } from './lists.js';
import { type Arguments, type FieldConfig, type Fields, reading } from './plans.js';
import { inputs, listOf, type Registry, required } from './registry.js';
import { rowType } from './rows.js';

interface Page {
  readonly rows: Rows;
  /** The page's rows, in the order asked for. */
  readonly query: Query;
  readonly cursor: Expr;
  readonly hasNextPage: Expr;
  readonly hasPreviousPage: Expr;
}

export function connectionField(registry: Registry, model: ServedModel): FieldConfig {
  const args = inputs(model.name, [
    registry.word(
      'first',
      GraphQLInt,
      `How many rows to take from the start. It is ${defaultSize(registry)} unless \`last\` is given.`,
    ),
    registry.word('after', GraphQLString, 'Takes rows after this cursor.'),
    registry.word('last', GraphQLInt, 'How many rows to take from the end.'),
    registry.word('before', GraphQLString, 'Takes rows before this cursor.'),
    whereInput(registry, model),
    ...orderInputs(registry, model),
  ]);
  const config = {
    type: required(connectionType(registry, model)),
    description: `${model.name} rows, a page at a time.`,
    args,
  };
  return reading(config, (_root, request) => request.select(pageFor(registry, model, request.args)));
}

function defaultSize({ options }: Registry): number {
  return options.defaultLimit ?? 100;
}

function pageFor(registry: Registry, model: ServedModel, args: Arguments): Page {
  const backward = args.last != null;
  if (backward && args.first != null) throw badInput('last', 'cannot be given with first');
  const rows = filteredAndOrdered(registry, openModel(model), args);
  const all = ordered(rows.relation);
  const { orderBy } = all;
  const bound = (name: string, order: readonly Ordering[], orEqual = false): Expr[] =>
    args[name] == null ? [] : [after(order, positionOf(args[name], orderBy, name), orEqual)];
  const [lower, upper] = [bound('after', orderBy), bound('before', reversed(orderBy))];

  // A rule's row limit is applied here too, so that `hasNextPage` counts from the page that is really sent.
  const path = backward ? 'last' : 'first';
  const asked = whenKnown(args[path] ?? defaultSize(registry), (size) =>
    Math.min(Number(size), model.limit ?? Number(size)),
  );
  const size = rowCount(asked, path, registry.options.maxListRows);
  const range = { ...all, where: [...all.where, ...lower, ...upper], orderBy: backward ? reversed(orderBy) : orderBy };
  const taken = { ...range, limit: size };
  const more = exists({ ...range, offset: size, limit: integer(1) });
  // It looks from the cursor outward. Without the offset, PostgreSQL would drop the order and might scan the table.
  const outside = (name: string, order: readonly Ordering[]): Expr[] =>
    bound(name, order, true).map((beyond) =>
      exists({ ...all, where: [...all.where, beyond], orderBy: order, limit: integer(1), offset: integer(0) }),
    );
  return {
    rows,
    query: backward ? inOrder(taken, orderBy) : taken,
    cursor: cursorOf(orderBy),
    hasNextPage: or([...(backward ? [] : [more]), ...outside('before', orderBy)]),
    hasPreviousPage: or([...(backward ? [more] : []), ...outside('after', reversed(orderBy))]),
  };
}

function inOrder(query: Query, orderBy: readonly Ordering[]): Query {
  return { from: { kind: 'derived', row: Symbol('page'), query }, where: [], orderBy };
}

function connectionType(registry: Registry, model: ServedModel): GraphQLObjectType {
  const edge = registry.object(model, 'Edge', 'A row and its position.', () => [
    ['cursor', reading<Page>({ type: required(GraphQLString) }, (page, { value }) => value(page.cursor))],
    ['node', reading<Page>({ type: required(rowType(registry, model)) }, (page, { select }) => select(page.rows))],
  ]);
  const total = reading<Page>(
    { type: required(GraphQLInt), description: 'How many rows meet `where`, on all pages.' },
    (page, { value }) => value(aggregateOver(page.rows.relation, 'count', [])),
  );
  // Relay fixes these names, so they are the same in both spellings.
  return registry.object(model, 'Connection', `A page of ${model.name} rows.`, () => [
    [
      'edges',
      reading<Page>({ type: required(listOf(edge)) }, (page, { select }) => ({
        kind: 'list',
        query: page.query,
        item: select(page),
      })),
    ],
    ['pageInfo', reading<Page>({ type: required(pageInfoType(registry)) }, (page, { select }) => select(page))],
    ...(model.aggregates ? ([['totalCount', total]] satisfies Fields) : []),
  ]);
}

function pageInfoType(registry: Registry): GraphQLObjectType {
  const flag = (name: 'hasNextPage' | 'hasPreviousPage'): FieldConfig =>
    reading<Page>({ type: required(GraphQLBoolean) }, (page, { value }) => value(page[name]));
  const end = (order: (orderBy: readonly Ordering[]) => readonly Ordering[]): FieldConfig =>
    reading<Page>({ type: GraphQLString }, ({ query, cursor }, { value }) =>
      value(scalar({ ...inOrder(query, order(query.orderBy)), limit: integer(1) }, cursor)),
    );
  const create = (): GraphQLObjectType =>
    new GraphQLObjectType({
      name: 'PageInfo',
      description: 'Where a page stands in its list.',
      fields: {
        hasNextPage: flag('hasNextPage'),
        hasPreviousPage: flag('hasPreviousPage'),
        startCursor: end((orderBy) => orderBy),
        endCursor: end(reversed),
      },
    });
  return registry.named('PageInfo', "Scribe's PageInfo", create);
}
