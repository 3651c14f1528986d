// Turns what the catalog holds into models. What a model cannot say is left out, and so is left alone by the differ.
import { familyOf } from '../../model/column-type.js';
import { identifierFrom } from '../../model/names.js';
import type { ForeignKey, Table } from '../../model/table.js';
import { validateTable, validateTables } from '../../model/table-checks.js';
import { idOf, show } from '../names.js';
import {
  type Catalog,
  isRequired,
  type StoredColumn,
  type StoredForeignKey,
  type StoredIndex,
  type StoredTable,
} from '../stored.js';
import { nameAssociations } from './associations.js';
import { toColumn } from './columns.js';
import { nameTables, type TableNames } from './names.js';

export interface Pulled {
  /** By the key that serves each. */
  readonly models: ReadonlyMap<string, Table>;
  /** What was left out, named otherwise than one would expect, or needs attention, a line each. */
  readonly notes: readonly string[];
}

export interface Named extends TableNames {
  readonly stored: StoredTable;
}

export function toModels(catalog: Catalog): Pulled {
  const all = [...catalog.tables.values()];
  const empty = all.filter(({ columns }) => columns.length === 0);
  const names = nameTables(all.filter(({ columns }) => columns.length > 0));
  const named = all.flatMap((stored): Named[] => {
    const name = names.get(stored);
    return name ? [{ ...name, stored }] : [];
  });
  const letters = (name: string): string => name.toLowerCase().replace(/[\W_]/g, '');
  const renamed = named.filter(({ model, stored }) => letters(model) !== letters(stored.name));
  const { models, notes } = toTables(named);
  return {
    models: validated(nameAssociations(models)),
    notes: [
      ...empty.map((table) => `Left out ${show(table)}: it has no columns.`),
      ...notes,
      ...renamed.map(({ stored, key, model }) => `Named ${show(stored)} ${key}, with the type ${model}.`),
    ],
  };
}

export function validated(models: Pulled['models']): Pulled['models'] {
  for (const table of models.values()) validateTable(table);
  validateTables([...models.values()]);
  return models;
}

/** Models for tables whose names are settled. */
export function toTables(tables: readonly Named[]): Pulled {
  const byId = new Map(tables.map((named) => [idOf(named.stored), named]));
  const models = new Map<string, Table>();
  const notes: string[] = [];
  for (const named of tables) {
    const { stored, key } = named;
    const foreignKeys = stored.foreignKeys.flatMap((foreignKey) => {
      const result = toForeignKey(foreignKey, named, byId.get(idOf(foreignKey.target)));
      if (typeof result === 'string')
        notes.push(`Left out the foreign key ${show(stored, foreignKey.name)}: ${result}.`);
      return typeof result === 'string' ? [] : result;
    });
    if (!stored.populated) notes.push(`${show(stored)} cannot be read until you run REFRESH MATERIALIZED VIEW on it.`);
    models.set(key, toTable(named, foreignKeys));
  }
  return { models, notes };
}

function toTable(named: Named, foreignKeys: ForeignKey[]): Table {
  const { stored, model } = named;
  const kind = stored.kind === 'foreign table' ? 'view' : stored.kind;
  const indexes = stored.indexes.filter(isPlain);
  const primary = indexes.find((index) => index.primary);
  return {
    model,
    schema: stored.schema,
    name: stored.name,
    kind,
    writable: kind === 'table' || stored.updatable,
    triggers: true,
    columns: stored.columns.map((column) => toColumn(column, fieldOf(named, column.name))),
    primaryKey: primary && { name: primary.name, fields: fieldsOf(named, primary.columns) },
    indexes: indexes
      .filter((index) => !index.primary)
      .map(({ name, unique, columns }) => ({ name, unique, fields: fieldsOf(named, columns) })),
    foreignKeys,
    checks: stored.checks.map(({ name, sql }) => ({ name, sql })),
    description: stored.comment ?? undefined,
  };
}

/** The key, or the reason that a model cannot have it. */
function toForeignKey(key: StoredForeignKey, from: Named, to: Named | undefined): ForeignKey | string {
  if (!to) return `${show(key.target)} is not pulled`;
  const columnsOf = ({ stored }: Named, names: readonly string[]): StoredColumn[] =>
    names.flatMap((name) => stored.columns.filter((column) => column.name === name));
  const [own, theirs] = [columnsOf(from, key.columns), columnsOf(to, key.targetColumns)];
  const families = (columns: StoredColumn[]): string => columns.map(({ type }) => familyOf(type)).join();
  if (families(own) !== families(theirs)) return "its columns differ in type from its target's";
  if (new Set(own).size < own.length) return 'it names a column twice';
  if (key.onDelete === 'set null' && own.some(isRequired))
    return 'it sets null on delete, and not all of its columns allow that';
  if (!to.stored.indexes.some((index) => index.name === key.targetIndex && isPlain(index)))
    return 'its target is not a plain key';
  // A model's keys need distinct names, though PostgreSQL's do not. The differ accepts this key under any name.
  const name = from.stored.indexes.some((index) => index.name === key.name)
    ? identifierFrom(key.name, 'fkey')
    : key.name;
  const target = { model: to.model, fields: fieldsOf(to, key.targetColumns) };
  return { name, fields: fieldsOf(from, key.columns), target, onDelete: key.onDelete, onUpdate: key.onUpdate };
}

function isPlain({ whole, valid, btree, columns }: StoredIndex): boolean {
  return whole && valid && btree && new Set(columns).size === columns.length;
}

function fieldOf({ fields }: Named, column: string): string {
  return fields.get(column) ?? column;
}

function fieldsOf(named: Named, columns: readonly string[]): string[] {
  return columns.map((column) => fieldOf(named, column));
}
