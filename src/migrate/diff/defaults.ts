// Defaults in the wide sense: expressions, serials, identities and generated values.
import type { QualifiedName } from '../../model/table.js';
import * as ddl from '../../sql/ddl/columns.js';
import { freeName, idOf, show } from '../names.js';
import type { Step } from '../step.js';
import type { StoredTable } from '../stored.js';
import type { Changes } from './changes.js';
import type { ColumnMatch, TableMatch } from './match.js';

/** Whether whatever fills the column now goes on doing so. A default that no model ever described always does. */
export function keepsDefault({ ledger, fateOf, isHeld }: Changes, table: StoredTable, match: ColumnMatch): boolean {
  const { column, stored, sameExpression } = match;
  const fate = fateOf(stored);
  if (isHeld(stored) || fate === 'rebuilt') return true;
  switch (column.default?.kind) {
    case undefined:
      return !ledger.has(table, 'default', stored.name);
    case 'serial':
      return stored.sequence !== undefined;
    case 'identity':
      return stored.identity !== undefined;
    case 'generated':
      return true;
    case 'value':
    case 'sql':
      return sameExpression && fate !== 'widened' && fate !== 'converted' && !stored.identity && !stored.generated;
  }
}

/** Runs before anything is renamed, dropped or converted, since an old default can stand in the way of each. */
export function releaseDefault(changes: Changes, table: StoredTable, match: ColumnMatch): Step[] {
  if (keepsDefault(changes, table, match)) return [];
  const { stored } = match;
  const column = { table, name: stored.name };
  const where = show(table, stored.name);
  if (stored.identity) return [{ description: `Stop numbering ${where}`, sql: ddl.dropIdentity(column) }];
  if (stored.generated) return [{ description: `Stop generating ${where}`, sql: ddl.dropExpression(column) }];

  const next = ddl.expressionOf(match.column);
  const { sequence } = stored;
  if (sequence?.owned && !sequence.shared && !next?.includes(sequence.name.name)) {
    return [
      {
        description: `Stop numbering ${where}`,
        sql: `${ddl.dropDefault(column)};\n${ddl.dropSequence(sequence.name)}`,
      },
    ];
  }
  const isOverwritten = next !== undefined && changes.fateOf(stored) !== 'converted';
  if (stored.default === undefined || isOverwritten) return [];
  return [{ description: `Drop the default of ${where}`, sql: ddl.dropDefault(column) }];
}

/** Runs once the column has its new name, type and nullability. */
export function applyDefault(changes: Changes, { table, stored: storedTable }: TableMatch, match: ColumnMatch): Step[] {
  const { name, type, default: wanted } = match.column;
  const { identity, sequence } = match.stored;
  const fate = changes.fateOf(match.stored);
  const column = { table, name };
  const where = show(table, name);
  if (changes.isHeld(match.stored)) return [];

  if (wanted?.kind === 'identity') {
    const description = `Number ${where} ${wanted.always ? 'always' : 'by default'}`;
    if (!identity) return [{ description, sql: ddl.addIdentity(column, wanted.always) }];
    return wanted.always === (identity === 'always')
      ? []
      : [{ description, sql: ddl.setIdentity(column, wanted.always) }];
  }
  if (wanted?.kind === 'serial') {
    if (!sequence) {
      return [{ description: `Number ${where}`, sql: ddl.addSerial(column, type, freeSequenceName(changes, column)) }];
    }
    if (fate === 'kept' || sequence.shared) return [];
    return [{ description: `Resize the sequence of ${where}`, sql: ddl.setSequenceType(sequence.name, type) }];
  }
  const sql = ddl.expressionOf(match.column);
  if (sql === undefined || keepsDefault(changes, storedTable, match)) return [];
  return [{ description: `Set the default of ${where}`, sql: ddl.setDefault(column, sql) }];
}

/** A sequence keeps its name when its table or column is renamed, so the usual name may be taken. */
function freeSequenceName({ catalog }: Changes, { table, name }: ddl.ColumnName): QualifiedName {
  const columns = [...catalog.tables.values()].flatMap((stored) => stored.columns);
  const taken = new Set(columns.flatMap(({ sequence }) => (sequence ? [idOf(sequence.name)] : [])));
  return freeName(taken, table, `${name}_seq`);
}
