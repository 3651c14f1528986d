import pg from 'pg';
import type { ColumnType } from '../model/column-type.js';
import type { QualifiedName } from '../model/table.js';

export function identifier(name: string): string {
  return `"${name.replaceAll('"', '""')}"`;
}

export function qualified({ schema, name }: QualifiedName): string {
  return `${identifier(schema)}.${identifier(name)}`;
}

/** For text that cannot be a parameter: JSON keys, and values in DDL. */
export function literal(text: string): string {
  return pg.escapeLiteral(text).trimStart();
}

/** A function's body, which may hold column names, which may hold anything. */
export function dollarQuoted(body: string): string {
  let quote = '$$';
  while (body.includes(quote)) quote = `$_${quote.slice(1)}`;
  return quote + body + quote;
}

/** A type for a cast. It has no length or precision, because a cast would silently cut the value to fit. */
export function typeName(type: ColumnType): string {
  if (type.kind === 'array') return `${typeName(type.element)}[]`;
  return type.kind === 'builtin' ? type.name : qualified(type);
}

/** A developer's own SQL in parentheses, which a trailing comment in it cannot swallow. */
export function enclosed(sql: string): string {
  return `(${sql}${sql.includes('--') ? '\n' : ''})`;
}
