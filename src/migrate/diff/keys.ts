// Primary keys, indexes, foreign keys and checks.
import { invalidModel } from '../../model/errors.js';
import { type Check, type Column, columnsOf, type ForeignKey, type Index, type Table } from '../../model/table.js';
import * as ddl from '../../sql/ddl/tables.js';
import { idOf, show, showName } from '../names.js';
import type { Step } from '../step.js';
import type { StoredCheck, StoredForeignKey, StoredIndex, StoredTable } from '../stored.js';
import { type Changes, isGone } from './changes.js';
import type { TableMatch } from './match.js';
import { type Rename, renameSteps } from './renames.js';

interface Named {
  readonly name: string;
}

interface Pairing<W, S> {
  readonly kept: readonly { readonly wanted: W; readonly stored: S }[];
  readonly missing: readonly W[];
  readonly dropped: readonly S[];
  /** Those that someone else's equal key already provides. That key is neither renamed nor recorded. */
  readonly borrowed: readonly W[];
}

type WantedIndex = Index & { readonly primary: boolean };

export interface TableKeys {
  readonly match: TableMatch;
  readonly indexes: Pairing<WantedIndex, StoredIndex>;
  readonly foreignKeys: Pairing<ForeignKey, StoredForeignKey>;
  readonly checks: Pairing<Check, StoredCheck>;
}

export interface Keys {
  readonly tables: readonly TableKeys[];
  /** The columns whose change is held back. */
  readonly held: ReadonlySet<Column>;
  /** The target of a foreign key, unless it is a view, to which no key can be enforced. */
  targetOf(key: ForeignKey): Table | undefined;
}

export function pairKeys(changes: Changes): Keys {
  const managed = new Map(changes.models.filter(({ kind }) => kind === 'table').map((table) => [table.model, table]));
  const withIndexes = changes.tables.map((match) => ({ match, indexes: pairIndexes(changes, match) }));
  const byModel = new Map(withIndexes.map((keys) => [keys.match.table.model, keys]));

  const held = new Set(
    changes.tables.flatMap(({ columns }) =>
      columns.filter(({ stored }) => changes.isHeld(stored)).map(({ column }) => column),
    ),
  );

  const tables = withIndexes.map(({ match, indexes }): TableKeys => {
    const enforced = match.table.foreignKeys.filter((key) => managed.has(key.target.model));
    const foreignKeys = pair(changes, match, 'constraint', enforced, match.stored.foreignKeys, (key, stored) => {
      const target = byModel.get(key.target.model);
      return (
        target !== undefined &&
        idOf(target.match.stored) === idOf(stored.target) &&
        !target.indexes.dropped.some(({ name }) => name === stored.targetIndex) &&
        key.onDelete === stored.onDelete &&
        key.onUpdate === stored.onUpdate &&
        sameColumns(changes, match, key.fields, stored.columns, 'comparable') &&
        sameColumns(changes, target.match, key.target.fields, stored.targetColumns, 'comparable')
      );
    });
    // PostgreSQL would keep a check across a change of type, but with the casts of the old type.
    const checks = pair(changes, match, 'constraint', match.table.checks, match.stored.checks, (check, stored) => {
      const read = match.stored.columns.filter(({ name }) => stored.columns.includes(name));
      return (
        check.name === stored.name &&
        match.sameChecks.has(check.name) &&
        read.every((column) => changes.fateOf(column) === 'kept')
      );
    });
    // A new check may not suit a column that still has its old type, so it waits for that.
    const isReady = !match.table.columns.some((column) => held.has(column));
    return { match, indexes, foreignKeys, checks: { ...checks, missing: isReady ? checks.missing : [] } };
  });
  return { tables, held, targetOf: (key) => managed.get(key.target.model) };
}

function pairIndexes(changes: Changes, match: TableMatch): TableKeys['indexes'] {
  const { table, stored } = match;
  const wanted = [
    ...(table.primaryKey ? [{ ...table.primaryKey, unique: true, primary: true }] : []),
    ...table.indexes.map((index) => ({ ...index, primary: false })),
  ];
  const deletion = match.columns.find(({ column }) => column.field === table.softDelete)?.stored.name;
  const isDescribable = ({ name, whole, whereNull }: StoredIndex): boolean =>
    whole || (whereNull !== undefined && (whereNull === deletion || changes.ledger.has(stored, 'index', name)));
  const clash = stored.indexes.find((index) => !isDescribable(index) && wanted.some(({ name }) => name === index.name));
  if (clash) {
    const problem = `the name "${clash.name}" belongs to a partial or expression index, which a model cannot describe`;
    throw invalidModel(table.model, problem, "Give the model's index another with { name }.");
  }
  const pairing = pair(changes, match, 'index', wanted, stored.indexes, (index, old) => {
    const isUsable = isDescribable(old) && old.valid && (old.btree || old.name === index.name);
    const nullFields = index.primary ? [] : ddl.nullFieldsOf(table, index);
    return (
      isUsable &&
      old.primary === index.primary &&
      old.unique === index.unique &&
      sameColumns(changes, match, index.fields, old.columns, 'present') &&
      sameColumns(changes, match, nullFields, old.whereNull === undefined ? [] : [old.whereNull], 'present')
    );
  });
  // A table has one primary key, so a model's takes the place of any other.
  const replaced = pairing.missing.some((index) => index.primary)
    ? stored.indexes.filter((index) => index.primary)
    : [];
  return { ...pairing, dropped: [...new Set([...replaced, ...pairing.dropped])] };
}

