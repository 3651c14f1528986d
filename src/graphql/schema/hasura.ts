// How the schema differs under the `hasura` option: names are used as written, and root fields can be renamed or withheld.
import { type HasuraOptions, hasuraCamelCase } from '../../model/hasura.js';
import { snakeCase, toGraphqlName, upperFirst } from '../../model/names.js';
import { NAMINGS, type Naming, type Spelling } from './naming.js';

const SPELLINGS: Readonly<Record<Spelling, Pick<Naming, 'root'> & Partial<Naming>>> = {
  'hasura-default': {
    root: (prefix, key, suffix) => [prefix, key, snakeCase(suffix)].filter(Boolean).join('_'),
    parameter: (_key, stored) => toGraphqlName(stored),
    argumentsType: (field, model) => [field, model, 'args'].filter(Boolean).join('_'),
  },
  'graphql-default': {
    root: NAMINGS['graphql-default'].root,
    parameter: (_key, stored) => toGraphqlName(hasuraCamelCase(stored)),
    suffixed: (name, suffix) => hasuraCamelCase(name) + suffix,
    argumentsType: (field, model = '') => `${hasuraCamelCase(field)}${upperFirst(model)}Args`,
    label: (label) => label.toUpperCase(),
  },
};

export function hasuraNaming(spelling: Spelling, { customRootFields }: HasuraOptions): Naming {
  const own = SPELLINGS[spelling];
  return {
    ...NAMINGS[spelling],
    ...own,
    field: (_model, name) => toGraphqlName(name),
    model: toGraphqlName,
    root: (prefix, key, suffix) =>
      at(at(customRootFields, key), rootKind(prefix, suffix)) ?? own.root(prefix, key, suffix),
    roots: NAMINGS['hasura-default'].roots,
  };
}

/** Whether a role gets the root field with this suffix. One whose fields are listed gets none of Scribe's additions. */
export function offers(listed: HasuraOptions['queryRootFields'], key: string, role: string, suffix: string): boolean {
  return at(at(listed, key), role)?.some((kind) => kind === rootKind('', suffix)) ?? true;
}

function rootKind(prefix: string, suffix: string): string {
  return snakeCase((prefix || 'select') + suffix);
}

function at<T>(record: Readonly<Partial<Record<string, T>>> | undefined, key: string): T | undefined {
  return record && Object.hasOwn(record, key) ? record[key] : undefined;
}
