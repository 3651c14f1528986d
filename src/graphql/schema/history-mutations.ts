// The mutations of a versioned model: restoring a version, and pruning old ones.
import { GraphQLInt } from 'graphql';
import { INT4 } from '../../model/column-type.js';
import { VERSION } from '../../model/history.js';
import { filterRows } from '../../query/arguments/filter.js';
import { parameter } from '../../query/expr.js';
import { openModel } from '../../query/models/model.js';
import type { ServedModel } from '../../query/models/served.js';
import { canListVersions, momentOf, pruning } from '../../query/relations/history.js';
import { boolExp } from './filters.js';
import { primaryFields, rowWithKey } from './keys.js';
import { changing, pkColumnsInput, rowMutation } from './mutations.js';
import type { FieldConfig, Fields } from './plans.js';
import { inputs, type Registry, required } from './registry.js';
import { valueType } from './scalars.js';

export function historyMutations(registry: Registry, key: string, model: ServedModel, isAdmin: boolean): Fields {
  if (!model.versionFields || !canListVersions(model.relation)) return [];
  const { root } = registry.naming;
  const primary = primaryFields(model);
  const fields: Fields = [];
  if (primary && (model.updatable || model.insertable))
    fields.push([root('restore', key, 'Version'), restoreField(registry, model, primary)]);
  if (isAdmin) fields.push([root('prune', key, 'History'), pruneField(registry, model)]);
  return fields;
}

function restoreField(registry: Registry, model: ServedModel, primary: readonly string[]): FieldConfig {
  const config = rowMutation(registry, model, (args) => ({
    kind: 'restore version',
    relation: rowWithKey(model, primary, args.pkColumns, 'pkColumns.').relation,
    version: parameter(args.version, INT4, 'version'),
  }));
  return {
    ...config,
    description: `Gives one ${model.name} the values of an earlier version. A deleted one is inserted again.`,
    args: inputs(model.name, [
      pkColumnsInput(registry, model, primary),
      registry.word('version', required(GraphQLInt)),
    ]),
  };
}

function pruneField(registry: Registry, model: ServedModel): FieldConfig {
  const options = { strict: true, searchLanguage: registry.options.searchLanguage };
  const config = changing(
    required(GraphQLInt),
    ({ where, before }) =>
      pruning(filterRows(openModel(model), where, 'where', options).relation, momentOf(before, 'before')),
    ({ affected }) => ({ kind: 'value', expr: affected }),
  );
  return {
    ...config,
    description: `Deletes the versions of ${model.name} that had ended by a time, and counts them.`,
    args: inputs(model.name, [
      registry.word('before', required(valueType(registry, VERSION.at.type))),
      registry.word('where', required(boolExp(registry, model)), 'The versions to consider. `{}` is all of them.'),
    ]),
  };
}
