import { Ledger } from '../ledger.js';
import { idOf } from '../names.js';
import type { Match } from './match.js';

/** The match as if the removed tables and columns, and the keys on them, had never been described. */
export function keepRemoved(match: Match): Match {
  const keys = new Set<string>();
  // What stands where a rename is going still has to go.
  const tables = match.tables.map((table) => {
    const inTheWay = table.removedColumns.filter(({ name }) =>
      table.table.columns.some((column) => column.name === name),
    );
    const kept = table.removedColumns.filter((column) => !inTheWay.includes(column));
    for (const name of kept.flatMap(({ dependents }) => dependents)) keys.add(idOf(table.stored, name));
    return { ...table, removedColumns: inTheWay };
  });
  const removedTables = match.removedTables.filter((removed) =>
    [...tables.map(({ table }) => table), ...match.addedTables].some((table) => idOf(table) === idOf(removed)),
  );
  const entries = match.ledger.entries.filter(
    ({ schema, owner, kind, name }) =>
      (kind !== 'index' && kind !== 'constraint') || !keys.has(idOf({ schema, name: owner }, name)),
  );
  return { ...match, tables, removedTables, ledger: new Ledger(entries) };
}
