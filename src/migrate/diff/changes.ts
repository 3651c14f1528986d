// Decides what becomes of each enum, table and column. The other files of the diff turn that into steps.
import { type EnumType, enumOf } from '../../model/column-type.js';
import type { QualifiedName } from '../../model/table.js';
import { freeName, idOf } from '../names.js';
import type { StoredColumn, StoredEnum, StoredTable } from '../stored.js';
import { hasType, widens } from './column-types.js';
import type { ColumnMatch, Match, TableMatch } from './match.js';

export type Fate =
  | 'kept'
  /** Its type changes to one that holds every value. */
  | 'widened'
  | 'converted'
  /** It moves to a new enum of the same name. */
  | 'carried'
  /** It is dropped and added again, which is the only way to change a generated column. */
  | 'rebuilt'
  | 'dropped';

export interface EnumChange {
  /** With the labels that it will have: the models', then any that they never described. */
  readonly type: EnumType;
  readonly stored?: StoredEnum;
  /** PostgreSQL cannot remove or reorder labels, so for that the type is set aside under this name and made anew. */
  readonly setAside?: QualifiedName;
}

export interface Changes extends Match {
  readonly enums: ReadonlyMap<string, EnumChange>;
  readonly droppedTables: ReadonlySet<StoredTable>;
  fateOf(column: StoredColumn): Fate;
  /** Whether changing or dropping the column would lose data, and that was not allowed. */
  isHeld(column: StoredColumn): boolean;
}

/** `held` holds the ids of the losses to do without. */
export function decideChanges(match: Match, held: ReadonlySet<string>): Changes {
  const enums = decideEnums(match);
  const droppedTables = new Set(match.removedTables.filter((table) => !held.has(idOf(table))));
  const heldColumns = new Set<StoredColumn>();
  const fates = new Map<StoredColumn, Fate>();
  const fateOf = (column: StoredColumn): Fate => fates.get(column) ?? 'kept';

  for (const table of match.catalog.tables.values()) {
    for (const column of table.kind === 'table' ? table.columns : []) {
      const type = enumOf(column.type);
      if (droppedTables.has(table)) fates.set(column, 'dropped');
      else if (held.has(idOf(table)) || held.has(idOf(table, column.name))) heldColumns.add(column);
      else if (type && enums.get(idOf(type))?.setAside && !column.domain) fates.set(column, 'carried');
    }
  }
  for (const table of match.tables) {
    const decide = (column: StoredColumn, fate: Fate): void => {
      if (!heldColumns.has(column)) fates.set(column, fate);
    };
    for (const column of table.removedColumns) decide(column, 'dropped');
    for (const { column, stored } of table.columns) {
      if (hasType(stored, column)) continue;
      decide(stored, widens(stored.type, column.type) && !column.domain ? 'widened' : 'converted');
    }
    for (const column of table.columns) {
      if (needsRebuilding(table, column, fateOf)) decide(column.stored, 'rebuilt');
    }
  }
  return { ...match, enums, droppedTables, fateOf, isHeld: (column) => heldColumns.has(column) };
}

export function isGone(fate: Fate): boolean {
  return fate === 'dropped' || fate === 'rebuilt';
}

function needsRebuilding(
  table: TableMatch,
  { column, stored, sameExpression }: ColumnMatch,
  fateOf: Changes['fateOf'],
): boolean {
  if (column.default?.kind !== 'generated') return false;
  const involved = table.stored.columns.filter((other) => other === stored || stored.reads.includes(other.name));
  return !sameExpression || involved.some((other) => fateOf(other) !== 'kept');
}

function decideEnums({ models, catalog, ledger }: Match): Map<string, EnumChange> {
  const changes = new Map<string, EnumChange>();
  const columns = models.flatMap((table) => (table.kind === 'table' ? table.columns : []));
  for (const type of columns.flatMap((column) => enumOf(column.type) ?? [])) {
    const stored = catalog.enums.get(idOf(type));
    const labels = stored?.labels ?? [];
    const unlisted = labels.filter((label) => !type.labels.includes(label));
    const foreign = unlisted.filter((label) => !ledger.has(type, 'label', label));
    const positions = type.labels.map((label) => labels.indexOf(label)).filter((position) => position >= 0);
    const reordered = positions.some((position, index) => position < (positions[index - 1] ?? 0));
    const setAside =
      reordered || foreign.length < unlisted.length ? freeName(catalog.types, type, 'replaced') : undefined;
    changes.set(idOf(type), { type: { ...type, labels: [...type.labels, ...foreign] }, stored, setAside });
  }
  return changes;
}