/** A stored key is the models' if they described it last time, or name it now. */
function pair<W extends Named, S extends Named>(
  { ledger }: Changes,
  match: TableMatch,
  kind: 'index' | 'constraint',
  wanted: readonly W[],
  stored: readonly S[],
  fits: (wanted: W, stored: S) => boolean,
): Pairing<W, S> {
  const isOurs = (key: S): boolean =>
    ledger.has(match.stored, kind, key.name) || wanted.some(({ name }) => name === key.name);
  const free = new Set(stored.filter(isOurs));
  const pairs = new Map<W, S>();
  for (const byName of [true, false]) {
    for (const key of wanted.filter((other) => !pairs.has(other))) {
      const found = [...free].find((old) => (old.name === key.name) === byName && fits(key, old));
      if (found && free.delete(found)) pairs.set(key, found);
    }
  }
  const unpaired = wanted.filter((key) => !pairs.has(key));
  const borrowed = unpaired.filter((key) => stored.some((old) => !isOurs(old) && fits(key, old)));
  return {
    kept: [...pairs].map(([key, old]) => ({ wanted: key, stored: old })),
    missing: unpaired.filter((key) => !borrowed.includes(key)),
    dropped: [...free],
    borrowed,
  };
}

/** Whether `fields` are the stored `columns`, and those stay present, or also comparable with what they were. */
function sameColumns(
  { fateOf }: Changes,
  match: TableMatch,
  fields: readonly string[],
  columns: readonly string[],
  stay: 'present' | 'comparable',
): boolean {
  return (
    fields.length === columns.length &&
    columnsOf(match.table, fields).every((column, index) => {
      const stored = match.columns.find((other) => other.column === column)?.stored;
      if (!stored || stored.name !== columns[index]) return false;
      const fate = fateOf(stored);
      return stay === 'present' ? !isGone(fate) : fate === 'kept' || fate === 'widened';
    })
  );
}

export function dropForeignKey(table: StoredTable, { name }: Named): Step {
  return { description: `Drop foreign key ${show(table, name)}`, sql: ddl.dropConstraint(table, name) };
}

export function dropChecksAndIndexes({ match: { stored }, checks, indexes }: TableKeys): Step[] {
  return [
    ...checks.dropped.map(({ name }) => ({
      description: `Drop check ${show(stored, name)}`,
      sql: ddl.dropConstraint(stored, name),
    })),
    ...indexes.dropped.map(({ name, primary, constraint }) => ({
      description: `Drop ${primary ? 'primary key' : 'index'} ${show(stored, name)}`,
      sql: constraint ? ddl.dropConstraint(stored, name) : ddl.drop('INDEX', { schema: stored.schema, name }),
    })),
  ];
}

/** Keys follow the names of their tables and columns. Indexes share names across a schema, so all go in one batch. */
export function renameKeys({ tables }: Keys): Step[] {
  const renames = (pairing: Pairing<Named, Named>, table: Table, sql: (from: string, to: string) => string): Rename[] =>
    pairing.kept.map(({ wanted, stored }) => ({
      from: stored.name,
      to: wanted.name,
      step: (from, to) => ({ description: `Rename key ${show(table, from)} to ${showName(to)}`, sql: sql(from, to) }),
    }));
  return renameSteps(
    tables.flatMap(({ match: { table }, indexes, foreignKeys }) => [
      ...renames(indexes, table, (name, to) => ddl.rename('INDEX', { schema: table.schema, name }, to)),
      ...renames(foreignKeys, table, (from, to) => ddl.renameConstraint(table, from, to)),
    ]),
  );
}

export function addIndex(table: Table, index: Index & { primary?: boolean }): Step {
  const where = show(table, index.name);
  if (index.primary) return { description: `Add primary key ${where}`, sql: ddl.addPrimaryKey(table, index) };
  return { description: `Create ${index.unique ? 'unique ' : ''}index ${where}`, sql: ddl.createIndex(table, index) };
}

export function addCheck(table: Table, check: Check): Step {
  return { description: `Add check ${show(table, check.name)}`, sql: ddl.addCheck(table, check) };
}

export function addForeignKeys({ targetOf, held }: Keys, table: Table, keys: readonly ForeignKey[]): Step[] {
  return keys.flatMap((key) => {
    const target = targetOf(key);
    if (!target) return [];
    const columns = [...columnsOf(table, key.fields), ...columnsOf(target, key.target.fields)];
    if (columns.some((column) => held.has(column))) return [];
    return [{ description: `Add foreign key ${show(table, key.name)}`, sql: ddl.addForeignKey(table, key, target) }];
  });
}
