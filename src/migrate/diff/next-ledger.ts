import { enumOf } from '../../model/column-type.js';
import type { QualifiedName, Table } from '../../model/table.js';
import type { DescribedRow } from '../../sql/ddl/bookkeeping.js';
import { entry, Ledger, renameName } from '../ledger.js';
import { idOf } from '../names.js';
import type { Changes } from './changes.js';
import { obsoleteEnums } from './enums.js';
import type { Keys } from './keys.js';
import type { TableMatch } from './match.js';
import { formerNames, type Wanted } from './renames.js';

/** The ledger as it will be: what the models describe, and what they removed that is still there to be dropped. */
export function nextLedger(changes: Changes, keys: Keys): Ledger {
  const tables = changes.models.filter(({ kind }) => kind === 'table');
  const types = tables.flatMap(({ columns }) => columns.flatMap(({ type }) => enumOf(type) ?? []));
  const enums = [...new Map(types.map((type) => [idOf(type), type])).values()];
  const borrowed = new Set(
    keys.tables.flatMap(({ match, indexes, foreignKeys }) =>
      [...indexes.borrowed, ...foreignKeys.borrowed].map(({ name }) => idOf(match.table, name)),
    ),
  );
  const described = new Ledger([
    ...enums.flatMap((type) => enumEntries(type, type.labels)),
    ...tables.flatMap((table) => tableEntries(table, keys, borrowed)),
    ...changes.tables.flatMap((match) => heldColumnEntries(changes, match)),
    ...lingeringEntries(changes),
  ]);
  return new Ledger([...described.entries, ...tables.flatMap((table) => renameEntries(table, described))]);
}

function enumEntries(type: QualifiedName, labels: readonly string[]): DescribedRow[] {
  return [entry(type, 'enum'), ...labels.map((label) => entry(type, 'label', label))];
}

function tableEntries(table: Table, { targetOf }: Keys, borrowed: ReadonlySet<string>): DescribedRow[] {
  const { columns, primaryKey, indexes, foreignKeys, checks } = table;
  const own = (keys: readonly Wanted[]): string[] =>
    keys.map(({ name }) => name).filter((name) => !borrowed.has(idOf(table, name)));
  return [
    entry(table, 'table'),
    ...columns.map(({ name }) => entry(table, 'column', name)),
    ...columns.filter((column) => column.default).map(({ name }) => entry(table, 'default', name)),
    ...own(primaryKey ? [primaryKey, ...indexes] : indexes).map((name) => entry(table, 'index', name)),
    ...own([...foreignKeys.filter(targetOf), ...checks]).map((name) => entry(table, 'constraint', name)),
  ];
}

function heldColumnEntries(
  { isHeld, ledger }: Changes,
  { table, stored, columns, removedColumns }: TableMatch,
): DescribedRow[] {
  const removed = removedColumns.filter(isHeld);
  const changed = columns.filter((match) => isHeld(match.stored) && !match.column.default);
  const defaults = [...removed.map((column) => ({ column, stored: column })), ...changed].filter((match) =>
    ledger.has(stored, 'default', match.stored.name),
  );
  return [
    ...removed.map(({ name }) => entry(table, 'column', name)),
    ...defaults.map(({ column }) => entry(table, 'default', column.name)),
  ];
}

function lingeringEntries(changes: Changes): DescribedRow[] {
  const tables = changes.removedTables.filter((table) => !changes.droppedTables.has(table));
  const enums = obsoleteEnums(changes).filter(({ isInUse }) => isInUse);
  const owners = new Set(tables.map((table) => idOf(table)));
  return [
    ...changes.ledger.entries.filter(({ schema, owner }) => owners.has(idOf({ schema, name: owner }))),
    ...enums.flatMap(({ name, labels }) => enumEntries(name, labels)),
  ];
}

/** A rename needs recording only while its old name is in use too. Otherwise the names show that it is done. */
function renameEntries(table: Table, ledger: Ledger): DescribedRow[] {
  const record = (kind: 'table' | 'column', item: Wanted, isInUse: (name: string) => boolean): DescribedRow[] =>
    item.renamedFrom !== undefined && formerNames(item).some(isInUse)
      ? [entry(table, 'rename', renameName(kind, item.renamedFrom, item.name))]
      : [];
  return [
    ...record('table', table, (name) => ledger.has({ schema: table.schema, name }, 'table')),
    ...table.columns.flatMap((column) => record('column', column, (name) => ledger.has(table, 'column', name))),
  ];
}
