import type { ColumnType, EnumType } from '../../model/column-type.js';
import { identifierFrom } from '../../model/names.js';
import type { QualifiedName } from '../../model/table.js';
import { convert, dropDefault, setDefault, setType } from '../../sql/ddl-columns.js';
import { countRows, holdsOtherLabels } from '../../sql/ddl-probes.js';
import { addEnumLabel, createEnum, drop, rename } from '../../sql/ddl-tables.js';
import { identifier } from '../../sql/quote.js';
import { idOf, show } from '../names.js';
import type { Obstacle, Step } from '../step.js';
import type { StoredColumn, StoredEnum, StoredTable } from '../stored.js';
import { type Changes, isUntouched } from './changes.js';
import { keepsDefault } from './defaults.js';
import { elementOf, enumOf } from './types.js';

/** Runs before tables and columns are renamed. */
export function changeEnums(changes: Changes): Step[] {
  const steps = [...changes.enums.values()].flatMap(({ type, stored, replaced }): Step[] => {
    if (!stored) return [{ description: `Create enum ${show(type)}`, sql: createEnum(type) }];
    if (!replaced) return addLabels(type, stored);
    const sql = `${rename('TYPE', type, setAside(type).name)};\n${createEnum(type)}`;
    return [{ description: `Replace enum ${show(type)}, to remove or reorder its values`, sql }];
  });
  for (const table of changes.catalog.tables.values()) {
    const carried = table.columns.filter((column) => changes.fateOf(column) === 'carried' && !column.inherited);
    steps.push(...carried.map((column) => carry(changes, table, column)));
  }
  return steps;
}

export function dropEnums(changes: Changes): Step[] {
  const replaced = [...changes.enums.values()].filter((change) => change.replaced);
  return [
    ...replaced.map(({ type }) => ({
      description: `Drop the replaced enum ${show(type)}`,
      sql: drop('TYPE', setAside(type)),
    })),
    ...removedEnums(changes)
      .filter((type) => !isInUse(changes, type))
      .map((type) => ({ description: `Drop enum ${show(type)}`, sql: drop('TYPE', type) })),
  ];
}

export function removedEnums({ catalog, ledger, enums }: Changes): StoredEnum[] {
  return [...catalog.enums.values()].filter((type) => ledger.has(type, 'enum') && !enums.has(idOf(type)));
}

export function isInUse({ catalog, models, fateOf }: Changes, type: StoredEnum): boolean {
  const uses = (column: { type: ColumnType }): boolean => {
    const element = elementOf(column.type);
    return 'schema' in element && idOf(element) === idOf(type);
  };
  return (
    type.usedOutsideTables ||
    models.some((table) => table.columns.some(uses)) ||
    [...catalog.tables.values()].some((table) =>
      table.columns.some((column) => uses(column) && isUntouched(fateOf(column))),
    )
  );
}

/** The rows of a column that hold something other than a label of the enum that `to` is, or is an array of. */
export function strayLabels(
  { enums }: Changes,
  table: QualifiedName,
  column: StoredColumn,
  to: ColumnType,
): Obstacle | undefined {
  const type = enumOf(to);
  const labels = type && enums.get(idOf(type))?.type.labels;
  if (!type || !labels) return undefined;
  const removed = enumOf(column.type)?.labels.filter((label) => !labels.includes(label));
  if (removed?.length === 0) return undefined;
  const values = removed?.map((label) => JSON.stringify(label)).join(' or ') ?? 'values';
  return {
    count: countRows(table, holdsOtherLabels(column.name, column.type, labels)),
    problem: `with ${values}, which the enum ${show(type)} would lack`,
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
  return {
    description: `Move ${show(table, stored.name)} to the new enum`,
    sql: statements.join(';\n'),
    obstacle: strayLabels(changes, table, stored, stored.type),
  };
}

function setAside({ schema, name }: QualifiedName): QualifiedName {
  return { schema, name: identifierFrom(name, 'replaced') };
}
