// Column definitions, and the clauses of ALTER TABLE that change them.
import { type BuiltinName, type ColumnType, familyOf, isBuiltin, isSpatial } from '../../model/column-type.js';
import type { Column, QualifiedName } from '../../model/table.js';
import { encodeValue } from '../../model/values.js';
import { enclosed, identifier, literal, qualified } from '../quote.js';
import { fromText } from '../statement.js';

/** The names that people know, where PostgreSQL's own differ. */
const SPELLINGS: Partial<Record<BuiltinName, string>> = {
  int2: 'smallint',
  int4: 'integer',
  int8: 'bigint',
  float4: 'real',
  float8: 'double precision',
  bool: 'boolean',
};

/** The type with its length or precision. */
function fullType(type: ColumnType): string {
  if (type.kind === 'array') return `${fullType(type.element)}[]`;
  if (type.kind !== 'builtin') return qualified(type);
  if (type.modifiers.length === 0) return SPELLINGS[type.name] ?? type.name;
  return `${type.name === 'bpchar' ? 'char' : type.name}(${type.modifiers.join(', ')})`;
}

function declaredType({ type, domain }: Pick<Column, 'type' | 'domain'>): string {
  return domain ? qualified(domain) + (type.kind === 'array' ? '[]' : '') : fullType(type);
}

/** The expression of a column's default or generated value, if it has one. */
export function expressionOf({ default: fallback, type, field }: Column): string | undefined {
  if (fallback?.kind === 'sql' || fallback?.kind === 'generated') return fallback.sql;
  if (fallback?.kind !== 'value') return undefined;
  const text = encodeValue(type, fallback.value, field);
  if (text === null) return 'NULL';
  // As a literal, 'now' would be fixed at the moment of the migration.
  if (text === 'now' && familyOf(type) === 'time') return 'now()';
  if (isBuiltin(type, 'bool') || (familyOf(type) === 'number' && /^-?\d+(\.\d+)?$/.test(text))) return text;
  if (isSpatial(type)) return fromText(literal(text), type);
  // A bare carriage return would be read back from a migration file as a line ending.
  return text.includes('\r') ? literal(text).replace(/^E?/, 'E').replaceAll('\r', '\\r') : literal(text);
}

function defaultClause(sql: string): string {
  return `DEFAULT ${/^(-?[\w.]+(\(\))?|'([^']|'')*')$/.test(sql) ? sql : enclosed(sql)}`;
}

function generatedWhen(always: boolean): string {
  return `GENERATED ${always ? 'ALWAYS' : 'BY DEFAULT'}`;
}

export function columnDefinition(column: Column): string {
  const { default: fallback, type } = column;
  const name = identifier(column.name);
  if (fallback?.kind === 'serial') {
    return `${name} ${isBuiltin(type, 'int2') ? 'small' : isBuiltin(type, 'int8') ? 'big' : ''}serial`;
  }
  const head = `${name} ${declaredType(column)}${column.nullable ? '' : ' NOT NULL'}`;
  if (fallback?.kind === 'identity') return `${head} ${generatedWhen(fallback.always)} AS IDENTITY`;
  if (fallback?.kind === 'generated') return `${head} GENERATED ALWAYS AS ${enclosed(fallback.sql)} STORED`;
  const expression = expressionOf(column);
  return expression === undefined ? head : `${head} ${defaultClause(expression)}`;
}

export function addColumn(table: QualifiedName, column: Column): string {
  return `ALTER TABLE ${qualified(table)} ADD COLUMN ${columnDefinition(column)}`;
}

export function dropColumn(table: QualifiedName, name: string): string {
  return `ALTER TABLE ${qualified(table)} DROP COLUMN ${identifier(name)}`;
}

export function renameColumn(table: QualifiedName, from: string, to: string): string {
  return `ALTER TABLE ${qualified(table)} RENAME COLUMN ${identifier(from)} TO ${identifier(to)}`;
}

export interface ColumnName {
  readonly table: QualifiedName;
  readonly name: string;
}

function alter({ table, name }: ColumnName, action: string): string {
  return `ALTER TABLE ${qualified(table)} ALTER COLUMN ${identifier(name)} ${action}`;
}

export const setNotNull = (column: ColumnName): string => alter(column, 'SET NOT NULL');
export const dropNotNull = (column: ColumnName): string => alter(column, 'DROP NOT NULL');
export const setDefault = (column: ColumnName, sql: string): string => alter(column, `SET ${defaultClause(sql)}`);
export const dropDefault = (column: ColumnName): string => alter(column, 'DROP DEFAULT');
export const dropExpression = (column: ColumnName): string => alter(column, 'DROP EXPRESSION');
export const dropIdentity = (column: ColumnName): string => alter(column, 'DROP IDENTITY');
export const setIdentity = (column: ColumnName, always: boolean): string =>
  alter(column, `SET ${generatedWhen(always)}`);

export function setType(
  column: ColumnName,
  to: Pick<Column, 'type' | 'domain'>,
  { collation, using }: { collation?: QualifiedName; using?: string },
): string {
  const collate = collation ? ` COLLATE ${qualified(collation)}` : '';
  return alter(column, `TYPE ${declaredType(to)}${collate}${using ? ` USING ${using}` : ''}`);
}

export function addIdentity(column: ColumnName, always: boolean): string {
  return `${alter(column, `ADD ${generatedWhen(always)} AS IDENTITY`)};\n${numberAfterExistingRows(column)}`;
}

export function addSerial(column: ColumnName, type: ColumnType, sequence: QualifiedName): string {
  const owner = `${qualified(column.table)}.${identifier(column.name)}`;
  return [
    `CREATE SEQUENCE ${qualified(sequence)} AS ${fullType(type)} OWNED BY ${owner}`,
    alter(column, `SET DEFAULT nextval(${literal(qualified(sequence))})`),
    numberAfterExistingRows(column),
  ].join(';\n');
}

function numberAfterExistingRows({ table, name }: ColumnName): string {
  const sequence = `pg_get_serial_sequence(${literal(qualified(table))}, ${literal(name)})`;
  const highest = `max(${identifier(name)})`;
  return `SELECT setval(${sequence}, ${highest}) FROM ${qualified(table)} HAVING ${highest} > 0`;
}

export function setSequenceType(sequence: QualifiedName, type: ColumnType): string {
  return `ALTER SEQUENCE ${qualified(sequence)} AS ${fullType(type)}`;
}

export function dropSequence(sequence: QualifiedName): string {
  return `DROP SEQUENCE ${qualified(sequence)}`;
}

/** Reads `value`, which is of type `from`, as a `to`. What does not fit is rounded or cut where PostgreSQL can. */
export function convert(value: string, from: ColumnType, to: ColumnType): string {
  if (to.kind === 'array' && from.kind !== 'array') {
    return `CASE WHEN ${value} IS NOT NULL THEN ARRAY[${convert(value, from, to.element)}] END`;
  }
  const [source, target] = from.kind === 'array' && to.kind === 'array' ? [from.element, to.element] : [from, to];
  const family = familyOf(source);
  const brackets = source === from ? '' : '[]';
  // Casting a float straight to numeric keeps only 15 of its digits.
  const isFloatToNumeric = isBuiltin(source, 'float4', 'float8') && isBuiltin(target, 'numeric');
  if (family === familyOf(target) && (family === 'number' || family === 'time') && !isFloatToNumeric) {
    return `${value}::${fullType(to)}`;
  }
  const via = family === 'boolean' && familyOf(target) === 'number' ? 'integer' : 'text';
  return `${value}::${via}${brackets}::${fullType(to)}`;
}
