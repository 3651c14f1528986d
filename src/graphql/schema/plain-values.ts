// A model's plain values, and the enums with which an argument names one of them.
import type { GraphQLEnumType } from 'graphql';
import type { ColumnType } from '../../model/column-type.js';
import { type ModelValue, needsNoArguments } from '../../query/models/model.js';
import type { ServedModel } from '../../query/models/served.js';
import { enumValueNames } from './naming.js';
import type { Registry } from './registry.js';

/** The fields that can be filtered, ordered, grouped and aggregated. */
export function plainValues(
  model: ServedModel,
  accepts: (type: ColumnType) => boolean = () => true,
): [string, ModelValue][] {
  return [...model.fields].flatMap(([name, field]): [string, ModelValue][] =>
    field.kind === 'value' && needsNoArguments(field) && accepts(field.type) ? [[name, field]] : [],
  );
}

export function fieldChoice(
  registry: Registry,
  model: ServedModel,
  suffix: string,
  fields: () => readonly string[],
): GraphQLEnumType {
  return registry.choice(model, suffix, `A field of ${model.name}.`, () => {
    const spelled = new Map(fields().map((field) => [field, registry.naming.field(model, field)]));
    const names = enumValueNames([...spelled.values()]);
    return new Map([...spelled].map(([field, name]) => [field, names.get(name) ?? name]));
  });
}

export function selectColumn(registry: Registry, model: ServedModel): GraphQLEnumType {
  return fieldChoice(registry, model, 'SelectColumn', () => plainValues(model).map(([name]) => name));
}
