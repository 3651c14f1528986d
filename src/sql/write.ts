import { arrayOf, BOOL, type ColumnType, INT4, TEXT } from '../model/column-type.js';
import { type Column, findColumn, type Table } from '../model/table.js';
import { arrayLiteral } from '../model/values.js';
import { isDeferred } from '../query/deferred.js';
import { parameter } from '../query/expr.js';
import {
  type Assignments,
  type Bindings,
  type Expr,
  type Insert,
  NO_BINDINGS,
  type Output,
  type ValueExpr,
  type Write,
  type WriteCheck,
} from '../query/tree.js';
import { namingActor } from './history.js';
import { enclosed, identifier, literal, qualified } from './quote.js';
import { type JsonStatement, renderRoot } from './read.js';
import { Projection, Scope } from './scope.js';
import { renderAll, renderExpr, tableReader } from './select.js';
import { FAILED_CHECK, fromText, type Parameter, type Statement, StatementBuilder, toParameter } from './statement.js';

/** One statement that writes, and then gives `result`, in which the written rows are a source. */
export function compileWriteWithResult(write: Write, result: Output): JsonStatement {
  const builder = new StatementBuilder();
  const { text, read, scope } = renderWrite(write, builder);
  const returning = new Projection();
  for (const effect of [...renderChecks(write, scope), ...namingActor(write, builder)]) returning.add(effect);
  const name = builder.alias();
  const { select, frame } = renderRoot(result, new Scope(builder, { name, read: (expr) => returning.add(read(expr)) }));
  return {
    ...builder.finish(`WITH ${name} AS (${text} RETURNING ${returning}) ${select}`),
    frame,
    ...factsOf(write),
  };
}

/** One statement that writes, and returns each written row as text, followed by `extras` as text. */
export function compileWrite(write: Write, extras: readonly Expr[]): Statement {
  const builder = new StatementBuilder();
  const { text, alias, scope } = renderWrite(write, builder);
  const returned = [
    ...returnedTexts(alias, extras, scope),
    ...renderChecks(write, scope),
    ...namingActor(write, builder),
  ];
  return { ...builder.finish(`${text} RETURNING ${returned.join(', ')}`), ...factsOf(write) };
}

function returnedTexts(alias: string, extras: readonly Expr[], scope: Scope): string[] {
  return [`(${alias}.*)`, ...extras.map((expr) => renderExpr(expr, scope))].map((value) => `${value}::text`);
}

/** What an error in the statement is explained with. */
function factsOf(write: Write): Pick<Statement, 'checks' | 'table'> {
  return { checks: checksOf(write), table: write.target.table };
}

function checksOf(write: Write): readonly WriteCheck[] {
  return write.kind === 'delete' ? [] : write.checks;
}

/**
 * In RETURNING, a check sees the new row, but its subqueries do not, so that no row can vouch for itself.
 * Plain SQL cannot raise an error, so a failed check casts its mark to a number.
 */
function renderChecks(write: Write, scope: Scope): string[] {
  return checksOf(write).map(
    ({ condition }, index) =>
      `(CASE WHEN ${renderExpr(condition, scope)} THEN '0' ELSE '${FAILED_CHECK}${index}' END)::int4`,
  );
}

/** One statement that locks the rows that a write would reach, and returns what `compileWrite` would. */
export function compileLock({ target, where }: Exclude<Write, Insert>, extras: readonly Expr[]): Statement {
  const builder = new StatementBuilder();
  const alias = builder.alias();
  const scope = new Scope(builder).with(new Map([[target.row, tableReader(alias)]]));
  const returned = returnedTexts(alias, extras, scope);
  const from = `${qualified(target.table)} AS ${alias}`;
  return builder.finish(
    `SELECT ${returned.join(', ')} FROM ${from} WHERE ${renderAll(where, scope)} FOR NO KEY UPDATE`,
  );
}

function renderWrite(write: Write, builder: StatementBuilder) {
  const alias = builder.alias();
  const read = tableReader(alias);
  const outer = new Scope(builder);
  const scope = outer.with(new Map([[write.target.row, read]]));
  const target = `${qualified(write.target.table)} AS ${alias}`;
  let text: string;
  if (write.kind === 'insert') {
    text = `INSERT INTO ${target} ${renderRows(write, outer)}${renderConflict(write, alias, scope)}`;
  } else if (write.kind === 'update') {
    const set = renderAssignments(write.set, scope);
    text = `UPDATE ${target} SET ${set.join(', ')} WHERE ${renderAll(write.where, scope)}`;
  } else {
    text = `DELETE FROM ${target} WHERE ${renderAll(write.where, scope)}`;
  }
  return { text, alias, scope, read };
}

