// A generated schema that makes its types as operations reach them. Each model has about 80, and most are never used.
import {
  type GraphQLArgument,
  type GraphQLField,
  type GraphQLInputField,
  type GraphQLNamedType,
  type GraphQLObjectType,
  GraphQLSchema,
  type GraphQLSchemaConfig,
  getNamedType,
  isInputObjectType,
  isObjectType,
  specifiedScalarTypes,
} from 'graphql';

type TypeMap = ReturnType<GraphQLSchema['getTypeMap']>;

/** It checks nothing, so it is only for types that are known to make a valid schema. None may be abstract. */
export class LazySchema extends GraphQLSchema {
  readonly #roots: Pick<GraphQLSchemaConfig, 'query' | 'mutation' | 'subscription'>;
  /** The types found so far. A type is found only through a field, so none that the role cannot reach has a name here. */
  readonly #found = new Map<string, GraphQLNamedType>();
  readonly #unopened = this.#found.values();
  readonly #watched = new WeakSet<GraphQLObjectType>();
  #all: TypeMap | undefined;

  /** `onFields` gets each object type once, as soon as its fields exist. */
  constructor(
    config: GraphQLSchemaConfig,
    private readonly onFields: (type: GraphQLObjectType) => void,
  ) {
    super({ assumeValid: true });
    this.#roots = config;
    for (const root of this.#rootTypes()) this.#watch(root);
    for (const type of [...this.#rootTypes(), ...Object.values(super.getTypeMap())]) this.#found.set(type.name, type);
  }

  override getQueryType(): GraphQLSchemaConfig['query'] {
    return this.#roots.query;
  }

  override getMutationType(): GraphQLSchemaConfig['mutation'] {
    return this.#roots.mutation;
  }

  override getSubscriptionType(): GraphQLSchemaConfig['subscription'] {
    return this.#roots.subscription;
  }

  /** Searches outward from the roots, near which are the types that variables and fragments usually name. */
  override getType(name: string): GraphQLNamedType | undefined {
    while (!this.#found.has(name)) {
      const { done, value } = this.#unopened.next();
      if (done) break;
      for (const type of typesIn(value)) this.#found.set(type.name, type);
    }
    return this.#found.get(name);
  }

  /** Makes every type, and lists them in graphql-js's order. */
  override getTypeMap(): TypeMap {
    if (this.#all) return this.#all;
    const all: TypeMap = Object.create(null);
    const add = (type: GraphQLNamedType): void => {
      if (type.name in all) return;
      all[type.name] = type;
      for (const inner of typesIn(type)) add(inner);
    };
    for (const type of [...this.#rootTypes(), ...Object.values(super.getTypeMap())]) add(type);
    this.#all = all;
    return all;
  }

  #rootTypes(): GraphQLObjectType[] {
    const { query, mutation, subscription } = this.#roots;
    return [query, mutation, subscription].flatMap((root) => root ?? []);
  }

  /** graphql-js asks a type for its fields directly, so that call is the only sign that they are needed. */
  #watch(type: GraphQLObjectType): void {
    if (this.#watched.has(type)) return;
    this.#watched.add(type);
    const makeFields = type.getFields.bind(type);
    type.getFields = () => {
      const fields = makeFields();
      type.getFields = () => fields;
      this.onFields(type);
      for (const inner of Object.values(fields).map((field) => getNamedType(field.type)))
        if (isObjectType(inner)) this.#watch(inner);
      return fields;
    };
  }
}

const STANDARD = new Map(specifiedScalarTypes.map((type) => [type.name, type]));

/** A field may have a stand-in for a standard scalar, but the name always means the standard one. */
function typesIn(type: GraphQLNamedType): GraphQLNamedType[] {
  if (!isObjectType(type) && !isInputObjectType(type)) return [];
  const fields = Object.values<GraphQLField<unknown, unknown> | GraphQLInputField>(type.getFields());
  return fields
    .flatMap((field): readonly (typeof field | GraphQLArgument)[] =>
      'args' in field ? [field, ...field.args] : [field],
    )
    .map((typed) => getNamedType(typed.type))
    .map((named) => STANDARD.get(named.name) ?? named);
}
