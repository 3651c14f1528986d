// The one place where rules are applied. Every read and write passes through here before it becomes SQL.
import { INT4 } from '../model/column-type.js';
import { ScribeError } from '../model/errors.js';
import type { Column } from '../model/table.js';
import { and, binary, call, columnOf, conjuncts, definitely, FALSE, ifElse, integer, TRUE } from './expr.js';
import { selectAll } from './relation.js';
import { onEnclosingRows, type StoredRows, storedRowsIn } from './relations/enclosing.js';
import { readableVersions } from './relations/history.js';
import { Rewriter, tablesOf } from './rewrite.js';
import { mayFail } from './roles/may-fail.js';
import { unreadableIn, unreadableInOutput } from './roles/readable.js';
import { type Action, ADMIN, type Grant, type Role } from './roles/role.js';
import {
  type Assignments,
  Encoded,
  type Expr,
  type Insert,
  type OnConflict,
  type Output,
  type Query,
  type Source,
  type TableRows,
  type Write,
  type WriteCheck,
} from './tree.js';
import { overlay } from './writes/assignments.js';

export function authorizeRead(output: Output, role: Role): Output {
  if (role === ADMIN) return output;
  assertReadable(unreadableInOutput(output, role), role);
  return guarding(role, storedRowsIn(output)).output(output);
}

export function authorizeWrite<W extends Write>(write: W, role: Role): W;
export function authorizeWrite(write: Write, role: Role): Write {
  if (role === ADMIN) return write;
  const { target } = write;
  const action = actionOf(write);
  const grant = required(role, target, action);
  if (action === write.kind) assertMaySeeDeleted(target, role);
  if (write.kind === 'insert') return authorizeInsert(write, grant, role);
  const where = reachableRows(write.where, target, grant, role);
  if (write.kind === 'delete') return { ...write, where };
  // An update that sets nothing only locks its rows.
  if (write.set.size === 0 && !write.presetsOnly) return { ...write, where };
  const set = assignments(write.set, target, grant, role, action);
  return { ...write, where, set, checks: [...write.checks, ...checksOf(grant, target, [write.set], role, action)] };
}

function actionOf(write: Write): Action {
  if (write.kind === 'update' && write.restores) return 'restore';
  return write.kind === 'delete' && write.purges ? 'purge' : write.kind;
}

function assertMaySeeDeleted(rows: TableRows, role: Role): void {
  if (rows.includesDeleted && !role.grant(rows, 'read')?.deleted)
    throw denied(role, `read deleted rows of ${rows.table.model}`);
}

function authorizeInsert(insert: Insert, grant: Grant, role: Role): Insert {
  const { target, onConflict } = insert;
  const rows = insert.rows.map((row) => assignments(row, target, grant, role, 'insert'));
  const checks = [...insert.checks, ...checksOf(grant, target, insert.rows, role, 'insert')];
  if (!onConflict || onConflict.merge.length === 0) return { ...insert, rows, checks };

  // Merging into an existing row is an update of it. Which rows merged is unknown, so all must pass both checks.
  const update = required(role, target, 'update');
  // A link to a parent, or a value that a filter implies, needs no right to update as long as it stays the same.
  const isFixed = (column: Column): boolean =>
    update.columns?.has(column.field) === false && insert.rows.every((row) => isSupplied(row.get(column)));
  const unchanged = onConflict.merge.filter(isFixed);
  const merge = onConflict.merge.filter((column) => !update.preset.has(column));
  for (const column of merge) {
    if (!onConflict.key?.includes(column) && !unchanged.includes(column))
      assertSettable(column, target, update, role, 'update');
  }
  const merging: OnConflict = {
    key: onConflict.key,
    merge: merge.length > 0 ? merge : (onConflict.key ?? []).filter((column) => !update.preset.has(column)),
    unchanged,
    set: update.preset,
    where: reachableRows(onConflict.where, target, update, role),
  };
  return { ...insert, rows, onConflict: merging, checks: [...checks, ...checksOf(update, target, [], role, 'update')] };
}

function isSupplied(value: Expr | undefined): boolean {
  return value?.grantedTo !== undefined || (value?.kind === 'value' && value.value instanceof Encoded);
}

/** A write reaches only rows that the caller can also read, or its count would tell of the others. */
function reachableRows(asked: readonly Expr[], target: TableRows, grant: Grant, role: Role): Expr[] {
  const allowed = and([grant.where(target.row), role.grant(target, 'read')?.where(target.row) ?? TRUE]);
  const guarded = asked.map((condition) => {
    const safe = readValue(condition, target, role, true);
    return allowed !== TRUE && mayFail(condition) ? ifElse(allowed, safe, FALSE) : safe;
  });
  return [...conjuncts(allowed), ...guarded];
}

