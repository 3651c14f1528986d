import type { Table } from '../../model/table.js';
import type { DescribedRow } from '../../sql/ddl-bookkeeping.js';
import { entry, Ledger, renameName } from '../ledger.js';
import { idOf } from '../names.js';
import { type Changes, isGone } from './changes.js';
import { isInUse, removedEnums } from './enums.js';
import type { Keys, TableKeys } from './keys.js';
import { enumOf } from './types.js';

/** The ledger as it will be: what the models describe, and what they removed that is still there to be dropped. */
export function nextLedger(changes: Changes, keys: Keys): Ledger {
  const lingering = new Set(
    [
      ...changes.removedTables.filter((table) => !changes.droppedTables.has(table)),
      ...removedEnums(changes).filter((type) => isInUse(changes, type)),
    ].map((owner) => idOf(owner)),
  );
  const tables = [...changes.addedTables, ...changes.tables.map(({ table }) => table)];
  const enums = new Map(
    tables
      .flatMap(({ columns }) => columns.flatMap(({ type }) => enumOf(type) ?? []))
      .map((type) => [idOf(type), type]),
  );
  return new Ledger([
    ...[...enums.values()].flatMap((type) => [
      entry(type, 'enum'),
      ...type.labels.map((label) => entry(type, 'label', label)),
    ]),
    ...changes.addedTables.flatMap((table) => tableEntries(table, keys, [])),
    ...keys.tables.flatMap((table) => existingEntries(changes, keys, table)),
    ...changes.ledger.entries.filter(({ schema, owner }) => lingering.has(idOf({ schema, name: owner }))),
  ]);
}

function existingEntries(
  { fateOf, ledger }: Changes,
  keys: Keys,
  { match, indexes, foreignKeys }: TableKeys,
): DescribedRow[] {
  const { table, stored } = match;
  const heldColumns = match.removedColumns.filter((column) => !isGone(fateOf(column)));
  const heldDefaults = match.columns.filter(
    (column) =>
      fateOf(column.stored) === 'held' && !column.column.default && ledger.has(stored, 'default', column.stored.name),
  );
  return [
    ...tableEntries(table, keys, [...indexes.borrowed, ...foreignKeys.borrowed]),
    ...heldColumns.map(({ name }) => entry(table, 'column', name)),
    ...[
      ...heldColumns.filter(({ name }) => ledger.has(stored, 'default', name)),
      ...heldDefaults.map(({ column }) => column),
    ].map(({ name }) => entry(table, 'default', name)),
  ];
}

function tableEntries(table: Table, { targetOf }: Keys, borrowed: readonly { name: string }[]): DescribedRow[] {
  const { columns, primaryKey, indexes, foreignKeys, checks } = table;
  const keys = [...(primaryKey ? [primaryKey] : []), ...indexes, ...foreignKeys.filter(targetOf), ...checks];
  const renames = [
    { ...table, kind: 'table' as const },
    ...columns.map((column) => ({ ...column, kind: 'column' as const })),
  ];
  return [
    entry(table, 'table'),
    ...columns.map(({ name }) => entry(table, 'column', name)),
    ...columns.filter((column) => column.default).map(({ name }) => entry(table, 'default', name)),
    ...keys
      .filter(({ name }) => !borrowed.some((key) => key.name === name))
      .map(({ name }) => entry(table, 'key', name)),
    ...renames.flatMap(({ kind, name, renamedFrom }) =>
      renamedFrom === undefined ? [] : [entry(table, 'rename', renameName(kind, renamedFrom, name))],
    ),
  ];
}
