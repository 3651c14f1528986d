// The input types of `where`.
import { GraphQLBoolean, type GraphQLInputObjectType, type GraphQLInputType, GraphQLString } from 'graphql';
import { BOOL, type ColumnType, familyOf, INT4, isBuiltin, JSONB, NUMERIC, TEXT } from '../../model/column-type.js';
import { upperFirst } from '../../model/names.js';
import { castsFor, findOperator, type Operator, operatorsFor } from '../../query/arguments/operators.js';
import { needsNoArguments } from '../../query/models/model.js';
import type { ServedModel } from '../../query/models/served.js';
import { AGGREGATES } from '../../query/relations/aggregates.js';
import { jsonObjectFilter, jsonPlace } from './json-objects.js';
import { fieldChoice, plainValues, selectColumn } from './plain-values.js';
import { type Input, listOf, type Registry, required } from './registry.js';
import { leafType, valueType } from './scalars.js';

export function logicInputs(registry: Registry, self: GraphQLInputObjectType): Input[] {
  return [
    registry.word('_and', listOf(self), 'All of these hold.'),
    registry.word('_or', listOf(self), 'At least one of these holds.'),
    registry.word('_not', self, 'This does not hold.'),
  ];
}

export function boolExp(registry: Registry, model: ServedModel): GraphQLInputObjectType {
  const fields = (): Input[] => [
    ...logicInputs(registry, boolExp(registry, model)),
    ...[...model.fields].flatMap(([name, field]) => {
      if (!needsNoArguments(field)) return [];
      if (field.kind === 'value')
        return [registry.forField(model, name, fieldFilter(registry, model, name, field.type))];
      const through = registry.forField(model, name, boolExp(registry, field.target));
      if (!field.many || !field.target.aggregates) return [through];
      return [through, registry.forField(model, name, aggregateBoolExp(registry, field.target), 'Aggregate')];
    }),
  ];
  return registry.input(model, 'BoolExp', `A condition on ${model.name}. All of its fields must hold.`, fields, true);
}

function fieldFilter(registry: Registry, model: ServedModel, name: string, type: ColumnType): GraphQLInputObjectType {
  const place = jsonPlace(model, name, type);
  return place
    ? jsonObjectFilter(registry, place, (leaf) => comparisonExp(registry, leaf))
    : comparisonExp(registry, type);
}

export function comparisonExp(registry: Registry, columnType: ColumnType): GraphQLInputObjectType {
  const type = isBuiltin(columnType, 'json') ? JSONB : columnType;
  const leaf = leafType(registry, type).name;
  const name = registry.naming.derived(leaf, type.kind === 'array' ? 'ArrayComparisonExp' : 'ComparisonExp');
  const fields = (): Input[] => {
    const list = operatorsFor(type).map((operator) => operatorInput(registry, operator, type));
    const casts = [...castsFor(type)];
    if (casts.length > 0) {
      const targets = (): Input[] =>
        casts.map(([key, target]) => ({ key, name: key, type: comparisonExp(registry, target) }));
      const castExp = registry.sharedInput(
        registry.naming.derived(leaf, 'CastExp'),
        'Conditions on the value as another type.',
        targets,
        true,
      );
      list.push(registry.word('_cast', castExp, 'Compares the value as another type.'));
    }
    if (familyOf(type) === 'json')
      list.push(registry.word('_atPath', listOf(pathExp(registry)), 'Compares values inside the JSON.'));
    return list;
  };
  return registry.sharedInput(name, 'Conditions on one field. All of them must hold.', fields, true);
}

function pathExp(registry: Registry): GraphQLInputObjectType {
  const fields = (): Input[] => [
    registry.word('path', required(GraphQLString), 'Such as `$.address.lines[0]`.'),
    ...operatorsFor(JSONB).map((operator) => operatorInput(registry, operator, JSONB)),
    ...operatorsFor(TEXT)
      .filter((operator) => !findOperator(operator.name, JSONB) && operator.name !== '_between')
      .map((operator) => operatorInput(registry, operator, TEXT)),
  ];
  return registry.sharedInput(
    registry.naming.derived('jsonb', 'PathExp'),
    'Conditions on the value at a path.',
    fields,
    true,
  );
}

function operatorInput(
  registry: Registry,
  { name, description, operand: operandOf }: Operator,
  subject: ColumnType,
): Input {
  const operand = operandOf(subject);
  if (operand.kind === 'value') return registry.word(name, valueType(registry, operand.type), description);
  const fields = (): Input[] =>
    Object.entries(operand.fields).map(([key, field]) => {
      const type = valueType(registry, field.type);
      return registry.word(key, field.default === undefined ? required(type) : type, undefined, field.default);
    });
  return registry.word(
    name,
    registry.sharedInput(registry.naming.type(operand.name), 'A shape and a distance.', fields),
    description,
  );
}

function aggregateBoolExp(registry: Registry, model: ServedModel): GraphQLInputObjectType {
  const one = (name: string, operands: GraphQLInputType | undefined, result: ColumnType): Input => {
    const fields = (): Input[] => [
      ...(operands ? [registry.word('arguments', operands, 'What to aggregate.')] : []),
      registry.word('distinct', GraphQLBoolean, 'Counts each value once.'),
      registry.word('filter', boolExp(registry, model), 'Which rows take part.'),
      registry.word('predicate', required(comparisonExp(registry, result)), 'What the result must meet.'),
    ];
    return registry.word(
      name,
      registry.input(model, `AggregateBoolExp${upperFirst(name)}`, 'A condition on one aggregate.', fields, true),
    );
  };
  const fields = (): Input[] => [
    one('count', plainValues(model).length > 0 ? listOf(selectColumn(registry, model)) : undefined, INT4),
    ...AGGREGATES.flatMap(({ name, accepts }) => {
      const [family, result] = accepts(BOOL) ? (['boolean', BOOL] as const) : (['number', NUMERIC] as const);
      const names = plainValues(model, (type) => familyOf(type) === family).map(([field]) => field);
      return names.length > 0
        ? one(name, required(fieldChoice(registry, model, `${upperFirst(family)}Column`, () => names)), result)
        : [];
    }),
  ];
  return registry.input(model, 'AggregateBoolExp', `Conditions on aggregates of ${model.name}.`, fields, true);
}
