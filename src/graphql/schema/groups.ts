// `trackGroups(by: [genreId]) { key { genreId } aggregate { count } }`
import type { GraphQLInputObjectType, GraphQLObjectType } from 'graphql';
import { INT4 } from '../../model/column-type.js';
import { badInput } from '../../model/errors.js';
import { upperFirst } from '../../model/names.js';
import { comparison, eachEntry, logic } from '../../query/arguments/filter.js';
import { aggregateOrderings, directed, eachOrdering } from '../../query/arguments/order.js';
import { aggregateType, ascending, conjuncts } from '../../query/expr.js';
import { fieldValue, openModel } from '../../query/models/model.js';
import type { ServedModel } from '../../query/models/served.js';
import { group } from '../../query/relation.js';
import { AGGREGATES, aggregateNamed } from '../../query/relations/aggregates.js';
import type { Expr, Ordering } from '../../query/tree.js';
import { aggregateFields, aggregateOf, type Grouped } from './aggregates.js';
import { comparisonExp, logicInputs } from './filters.js';
import { filteredAndOrdered, pageInputs, pageOf, whereInput } from './lists.js';
import { aggregateOrderBy, direction } from './orders.js';
import { plainValues, selectColumn } from './plain-values.js';
import { type FieldConfig, reading } from './plans.js';
import { type Input, inputs, listOf, type Registry, required } from './registry.js';
import { valueType } from './scalars.js';

interface Keyed extends Grouped {
  readonly by: readonly string[];
}

export function groupsField(registry: Registry, model: ServedModel): FieldConfig {
  const args = inputs(model.name, [
    registry.word('by', required(listOf(selectColumn(registry, model))), 'The fields that rows are grouped by.'),
    whereInput(registry, model),
    registry.word('having', havingExp(registry, model), 'Keeps the groups that meet this.'),
    registry.word('orderBy', listOf(groupOrderBy(registry, model)), 'The order. The key breaks ties.'),
    ...pageInputs(registry, registry.options.defaultLimit),
  ]);
  const config = { type: required(listOf(groupType(registry, model))), description: `Groups of ${model.name}.`, args };
  return reading(config, (_root, request) => {
    const { where, having, orderBy } = request.args;
    const rows = filteredAndOrdered(registry, openModel(model), { where });
    const by = [...new Set(request.args.by as string[])];
    const groups = group(
      rows.relation,
      by.map((name) => fieldValue(rows, name)),
    );
    const keyed: Keyed = { rows, groups, by };
    const query = {
      ...groups.query,
      where: having == null ? [] : conjuncts(havingCondition(keyed, having)),
      orderBy: [...groupOrderings(keyed, orderBy), ...groups.keys.map(ascending)],
      ...pageOf(request.args, registry.options.maxListRows),
    };
    return { kind: 'list', query, item: request.select(keyed) };
  });
}

function keyValue({ groups, by }: Keyed, name: string, path: string): Expr {
  const key = groups.keys[by.indexOf(name)];
  if (!key) throw badInput(path, 'is not one of the fields in by');
  return key;
}

function groupType(registry: Registry, model: ServedModel): GraphQLObjectType {
  const keyType = registry.object(
    model,
    'GroupKey',
    'The values that a group shares. Only fields in `by` can be selected.',
    () =>
      plainValues(model).map(([name, field]) => [
        registry.naming.field(model, name),
        reading<Keyed>({ type: valueType(registry, field.type) }, (keyed, { value }) =>
          value(keyValue(keyed, name, `key.${name}`)),
        ),
      ]),
  );
  const passOn = (type: GraphQLObjectType): FieldConfig =>
    reading<Keyed>({ type: required(type) }, (keyed, { select }) => select(keyed));
  return registry.object(model, 'Group', `One group of ${model.name}.`, () => [
    ['key', passOn(keyType)],
    ['aggregate', passOn(aggregateFields(registry, model))],
  ]);
}

function havingExp(registry: Registry, model: ServedModel): GraphQLInputObjectType {
  const fields = (): Input[] => [
    ...logicInputs(registry, havingExp(registry, model)),
    registry.word('count', comparisonExp(registry, INT4)),
    ...AGGREGATES.flatMap(({ name, sqlName, accepts }) => {
      const each = plainValues(model, accepts).map(([key, { type }]) =>
        registry.forField(model, key, comparisonExp(registry, aggregateType(sqlName, type))),
      );
      if (each.length === 0) return [];
      return registry.word(
        name,
        registry.input(model, `${upperFirst(name)}HavingExp`, `Conditions on each field's ${name}.`, () => each, true),
      );
    }),
  ];
  return registry.input(model, 'HavingExp', `A condition on a group of ${model.name}.`, fields, true);
}

function havingCondition(keyed: Keyed, having: unknown): Expr {
  return logic(having, 'having', (name, value, path) => {
    const sqlName = aggregateNamed(name) ?? 'count';
    if (sqlName === 'count') return comparison(aggregateOf(keyed, sqlName, []), value, path, {});
    return eachEntry(value, path, (field, operators, at) =>
      comparison(aggregateOf(keyed, sqlName, [fieldValue(keyed.rows, field)]), operators, at, {}),
    );
  });
}

function groupOrderBy(registry: Registry, model: ServedModel): GraphQLInputObjectType {
  const keys = (): Input[] => plainValues(model).map(([name]) => registry.forField(model, name, direction(registry)));
  return registry.input(model, 'GroupOrderBy', `An order of groups of ${model.name}.`, () => [
    registry.word('key', registry.input(model, 'GroupKeyOrderBy', 'An order by fields in `by`.', keys)),
    registry.word('aggregate', aggregateOrderBy(registry, model)),
  ]);
}

function groupOrderings(keyed: Keyed, orderBy: unknown): Ordering[] {
  return eachOrdering(orderBy, 'orderBy', (part, value, path) =>
    part === 'key'
      ? eachOrdering(value, path, (name, order, at) => [directed(keyValue(keyed, name, at), order, at)])
      : aggregateOrderings(keyed.rows, value, path, (name, operands) => aggregateOf(keyed, name, operands)),
  );
}
