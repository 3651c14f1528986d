import {
  GraphQLEnumType,
  type GraphQLInputFieldConfig,
  GraphQLInputObjectType,
  type GraphQLInputType,
  GraphQLList,
  type GraphQLNamedType,
  GraphQLNonNull,
  type GraphQLNullableType,
  GraphQLObjectType,
} from 'graphql';
import { invalidModel } from '../../model/errors.js';
import type { HasuraOptions } from '../../model/hasura.js';
import type { Model } from '../../query/models/model.js';
import type { Naming } from './naming.js';
import type { Fields } from './plans.js';

export interface SchemaOptions {
  readonly naming: Naming;
  readonly defaultLimit: number | undefined;
  readonly maxListRows: number;
  readonly searchLanguage: string;
  readonly hasura?: HasuraOptions;
}

/** An argument or input field. `key` is its default spelling, which is how planning knows it. */
export interface Input extends Omit<GraphQLInputFieldConfig, 'extensions' | 'astNode'> {
  readonly key: string;
  readonly name: string;
}

export function required<T extends GraphQLNullableType>(type: T): GraphQLNonNull<T> {
  return new GraphQLNonNull(type);
}

export function listOf<T extends GraphQLNullableType>(type: T): GraphQLList<GraphQLNonNull<T>> {
  return new GraphQLList(new GraphQLNonNull(type));
}

const RESERVED = ['String', 'Int', 'Float', 'Boolean', 'ID'];

/** Makes each of a schema's types once, and refuses two things that would share a name. */
export class Registry {
  readonly naming: Naming;
  readonly #types = new Map<string, { owner: unknown; label: string; type?: GraphQLNamedType }>();

  /** Whether two things wanted one name, so that the one which was made first got it. */
  isContested = false;

  readonly #modelNames = new Set<string>();

  constructor(readonly options: SchemaOptions) {
    this.naming = options.naming;
    for (const name of RESERVED) this.#types.set(name, { owner: name, label: 'a built-in type' });
  }

  /** Whether the name is free for `owner`, or already its own. */
  isFreeFor(name: string, owner: unknown): boolean {
    const isFree = (this.#types.get(name) ?? { owner }).owner === owner;
    this.isContested ||= !isFree;
    return isFree;
  }

  reserveModel(model: Model): void {
    this.reserve(this.nameOf(model, ''), model);
    this.#modelNames.add(this.nameOf(model, ''));
  }

  /** Keeps a name for `owner`, which is a model, or a text for a type that models share. */
  reserve(name: string, owner: Model | string, purpose = ''): void {
    const label =
      typeof owner === 'string' ? owner : `${purpose ? `the ${purpose} type of ` : ''}the model ${owner.name}`;
    const held = this.#types.get(name);
    if (!held) this.#types.set(name, { owner, label });
    else if (held.owner !== owner || held.label !== label) {
      throw invalidModel(
        `The GraphQL type ${name}`,
        `it would be both ${held.label} and ${label}`,
        'Rename one of them.',
      );
    }
  }

  named<T extends GraphQLNamedType>(name: string, owner: Model | string, create: () => T, purpose = ''): T {
    const held = this.#types.get(name);
    if (!held?.type || held.owner !== owner) this.reserve(name, owner, purpose);
    const entry = this.#types.get(name) ?? { type: undefined };
    entry.type ??= create();
    // One name is only ever made by one function.
    return entry.type as T;
  }

  nameOf(model: Model, suffix: string): string {
    const base = this.naming.model(model.name);
    if (!suffix) return base;
    // A model such as UserGroup keeps its names, and User's generated types become User_Group, User_GroupKey and so on.
    const stem = /^(Group|Aggregate)/.exec(suffix)?.[0] ?? suffix;
    return this.naming.derived(this.#modelNames.has(this.naming.derived(base, stem)) ? `${base}_` : base, suffix);
  }

  object(model: Model, suffix: string, description: string | undefined, fields: () => Fields): GraphQLObjectType {
    const name = this.nameOf(model, suffix);
    const extensions = suffix ? {} : { model };
    const create = (): GraphQLObjectType =>
      new GraphQLObjectType({ name, description, extensions, fields: () => distinct(name, fields()) });
    return this.named(name, model, create, suffix);
  }

  input(
    model: Model,
    suffix: string,
    description: string,
    fields: () => Input[],
    isFilter = false,
  ): GraphQLInputObjectType {
    const name = this.nameOf(model, suffix);
    return this.named(name, model, () => inputType(name, description, fields, isFilter), suffix);
  }

  sharedInput(name: string, description: string, fields: () => Input[], isFilter = false): GraphQLInputObjectType {
    return this.named(name, `Scribe's ${name}`, () => inputType(name, description, fields, isFilter));
  }

  /** An enum whose values stand for `keys`. */
  choice(model: Model, suffix: string, description: string, names: () => ReadonlyMap<string, string>): GraphQLEnumType {
    const name = this.nameOf(model, suffix);
    const values = (): Record<string, { value: string }> =>
      Object.fromEntries([...names()].map(([value, key]) => [key, { value }]));
    return this.named(name, model, () => new GraphQLEnumType({ name, description, values: values() }), suffix);
  }

  /** An input that one of Scribe's own words names. */
  word(key: string, type: GraphQLInputType, description?: string, defaultValue?: unknown): Input {
    return { key, name: this.naming.word(key), type, description, defaultValue };
  }

  /** An input that a model's field names, perhaps with a suffix such as `Aggregate`. */
  forField(model: Model, field: string, type: GraphQLInputType, suffix = ''): Input {
    const name = this.naming.field(model, field);
    return { key: field + suffix, name: suffix ? this.naming.suffixed(name, suffix) : name, type };
  }
}

export function inputs(owner: string, list: readonly Input[]): Record<string, GraphQLInputFieldConfig> {
  return distinct(
    owner,
    list.map(({ key, name, type, description, defaultValue, deprecationReason }) => [
      name,
      { type, description, defaultValue, deprecationReason, extensions: extensionsFor(key) },
    ]),
  );
}

const keyExtensions = new Map<string, { readonly key: string }>();

/** One object for each key. graphql-js copies any that has a prototype, and a schema has thousands. */
function extensionsFor(key: string): { readonly key: string } {
  const extensions = keyExtensions.get(key) ?? Object.assign(Object.create(null), { key });
  keyExtensions.set(key, extensions);
  return extensions;
}

function inputType(
  name: string,
  description: string,
  fields: () => Input[],
  isFilter: boolean,
): GraphQLInputObjectType {
  return new GraphQLInputObjectType({
    name,
    description,
    extensions: { isFilter, isTerm: isFilter || /(OrderBy|order_by|CursorInput|cursor_input)$/.test(name) },
    fields: () => inputs(name, fields()),
  });
}

export function distinct<T>(owner: string, entries: readonly (readonly [string, T])[]): Record<string, T> {
  const record: Record<string, T> = Object.create(null);
  for (const [name, value] of entries) {
    if (name in record) {
      throw invalidModel(
        `${owner}.${name}`,
        'two fields would have this name in GraphQL',
        'Rename the field, model or key that gives it.',
      );
    }
    record[name] = value;
  }
  return record;
}
