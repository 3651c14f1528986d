import { describeType, elementOf, familyOf } from '../../model/column-type.js';
import { isHistory } from '../../model/history.js';
import { type Column, isGenerated } from '../../model/table.js';
import * as ddl from '../../sql/ddl/columns.js';
import { changedByConverting, convertsToNothing, countRows, hasValue, lacksValue } from '../../sql/ddl/probes.js';
import { identifier } from '../../sql/quote.js';
import { idOf, show, showName } from '../names.js';
import type { Step } from '../step.js';
import { isRequired, type StoredColumn } from '../stored.js';
import { type Changes, isGone } from './changes.js';
import { holdsAnything } from './column-types.js';
import { applyDefault, releaseDefault } from './defaults.js';
import { strayLabels } from './enums.js';
import { sparingVersions } from './history.js';
import type { ColumnMatch, TableMatch } from './match.js';
import { renameSteps } from './renames.js';

/** Runs under the table's old name. */
export function dropColumns(changes: Changes, match: TableMatch): Step[] {
  const gone = match.stored.columns.filter((column) => isGone(changes.fateOf(column)));
  // A generated column goes before those that it reads.
  const ordered = [...gone.filter((column) => column.generated), ...gone.filter((column) => !column.generated)];
  const lingering = match.removedColumns.filter(changes.isHeld);
  return [
    ...match.columns.flatMap((column) => releaseDefault(changes, match.stored, column)),
    ...ordered.map((column) => dropColumn(changes, match, column)),
    ...lingering.filter(blocksInserts).map(({ name }) => ({
      description: `Allow null in ${show(match.stored, name)}, which the models no longer fill`,
      sql: ddl.dropNotNull({ table: match.stored, name }),
    })),
  ];
}

export function renameColumns({ fateOf }: Changes, { table, columns }: TableMatch): Step[] {
  const step = (from: string, to: string): Step => ({
    description: `Rename column ${show(table, from)} to ${showName(to)}`,
    sql: ddl.renameColumn(table, from, to),
  });
  const lasting = columns.filter(({ stored }) => !isGone(fateOf(stored)));
  return renameSteps(lasting.map(({ column, stored }) => ({ from: stored.name, to: column.name, step })));
}

export function changeColumns(changes: Changes, match: TableMatch): Step[] {
  const isRebuilt = ({ stored }: ColumnMatch): boolean => changes.fateOf(stored) === 'rebuilt';
  const fresh = isHistory(match.table) ? [] : match.addedColumns;
  const added = [...fresh, ...match.columns.filter(isRebuilt).map(({ column }) => column)];
  return [
    ...match.columns
      .filter((column) => !isRebuilt(column))
      .flatMap((column) => [
        ...changeType(changes, match, column).map((step) =>
          sparingVersions(
            step,
            { table: match.table, name: column.column.name },
            { table: match.stored, column: column.stored },
            column.column.type,
          ),
        ),
        ...changeNullability(match, column),
        ...applyDefault(changes, match, column),
      ]),
    ...[...added.filter((column) => !isGenerated(column)), ...added.filter(isGenerated)].map((column) =>
      addColumn(match, column),
    ),
  ];
}

function blocksInserts({ notNull, default: fallback, identity, generated }: StoredColumn): boolean {
  return notNull && !(fallback ?? identity ?? generated);
}

function dropColumn({ ledger, fateOf }: Changes, { table, stored }: TableMatch, column: StoredColumn): Step {
  const rebuilt = fateOf(column) === 'rebuilt';
  const others = column.dependents.filter(
    (name) => !ledger.has(stored, 'index', name) && !ledger.has(stored, 'constraint', name),
  );
  const along = others.length > 0 ? `, and with it ${others.map(showName).join(', ')}` : '';
  const step = {
    description: `Drop column ${show(stored, column.name)}${rebuilt ? ' to generate it anew' : ''}${along}`,
    sql: ddl.dropColumn(stored, column.name),
  };
  // A generated column holds nothing that its sources do not.
  if (column.generated && others.length === 0) return step;
  const isInTheWay = !rebuilt && table.columns.some(({ name }) => name === column.name);
  const id = isInTheWay ? undefined : idOf(stored, column.name);
  return {
    ...step,
    loss: { id, table: stored, count: countRows(stored, hasValue(column.name)), evenIfEmpty: others.length > 0 },
  };
}

function addColumn({ table, stored }: TableMatch, column: Column): Step {
  const step = { description: `Add column ${show(table, column.name)}`, sql: ddl.addColumn(table, column) };
  if (column.nullable || column.default || column.domain) return step;
  const hint = `Give ${table.model}.${column.field} a default, make it nullable, or declare it renamedFrom another.`;
  return { ...step, obstacle: { count: countRows(stored), problem: 'that would have no value for it', hint } };
}

function changeType(changes: Changes, match: TableMatch, { column, stored }: ColumnMatch): Step[] {
  const fate = changes.fateOf(stored);
  if (fate !== 'widened' && fate !== 'converted') return [];
  const [from, to] = [stored.type, column.type];
  const [before, after] = [stored, column].map(({ domain, type }) => domain?.name ?? describeType(type));
  const step = {
    description: `Change ${show(match.table, column.name)} from ${before} to ${after}`,
    sql: ddl.setType({ table: match.table, name: column.name }, column, {
      // PostgreSQL would otherwise reset it.
      collation: familyOf(elementOf(to)) === 'text' ? stored.collation : undefined,
      using: fate === 'converted' ? ddl.convert(identifier(column.name), from, to) : undefined,
    }),
  };
  if (fate === 'widened' || holdsAnything(to)) return [step];
  const element = elementOf(to);
  if (element.kind === 'enum') return [{ ...step, obstacle: strayLabels(changes, match.stored, stored, element) }];

  const table = match.stored;
  const loss = {
    id: idOf(table, stored.name),
    table,
    count: countRows(table, changedByConverting(stored.name, from, to)),
  };
  if (element.kind === 'custom' && !changes.catalog.types.has(idOf(element))) return [{ ...step, loss }];
  const obstacle = {
    count: countRows(table, convertsToNothing(stored.name, from, to)),
    problem: 'with values that cannot be converted',
    hint: 'Update those rows first, or write the conversion in a migration.',
  };
  return [{ ...step, loss, obstacle }];
}

function changeNullability(match: TableMatch, { column, stored }: ColumnMatch): Step[] {
  const target = { table: match.table, name: column.name };
  const where = show(match.table, column.name);
  if (column.nullable)
    return stored.notNull ? [{ description: `Allow null in ${where}`, sql: ddl.dropNotNull(target) }] : [];
  if (isRequired(stored)) return [];
  const hint = `Give those rows a value first, or keep ${match.table.model}.${column.field} nullable.`;
  const obstacle = { count: countRows(match.stored, lacksValue(stored.name)), problem: 'with null there', hint };
  return [{ description: `Forbid null in ${where}`, sql: ddl.setNotNull(target), obstacle }];
}
