// Finds the fields that a failed constraint covers.
import type pg from 'pg';
import { sameTable, type Table } from '../../model/table.js';
import type { Violation } from './classes.js';

const NAME = /"((?:[^"]|"")+)"|([\p{L}_][\p{L}\p{N}_$]*)/gu;
/** The `(a, b)` of `Key (a, b)=(1, 2) already exists`, in any language. */
const KEY = /^[^(]*\(((?:"[^"]*"|[^"])*?)\)=\(/;

/** `written` is the table that the statement writes. A trigger or a cascade may have failed on another. */
export function violationOf(error: pg.DatabaseError, written: Table | undefined): Violation {
  const { constraint, schema = '', table, column } = error;
  const isOwn = written !== undefined && sameTable(written, { schema, name: table ?? '' });
  const keys = isOwn ? [written.primaryKey, ...written.indexes, ...written.foreignKeys] : [];
  const declared = keys.find((key) => key && key.name === constraint);
  if (declared) return { constraint, table, fields: declared.fields };

  const check = isOwn ? written.checks.find(({ name }) => name === constraint) : undefined;
  // The detail of any other violation is the row itself, which could say anything.
  const key = /^23(505|503|001|P01)$/.test(error.code ?? '') ? KEY.exec(error.detail ?? '')?.[1] : undefined;
  const names = column === undefined ? namesIn(check?.sql ?? key ?? '') : [column];
  const fields = (written?.columns ?? []).filter(({ name }) => names.includes(name)).map(({ field }) => field);
  return { constraint, table, fields: isOwn || fields.length === names.length ? fields : names };
}

/** The identifiers in an expression, less its texts, casts and functions. */
function namesIn(sql: string): string[] {
  const bare = sql.replace(/("[^"]*")|'[^']*'|::[\w ]+|[\w.]+\(/g, (_match, quoted?: string) => quoted ?? ' ');
  return [...bare.matchAll(NAME)].map(([, quoted, plain = '']) => quoted?.replaceAll('""', '"') ?? plain.toLowerCase());
}
