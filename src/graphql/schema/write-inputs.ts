// The input types of inserts and updates.
import { GraphQLBoolean, type GraphQLInputObjectType, type GraphQLInputType } from 'graphql';
import { upperFirst } from '../../model/names.js';
import { uniqueKeys } from '../../model/table.js';
import type { ServedModel } from '../../query/models/served.js';
import { UPDATE_OPERATORS } from '../../query/writes/operators.js';
import { boolExp } from './filters.js';
import { fieldsHolding } from './keys.js';
import { enumValueNames } from './naming.js';
import { fieldChoice } from './plain-values.js';
import { type Input, listOf, type Registry, required } from './registry.js';
import { nullableAs, valueType } from './scalars.js';

export function canInsert({ insertable }: ServedModel): boolean {
  return insertable !== undefined && insertable.size > 0;
}

export function canUpdate({ updatable }: ServedModel): boolean {
  return updatable !== undefined && updatable.size > 0;
}

export function insertInput(registry: Registry, model: ServedModel): GraphQLInputObjectType {
  const { hasura } = registry.options;
  return registry.input(model, 'InsertInput', `A new ${model.name}.`, () => [
    ...[...(model.insertable ?? [])].map(([name, field]) => ({
      ...registry.forField(
        model,
        name,
        nullableAs(valueType(registry, field.column.type), !field.required || hasura !== undefined),
      ),
      description: field.column.description,
    })),
    ...[...model.nested].flatMap(([name, { target, many }]) =>
      canInsert(target) ? registry.forField(model, name, nestedInsertInput(registry, target, many)) : [],
    ),
  ]);
}

function nestedInsertInput(registry: Registry, model: ServedModel, many: boolean): GraphQLInputObjectType {
  return registry.input(
    model,
    many ? 'ArrRelInsertInput' : 'ObjRelInsertInput',
    `${model.name} to insert with its parent.`,
    () => {
      const row = insertInput(registry, model);
      return [registry.word('data', required(many ? listOf(row) : row)), ...conflictInputs(registry, model)];
    },
  );
}

export function conflictInputs(registry: Registry, model: ServedModel): Input[] {
  // A key's name tells of its fields, so it is offered only to a role that can give or read one of them.
  const given = [...(model.insertable?.values() ?? [])].map(({ column }) => column.field);
  const isKnown = (field: string): boolean => given.includes(field) || fieldsHolding(model, [field]) !== undefined;
  const keys = uniqueKeys(model.relation.base.table).flatMap((key) => (key.fields.some(isKnown) ? key.name : []));
  if (keys.length === 0) return [];
  // An enum needs a value. This one names no field, and so updates none.
  const updateColumns = (): string[] => (canUpdate(model) ? [...(model.updatable?.keys() ?? [])] : ['_PLACEHOLDER']);
  const type = registry.input(model, 'OnConflict', `What to do when a ${model.name} with the same key exists.`, () => [
    registry.word(
      'constraint',
      required(registry.choice(model, 'Constraint', `A unique key of ${model.name}.`, () => enumValueNames(keys))),
    ),
    ...(canUpdate(model) || (registry.options.hasura && model.updatable)
      ? [
          registry.word(
            'updateColumns',
            required(listOf(fieldChoice(registry, model, 'UpdateColumn', updateColumns))),
            'The fields to overwrite. With none, the existing row is left as it is.',
            [],
          ),
          registry.word('where', boolExp(registry, model), 'Overwrites only an existing row that meets this.'),
        ]
      : []),
  ]);
  return [registry.word('onConflict', type, 'Makes the insert an upsert.')];
}

/** `_set`, `_inc` and the rest, for those that the model has fields for. */
export function updateInputs(registry: Registry, model: ServedModel): Input[] {
  return UPDATE_OPERATORS.flatMap(({ name, description, operand }) => {
    const columns = [...(model.updatable ?? [])].flatMap(([field, column]) => {
      const type = operand(column.type);
      return type ? { field, type } : [];
    });
    if (columns.length === 0) return [];
    const fields = (): Input[] => [
      ...columns.map(({ field, type }) => registry.forField(model, field, valueType(registry, type))),
      ...(name === '_set' ? nestedUpdateInputs(registry, model) : []),
    ];
    return registry.word(
      name,
      registry.input(model, `${upperFirst(name.slice(1))}Input`, description, fields),
      description,
    );
  });
}

export function updatesInput(registry: Registry, model: ServedModel): GraphQLInputObjectType {
  return registry.input(model, 'Updates', `One update of ${model.name} rows.`, () => [
    registry.word('where', required(boolExp(registry, model))),
    ...updateInputs(registry, model),
  ]);
}

function nestedUpdateInputs(registry: Registry, model: ServedModel): Input[] {
  return [...model.nested].flatMap(([name, { target, many }]) => {
    if (!canInsert(target) && !canUpdate(target) && !target.deletable) return [];
    const type = registry.input(
      target,
      many ? 'ArrRelUpdateInput' : 'ObjRelUpdateInput',
      `Changes to the associated ${target.name}.`,
      () => (many ? listChanges(registry, target) : rowChanges(registry, target)),
    );
    return registry.forField(model, name, type);
  });
}

function when(allowed: boolean, input: () => Input): Input[] {
  return allowed ? [input()] : [];
}

function listChanges(registry: Registry, model: ServedModel): Input[] {
  const rows = (): GraphQLInputType => listOf(insertInput(registry, model));
  return [
    ...when(model.deletable, () =>
      registry.word('delete', listOf(boolExp(registry, model)), 'Deletes the children that meet any of these.'),
    ),
    ...when(canUpdate(model), () =>
      registry.word('update', listOf(updatesInput(registry, model)), 'Updates some of the children.'),
    ),
    ...when(canInsert(model), () => registry.word('insert', rows(), 'Adds children.')),
    ...when(canInsert(model) && model.deletable, () =>
      registry.word('replace', rows(), 'Upserts these, and deletes every other child.'),
    ),
  ];
}

function rowChanges(registry: Registry, model: ServedModel): Input[] {
  const update = (): GraphQLInputType =>
    registry.input(model, 'RowUpdate', `An update of one ${model.name}.`, () => updateInputs(registry, model));
  return [
    ...when(model.deletable, () => registry.word('delete', GraphQLBoolean, 'Deletes the associated row.')),
    ...when(canUpdate(model), () => registry.word('update', update(), 'Updates the associated row.')),
    ...when(canInsert(model), () =>
      registry.word('insert', insertInput(registry, model), 'Inserts a row, and associates it.'),
    ),
  ];
}
