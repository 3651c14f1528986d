// Statements that create, rename and drop tables, their keys, and the objects that they need.
import type { EnumType } from '../../model/column-type.js';
import {
  type Check,
  columnsOf,
  type ForeignKey,
  type Index,
  type Key,
  type QualifiedName,
  type Table,
} from '../../model/table.js';
import { enclosed, identifier, literal, qualified } from '../quote.js';
import { columnDefinition } from './columns.js';

export function createSchema(name: string): string {
  return `CREATE SCHEMA IF NOT EXISTS ${identifier(name)}`;
}

export function createExtension({ schema, name }: QualifiedName): string {
  return `CREATE EXTENSION IF NOT EXISTS ${identifier(name)} SCHEMA ${identifier(schema)}`;
}

export function createEnum(type: EnumType): string {
  return `CREATE TYPE ${qualified(type)} AS ENUM (${type.labels.map(literal).join(', ')})`;
}

export function addEnumLabel(type: QualifiedName, label: string, before: string | undefined): string {
  const position = before === undefined ? '' : ` BEFORE ${literal(before)}`;
  return `ALTER TYPE ${qualified(type)} ADD VALUE ${literal(label)}${position}`;
}

export function drop(kind: 'TABLE' | 'INDEX' | 'INDEX CONCURRENTLY' | 'TYPE', object: QualifiedName): string {
  return `DROP ${kind} ${qualified(object)}`;
}

export function rename(kind: 'TABLE' | 'INDEX' | 'TYPE', object: QualifiedName, to: string): string {
  return `ALTER ${kind} ${qualified(object)} RENAME TO ${identifier(to)}`;
}

export function createTable(table: Table): string {
  const parts = [
    ...table.columns.map(columnDefinition),
    ...(table.primaryKey ? [primaryKeyDefinition(table, table.primaryKey)] : []),
    ...table.checks.map(checkDefinition),
  ];
  return `CREATE TABLE ${qualified(table)} (\n  ${parts.join(',\n  ')}\n)`;
}

export function createIndex(table: Table, index: Index): string {
  const target = `${qualified(table)} ${columnList(table, index.fields)}`;
  const where = columnsOf(table, nullFieldsOf(table, index)).map(({ name }) => ` WHERE ${identifier(name)} IS NULL`);
  return `CREATE ${index.unique ? 'UNIQUE ' : ''}INDEX ${identifier(index.name)} ON ${target}${where.join('')}`;
}

/** The field, if any, that is null in the rows that an index covers. A soft-deleted row gives up its unique values. */
export function nullFieldsOf({ softDelete }: Table, { unique }: Index): string[] {
  return unique && softDelete !== undefined ? [softDelete] : [];
}

export function addPrimaryKey(table: Table, key: Key): string {
  return `ALTER TABLE ${qualified(table)} ADD ${primaryKeyDefinition(table, key)}`;
}

export function addCheck(table: Table, check: Check): string {
  return `ALTER TABLE ${qualified(table)} ADD ${checkDefinition(check)}`;
}

export function addForeignKey(table: Table, key: ForeignKey, target: Table): string {
  const actions = Object.entries({ DELETE: key.onDelete, UPDATE: key.onUpdate })
    .filter(([, action]) => action !== 'no action')
    .map(([event, action]) => ` ON ${event} ${action.toUpperCase()}`);
  const references = `${qualified(target)} ${columnList(target, key.target.fields)}${actions.join('')}`;
  const definition = `FOREIGN KEY ${columnList(table, key.fields)} REFERENCES ${references}`;
  return `ALTER TABLE ${qualified(table)} ADD CONSTRAINT ${identifier(key.name)}\n  ${definition}`;
}

export function dropConstraint(table: QualifiedName, name: string): string {
  return `ALTER TABLE ${qualified(table)} DROP CONSTRAINT ${identifier(name)}`;
}

export function renameConstraint(table: QualifiedName, from: string, to: string): string {
  return `ALTER TABLE ${qualified(table)} RENAME CONSTRAINT ${identifier(from)} TO ${identifier(to)}`;
}

function primaryKeyDefinition(table: Table, key: Key): string {
  return `CONSTRAINT ${identifier(key.name)} PRIMARY KEY ${columnList(table, key.fields)}`;
}

function checkDefinition(check: Check): string {
  return `CONSTRAINT ${identifier(check.name)} CHECK ${enclosed(check.sql)}`;
}

function columnList(table: Table, fields: readonly string[]): string {
  const names = columnsOf(table, fields).map((column) => identifier(column.name));
  return `(${names.join(', ')})`;
}
