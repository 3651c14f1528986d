// Each role's view of an API: its rules, and a schema with only what they allow.
import {
  type DefinitionNode,
  type GraphQLFieldResolver,
  GraphQLFloat,
  GraphQLList,
  GraphQLNonNull,
  type GraphQLObjectType,
  type GraphQLOutputType,
  GraphQLScalarType,
  type GraphQLSchema,
  getNamedType,
  isObjectType,
  isUnionType,
} from 'graphql';
import { ANONYMOUS, unauthenticated } from '../auth/session.js';
import type { Api } from '../collections/api.js';
import { BUILTIN_NAMES, builtin } from '../model/column-type.js';
import { invalidModel, ScribeError } from '../model/errors.js';
import { ServedModels } from '../query/models/served.js';
import { ADMIN, type Role } from '../query/roles/role.js';
import { defineRole, Rules } from '../query/roles/rules.js';
import { GeneratedResolvers } from './execute/resolvers.js';
import { UserResolvers } from './execute/user-resolvers.js';
import type { Limits } from './limits.js';
import { type AccountServices, accountFields, accountsRelation } from './schema/accounts.js';
import { checkedApis } from './schema/checked.js';
import { type Additions, generateSchema, PLACEHOLDER_NAME } from './schema/generate.js';
import { hasuraNaming } from './schema/hasura.js';
import { LazySchema } from './schema/lazy-schema.js';
import { NAMINGS, type Naming } from './schema/naming.js';
import { modelOf, planOf } from './schema/plans.js';
import { Registry, type SchemaOptions } from './schema/registry.js';
import { leafType, scalarName } from './schema/scalars.js';
import { definedTypes, readTypeDefs, typesNamedIn, visibleDefinitions, withDefinitions } from './schema/type-defs.js';

export interface View {
  readonly role: Role;
  readonly models: ServedModels;
  readonly naming: Naming;
  readonly schema: GraphQLSchema;
  readonly generated: GeneratedResolvers;
}

export class Views {
  readonly resolvers: UserResolvers;
  /** Whether the admin's whole schema has proved valid, with no name that depends on the order in which types are made. */
  isChecked: boolean;
  readonly #options: SchemaOptions;
  readonly #definitions: DefinitionNode[];
  readonly #everything: ServedModels;
  readonly #roles = new Map<string, Role>([[ADMIN.name, ADMIN]]);
  readonly #views = new Map<string, View>();

