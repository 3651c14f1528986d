// Turns the objects given to `append`, `upsert` and `set` into changes.
import { badInput } from '../../model/errors.js';
import { type Column, columnsOf, findColumn, uniqueKeys } from '../../model/table.js';
import type { AssociationField, Relation } from '../../query/relation.js';
import { isAboutDeletion } from '../../query/relations/soft-delete.js';
import type { Expr, OnConflict, Query, TableSource } from '../../query/tree.js';
import {
  type InsertChange,
  inferredValues,
  type NestedChange,
  type NestedInsert,
  type NewRow,
  type UpdateChange,
  writableColumn,
} from '../../query/writes/change.js';
import { assertLinked } from '../../query/writes/links.js';
import { toStored } from '../callbacks/composite.js';
import { originOf } from '../callbacks/stand-ins.js';
import { operandOf } from '../callbacks/term.js';
import { fieldOf, misuse, type State, Stateful } from '../state.js';

export interface UpsertOptions<Field> {
  /** The unique key that decides whether the row exists. By default, the first one that the row gives in full. */
  readonly on?: readonly Field[];
  /** The fields to update in an existing row. By default, all that are given. */
  readonly merge?: readonly Field[];
  /** Leaves an existing row as it is. */
  readonly ignore?: boolean;
}

/** The nested rows of one association share a target, so that they are written together. */
type Targets = Map<AssociationField, NestedInsert['target']>;

/** An object's entries. A spread or the row itself lists its public fields. */
export function entriesOf(value: unknown, path: string): [string, unknown][] {
  const isRecord = typeof value === 'object' && value !== null && ['plain', 'row'].includes(operandOf(value).kind);
  if (isRecord && !Array.isArray(value) && !(value instanceof Stateful) && !(value instanceof Promise))
    return Object.entries(value);
  throw misuse(`${path} must be an object of fields.`, 'Write (row) => ({ … }), with any ?: inside the braces.');
}

function columnFor(relation: Relation, name: string, path: string): Column {
  fieldOf(relation, name);
  const column = writableColumn(relation, name);
  if (column) return column;
  const why = findColumn(relation.base.table, name)?.setByServer
    ? 'Scribe sets it'
    : 'it is computed or belongs to a joined row';
  throw badInput(`${path}.${name}`, `cannot be written, because ${why}`);
}

function newRow(relation: Relation, input: unknown, path: string, targets: Targets): NewRow {
  const values = new Map<Column, Expr>();
  const nested: NestedInsert[] = [];
  for (const [name, value] of entriesOf(input, path)) {
    const field = fieldOf(relation, name);
    if (value === undefined || originOf(value) === field) continue;
    if (field.kind === 'value') {
      const column = columnFor(relation, name, path);
      if (values.has(column))
        throw badInput(`${path}.${name}`, `is another name for ${column.field}, which is also given`);
      values.set(column, toStored(value, column.type, `${path}.${name}`));
      continue;
    }
    if (field.many && !Array.isArray(value)) throw badInput(`${path}.${name}`, 'must be a list');
    const target = targets.get(field) ?? { name, relation: field.relation, many: field.many, conflict: 'upsert' };
    if (!targets.has(field)) assertLinked(target, relation, `${path}.${name}`);
    targets.set(field, target);
    nested.push({
      target,
      rows: value === null ? [] : newRows(field.relation, field.many ? value : [value], `${path}.${name}`, targets),
    });
  }
  return { values, nested };
}

function newRows(relation: Relation, input: unknown, path: string, targets: Targets): NewRow[] {
  if (!Array.isArray(input)) return [newRow(relation, input, path, targets)];
  return Array.from(input, (row, index) => newRow(relation, row, `${path}[${index}]`, targets));
}

export function insertOf(relation: Relation, input: unknown): InsertChange {
  return { kind: 'insert', relation, rows: newRows(relation, input, relation.base.table.model, new Map()) };
}

export function upsertOf(relation: Relation, input: unknown, options: UpsertOptions<string>): InsertChange {
  const { table } = relation.base;
  if (uniqueKeys(table).length === 0)
    throw misuse(`upsert needs a key, and ${table.model} has no primary key or unique index.`);
  const change = insertOf(relation, input);
  const isPlain = !options.on && !options.merge && !options.ignore;
  return { ...change, conflict: isPlain || change.rows.length === 0 ? 'upsert' : conflictOf(change, options) };
}

function conflictOf({ relation, rows }: InsertChange, { on, merge, ignore }: UpsertOptions<string>): OnConflict {
  const { table } = relation.base;
  if (ignore && merge) throw misuse('upsert takes merge or ignore, but not both.');
  const inferred = inferredValues(relation);
  const isGiven = (column: Column): boolean => inferred.has(column) || rows.every((row) => row.values.has(column));
  const named = on?.map((name) => columnFor(relation, name, table.model));
  const key = uniqueKeys(table)
    .map(({ fields }) => columnsOf(table, fields))
    .find((columns) =>
      named
        ? columns.length === named.length && columns.every((column) => named.includes(column))
        : columns.every(isGiven),
    );
  if (named && !key) throw misuse(`${table.model} has no unique key on ${on?.join(', ')}.`);
  if (ignore) return { key: named && key, merge: [], where: [] };
  if (!key) throw misuse(`upsert needs every row to give one of the unique keys of ${table.model}.`);

  const merged =
    merge?.map((name) => columnFor(relation, name, table.model)) ??
    table.columns.filter((column) => inferred.has(column) || rows.some((row) => row.values.has(column)));
  const missing = merged.find((column) => !isGiven(column));
  if (missing) throw misuse(`upsert would reset ${table.model}.${missing.field}, because a row does not give it.`);
  return { key, merge: merged, where: [] };
}

export function updateOf(relation: Relation, input: unknown): UpdateChange {
  const { values, nested } = newRow(relation, input, relation.base.table.model, new Map());
  const replacements = nested.map(
    ({ target, rows }): NestedChange => ({ association: target, change: { kind: 'replace', rows } }),
  );
  return { kind: 'update', relation, set: values, nested: replacements };
}

/** Changing a whole table must be asked for, because a filter that turned out empty looks the same. */
export function assertNarrowed({ relation, everyRow }: State, method: string): void {
  if (everyRow || relation.shape === 'grouped' || narrows(relation.query, relation.base)) return;
  throw misuse(
    `${method} would change every row of ${relation.base.table.model}.`,
    `Filter it first, or write .all().${method}.`,
  );
}

function narrows({ where, limit, from }: Query, base: TableSource): boolean {
  let source = from;
  while (source.kind === 'join' && source.type !== 'inner') source = source.left;
  if (where.some((condition) => !isAboutDeletion(condition, base)) || limit !== undefined || source.kind === 'join')
    return true;
  return source.kind === 'derived' && narrows(source.query, base);
}
