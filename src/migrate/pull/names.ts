// Names for pulled models and fields: valid in GraphQL and TypeScript, and clear of all that the API generates.
import { camelCase, snakeCase, toGraphqlName, upperFirst } from '../../model/names.js';
import { AGGREGATES } from '../../query/relations/aggregates.js';
import type { StoredTable } from '../stored.js';

const ROOT_SUFFIXES = ['ByPk', 'Aggregate', 'Groups', 'Connection', 'Stream', 'One', 'Many'];

/** A generated type gives way to a model of its name, but `PostMinOrderBy` would be made for both Post and PostMin. */
const TYPE_SUFFIXES = ['GroupKey', 'AggregateFields', ...AGGREGATES.map(({ name }) => upperFirst(name))];

const RESERVED_TYPES = [
  'Query',
  'Mutation',
  'Subscription',
  'String',
  'Int',
  'Float',
  'Boolean',
  'PageInfo',
  'OrderBy',
  'CursorOrdering',
  'AuthToken',
];

/** Hands out names, none of which is another's or is derived from another's. */
export class NamePool {
  readonly #taken: Set<string>;

  constructor(reserved: Iterable<string> = []) {
    this.#taken = new Set(reserved);
  }

  /** The first candidate that is free with each of `suffixes`, or else the last with a number. */
  claim(candidates: readonly string[], suffixes: readonly string[] = []): string {
    for (let index = 0; ; index++) {
      const name = candidates[index] ?? `${candidates.at(-1)}${index - candidates.length + 2}`;
      const family = [name, ...suffixes.map((suffix) => name + suffix)];
      if (family.some((member) => this.#taken.has(member))) continue;
      for (const member of family) this.#taken.add(member);
      return name;
    }
  }
}

export function camelName(name: string): string {
  const unaccented = name
    .normalize('NFD')
    .replace(/(?<=[A-Za-z])\p{M}+/gu, '')
    .normalize();
  return toGraphqlName(camelCase(unaccented) || name);
}

export interface TableNames {
  /** In `models`, where it names the root fields. */
  readonly key: string;
  readonly model: string;
  /** By column name. */
  readonly fields: ReadonlyMap<string, string>;
}

/** Where names collide, `public` comes first, then the shorter name, so that `post` wins over `post_aggregate`. */
export function nameTables(tables: readonly StoredTable[]): Map<StoredTable, TableNames> {
  const keys = new NamePool();
  const types = new NamePool(RESERVED_TYPES);
  const rank = (table: StoredTable): number =>
    (table.schema === 'public' ? 0 : 10_000) + 4 * camelName(table.name).length + oddness(table.name);
  const firstByKey = new Map<string, StoredTable>();
  const names = new Map<StoredTable, TableNames>();
  for (const table of tables.toSorted((a, b) => rank(a) - rank(b))) {
    const fields = nameFields(table);
    const lookUps = table.indexes
      .filter((index) => index.unique && !index.primary)
      .map(({ columns }) => `By${columns.map((column) => upperFirst(fields.get(column) ?? '')).join('And')}`);
    const plain = camelName(table.name);
    const rival = firstByKey.get(plain) ?? table;
    firstByKey.set(plain, rival);
    const base = rival.schema === table.schema ? plain : camelName(`${table.schema} ${table.name}`);
    const key = keys.claim([base, `${base}Table`], [...ROOT_SUFFIXES, ...lookUps]);
    // The types that filter each scalar end this way too.
    const plainType = /(Comparison|Cast)Exp$/.test(key) ? [] : [upperFirst(key)];
    names.set(table, { key, model: types.claim([...plainType, `${upperFirst(key)}Row`], TYPE_SUFFIXES), fields });
  }
  return names;
}

function nameFields({ columns }: StoredTable): Map<string, string> {
  const pool = new NamePool();
  const ordered = columns.toSorted((a, b) => oddness(a.name) - oddness(b.name));
  return new Map(ordered.map(({ name }) => [name, pool.claim([camelName(name)])]));
}

/** Of the names that map to one, the one in snake case keeps it, or else the one that is already spelled so. */
function oddness(name: string): number {
  return snakeCase(camelName(name)) === name ? 0 : camelName(name) === name ? 1 : 2;
}