  /** Builds the admin's schema and reads every rule, so that a mistake shows at start-up. */
  constructor(
    private readonly api: Api,
    private readonly limits: Limits,
    private readonly services: AccountServices & {
      readonly subscribe: (view: View) => GraphQLFieldResolver<unknown, unknown>;
    },
  ) {
    const { definition } = api;
    this.isChecked = checkedApis.has(api);
    this.#options = schemaOptions(api, limits);
    this.#definitions = readTypeDefs(definition.typeDefs, this.#options.naming);
    this.resolvers = new UserResolvers(definition, this.#options.naming);
    this.#everything = new ServedModels(api, ADMIN);

    const models = [...this.#everything.all];
    const unknown = [...api.functions.keys()].find(
      (type) => type !== 'Query' && !models.some(({ name }) => name === type),
    );
    if (unknown) throw invalidModel(`functions.${unknown}`, 'there is no such model');
    const declared = models.flatMap(({ relation: { base } }) => (base.rules instanceof Rules ? base.rules : []));
    const names = [
      ...declared.flatMap((rules) => [...rules.byRole.keys()]),
      ...[...api.functions.values()].flatMap((fields) => [...fields.values()].flatMap(({ roles }) => roles)),
      ...this.resolvers.roles,
      ...api.routes.flatMap(({ roles = [] }) => roles),
      ...[accountsRelation(api.relations.values())?.base.table.accounts ?? []]
        .flat()
        .flatMap(({ role }) => [ANONYMOUS, role]),
    ];
    for (const name of names) if (!this.#roles.has(name)) this.#roles.set(name, defineRole(name, this.#everything));
    for (const role of this.#roles.values()) {
      for (const rules of declared)
        for (const action of ['read', 'insert', 'update', 'delete'] as const) role.grant({ rules }, action);
    }
    this.of(ADMIN.name);
  }

  get roleNames(): string[] {
    return [...this.#roles.keys()];
  }

  of(name: string): View {
    let view = this.#views.get(name);
    if (view) return view;
    const role = this.#roles.get(name);
    if (!role && name === ANONYMOUS)
      throw unauthenticated(
        'No rule allows anything without credentials.',
        'Send a bearer token, or x-scribe-admin-secret.',
      );
    if (!role) throw new ScribeError('FORBIDDEN', `No rule allows anything to the role ${JSON.stringify(name)}.`);
    view = this.#build(role);
    this.#views.set(name, view);
    return view;
  }

  #build(role: Role): View {
    const isAdmin = role === ADMIN;
    const { naming } = this.#options;
    const registry = new Registry(this.#options);
    const accounts = accountsRelation(this.api.relations.values());
    const [named, defined] = [typesNamedIn(this.#definitions), definedTypes(this.#definitions)];
    const models = isAdmin ? this.#everything : new ServedModels(this.api, role);
    const additions: Additions = {
      mutations: () => (accounts ? accountFields(registry, accounts, role.name, this.services) : []),
      // A user's type definitions can use any column type's scalar without declaring it.
      types: () =>
        BUILTIN_NAMES.map((name) => builtin(name)).flatMap((type) =>
          named.has(scalarName(type)) && !defined.has(scalarName(type)) ? leafType(registry, type) : [],
        ),
    };
    // Extending a schema makes all of its types, so one with typeDefs gains nothing from laziness.
    const isLazy = this.isChecked && this.#definitions.length === 0;
    const attach = (type: GraphQLObjectType): void => attachGenerated(type, view, subscribe);
    const base = generateSchema(
      registry,
      models,
      additions,
      isLazy ? (config) => new LazySchema(config, attach) : undefined,
    );
    const isGenerated = (type: string): boolean => !defined.has(type) || Object.values(naming.roots).includes(type);
    const allows = (type: string, field: string): boolean =>
      this.resolvers.allows(role.name, type, field, isGenerated(type));
    const definitions =
      isAdmin || isLazy ? this.#definitions : visibleDefinitions(this.#definitions, base, naming, allows);
    const schema = withDefinitions(base, definitions, naming, isAdmin);

    const view: View = {
      role,
      models,
      naming,
      schema,
      generated: new GeneratedResolvers(role, this.limits, this.services.ambient),
    };
    const subscribe = this.services.subscribe(view);
    if (isLazy) return view;

    const queries = schema.getQueryType()?.getFields() ?? {};
    if (Object.keys(queries).length > 1) delete queries[PLACEHOLDER_NAME];
    for (const type of Object.values(schema.getTypeMap()).filter(isObjectType)) attach(type);
    this.resolvers.attach(schema, view.generated, isAdmin);
    if (isAdmin) {
      assertComplete(schema, Object.keys(this.api.definition.guarded ?? {}));
      this.isChecked = !registry.isContested;
    }
    return view;
  }
}

function schemaOptions({ definition }: Api, { maxListRows }: Limits): SchemaOptions {
  const {
    naming = 'graphql-default',
    defaultLimit = Math.min(100, maxListRows),
    searchLanguage = 'english',
    hasura,
  } = definition;
  if (!Object.hasOwn(NAMINGS, naming)) throw invalidModel('naming', `it must be ${Object.keys(NAMINGS).join(' or ')}`);
  if (defaultLimit !== null && !(Number.isInteger(defaultLimit) && defaultLimit > 0 && defaultLimit <= maxListRows)) {
    throw invalidModel('defaultLimit', `it must be null, or a whole number from 1 to ${maxListRows}`);
  }
  const spelled = hasura ? hasuraNaming(naming, hasura) : NAMINGS[naming];
  return { naming: spelled, defaultLimit: defaultLimit ?? undefined, maxListRows, searchLanguage, hasura };
}

function attachGenerated(
  type: GraphQLObjectType,
  { schema, generated }: View,
  subscribe: GraphQLFieldResolver<unknown, unknown>,
): void {
  const isSubscription = type === schema.getSubscriptionType();
  for (const field of Object.values(type.getFields())) {
    const plan = planOf(field);
    if (!plan || plan.kind === 'resolver') continue;
    field.resolve = plan.kind === 'change' ? generated.change : generated.read;
    if (isSubscription) field.subscribe = subscribe;
    if (getNamedType(field.type) === GraphQLFloat) field.type = withStoredFloat(field.type);
  }
}

/** The standard Float refuses NaN and the infinities, which a `real` column can hold, and would null the list around one. */
const STORED_FLOAT = new GraphQLScalarType({
  name: 'Float',
  serialize: (value) => (typeof value === 'number' && !Number.isFinite(value) ? String(value) : value),
});

function withStoredFloat(type: GraphQLOutputType): GraphQLOutputType {
  if (type instanceof GraphQLNonNull) return new GraphQLNonNull(withStoredFloat(type.ofType) as typeof type.ofType);
  return type instanceof GraphQLList ? new GraphQLList(withStoredFloat(type.ofType)) : STORED_FLOAT;
}

function assertComplete(schema: GraphQLSchema, guarded: readonly string[]): void {
  const roots = [schema.getQueryType(), schema.getMutationType(), schema.getSubscriptionType()].flatMap(
    (type) => type ?? [],
  );
  const unknown = guarded.find((name) => !roots.some((root) => root.getFields()[name]));
  if (unknown) throw invalidModel(`guarded.${unknown}`, 'there is no such root field');
  for (const type of Object.values(schema.getTypeMap())) {
    const members = isUnionType(type)
      ? type.getTypes()
      : isObjectType(type)
        ? Object.values(type.getFields()).map((field) => getNamedType(field.type))
        : [];
    // Below the root, its fields would escape their guards and the estimate of an operation's size.
    const root = roots.find((each) => members.includes(each) || (each === type && each.getInterfaces().length > 0));
    if (root) throw invalidModel(`typeDefs, ${type.name}`, `${root.name} can only be a root`);
    if (!isObjectType(type) || !(roots.includes(type) || modelOf(type))) continue;
    const bare = Object.values(type.getFields()).find((field) => !planOf(field));
    if (bare) throw invalidModel(`${type.name}.${bare.name}`, 'it is in typeDefs, but has no resolver');
  }
}
