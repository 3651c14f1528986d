// A model's object type, and the fields that give its rows, at the root or through an association.
import { type GraphQLObjectType, GraphQLString } from 'graphql';
import { familyOf } from '../../model/column-type.js';
import { upperFirst } from '../../model/names.js';
import { jsonAt } from '../../query/arguments/json-path.js';
import {
  type FieldArguments,
  follow,
  type ModelAssociation,
  type ModelField,
  type ModelValue,
  type Rows,
} from '../../query/models/model.js';
import type { ServedModel } from '../../query/models/served.js';
import { arrange, firstRow, ordered, settle } from '../../query/relation.js';
import { aggregateFields, summarize } from './aggregates.js';
import { historyField } from './history.js';
import { jsonObjectField, jsonPlace } from './json-objects.js';
import { listInputs, pageOf, pickRows } from './lists.js';
import { type Arguments, type FieldConfig, type Fields, reading } from './plans.js';
import { type Input, inputs, listOf, type Registry, required } from './registry.js';
import { nullableAs, valueType } from './scalars.js';

/** Where a field's rows come from. `Parent` is the rows above it, or nothing at the root. */
export interface Origin<Parent> {
  readonly model: ServedModel;
  readonly description?: string;
  /** Arguments that `open` itself takes. */
  readonly inputs: readonly Input[];
  readonly open: (parent: Parent, args: Arguments) => Rows;
}

export function rowType(registry: Registry, model: ServedModel): GraphQLObjectType {
  const { shape, base } = model.relation;
  return registry.object(model, '', shape === 'rows' ? base.table.description : undefined, () => [
    ...[...model.fields].flatMap(([key, field]): Fields => {
      const name = registry.naming.field(model, key);
      const own = parameterInputs(registry, model, key, field);
      if (field.kind === 'value') return [[name, valueField(registry, model, key, field, own)]];
      const origin: Origin<Rows> = {
        model: field.target,
        description: field.description,
        inputs: own,
        open: (parent, args) => follow(field, parent.relation, argumentsOf(args)),
      };
      return rowFields(registry, origin, field, (suffix) => (suffix ? registry.naming.suffixed(name, suffix) : name));
    }),
    ...historyOfRow(registry, model),
  ]);
}

function historyOfRow(registry: Registry, model: ServedModel): Fields {
  const field = !model.fields.has('history') && historyField(registry, model, listField);
  return field ? [['history', field]] : [];
}

/** The fields of an association or a function. Rows that have no readable field can only be counted. */
export function rowFields<Parent>(
  registry: Registry,
  origin: Origin<Parent>,
  { many, nullable }: ModelAssociation,
  name: (suffix: string) => string,
): Fields {
  const { fields, aggregates } = origin.model;
  const result: Fields = [];
  if (fields.size > 0)
    result.push([name(''), many ? listField(registry, origin) : oneField(registry, origin, nullable)]);
  if (many && aggregates) result.push([name('Aggregate'), aggregateField(registry, origin)]);
  return result;
}

export function argumentsOf({ args }: Arguments): FieldArguments {
  return { values: (args ?? {}) as FieldArguments['values'], path: 'args' };
}

/** A SQL function's parameters come in one argument, `args`. */
export function parameterInputs(
  registry: Registry,
  model: ServedModel,
  key: string,
  { parameters }: ModelField,
  isRoot = false,
): Input[] {
  if (!parameters?.size) return [];
  const { naming, hasura } = registry.options;
  const fields = (): Input[] =>
    [...parameters].map(([parameterKey, { name, type, required }]) => ({
      key: parameterKey,
      name: naming.parameter(parameterKey, name),
      type: nullableAs(valueType(registry, type), !required || hasura !== undefined),
    }));
  const description = `The arguments of ${key}.`;
  const ownName = naming.argumentsType?.(key, isRoot ? undefined : model.name);
  const type = ownName
    ? registry.sharedInput(ownName, description, fields)
    : registry.input(model, `${upperFirst(key)}Args`, description, fields);
  return [
    registry.word('args', [...parameters.values()].some((parameter) => parameter.required) ? required(type) : type),
  ];
}

function valueField(
  registry: Registry,
  model: ServedModel,
  key: string,
  field: ModelValue,
  own: readonly Input[],
): FieldConfig {
  const place = jsonPlace(model, key, field.type);
  if (place) return jsonObjectField<Rows>(registry, place, field.description, (rows) => field.open(rows.relation));
  const isJson = familyOf(field.type) === 'json';
  const path = isJson
    ? [registry.word('path', GraphQLString, 'Takes the value at a path, such as `$.address.lines[0]`.')]
    : [];
  // A path may lead nowhere, and JSON has a null of its own.
  const type = nullableAs(valueType(registry, field.type), field.nullable || isJson);
  const config = {
    type,
    description: field.description,
    args: inputs(key, [...own, ...path]),
    extensions: { field: key },
  };
  return reading<Rows>(config, (rows, { args, value }) => {
    const expr = field.open(rows.relation, argumentsOf(args));
    return value(args.path == null ? expr : jsonAt(expr, args.path, 'path'));
  });
}

export function oneField<Parent>(registry: Registry, origin: Origin<Parent>, nullable: boolean): FieldConfig {
  const type = rowType(registry, origin.model);
  const config = {
    type: nullable ? type : required(type),
    description: origin.description,
    args: inputs(type.name, origin.inputs),
  };
  return reading<Parent>(config, (parent, { args, select }) => {
    const rows = origin.open(parent, args);
    return { kind: 'one', query: firstRow(rows.relation), item: select(rows) };
  });
}

export function listField<Parent>(registry: Registry, origin: Origin<Parent>): FieldConfig {
  const { model, description } = origin;
  const { defaultLimit, maxListRows } = registry.options;
  const args = inputs(model.name, [...origin.inputs, ...listInputs(registry, model, defaultLimit)]);
  return reading<Parent>({ type: required(listOf(rowType(registry, model))), description, args }, (parent, request) => {
    const rows = pickRows(registry, origin.open(parent, request.args), request.args, maxListRows);
    return { kind: 'list', query: ordered(rows.relation), item: request.select(rows) };
  });
}

export function aggregateField<Parent>(registry: Registry, origin: Origin<Parent>): FieldConfig {
  const { model } = origin;
  const nodes = (): FieldConfig =>
    reading<Rows>({ type: required(listOf(rowType(registry, model))) }, (rows, { select }) => {
      const relation = arrange(settle(rows.relation), pageOf({}, registry.options.maxListRows));
      return { kind: 'list', query: ordered(relation), item: select({ ...rows, relation }) };
    });
  const type = registry.object(model, 'Aggregate', `Aggregates of ${model.name}, and the rows behind them.`, () => [
    [
      'aggregate',
      reading<Rows>({ type: required(aggregateFields(registry, model)) }, (rows, { select }) =>
        summarize(rows, select),
      ),
    ],
    ...(model.fields.size > 0 ? ([['nodes', nodes()]] satisfies Fields) : []),
  ]);
  const args = inputs(model.name, [...origin.inputs, ...listInputs(registry, model, undefined)]);
  const description = 'Covers every matching row, unless it is given a limit.';
  return reading<Parent>({ type: required(type), description, args }, (parent, request) =>
    request.select(pickRows(registry, origin.open(parent, request.args), request.args, undefined)),
  );
}
