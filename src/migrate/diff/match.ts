// Lays the models beside what the database holds. This is the only part of a diff that reads the database.
import type { Executor } from '../../db/executor.js';
import { BOOL, elementOf } from '../../model/column-type.js';
import { invalidModel } from '../../model/errors.js';
import { historyName, withHistories } from '../../model/history.js';
import { type Column, type QualifiedName, sameTable, type Table } from '../../model/table.js';
import { expressionOf } from '../../sql/ddl/columns.js';
import { readNamed, readSchemas } from '../catalog.js';
import { type Ledger, readLedger, renameName } from '../ledger.js';
import { idOf, show } from '../names.js';
import type { Catalog, StoredColumn, StoredTable } from '../stored.js';
import { expressionComparer, type SameExpression } from './expressions.js';
import { formerNames, pairByName } from './renames.js';

export interface ColumnMatch {
  readonly column: Column;
  readonly stored: StoredColumn;
  /** Whether the model's default or generated expression is the stored one. */
  readonly sameExpression: boolean;
}

export interface TableMatch {
  readonly table: Table;
  readonly stored: StoredTable;
  readonly columns: readonly ColumnMatch[];
  readonly addedColumns: readonly Column[];
  readonly removedColumns: readonly StoredColumn[];
  /** The names of the checks that are stored as the model has them. */
  readonly sameChecks: ReadonlySet<string>;
}

export interface Match {
  readonly models: readonly Table[];
  readonly catalog: Catalog;
  readonly schemas: ReadonlySet<string>;
  readonly ledger: Ledger;
  readonly tables: readonly TableMatch[];
  readonly addedTables: readonly Table[];
  readonly removedTables: readonly StoredTable[];
}

export async function matchModels(transaction: Executor, declared: readonly Table[]): Promise<Match> {
  const models = withHistories(declared);
  const ledger = await readLedger(transaction);
  const schemas = new Set((await readSchemas(transaction)).map(({ name }) => name));
  const names = [...models.flatMap(namesUsedBy), ...ledger.owners('table'), ...ledger.owners('enum')];
  const catalog = await readNamed(transaction, [...new Map(names.map((name) => [idOf(name), name])).values()]);

  const managed = models.filter((table) => table.kind === 'table');
  const pairs = new Map<Table, StoredTable>();
  for (const schema of new Set(declared.map((table) => table.schema))) {
    const inSchema = pairByName(
      managed.filter((table) => table.schema === schema),
      {
        find: (name) => catalog.tables.get(idOf({ schema, name })),
        wasDescribed: (name) => ledger.has({ schema, name }, 'table'),
        wasRenamed: (table, from) => ledger.has(table, 'rename', renameName('table', from, table.name)),
        describe: (table) => table.model,
      },
    );
    for (const [table, stored] of inSchema) pairs.set(table, stored);
  }
  for (const table of declared.filter(({ versioned }) => versioned)) {
    const history = managed.find((other) => sameTable(other, historyName(table)));
    const stored = storedHistory(table, pairs.get(table), catalog);
    if (history && stored) pairs.set(history, stored);
  }

  const same = expressionComparer(transaction);
  const tables: TableMatch[] = [];
  for (const table of managed) {
    const stored = pairs.get(table);
    if (stored) tables.push(await matchTable(table, stored, ledger, same));
  }
  // A table that is now read as a view is no longer managed, but it is still wanted.
  const wanted = new Set(
    [...pairs.values(), ...models.filter((table) => table.kind !== 'table')].map((table) => idOf(table)),
  );
  const removedTables = [...catalog.tables.values()].filter(
    (stored) => stored.kind === 'table' && ledger.has(stored, 'table') && !wanted.has(idOf(stored)),
  );
  return {
    models,
    catalog,
    schemas,
    ledger,
    tables,
    addedTables: managed.filter((table) => !pairs.has(table)),
    removedTables,
  };
}

/** A history goes where its table goes. A table that only takes another's name does not get that one's past. */
function storedHistory(table: Table, stored: StoredTable | undefined, { tables }: Catalog): StoredTable | undefined {
  return !stored && tables.has(idOf(table)) ? undefined : tables.get(idOf(historyName(stored ?? table)));
}

function namesUsedBy(table: Table): QualifiedName[] {
  const types = table.columns.map(({ type }) => elementOf(type)).filter((type) => 'schema' in type);
  return [table, ...formerNames(table).map((name) => ({ schema: table.schema, name })), ...types];
}

async function matchTable(
  table: Table,
  stored: StoredTable,
  ledger: Ledger,
  same: SameExpression,
): Promise<TableMatch> {
  if (stored.kind !== 'table') {
    throw invalidModel(table.model, `${show(stored)} is a ${stored.kind}, not a table`, 'Give the model `view: true`.');
  }
  const byName = new Map(stored.columns.map((column) => [column.name, column]));
  const pairs = pairByName(table.columns, {
    find: (name) => byName.get(name),
    wasDescribed: (name) => ledger.has(stored, 'column', name),
    wasRenamed: (column, from) => ledger.has(stored, 'rename', renameName('column', from, column.name)),
    describe: (column) => `${table.model}.${column.field}`,
  });
  const kept = new Set(pairs.values());
  const removedColumns = stored.columns.filter(
    (column) => !kept.has(column) && ledger.has(stored, 'column', column.name),
  );

  // The same columns under their old and their new names. A model's SQL may read columns that it does not describe.
  const newNames = new Map([...pairs].map(([column, old]) => [old, column.name]));
  const lasting = stored.columns.filter((column) => !removedColumns.includes(column));
  const before = { name: stored.name, columns: lasting };
  const after = { name: table.name, columns: lasting.map((old) => ({ ...old, name: newNames.get(old) ?? old.name })) };

  const columns: ColumnMatch[] = [];
  for (const column of table.columns) {
    const old = pairs.get(column);
    if (!old) continue;
    const sql = expressionOf(column);
    const sameExpression =
      sql !== undefined &&
      (column.default?.kind === 'generated'
        ? old.generated !== undefined &&
          (await same({ sql, row: after }, { sql: old.generated, row: before }, old.type))
        : await same({ sql }, { sql: old.default ?? 'NULL' }, old.type));
    columns.push({ column, stored: old, sameExpression });
  }
  const sameChecks = new Set<string>();
  for (const { name, sql } of table.checks) {
    const old = stored.checks.find((check) => check.name === name);
    if (old && (await same({ sql, row: after }, { sql: old.sql, row: before }, BOOL))) sameChecks.add(name);
  }
  return {
    table,
    stored,
    columns,
    addedColumns: table.columns.filter((column) => !pairs.has(column)),
    removedColumns,
    sameChecks,
  };
}
