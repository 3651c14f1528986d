// The input types of `orderBy`.
import { GraphQLEnumType, type GraphQLInputObjectType, GraphQLString } from 'graphql';
import { familyOf } from '../../model/column-type.js';
import { upperFirst } from '../../model/names.js';
import { findOperator } from '../../query/arguments/operators.js';
import { DIRECTIONS } from '../../query/arguments/order.js';
import { needsNoArguments } from '../../query/models/model.js';
import type { ServedModel } from '../../query/models/served.js';
import { AGGREGATES } from '../../query/relations/aggregates.js';
import { jsonObjectOrder, jsonPlace } from './json-objects.js';
import { plainValues } from './plain-values.js';
import { type Input, type Registry, required } from './registry.js';

export function direction(registry: Registry): GraphQLEnumType {
  const name = registry.naming.type('OrderBy');
  const create = (): GraphQLEnumType =>
    new GraphQLEnumType({
      name,
      description: 'A direction. Nulls sort as if larger than any value, unless it says otherwise.',
      values: Object.fromEntries([...DIRECTIONS.keys()].map((value) => [registry.naming.constant(value), { value }])),
    });
  return registry.named(name, `Scribe's ${name}`, create);
}

export function orderBy(registry: Registry, model: ServedModel): GraphQLInputObjectType {
  const fields = (): Input[] => {
    const list = [...model.fields].flatMap(([name, field]): Input[] => {
      if (!needsNoArguments(field)) return [];
      if (field.kind === 'value') {
        const place = jsonPlace(model, name, field.type);
        const order = place ? jsonObjectOrder(registry, place, direction(registry)) : direction(registry);
        const byValue = registry.forField(model, name, order);
        return familyOf(field.type) === 'json'
          ? [byValue, registry.forField(model, name, pathOrder(registry), 'AtPath')]
          : [byValue];
      }
      if (!field.many)
        return canOrder(field.target) ? [registry.forField(model, name, orderBy(registry, field.target))] : [];
      return field.target.aggregates
        ? [registry.forField(model, name, aggregateOrderBy(registry, field.target), 'Aggregate')]
        : [];
    });
    if (plainValues(model, (type) => findOperator('_search', type) !== undefined).length > 0) {
      list.push(
        registry.word('_rank', direction(registry), 'How well the row matches the `_search` conditions in `where`.'),
      );
    }
    return list;
  };
  return registry.input(model, 'OrderBy', `An order of ${model.name}. Fields count in the order written.`, fields);
}

export function canOrder(model: ServedModel): boolean {
  return plainValues(model).length > 0;
}

function pathOrder(registry: Registry): GraphQLInputObjectType {
  return registry.sharedInput(
    registry.naming.derived('jsonb', 'PathOrderBy'),
    'An order by a value inside JSON.',
    () => [
      registry.word('path', required(GraphQLString), 'Such as `$.address.lines[0]`.'),
      registry.word('direction', required(direction(registry))),
    ],
  );
}

export function aggregateOrderBy(registry: Registry, model: ServedModel): GraphQLInputObjectType {
  return registry.input(model, 'AggregateOrderBy', `An order by aggregates of ${model.name}.`, () => [
    registry.word('count', direction(registry)),
    ...AGGREGATES.flatMap(({ name, accepts }) => {
      const fields = plainValues(model, accepts).map(([field]) => registry.forField(model, field, direction(registry)));
      if (fields.length === 0) return [];
      return registry.word(
        name,
        registry.input(model, `${upperFirst(name)}OrderBy`, `An order by ${name}.`, () => fields),
      );
    }),
  ]);
}
