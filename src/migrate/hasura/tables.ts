// Tracked tables under the names that Hasura gives them, with its enum tables as enums.
import type { Executor } from '../../db/executor.js';
import { isBuiltin } from '../../model/column-type.js';
import { hasuraCamelCase } from '../../model/hasura.js';
import { isGraphqlName, lowerFirst, upperFirst } from '../../model/names.js';
import type { QualifiedName } from '../../model/table.js';
import { columnValues } from '../../sql/ddl/catalog.js';
import { readNamed } from '../catalog.js';
import { idOf, show, showName } from '../names.js';
import type { Named } from '../pull/models.js';
import { camelName, NamePool } from '../pull/names.js';
import type { StoredColumn, StoredTable } from '../stored.js';
import { type Entry, entryOf, type Metadata, qualifiedName, textOf } from './metadata.js';
import { Omission, orOmitted } from './omission.js';

export interface Tracked extends Named {
  readonly entry: Entry;
  /** The fields of columns that Hasura does not serve, because GraphQL cannot spell their names. */
  readonly hidden: readonly string[];
}

/** By `idOf`. */
export type TrackedTables = ReadonlyMap<string, Tracked>;

export function trackedTable(tables: TrackedTables, name: QualifiedName): Tracked {
  const table = tables.get(idOf(name));
  if (!table) throw new Omission(`${show(name)} is not imported`);
  return table;
}

export function fieldFor({ fields, stored }: Tracked, column: unknown): string {
  const field = fields.get(String(column));
  if (field === undefined) throw new Omission(`${show(stored)} has no column ${showName(String(column))}`);
  return field;
}

/** The name that Hasura makes for a table, function or column that has no custom one. */
export function defaultName({ schema, name }: QualifiedName, spelling: Metadata['spelling']): string {
  const plain = schema === 'public' ? name : `${schema}_${name}`;
  return spelling === 'graphql-default' ? lowerFirst(hasuraCamelCase(plain)) : plain;
}

export async function readTracked(executor: Executor, metadata: Metadata, notes: string[]): Promise<TrackedTables> {
  const catalog = await readNamed(
    executor,
    metadata.tables.map(({ table }) => qualifiedName(table)),
  );
  const tables = new Map<string, Tracked>();
  const models = new Set(['Query']);
  for (const entry of metadata.tables) {
    const name = qualifiedName(entry.table);
    orOmitted(show(name), notes, () => {
      const stored = catalog.tables.get(idOf(name));
      if (!stored?.columns.length) throw new Omission(stored ? 'it has no columns' : 'the database does not have it');
      if (tables.has(idOf(name))) throw new Omission('it is tracked a second time');
      const table = track(stored, entry, metadata.spelling);
      if (models.has(table.model)) throw new Omission(`the name ${table.model} is taken`);
      models.add(table.model);
      tables.set(idOf(name), table);
    });
  }

  const enums = new Map<string, { name: string; labels: string[] }>();
  for (const [id, { stored, entry, model }] of tables) {
    if (entry.is_enum !== true) continue;
    const [column, ...others] = stored.indexes.find(({ primary }) => primary)?.columns ?? [];
    const rows =
      column && others.length === 0 ? await executor.query<{ value: string }>(columnValues(stored, column)) : [];
    const name = model + (metadata.spelling === 'graphql-default' ? 'Enum' : '_enum');
    if (rows.length > 0) enums.set(id, { name, labels: rows.map(({ value }) => value) });
    else notes.push(`Left out the enum of ${show(stored)}: it needs rows, and a primary key of one column.`);
  }
  const withEnum = ({ foreignKeys }: StoredTable, column: StoredColumn): StoredColumn => {
    const keys = foreignKeys.filter(({ columns }) => columns.length === 1 && columns[0] === column.name);
    const [oneOf] = keys.flatMap(({ target }) => enums.get(idOf(target)) ?? []);
    return oneOf && isBuiltin(column.type, 'text', 'varchar') ? { ...column, type: { ...column.type, oneOf } } : column;
  };
  return new Map(
    [...tables].map(([id, { stored, ...table }]) => {
      const columns = stored.columns.map((column) => withEnum(stored, column));
      // Hasura has no use for a key to a table that it does not track.
      const foreignKeys = stored.foreignKeys.filter(({ target }) => tables.has(idOf(target)));
      return [id, { ...table, stored: { ...stored, columns, foreignKeys } }];
    }),
  );
}

function track(stored: StoredTable, entry: Entry, spelling: Metadata['spelling']): Tracked {
  const configuration = entryOf(entry.configuration, 'configuration');
  const custom = textOf(configuration.custom_name);
  const key = custom ?? defaultName(stored, spelling);
  if (!isGraphqlName(key)) throw new Omission('GraphQL cannot spell its name, and it has no custom one');

  const olderNames = entryOf(configuration.custom_column_names, 'custom_column_names');
  const configs = entryOf(configuration.column_config, 'column_config');
  const columns = stored.columns.map((column) => {
    const { name } = column;
    const config = entryOf(Object.hasOwn(configs, name) ? configs[name] : undefined, 'column_config');
    const field =
      textOf(config.custom_name) ?? textOf(olderNames[name]) ?? defaultName({ schema: 'public', name }, spelling);
    return { field, column: { ...column, comment: textOf(config.comment) ?? column.comment } };
  });
  const served = columns.map(({ field }) => field).filter(isGraphqlName);
  if (served.length === 0) throw new Omission('GraphQL cannot spell the name of any of its columns');
  if (new Set(served).size < served.length) throw new Omission('two of its columns have one name');
  const spare = new NamePool(served);
  const fields = new Map(
    columns.map(({ field, column }) => [column.name, isGraphqlName(field) ? field : spare.claim([camelName(field)])]),
  );
  return {
    entry,
    key,
    model: custom === undefined && spelling === 'graphql-default' ? upperFirst(key) : key,
    fields,
    hidden: [...fields.values()].filter((field) => !served.includes(field)),
    stored: {
      ...stored,
      columns: columns.map(({ column }) => column),
      comment: (textOf(configuration.comment) ?? stored.comment) || null,
    },
  };
}
