// The generated schema: every root field, for the models that one role sees.
import {
  GraphQLBoolean,
  type GraphQLNamedType,
  GraphQLObjectType,
  GraphQLSchema,
  type GraphQLSchemaConfig,
} from 'graphql';
import type { HasuraOptions } from '../../model/hasura.js';
import { upperFirst } from '../../model/names.js';
import { follow, openModel, type Rows } from '../../query/models/model.js';
import type { ServedAssociation, ServedModel, ServedModels } from '../../query/models/served.js';
import { onlyDeleted } from '../../query/relations/soft-delete.js';
import { ADMIN } from '../../query/roles/role.js';
import { connectionField } from './connections.js';
import { groupsField } from './groups.js';
import { offers } from './hasura.js';
import { historyField, withAsOf } from './history.js';
import { historyMutations } from './history-mutations.js';
import { keyInputs, otherUniqueFields, primaryFields, rowWithKey } from './keys.js';
import { mutationFields } from './mutations.js';
import { plainValues } from './plain-values.js';
import { type FieldConfig, type Fields, reading } from './plans.js';
import { distinct, type Registry } from './registry.js';
import { aggregateField, argumentsOf, listField, type Origin, oneField, parameterInputs, rowFields } from './rows.js';
import { streamField } from './streams.js';

/** GraphQL needs a query type with a field, even for a role that can only write or call resolvers. */
const PLACEHOLDER = reading({ type: GraphQLBoolean, description: 'This role can read no model.' }, () => ({
  kind: 'literal',
  value: null,
}));

export const PLACEHOLDER_NAME = '_empty';

/** What to add to the models' own fields and types. */
export interface Additions {
  readonly mutations: () => Fields;
  readonly types: () => GraphQLNamedType[];
}

interface RootField {
  readonly key: string;
  readonly suffix: string;
  readonly config: FieldConfig;
}

export function generateSchema(
  registry: Registry,
  served: ServedModels,
  additions: Additions,
  assemble = (config: GraphQLSchemaConfig) => new GraphQLSchema(config),
): GraphQLSchema {
  const { naming } = registry;
  // Models get their names first, so that enums and scalars are the ones that give way.
  for (const name of Object.values(naming.roots)) registry.reserve(name, 'a root type');
  for (const model of served.all) registry.reserveModel(model);

  const readable = [...served.byKey].filter(([, model]) => model.fields.size > 0);
  const { hasura } = registry.options;
  // In Hasura, a role that may read no column can still be allowed to count.
  const counted = [...served.byKey].filter(([, model]) => hasura && model.fields.size === 0 && model.aggregates);
  const reads = [
    ...readable.flatMap(([key, model]) => queryFields(registry, key, model)),
    ...counted.map(([key, model]) => ({ key, suffix: 'Aggregate', config: aggregateField(registry, allRows(model)) })),
  ];
  const streams = readable.flatMap(([key, model]): RootField[] =>
    canPage(model) ? [{ key, suffix: 'Stream', config: streamField(registry, model) }] : [],
  );
  const functions = [...served.rootFunctions].flatMap(([key, field]) => functionFields(registry, key, field));
  const nameOf = ({ key, suffix }: RootField): string => naming.root('', key, suffix);
  const offered = (fields: readonly RootField[], listed: HasuraOptions['queryRootFields']): Fields =>
    fields
      .filter(({ key, suffix }) => offers(listed, key, served.role.name, suffix))
      .map((field) => [nameOf(field), field.config]);
  const kept = hasura
    ? withoutRivals(
        reads,
        nameOf,
        functions.map(([name]) => name),
      )
    : reads;
  const queries = [...offered(kept, hasura?.queryRootFields), ...functions];
  const subscriptions = [
    ...offered(kept, hasura?.subscriptionRootFields),
    ...functions,
    ...offered(streams, hasura?.subscriptionRootFields),
  ];
  const mutations = [...served.byKey].flatMap(([key, model]) => [
    ...mutationFields(registry, key, model),
    ...historyMutations(registry, key, model, served.role === ADMIN),
  ]);

  const root = (name: string, fields: Fields): GraphQLObjectType | undefined =>
    fields.length > 0 ? new GraphQLObjectType({ name, fields: distinct(name, fields) }) : undefined;
  return assemble({
    query: root(naming.roots.query, queries.length > 0 ? queries : [[PLACEHOLDER_NAME, PLACEHOLDER]]),
    mutation: root(naming.roots.mutation, [...mutations, ...additions.mutations()]),
    subscription: root(naming.roots.subscription, subscriptions),
    types: additions.types(),
    assumeValid: true,
  });
}

/** A root field that Hasura lacks gives way, as the groups of `user` do to a table `user_groups`. */
function withoutRivals(
  fields: readonly RootField[],
  nameOf: (field: RootField) => string,
  reserved: readonly string[],
): RootField[] {
  const isHasuras = ({ suffix }: RootField): boolean => ['', 'ByPk', 'Aggregate'].includes(suffix);
  const taken = new Set([...reserved, ...fields.filter(isHasuras).map(nameOf)]);
  return fields.filter((field) => isHasuras(field) || (!taken.has(nameOf(field)) && taken.add(nameOf(field))));
}

function canPage(model: ServedModel): boolean {
  return model.relation.key.length > 0 && model.orderIsReadable && plainValues(model).length > 0;
}

function allRows(model: ServedModel): Origin<unknown> {
  return { model, description: `${model.name} rows.`, inputs: [], open: () => openModel(model) };
}

function deletedRows(model: ServedModel): Origin<unknown> {
  const open = (): Rows => ({ model, relation: onlyDeleted(openModel(model).relation) });
  return { model, description: `Deleted ${model.name} rows.`, inputs: [], open };
}

function queryFields(registry: Registry, key: string, model: ServedModel): RootField[] {
  const all = allRows(model);
  const byKey = (fields: readonly string[]): FieldConfig => {
    const description = `The ${model.name} with this ${fields.join(' and ')}, or null.`;
    return oneField(
      registry,
      {
        model,
        description,
        inputs: keyInputs(registry, model, fields),
        open: (_root, args) => rowWithKey(model, fields, args),
      },
      true,
    );
  };
  const primary = primaryFields(model);
  const bySuffix: [string, FieldConfig | false | undefined][] = [
    ['', listField(registry, all)],
    ['ByPk', primary && byKey(primary)],
    ...otherUniqueFields(model).map((fields): [string, FieldConfig] => [
      `By${fields.map(upperFirst).join('And')}`,
      byKey(fields),
    ]),
    ['Aggregate', model.aggregates && aggregateField(registry, all)],
    ['Groups', model.aggregates && plainValues(model).length > 0 && groupsField(registry, model)],
    ['Deleted', model.deleted.read && listField(registry, deletedRows(model))],
    ['Connection', canPage(model) && connectionField(registry, model)],
  ];
  const history = historyField(registry, model, listField);
  return [
    ...bySuffix.flatMap(([suffix, config]) =>
      config ? { key, suffix, config: withAsOf(registry, model, config) } : [],
    ),
    ...(history ? [{ key, suffix: 'History', config: history }] : []),
  ];
}

function functionFields(registry: Registry, key: string, field: ServedAssociation): Fields {
  const { target: model, description } = field;
  const inputs = parameterInputs(registry, model, key, field, true);
  const origin: Origin<unknown> = {
    model,
    description,
    inputs,
    open: (_root, args) => follow(field, model.relation, argumentsOf(args)),
  };
  return rowFields(registry, origin, field, (suffix) => registry.naming.root('', key, suffix));
}