function assignments(given: Assignments, target: TableRows, grant: Grant, role: Role, action: Action): Assignments {
  const computed = new Map<Column, Expr>();
  for (const [column, value] of given) {
    if (!value.grantedTo && !grant.preset.has(column)) assertSettable(column, target, grant, role, action);
    if (value.kind !== 'value') computed.set(column, readValue(value, target, role));
  }
  return overlay(overlay(grant.preset, given), computed);
}

function checksOf(
  grant: Grant,
  target: TableRows,
  given: readonly Assignments[],
  role: Role,
  action: Action,
): WriteCheck[] {
  // A nested write can supply a preset column. It is accepted only if it agrees with the preset.
  const agreements = [...grant.preset]
    .filter(([column]) => given.some((row) => row.has(column)))
    .map(([column, value]) => binary(columnOf(target.row, column), 'IS NOT DISTINCT FROM', value));
  const condition = and([grant.check(target.row), ...agreements]);
  const message = `The ${target.table.model} would break the ${action} rule of the role "${role.name}".`;
  return condition === TRUE ? [] : [{ condition: definitely(condition), code: 'FORBIDDEN', message }];
}

function readValue(expr: Expr, target: TableRows, role: Role, asCondition = false): Expr {
  assertReadable(unreadableIn(expr, [target], role, { asCondition }), role);
  return guarding(role).expr(expr);
}

function guarding(role: Role, stored: StoredRows = new Map()): Rewriter {
  return new Rewriter({ query: (query) => guardQuery(query, role, stored), output: (output) => capRows(output, role) });
}

function guardQuery(query: Query, role: Role, stored: StoredRows): Query {
  const { from, conditions } = guardSource(query.from, role);
  const restricted = tablesOf(query.from).some(
    (rows) => rows.past || role.grant(rows, 'read')?.where(rows.row) !== TRUE,
  );
  const risky = restricted ? query.where.filter(mayFail) : [];
  const safe = query.where.filter((condition) => !risky.includes(condition));
  const where = [...conditions.flatMap((rule) => conjuncts(onEnclosingRows(rule, safe, stored))), ...safe];
  if (risky.length === 0) return { ...query, from, where };

  // Whether a condition raises an error must not depend on hidden rows. PostgreSQL moves nothing past an OFFSET.
  const visible: Query = { from, where, orderBy: query.orderBy, offset: integer(0) };
  return { ...query, from: { kind: 'derived', row: Symbol('visible'), query: visible }, where: risky };
}

function guardSource(source: Source, role: Role): { from: Source; conditions: readonly Expr[] } {
  if (source.kind !== 'join' && !('table' in source)) return { from: source, conditions: [] };
  if (source.kind !== 'join') {
    const grant = required(role, source, 'read');
    if (source.kind !== 'written') assertMaySeeDeleted(source, role);
    const allowed =
      source.kind === 'table' && source.past ? readableVersions(source, grant, role) : grant.where(source.row);
    return { from: source, conditions: conjuncts(allowed) };
  }
  // Each side is narrowed before the join, so that an outer join treats a hidden row as a missing one.
  const narrowed = (side: Source): Source => {
    const { from, conditions } = guardSource(side, role);
    return conditions.length === 0
      ? from
      : { kind: 'derived', row: Symbol('visible'), query: selectAll(from, conditions) };
  };
  return { from: { ...source, left: narrowed(source.left), right: narrowed(source.right) }, conditions: [] };
}

function capRows(output: Output, role: Role): Output {
  if (output.kind !== 'list') return output;
  const { query } = output;
  const limits = tablesOf(query.from).flatMap((rows) =>
    rows.kind === 'written' ? [] : (role.grant(rows, 'read')?.limit ?? []),
  );
  if (limits.length === 0) return output;
  const most = Math.min(...limits);
  const { limit = integer(most) } = query;
  const capped =
    limit.kind === 'constant'
      ? integer(Math.min(Number(limit.value), most))
      : call('least', [limit, integer(most)], INT4);
  return { ...output, query: { ...query, limit: capped } };
}

function assertReadable(unreadable: string | undefined, role: Role): void {
  if (unreadable !== undefined) throw denied(role, `read ${unreadable}`);
}

function assertSettable(column: Column, { table }: TableRows, grant: Grant, role: Role, action: Action): void {
  if (grant.columns && !grant.columns.has(column.field)) throw denied(role, `${action} ${table.model}.${column.field}`);
}

function required(role: Role, rows: TableRows, action: Action): Grant {
  const grant = role.grant(rows, action);
  if (!grant) throw denied(role, `${action} ${rows.table.model}`);
  return grant;
}

function denied(role: Role, what: string): ScribeError {
  return new ScribeError('FORBIDDEN', `No rule allows the role "${role.name}" to ${what}.`);
}
