// What a versioned model adds to its reads: the argument `asOf`, and lists of versions.
import { VERSION } from '../../model/history.js';
import { columnOf, granted } from '../../query/expr.js';
import { openModel, ownField, type Rows } from '../../query/models/model.js';
import type { ServedField, ServedModel } from '../../query/models/served.js';
import { filter, type Relation } from '../../query/relation.js';
import { canListVersions, historyOf, momentOf, outputAsOf, sameRow } from '../../query/relations/history.js';
import { freeRows, tablesOf } from '../../query/rewrite.js';
import type { Output } from '../../query/tree.js';
import { type Arguments, type FieldConfig, planOf, reading } from './plans.js';
import { distinct, inputs, type Registry } from './registry.js';
import type { Origin } from './rows.js';
import { valueType } from './scalars.js';

/** The same field, with `finish` applied to all that it reads. */
function finishing(config: FieldConfig, finish: (output: Output, args: Arguments) => Output): FieldConfig {
  const plan = planOf(config);
  if (plan?.kind !== 'read') return config;
  return reading<never>(config, (parent, request) => finish(plan.read(parent, request), request.args));
}

export function withAsOf(registry: Registry, model: ServedModel, config: FieldConfig): FieldConfig {
  if (!model.versionFields) return config;
  const asOf = registry.word('asOf', valueType(registry, VERSION.at.type), 'Reads the rows as they were at this time.');
  const args = distinct(model.name, [
    ...Object.entries(config.args ?? {}),
    ...Object.entries(inputs(model.name, [asOf])),
  ]);
  return finishing({ ...config, args }, (output, { asOf: at }) =>
    at == null ? output : outputAsOf(output, momentOf(at, asOf.name)),
  );
}

/** The list of a model's versions: those of the parent row, or at the root all. `listField` makes it a field. */
export function historyField(
  registry: Registry,
  model: ServedModel,
  listField: (registry: Registry, origin: Origin<Rows | undefined>) => FieldConfig,
): FieldConfig | undefined {
  const shown = model.versionFields;
  if (!shown || !canListVersions(model.relation)) return undefined;
  const versions = versionModel(registry, model, () => historyOf(model.relation, shown));
  const open = (parent: Rows | undefined): Rows => {
    const { relation } = openModel(model);
    return { model: versions, relation: historyOf(parent ? onlyRowOf(parent.relation, relation) : relation, shown) };
  };
  const description = `Versions of ${model.name}, newest first.`;
  // Whatever a version leads to is read as of that version.
  return finishing(listField(registry, { model: versions, description, inputs: [], open }), (output) => {
    const [source] = output.kind === 'list' ? tablesOf(output.query.from) : [];
    return source ? outputAsOf(output, granted(columnOf(source.row, VERSION.at))) : output;
  });
}

/** The model of an association also has the conditions that lead to it, whose rows are out of reach here. */
function onlyRowOf(parent: Relation, relation: Relation): Relation {
  const { query, base } = relation;
  const where = query.where.filter((condition) => [...freeRows(condition)].every((row) => row === base.row));
  return filter({ ...relation, query: { ...query, where } }, sameRow(base.table, base.row, parent.base.row));
}

const versionModels = new WeakMap<ServedModel, ServedModel>();

function versionModel(registry: Registry, model: ServedModel, history: () => Relation): ServedModel {
  const known = versionModels.get(model);
  if (known) return known;
  const relation = history();
  const fields = [...relation.fields].map(([name, field]): [string, ServedField] => {
    // The one association leads to `model`, which is served.
    const served = ownField(name, field, () => model) as ServedField;
    return [name, served.kind === 'association' ? { ...served, nullable: false, writable: false } : served];
  });
  const isFree = (name: string): boolean => registry.isFreeFor(registry.naming.model(name), undefined);
  const versions: ServedModel = {
    ...model,
    name: isFree(`${model.name}Version`) ? `${model.name}Version` : `${model.name}_HistoryVersion`,
    relation,
    fields: new Map(fields),
    aggregates: false,
    versionFields: undefined,
  };
  versionModels.set(model, versions);
  return versions;
}
