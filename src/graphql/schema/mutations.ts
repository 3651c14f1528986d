// The root fields that write.
import { GraphQLInt, type GraphQLObjectType } from 'graphql';
import { filterRows } from '../../query/arguments/filter.js';
import { FALSE, integer } from '../../query/expr.js';
import { openModel } from '../../query/models/model.js';
import type { ServedModel } from '../../query/models/served.js';
import { filter, ordered, type Relation, unordered } from '../../query/relation.js';
import { purging, restoring } from '../../query/relations/soft-delete.js';
import type { Output } from '../../query/tree.js';
import type { Change } from '../../query/writes/change.js';
import { readInsert, readUpdate, type Target } from '../../query/writes/input.js';
import { boolExp } from './filters.js';
import { keyInputs, primaryFields, rowWithKey } from './keys.js';
import {
  type Arguments,
  type FieldConfig,
  type FieldRequest,
  type Fields,
  type PlannedChange,
  planned,
  reading,
  type Written,
} from './plans.js';
import { type Input, inputs, listOf, type Registry, required } from './registry.js';
import { rowType } from './rows.js';
import { canInsert, canUpdate, conflictInputs, insertInput, updateInputs, updatesInput } from './write-inputs.js';

export function mutationFields(registry: Registry, key: string, model: ServedModel): Fields {
  const fields: Fields = [];
  const { name } = model;
  const options = { strict: true, searchLanguage: registry.options.searchLanguage };
  const primary = primaryFields(model);
  const where = (): Input =>
    registry.word('where', required(boolExp(registry, model)), 'The rows to change. `{}` is all of them.');
  const target = ({ relation } = openModel(model)): Target => ({ model, relation });
  const matching = (args: Arguments, prefix = ''): Target =>
    target(filterRows(openModel(model), args.where, `${prefix}where`, options));
  const update = (rows: Target, args: Arguments, prefix: string): Change => {
    const change = readUpdate(rows, args, prefix, options);
    if (!registry.options.hasura || change.set.size > 0 || change.nested.length > 0) return change;
    // In Hasura, an update that gives no value writes the presets, or else returns no row.
    return model.hasUpdatePreset
      ? { ...change, presetsOnly: true }
      : { ...change, relation: filter(rows.relation, FALSE) };
  };

  const add = (
    verb: string,
    suffix: string,
    description: string,
    args: Input[],
    changeOf: (args: Arguments) => Change | Change[],
  ): void => {
    const config =
      suffix === 'One' || suffix === 'ByPk'
        ? rowMutation(registry, model, changeOf)
        : responseMutation(registry, model, changeOf, suffix === 'Many');
    fields.push([registry.naming.root(verb, key, suffix), { ...config, description, args: inputs(name, args) }]);
  };

  if (canInsert(model)) {
    const row = insertInput(registry, model);
    const conflict = conflictInputs(registry, model);
    add('insert', '', `Inserts ${name} rows.`, [registry.word('objects', required(listOf(row))), ...conflict], (args) =>
      readInsert(target(), args.objects, 'objects', args.onConflict, options),
    );
    if (model.fields.size > 0) {
      add('insert', 'One', `Inserts one ${name}.`, [registry.word('object', required(row)), ...conflict], (args) =>
        readInsert(target(), args.object, 'object', args.onConflict, options),
      );
    }
  }
  if (canUpdate(model)) {
    const changes = updateInputs(registry, model);
    add('update', '', `Updates ${name} rows.`, [where(), ...changes], (args) => update(matching(args), args, ''));
    if (primary) {
      add('update', 'ByPk', `Updates one ${name}.`, [pkColumnsInput(registry, model, primary), ...changes], (args) =>
        update(target(rowWithKey(model, primary, args.pkColumns, 'pkColumns.')), args, ''),
      );
    }
    add(
      'update',
      'Many',
      `Makes several updates of ${name}, in order.`,
      [registry.word('updates', required(listOf(updatesInput(registry, model))))],
      (args) =>
        (args.updates as Arguments[]).map((one, index) =>
          update(matching(one, `updates[${index}].`), one, `updates[${index}].`),
        ),
    );
  }
  const addBoth = (verb: string, does: string, changeOf: (relation: Relation) => Change): void => {
    add(verb, '', `${does} ${name} rows.`, [where()], (args) => changeOf(matching(args).relation));
    if (!primary) return;
    add(verb, 'ByPk', `${does} one ${name}.`, keyInputs(registry, model, primary), (args) =>
      changeOf(rowWithKey(model, primary, args).relation),
    );
  };
  if (model.deletable) addBoth('delete', 'Deletes', (relation) => ({ kind: 'remove', relation }));
  if (model.deleted.restore) addBoth('restore', 'Undoes the deletion of', restoring);
  if (model.deleted.purge) addBoth('purge', 'Makes final the deletion of', purging);
  return fields;
}

export function pkColumnsInput(registry: Registry, model: ServedModel, primary: readonly string[]): Input {
  const columns = registry.input(model, 'PkColumnsInput', `The primary key of ${model.name}.`, () =>
    keyInputs(registry, model, primary),
  );
  return registry.word('pkColumns', required(columns));
}

type ChangeOf = (args: Arguments) => PlannedChange['change'] | Change[];

export function changing(
  type: FieldConfig['type'],
  changeOf: ChangeOf,
  result: (written: Written, select: FieldRequest['select']) => Output,
): FieldConfig {
  return planned(
    { type },
    {
      kind: 'change',
      change: ({ args, select }) => {
        const changes = changeOf(args);
        const plan = (change: PlannedChange['change']): PlannedChange => ({
          change,
          result: (written) => result(written, select),
        });
        return Array.isArray(changes) ? changes.map(plan) : plan(changes);
      },
    },
  );
}

export function rowMutation(registry: Registry, model: ServedModel, changeOf: ChangeOf): FieldConfig {
  return changing(rowType(registry, model), changeOf, ({ relation }, select) => ({
    kind: 'one',
    query: { ...unordered(relation), limit: integer(1) },
    item: select({ model, relation }),
  }));
}

function responseMutation(registry: Registry, model: ServedModel, changeOf: ChangeOf, many: boolean): FieldConfig {
  const response = responseType(registry, model);
  return changing(required(many ? listOf(response) : response), changeOf, (written, select) => select(written));
}

function responseType(registry: Registry, model: ServedModel): GraphQLObjectType {
  return registry.object(model, 'MutationResponse', `What a write to ${model.name} did.`, () => {
    const description = 'How many rows were changed, nested ones included.';
    const affected = reading<Written>({ type: required(GraphQLInt), description }, (written, { value }) =>
      value(written.affected),
    );
    const fields: Fields = [[registry.naming.word('affectedRows'), affected]];
    if (model.fields.size === 0) return fields;
    const returning = reading<Written>(
      { type: required(listOf(rowType(registry, model))) },
      ({ relation }, { select }) => ({
        kind: 'list',
        query: ordered(relation),
        item: select({ model, relation }),
      }),
    );
    return [...fields, ['returning', returning]];
  });
}
