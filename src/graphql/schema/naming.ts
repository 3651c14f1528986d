// The two spellings of the API, from one set of names written in the default one.
import { camelCase, isGraphqlName, pascalCase, snakeCase, toGraphqlName, upperFirst } from '../../model/names.js';
import type { Model } from '../../query/models/model.js';

export type Spelling = 'graphql-default' | 'hasura-default';

export interface Naming {
  /** One of Scribe's own names, such as `orderBy` or `_isNull`. */
  readonly word: (name: string) => string;
  readonly field: (model: Model, name: string) => string;
  /** A name with one of Scribe's words after it, as in `tagsAggregate`. */
  readonly suffixed: (name: string, suffix: string) => string;
  readonly root: (prefix: string, key: string, suffix: string) => string;
  /** A type that Scribe names, such as `OrderBy`. */
  readonly type: (name: string) => string;
  readonly model: (name: string) => string;
  /** A SQL function's parameter, from its name in camel case and its name in PostgreSQL. */
  readonly parameter: (key: string, stored: string) => string;
  /** A type made for another, as in `PostBoolExp`. `base` is already spelled. */
  readonly derived: (base: string, suffix: string) => string;
  readonly enumType: (name: string) => string;
  /** The value of an enum for a label that `oneOf` lists, if it is not that label. */
  readonly label?: (label: string) => string;
  /** The type of a function's `args`, if it is not named after the model. A root function gives no model. */
  readonly argumentsType?: (field: string, model?: string) => string;
  readonly constant: (name: string) => string;
  readonly roots: { readonly query: string; readonly mutation: string; readonly subscription: string };
}

const graphqlDefault: Naming = {
  word: (name) => name,
  field: (_model, name) => toGraphqlName(name),
  suffixed: (name, suffix) => name + suffix,
  root: (prefix, key, suffix) => toGraphqlName((prefix ? prefix + upperFirst(key) : key) + suffix),
  type: toGraphqlName,
  model: toGraphqlName,
  parameter: (key) => key,
  derived: (base, suffix) => upperFirst(base) + suffix,
  enumType: (name) => toGraphqlName(pascalCase(name) || name),
  constant: (name) => name,
  roots: { query: 'Query', mutation: 'Mutation', subscription: 'Subscription' },
};

function snake(name: string): string {
  return toGraphqlName((name.startsWith('_') ? '_' : '') + snakeCase(name));
}

const hasuraDefault: Naming = {
  word: (name) => snake(name).replace('st3d', 'st_3d'),
  field: ({ relation }, name) => {
    const field = relation.fields.get(name);
    const column = field?.kind === 'value' && field.expr.kind === 'column' ? field.expr.column.name : undefined;
    return column && isGraphqlName(column) && (column === name || camelCase(column) === name) ? column : snake(name);
  },
  suffixed: (name, suffix) => `${name}_${snakeCase(suffix)}`,
  root: (prefix, key, suffix) => [prefix, snake(key), snakeCase(suffix)].filter(Boolean).join('_'),
  type: snake,
  model: snake,
  parameter: snake,
  derived: (base, suffix) => `${base}_${snakeCase(suffix)}`,
  enumType: toGraphqlName,
  constant: (name) => name.toLowerCase(),
  roots: { query: 'query_root', mutation: 'mutation_root', subscription: 'subscription_root' },
};

export const NAMINGS: Readonly<Record<Spelling, Naming>> = {
  'graphql-default': graphqlDefault,
  'hasura-default': hasuraDefault,
};

/** Distinct enum value names for any texts. A text that is already a valid name keeps it. */
export function enumValueNames(texts: readonly string[]): Map<string, string> {
  const isValid = (name: string): boolean => isGraphqlName(name) && !['true', 'false', 'null'].includes(name);
  const taken = new Set(texts.filter(isValid));
  return new Map(
    texts.map((text) => {
      if (isValid(text)) return [text, text];
      let name = toGraphqlName(text);
      while (!isValid(name) || taken.has(name)) name = name === '_' ? '_1' : `${name}_`;
      taken.add(name);
      return [text, name];
    }),
  );
}
