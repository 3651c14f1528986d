import { type ColumnType, type EnumType, elementOf, enumOf } from '../../model/column-type.js';
import { type QualifiedName, sameTable } from '../../model/table.js';
import { convert, dropDefault, setDefault, setType } from '../../sql/ddl/columns.js';
import { countRows, holdsOtherLabels } from '../../sql/ddl/probes.js';
import { addEnumLabel, createEnum, drop, rename } from '../../sql/ddl/tables.js';
import { identifier } from '../../sql/quote.js';
import { idOf, show } from '../names.js';
import type { Obstacle, Step } from '../step.js';
import type { StoredColumn, StoredEnum, StoredTable } from '../stored.js';
import type { Changes } from './changes.js';
import { keepsDefault } from './defaults.js';
import { sparingVersions } from './history.js';

/** Runs before tables and columns are renamed. */
export function changeEnums(changes: Changes): Step[] {
  const steps = [...changes.enums.values()].flatMap(({ type, stored, setAside }): Step[] => {
    if (!stored) return [{ description: `Create enum ${show(type)}`, sql: createEnum(type) }];
    if (!setAside) return addLabels(type, stored);
    const sql = `${rename('TYPE', type, setAside.name)};\n${createEnum(type)}`;
    return [{ description: `Replace enum ${show(type)}, to remove or reorder its values`, sql }];
  });
  for (const table of changes.catalog.tables.values()) {
    const carried = table.columns.filter((column) => changes.fateOf(column) === 'carried' && !column.inherited);
    steps.push(...carried.map((column) => carry(changes, table, column)));
  }
  return steps;
}

export function dropEnums(changes: Changes): Step[] {
  const unused = obsoleteEnums(changes).filter(({ isInUse }) => !isInUse);
  return unused.map(({ name }) => ({ description: `Drop enum ${show(name)}`, sql: drop('TYPE', name) }));
}

interface ObsoleteEnum {
  /** Its name once the steps have run. */
  readonly name: QualifiedName;
  /** Those that the models described. */
  readonly labels: readonly string[];
  readonly isInUse: boolean;
}

/** The enums that the models have removed or replaced. */
export function obsoleteEnums({ catalog, ledger, models, enums, fateOf, isHeld }: Changes): ObsoleteEnum[] {
  const stored = [...catalog.tables.values()].flatMap(({ columns }) => columns);
  return [...catalog.enums.values()].flatMap((type) => {
    const uses = (column: { type: ColumnType }): boolean => {
      const element = elementOf(column.type);
      return 'schema' in element && sameTable(element, type);
    };
    const labels = type.labels.filter((label) => ledger.has(type, 'label', label));
    const change = enums.get(idOf(type));
    // Anything else that still uses a replaced enum makes its drop fail, rather than stay behind unnoticed.
    if (change?.setAside) {
      return { name: change.setAside, labels, isInUse: stored.some((column) => uses(column) && isHeld(column)) };
    }
    if (change || !ledger.has(type, 'enum')) return [];
    const isInUse =
      type.usedOutsideTables ||
      models.some(({ columns }) => columns.some(uses)) ||
      stored.some((column) => uses(column) && fateOf(column) === 'kept');
    return { name: type, labels, isInUse };
  });
}

/** The rows of a column that hold something other than a label that the enum `to` will have. */
export function strayLabels(
  { enums }: Changes,
  table: QualifiedName,
  column: StoredColumn,
  to: EnumType,
): Obstacle | undefined {
  const { labels } = enums.get(idOf(to))?.type ?? to;
  const lost = enumOf(column.type)?.labels.filter((label) => !labels.includes(label));
  if (lost?.length === 0) return undefined;
  const values = lost?.map((label) => JSON.stringify(label)).join(' or ') ?? 'values';
  return {
    count: countRows(table, holdsOtherLabels(column.name, column.type, labels)),
    problem: `with ${values}, which the enum ${show(to)} would lack`,
    hint: 'Update those rows first.',
  };
}

function addLabels(type: EnumType, stored: StoredEnum): Step[] {
  return type.labels.flatMap((label, index) => {
    if (stored.labels.includes(label)) return [];
    const next = type.labels.slice(index).find((later) => stored.labels.includes(later));
    const description = `Add ${JSON.stringify(label)} to enum ${show(type)}`;
    return [{ description, sql: addEnumLabel(type, label, next), newLabel: { type, label } }];
  });
}

function carry(changes: Changes, table: StoredTable, stored: StoredColumn): Step {
  const column = { table, name: stored.name };
  const statements = [setType(column, stored, { using: convert(identifier(stored.name), stored.type, stored.type) })];
  if (stored.default !== undefined) {
    statements.unshift(dropDefault(column));
    const match = changes.tables
      .find((other) => other.stored === table)
      ?.columns.find((other) => other.stored === stored);
    if (!match || keepsDefault(changes, table, match)) statements.push(setDefault(column, stored.default));
  }
  const type = enumOf(stored.type);
  const step = {
    description: `Move ${show(table, stored.name)} to the new enum`,
    sql: statements.join(';\n'),
    obstacle: type && strayLabels(changes, table, stored, type),
  };
  return sparingVersions(step, column, { table, column: stored }, stored.type);
}
