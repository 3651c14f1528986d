// The table that holds a versioned model's past. It is a table like any other, so migrations keep it in step.
import { type BuiltinType, builtin, type ColumnType, INT4, INT8, TEXT } from './column-type.js';
import { invalidModel } from './errors.js';
import { defaultKeyName, identifierFrom } from './names.js';
import { type Column, columnsOf, type Index, type QualifiedName, type Table } from './table.js';

const SCHEMA = 'scribe_history';

const OPERATIONS = ['insert', 'update', 'delete'] as const;

const OPERATION: BuiltinType = { ...TEXT, oneOf: { name: 'VersionOperation', labels: OPERATIONS } };

function own(name: string, type: ColumnType, nullable = false): Column {
  return { field: `scribe_${name}`, name: `scribe_${name}`, type, nullable };
}

/** What a version holds besides its row's values. */
export const VERSION = {
  id: { ...own('id', INT8), default: { kind: 'identity', always: false } },
  /** Counts the versions of one key, from 1. */
  version: own('version', INT4),
  at: own('at', builtin('timestamptz')),
  /** Infinity for each key's latest version, which may be its deletion. */
  until: own('until', builtin('timestamptz')),
  operation: own('operation', OPERATION),
  actor: own('actor', TEXT, true),
  login: own('login', TEXT),
} satisfies Record<string, Column>;

/** Each schema has a twin, so a history has the name of its table, and follows the same `renamedFrom`. */
export function historyName({ schema, name }: QualifiedName): QualifiedName {
  return { schema: schema === 'public' ? SCHEMA : identifierFrom(SCHEMA, schema), name };
}

export function isHistory({ schema }: Pick<QualifiedName, 'schema'>): boolean {
  return schema === SCHEMA || schema.startsWith(`${SCHEMA}_`);
}

/** Old passwords are of use only to an attacker. */
export function keptColumns(table: Table): Column[] {
  return table.columns.filter((column) => column.field !== table.accounts?.hash);
}

/** It has no constraints on the row's values, because old versions need not meet today's. */
export function historyTable(table: Table): Table {
  const kept = keptColumns(table);
  const clash = kept.find(({ field, name }) => Object.values(VERSION).some((own) => [field, name].includes(own.name)));
  if (clash) throw invalidModel(`${table.model}.${clash.field}`, 'a versioned model keeps this name for itself');
  const columns = kept.map(({ field, name, type, renamedFrom }) => ({
    field,
    name,
    type,
    renamedFrom,
    nullable: true,
  }));
  return {
    ...historyName(table),
    model: `the history of ${table.model}`,
    kind: 'table',
    writable: true,
    triggers: false,
    columns: [...Object.values(VERSION), ...columns],
    primaryKey: { name: defaultKeyName(table.name, [], 'pkey'), fields: [VERSION.id.field] },
    foreignKeys: [],
    indexes: indexesOf(table, kept),
    checks: [],
    renamedFrom: table.renamedFrom,
  };
}

/** Whatever finds a row today finds it in the past. */
function indexesOf(table: Table, kept: readonly Column[]): Index[] {
  const keys = [table.primaryKey ?? [], table.foreignKeys, table.indexes].flat();
  const indexes = keys.flatMap(({ fields }): Index[] => {
    const columns = [...columnsOf(table, fields), VERSION.until];
    if (!fields.every((field) => kept.some((column) => column.field === field))) return [];
    const names = columns.map(({ name }) => name);
    return [
      { name: defaultKeyName(table.name, names, 'idx'), fields: [...fields, VERSION.until.field], unique: false },
    ];
  });
  return [...new Map(indexes.map((index) => [index.name, index])).values()];
}

/** The tables, and then the histories of those that are versioned. */
export function withHistories(tables: readonly Table[]): Table[] {
  return [...tables, ...tables.filter((table) => table.versioned).map(historyTable)];
}