function renderRows({ rows, target: { table } }: Insert, scope: Scope): string {
  const columns = table.columns.filter((column) => rows.some((row) => row.has(column)));
  if (columns.length === 0) {
    const count = parameter(rows.length, INT4, 'the number of rows');
    return `SELECT FROM generate_series(1, ${scope.statement.value(count)})`;
  }
  // Only a row that is restored from its history brings its own number.
  const overrides = columns.some(({ default: fallback }) => fallback?.kind === 'identity' && fallback.always);
  const list = `(${names(columns)})${overrides ? ' OVERRIDING SYSTEM VALUE' : ''}`;
  // A view's defaults are its table's, which its model does not know.
  const defaultsAreKnown = table.kind === 'table' || rows.every((row) => row.size === columns.length);
  if (
    rows.length > 1 &&
    defaultsAreKnown &&
    rows.every((row) => columns.every((column) => isPlainValue(row.get(column))))
  ) {
    return `${list} ${renderArrays(table, columns, rows, scope.statement)}`;
  }
  const cell = (value: Expr | undefined): string => (value ? renderExpr(value, scope) : 'DEFAULT');
  return `${list} VALUES ${rows.map((row) => `(${columns.map((column) => cell(row.get(column))).join(', ')})`).join(', ')}`;
}

function isPlainValue(expr: Expr | undefined): boolean {
  return !expr || expr.kind === 'value' || expr.kind === 'constant';
}

/** One array for each column, so that any number of rows shares one statement and a few parameters. */
function renderArrays(
  table: Table,
  columns: Column[],
  rows: readonly Assignments[],
  builder: StatementBuilder,
): string {
  const alias = builder.alias();
  const arrays = new Projection();
  const itemOf = (array: Parameter, type: ColumnType): string =>
    `${alias}.${arrays.add(`unnest(${fromText(builder.parameter(array), arrayOf(type))})`)}`;

  const selected = columns.map((column) => {
    const { type } = column;
    const first = rows.find((row) => row.has(column));
    const path = valueIn(first, column).path.replace(/\[\d+\]/g, '[]');
    const values = { path, read: arrayReader(rows, column) };
    // PostgreSQL has no array of arrays, so those travel as text.
    const value = type.kind === 'array' ? fromText(itemOf(values, TEXT), type) : itemOf(values, type);
    if (!column.default || rows.every((row) => row.has(column))) return value;
    // DEFAULT is allowed only in VALUES, so a row that leaves the column out gets the model's own default.
    const given = arrayLiteral(rows.map((row) => (row.has(column) ? 't' : 'f')));
    return `CASE WHEN ${itemOf({ path, read: () => given }, BOOL)} THEN ${value} ELSE ${renderDefault(table, column, builder)} END`;
  });
  return `SELECT ${selected.join(', ')} FROM (SELECT ${arrays}) AS ${alias}`;
}

/** Known values are encoded now, and the others on each run. A reader kept for each would take many times their memory. */
function arrayReader(rows: readonly Assignments[], column: Column): Parameter['read'] {
  const known = rows.map((row) => {
    const cell = valueIn(row, column);
    return isDeferred(cell.value) ? undefined : encoded(cell, NO_BINDINGS);
  });
  const read = (bindings: Bindings): string =>
    arrayLiteral(
      known.map((text, index) => (text === undefined ? encoded(valueIn(rows[index], column), bindings) : text)),
      column.type,
    );
  return known.includes(undefined) ? read : constant(read(NO_BINDINGS));
}

/** Apart, so that it keeps nothing but the text alive. */
function constant(text: string): Parameter['read'] {
  return () => text;
}

function encoded(cell: ValueExpr, bindings: Bindings): string | null {
  return toParameter(cell).read(bindings);
}

function valueIn(row: Assignments | undefined, column: Column): ValueExpr {
  const expr = row?.get(column);
  return expr?.kind === 'value'
    ? expr
    : parameter(expr?.kind === 'constant' ? expr.value : null, column.type, column.field);
}

function renderDefault(table: Table, column: Column, builder: StatementBuilder): string {
  const fallback = column.default;
  if (fallback?.kind === 'value') return builder.value(parameter(fallback.value, column.type, column.field));
  if (fallback?.kind === 'sql') return fromText(enclosed(fallback.sql), column.type);
  return `nextval((SELECT pg_get_serial_sequence(${literal(qualified(table))}, ${literal(column.name)})::regclass))`;
}

function renderConflict({ onConflict: conflict, target: { table } }: Insert, alias: string, scope: Scope): string {
  if (!conflict) return '';
  const deletion = findColumn(table, table.softDelete ?? '');
  const partial = deletion ? ` WHERE ${identifier(deletion.name)} IS NULL` : '';
  const head = ` ON CONFLICT${conflict.key ? ` (${names(conflict.key)})${partial}` : ''}`;
  if (conflict.merge.length === 0) return `${head} DO NOTHING`;
  const set = conflict.merge.map(({ name }) => `${identifier(name)} = excluded.${identifier(name)}`);
  set.push(...renderAssignments(conflict.set ?? new Map(), scope));
  const unchanged = (conflict.unchanged ?? []).map(
    ({ name }) => ` AND ${alias}.${identifier(name)} IS NOT DISTINCT FROM excluded.${identifier(name)}`,
  );
  return `${head} DO UPDATE SET ${set.join(', ')} WHERE ${renderAll(conflict.where, scope)}${unchanged.join('')}`;
}

function renderAssignments(set: Assignments, scope: Scope): string[] {
  return [...set].map(([column, value]) => `${identifier(column.name)} = ${renderExpr(value, scope)}`);
}

function names(columns: readonly Column[]): string {
  return columns.map((column) => identifier(column.name)).join(', ');
}
