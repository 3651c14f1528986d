// What a migration does to old versions when their table's columns change.
import type { ColumnType } from '../../model/column-type.js';
import { historyName, VERSION } from '../../model/history.js';
import type { QualifiedName, Table } from '../../model/table.js';
import { dollarQuoted, enclosed, identifier, qualified } from '../quote.js';
import { sameKey } from '../triggers/history.js';
import { convert } from './columns.js';

/** Gives each version the value that its row now has. */
export function copyFromRows(table: Table, column: string): string {
  const name = identifier(column);
  const history = qualified(historyName(table));
  return `UPDATE ${history} AS h SET ${name} = t.${name} FROM ${qualified(table)} AS t WHERE ${sameKey(table, 'h', 't')}`;
}

export function fillNulls(history: QualifiedName, column: string, sql: string): string {
  const name = identifier(column);
  return `UPDATE ${qualified(history)} SET ${name} = ${enclosed(sql)} WHERE ${name} IS NULL`;
}

/** Sets to null each value that has no equal in the new type. Only trying each one can tell, before PostgreSQL 16. */
export function clearUnconvertible(history: QualifiedName, column: string, from: ColumnType, to: ColumnType): string {
  const [table, name, id] = [qualified(history), identifier(column), VERSION.id.name];
  return `DO ${dollarQuoted(`
#variable_conflict use_column
DECLARE
  stored record;
BEGIN
  FOR stored IN SELECT ${id} AS id, ${name} AS value FROM ${table} WHERE ${name} IS NOT NULL LOOP
    BEGIN
      PERFORM ${convert('stored.value', from, to)};
    EXCEPTION WHEN data_exception THEN
      UPDATE ${table} AS h SET ${name} = NULL WHERE h.${id} = stored.id;
    END;
  END LOOP;
END`)}`;
}
