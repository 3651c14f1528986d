// The one differ behind `dev`, `push` and `migrate`: the steps from what the database holds to what the models say.
import { elementOf } from '../../model/column-type.js';
import { countRows } from '../../sql/ddl/probes.js';
import * as ddl from '../../sql/ddl/tables.js';
import { idOf, show, showName } from '../names.js';
import type { Step } from '../step.js';
import { type Changes, decideChanges } from './changes.js';
import { changeColumns, dropColumns, renameColumns } from './columns.js';
import { changeEnums, dropEnums } from './enums.js';
import { addVersionedColumns, fittingHeld, heldTogether, pauseHistories } from './history.js';
import { keepRemoved } from './keep-removed.js';
import {
  addCheck,
  addForeignKeys,
  addIndex,
  dropChecksAndIndexes,
  dropForeignKey,
  type Keys,
  pairKeys,
  renameKeys,
} from './keys.js';
import type { Match } from './match.js';
import { nextLedger } from './next-ledger.js';
import { renameSteps } from './renames.js';

/** The extensions behind the types that Scribe has operators for. */
const EXTENSIONS: ReadonlyMap<string, string> = new Map([
  ['citext', 'citext'],
  ['ltree', 'ltree'],
  ['geometry', 'postgis'],
  ['geography', 'postgis'],
]);

export interface DiffOptions {
  /** The ids of the losses to do without. They come up again in the next diff. */
  readonly held?: ReadonlySet<string>;
  /** Leaves removed tables and columns in the database, and stops managing them. */
  readonly keepRemoved?: boolean;
}

export function diff(match: Match, options: DiffOptions = {}): Step[] {
  const held = heldTogether(match, options.held ?? new Set());
  const changes = decideChanges(options.keepRemoved ? keepRemoved(match) : match, held);
  const keys = pairKeys(changes);
  const { tables, addedTables } = changes;
  return [
    ...prerequisites(changes),

    // Up to the renames, everything goes by its old name.
    ...pauseHistories(changes),
    ...keys.tables.flatMap(({ match: { stored }, foreignKeys }) =>
      foreignKeys.dropped.map((key) => dropForeignKey(stored, key)),
    ),
    ...releaseHeldTables(changes, keys),
    ...dropTables(changes),
    ...keys.tables.flatMap(dropChecksAndIndexes),
    ...tables.flatMap((table) => dropColumns(changes, table)),
    ...changeEnums(changes),

    ...renameTables(changes),
    ...tables.flatMap((table) => renameColumns(changes, table)),
    ...renameKeys(keys),

    ...tables.flatMap((table) => changeColumns(changes, table)),
    ...addVersionedColumns(changes),
    ...dropEnums(changes),
    ...addedTables.flatMap((table) => [
      { description: `Create table ${show(table)}`, sql: ddl.createTable(fittingHeld(changes, table)) },
      ...table.indexes.map((index) => addIndex(table, index)),
    ]),
    ...keys.tables.flatMap(({ match: { table }, indexes, checks }) => [
      ...indexes.missing.map((index) => addIndex(table, index)),
      ...checks.missing.map((check) => addCheck(table, check)),
    ]),
    ...addedTables.flatMap((table) => addForeignKeys(keys, table, table.foreignKeys)),
    ...keys.tables.flatMap(({ match: { table }, foreignKeys }) => addForeignKeys(keys, table, foreignKeys.missing)),
    ...match.ledger.stepsToBecome(nextLedger(changes, keys)),
  ];
}

function prerequisites({ models, enums, schemas, catalog }: Changes): Step[] {
  const tables = models.filter(({ kind }) => kind === 'table');
  const extensions = new Map<string, string>();
  for (const type of tables.flatMap(({ columns }) => columns.map((column) => elementOf(column.type)))) {
    const extension = EXTENSIONS.get(type.kind === 'custom' ? type.name : '');
    if (extension && type.kind === 'custom' && !catalog.types.has(idOf(type))) extensions.set(extension, type.schema);
  }
  const needed = new Set([...tables, ...[...enums.values()].map(({ type }) => type)].map(({ schema }) => schema));
  return [
    ...[...new Set([...needed, ...extensions.values()])]
      .filter((name) => !schemas.has(name))
      .map((name) => ({ description: `Create schema ${showName(name)}`, sql: ddl.createSchema(name) })),
    ...[...extensions].map(([name, schema]) => ({
      description: `Create extension ${name}`,
      sql: ddl.createExtension({ schema, name }),
    })),
  ];
}

/** A table that is only waiting to be dropped must not pin another table's key. */
function releaseHeldTables({ removedTables, droppedTables, ledger }: Changes, { tables }: Keys): Step[] {
  const going = new Set(
    tables.flatMap(({ match, indexes }) => indexes.dropped.map(({ name }) => idOf(match.stored, name))),
  );
  return removedTables
    .filter((table) => !droppedTables.has(table))
    .flatMap((table) =>
      table.foreignKeys
        .filter(
          ({ name, target, targetIndex }) =>
            ledger.has(table, 'constraint', name) && going.has(idOf(target, targetIndex)),
        )
        .map((key) => dropForeignKey(table, key)),
    );
}

function dropTables({ droppedTables, tables, addedTables }: Changes): Step[] {
  const dropped = new Set([...droppedTables].map((table) => idOf(table)));
  const renamedTo = new Set([...tables.map(({ table }) => table), ...addedTables].map((table) => idOf(table)));
  return [
    ...[...droppedTables].flatMap((table) =>
      table.foreignKeys.filter(({ target }) => dropped.has(idOf(target))).map((key) => dropForeignKey(table, key)),
    ),
    ...[...droppedTables].map((table) => {
      // Even an empty table may carry triggers, policies and grants, unless it only stands where a rename is going.
      const loss = renamedTo.has(idOf(table)) ? {} : { id: idOf(table), evenIfEmpty: true };
      return {
        description: `Drop table ${show(table)}`,
        sql: ddl.drop('TABLE', table),
        loss: { ...loss, table, count: countRows(table) },
      };
    }),
  ];
}

function renameTables({ tables }: Changes): Step[] {
  return renameSteps(
    tables.map(({ table, stored }) => ({
      from: stored.name,
      to: table.name,
      step: (name, to) => {
        const from = { schema: table.schema, name };
        return { description: `Rename table ${show(from)} to ${showName(to)}`, sql: ddl.rename('TABLE', from, to) };
      },
    })),
  );
}
