// A history is compared like any other table. This is what it needs besides: its old versions cannot be edited to fit.
import { arrayOf, type ColumnType, enumOf, TEXT } from '../../model/column-type.js';
import { historyName, isHistory, keptColumns } from '../../model/history.js';
import { type Column, isGenerated, type QualifiedName, sameTable, type Table } from '../../model/table.js';
import { addColumn, dropDefault, expressionOf } from '../../sql/ddl/columns.js';
import { clearUnconvertible, copyFromRows, fillNulls } from '../../sql/ddl/history.js';
import { routineNames } from '../../sql/triggers/history.js';
import { dropTriggerRoutine } from '../../sql/triggers/routines.js';
import { idOf, show } from '../names.js';
import type { Step } from '../step.js';
import type { StoredColumn } from '../stored.js';
import type { Changes } from './changes.js';
import type { Match, TableMatch } from './match.js';

/** Each versioned table that exists, with its history if that does too. */
function versioned({ tables }: Match): [TableMatch, TableMatch | undefined][] {
  return tables
    .filter(({ table }) => table.versioned)
    .map((match) => [match, tables.find(({ table }) => sameTable(table, historyName(match.table)))]);
}

/** A column and its history must keep one type, so a loss that is held back in either is held back in both. */
export function heldTogether(match: Match, held: ReadonlySet<string>): ReadonlySet<string> {
  const pairs = versioned(match).flatMap(([{ stored }, history]) =>
    history ? stored.columns.map(({ name }) => [idOf(stored, name), idOf(history.stored, name)]) : [],
  );
  return new Set([...held, ...pairs.filter((ids) => ids.some((id) => held.has(id))).flat()]);
}

/** A history that is new must take the values of a column whose change is held back. Its enum may be set aside. */
export function fittingHeld(changes: Changes, history: Table): Table {
  const [source] = versioned(changes).find(([{ table }]) => sameTable(historyName(table), history)) ?? [];
  const columns = history.columns.map((column): Column => {
    const stored = source?.columns.find((pair) => pair.column.name === column.name)?.stored;
    if (!stored || !changes.isHeld(stored)) return column;
    const asText = stored.type.kind === 'array' ? arrayOf(TEXT) : TEXT;
    return { ...column, type: enumOf(stored.type) ? asText : stored.type };
  });
  return { ...history, columns };
}

/**
 * The triggers name every column, so they go while those change, and a write that someone adds to the migration
 * still works. They catch up when they return.
 */
export function pauseHistories(changes: Changes): Step[] {
  const isChanged = ({ table, stored, columns, addedColumns }: TableMatch): boolean =>
    table.name !== stored.name ||
    addedColumns.length > 0 ||
    columns.some((pair) => pair.column.name !== pair.stored.name) ||
    stored.columns.some((column) => changes.fateOf(column) !== 'kept');
  return versioned(changes).flatMap(([{ table, stored }, history]): Step[] => {
    if (history ? !isChanged(history) : !changes.ledger.has(historyName(stored), 'table')) return [];
    const sql = Object.values(routineNames(stored)).map(dropTriggerRoutine).join('\n').replace(/;$/, '');
    return [{ description: `Pause the history of ${show(stored)}`, sql, pauses: table, bookkeeping: true }];
  });
}

/** In a history, values that would make a conversion fail are cleared instead, which loses them. */
export function sparingVersions(
  step: Step,
  column: { readonly table: QualifiedName; readonly name: string },
  stored: { readonly table: QualifiedName; readonly column: StoredColumn },
  to: ColumnType,
): Step {
  const { obstacle, loss } = step;
  if (!isHistory(column.table) || !(obstacle || loss)) return step;
  const { table } = stored;
  return {
    description: step.description,
    sql: `${clearUnconvertible(column.table, column.name, stored.column.type, to)};\n${step.sql}`,
    loss: loss ?? (obstacle && { id: idOf(table, stored.column.name), table, count: obstacle.count }),
  };
}

/** Runs once the tables themselves have their new columns. */
export function addVersionedColumns(changes: Changes): Step[] {
  return versioned(changes).flatMap(([match, history]) =>
    keptColumns(match.table)
      // A generated column comes after those that it reads.
      .sort((a, b) => Number(isGenerated(a)) - Number(isGenerated(b)))
      .flatMap((source): Step[] => {
        const column = history?.addedColumns.find(({ name }) => name === source.name);
        if (!column) return [];
        const description = `Add column ${show(historyName(match.table), column.name)}`;
        return [{ description, sql: addToVersions(match, source, column).join(';\n') }];
      }),
  );
}

/** Old versions get what the rows themselves got, so that a new column does not look like a change to each row. */
function addToVersions(match: TableMatch, source: Column, column: Column): string[] {
  const { table, stored, addedColumns } = match;
  const history = historyName(table);
  const fallback = addedColumns.includes(source) ? source.default : undefined;
  const [add, sql] = [addColumn(history, column), expressionOf(source)];
  // A constant default reaches existing rows without rewriting them.
  if (fallback?.kind === 'value' && sql !== 'now()')
    return [addColumn(history, { ...column, default: fallback }), dropDefault({ table: history, name: column.name })];
  if (!fallback && source.nullable) return [add];

  const fill = sql === undefined ? [] : [fillNulls(history, column.name, sql)];
  if (source.default?.kind !== 'generated') return [add, copyFromRows(table, column.name), ...fill];
  const keepsAll = !table.accounts && stored.columns.length === match.columns.length + match.removedColumns.length;
  return keepsAll ? [add, ...fill] : [add, copyFromRows(table, column.name)];
}
