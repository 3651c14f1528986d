// Which columns the change log describes, and so which equalities can narrow a read set.
import { createHash } from 'node:crypto';
import { type BuiltinName, builtin, type ColumnType, INT8, TEXT } from '../model/column-type.js';
import { type Column, columnsOf, type Table } from '../model/table.js';

/** Types that PostgreSQL hashes alike when they are equal share one entry. */
const KEY_TYPES: ReadonlyMap<string, ColumnType> = new Map([
  ['int2', INT8],
  ['int4', INT8],
  ['int8', INT8],
  ['text', TEXT],
  ['varchar', TEXT],
  ...(['bpchar', 'uuid', 'numeric', 'date', 'timestamp', 'timestamptz', 'bytea'] satisfies BuiltinName[]).map(
    (name): [string, ColumnType] => [name, builtin(name)],
  ),
]);

/** The type as which a value is digested, or nothing if it cannot be a key. */
export function keyType(type: ColumnType): ColumnType | undefined {
  if (type.kind === 'builtin') return KEY_TYPES.get(type.name);
  return type.kind === 'enum' || (type.kind === 'custom' && type.name === 'citext') ? type : undefined;
}

/** Whether equal values of `type` and of the type that PostgreSQL calls `name` have equal digests. */
export function digestsAlike(type: ColumnType, name: string): boolean {
  const key = keyType(type);
  return (
    key !== undefined && (key.kind === 'builtin' ? key === KEY_TYPES.get(name) : 'name' in key && key.name === name)
  );
}

/** The columns of the table's primary key, foreign keys and indexes, in that order. */
export function keyColumns(table: Table): Column[] {
  if (table.kind !== 'table') return [];
  const keys = [...(table.primaryKey ? [table.primaryKey] : []), ...table.foreignKeys, ...table.indexes];
  return columnsOf(table, [...new Set(keys.flatMap((key) => key.fields))]).filter(({ type }) => keyType(type));
}

/** Stands for a column in the log. It is also mixed into the column's digests, so that `id` 5 is not `roomId` 5. */
export function columnTag(name: string): number {
  return createHash('sha256').update(name).digest().readUInt32BE() >>> 1;
}
