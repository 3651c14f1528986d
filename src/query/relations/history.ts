// Reading the past. A source marked `past` has a row for each stored version, and conditions pick among those.
import { badInput, ScribeError } from '../../model/errors.js';
import { historyTable, VERSION } from '../../model/history.js';
import { type Column, isWritable, primaryKeyColumns, type Table } from '../../model/table.js';
import { whenKnown } from '../deferred.js';
import {
  and,
  binary,
  columnOf,
  conjuncts,
  equals,
  exists,
  FALSE,
  fixedText,
  granted,
  integer,
  or,
  parameter,
  TRUE,
} from '../expr.js';
import {
  type Field,
  isLive,
  ordering,
  picksRows,
  type Relation,
  refresh,
  rewriteRelation,
  selectAll,
} from '../relation.js';
import { Rewriter } from '../rewrite.js';
import { ADMIN, authored, type Grant, type Role } from '../roles/role.js';
import type { Expr, Output, Query, Row, Source, TableSource } from '../tree.js';
import type { RemoveChange } from '../writes/change.js';
import { sameKey } from './equalities.js';
import { deletionColumn, isAboutDeletion } from './soft-delete.js';

const INSTANT = VERSION.at.type;
const DELETION = fixedText('delete');
const FOREVER = fixedText('infinity', INSTANT);

/** An instant that a caller gave. JavaScript's have no microseconds, so one of those covers its whole millisecond. */
export function momentOf(value: unknown, path: string): Expr {
  const exact = whenKnown(value, (known) => {
    if (known === null || known === 'infinity') throw badInput(path, 'must be a time, such as 2026-01-31T09:30:00Z');
    const text = known instanceof Date && !Number.isNaN(known.getTime()) ? known.toISOString() : known;
    return typeof text === 'string' ? text.replace(/^\+0*(?=\d)/, '').replace(/(\.\d{3})Z$/, '$1999Z') : text;
  });
  return parameter(exact, INSTANT, path);
}

/** Whoever may read a version may use what dates it, whichever fields a rule lists. */
function own(row: Row, name: keyof typeof VERSION): Expr {
  return granted(columnOf(row, VERSION[name]));
}

/** Makes each versioned table read its rows as they were `at` that time, unless it reads the past already. */
export function timeTravel(at: Expr): Rewriter {
  const then = (source: Source): { from: Source; where: Expr[] } => {
    if (source.kind === 'join')
      return { from: { ...source, left: side(source.left), right: side(source.right) }, where: [] };
    if (source.kind !== 'table' || !source.table.versioned || source.past) return { from: source, where: [] };
    const { row } = source;
    const where = [
      binary(own(row, 'at'), '<=', at),
      binary(own(row, 'until'), '>', at),
      binary(own(row, 'operation'), '<>', DELETION),
    ];
    return { from: { ...source, past: true }, where };
  };
  const side = (source: Source): Source => {
    const { from, where } = then(source);
    return where.length === 0 ? from : { kind: 'derived', row: Symbol('then'), query: selectAll(from, where) };
  };
  return new Rewriter({
    query: (query) => {
      const { from, where } = then(query.from);
      return { ...query, from, where: [...query.where, ...where] };
    },
    output: (output) => (output.kind === 'one' ? { ...output, query: atMostOne(output.query) } : output),
    expr: (expr) => (expr.kind === 'scalar' ? { ...expr, query: atMostOne(expr.query) } : expr),
  });
}

/** A key that is unique today may not always have been. The limit also ends the scan at the version that is wanted. */
function atMostOne(query: Query): Query {
  const { from } = query;
  if (from.kind !== 'table' || !from.past || query.groupBy || picksRows(query)) return query;
  return { ...query, orderBy: [...query.orderBy, ordering(own(from.row, 'until'), false)], limit: integer(1) };
}

export function outputAsOf(output: Output, at: Expr): Output {
  return timeTravel(at).output(output);
}

/** The relation with everything that it reads, its associations too, as it was. */
export function relationAsOf(relation: Relation, rewriter: Rewriter): Relation {
  const then = rewriteRelation(relation, rewriter);
  return { ...then, base: { ...then.base, past: then.base.table.versioned } };
}

export function assertVersioned({ base }: Relation, method: string): void {
  const { model, versioned } = base.table;
  if (!versioned)
    throw new ScribeError('INVALID_QUERY', `${method} needs versions, and ${model} keeps none.`, {
      hint: 'Declare it with versioned().',
    });
  if (base.past) throw new ScribeError('INVALID_QUERY', `${method} cannot follow asOf or history.`);
}

/** A limit, a join or a group picks among today's rows, which says nothing of their versions. */
export function canListVersions({ base, query, shape }: Relation): boolean {
  const isPlain = shape === 'rows' && query.from.kind === 'table' && !picksRows(query);
  return isPlain && base.table.versioned === true && !base.past;
}

/** Each version that meets the relation's conditions, newest first. A deletion has the row's last values. */
export function versionsOf(relation: Relation, method = 'history()'): Relation {
  assertVersioned(relation, method);
  if (!canListVersions(relation))
    throw new ScribeError('INVALID_QUERY', `${method} cannot follow a limit, a join or a group.`, {
      hint: 'Narrow the rows with filter, where or a look-up by key.',
    });
  const base: TableSource = { ...relation.base, past: true };
  const where = relation.query.where.filter((condition) => base.includesDeleted || !isAboutDeletion(condition, base));
  const id = own(base.row, 'id');
  const query = { from: base, where, orderBy: [ordering(own(base.row, 'at'), true), ordering(id, true)] };
  return { ...relation, query, base, key: [id] };
}

const DESCRIPTIONS = {
  version: 'Counts the versions of its row, from 1.',
  at: 'When the transaction that made it committed.',
  until: 'When the next version replaced it, or null.',
  operation: 'What made it. A deletion has the last values of its row.',
  actor: 'The `userId` of the caller that made it, if there was one.',
  login: 'The PostgreSQL login that made it.',
};

export type VersionField = keyof typeof DESCRIPTIONS;
export const VERSION_FIELDS = Object.keys(DESCRIPTIONS) as VersionField[];

export function versionValue({ base: { row } }: Relation, name: VersionField): Expr {
  if (name === 'actor' || name === 'login') return columnOf(row, VERSION[name]);
  if (name !== 'until') return own(row, name);
  return { kind: 'call', name: 'nullif', operands: [own(row, name), FOREVER], type: INSTANT, nullable: true };
}

/** What a role is told of each version, or nothing if it cannot read the past. A rule that lists fields lists no actor. */
export function versionFieldsFor(role: Role, { base }: Relation): VersionField[] | undefined {
  const grant = role.grant(base, 'read');
  if (!base.table.versioned || base.past || !grant?.history) return undefined;
  return VERSION_FIELDS.filter((name) => (name === 'login' ? role === ADMIN : name !== 'actor' || !grant.columns));
}

/** The versions as rows of their own, each with its values in `row`. Those read other tables as of the version. */
export function historyOf(relation: Relation, shown: readonly VersionField[]): Relation {
  const versions = versionsOf(refresh(relation));
  const values = refresh({ ...versions, query: selectAll(versions.base) });
  const [inner, outer] = [values.base.row, versions.base.row];
  // The id would do, but the key is what narrows a live query.
  const same = [equals(own(inner, 'id'), own(outer, 'id')), ...conjuncts(sameRow(values.base.table, inner, outer))];
  const row = relationAsOf({ ...values, query: selectAll(values.base, same) }, timeTravel(own(inner, 'at')));
  const fields = new Map<string, Field>(
    shown.map((name) => [
      name,
      { kind: 'value', expr: versionValue(versions, name), private: false, description: DESCRIPTIONS[name] },
    ]),
  );
  fields.set('row', { kind: 'association', relation: row, many: false, private: false });
  return { ...versions, fields, shape: 'joined' };
}

export function sameRow(table: Table, a: Row, b: Row): Expr {
  return granted(and(sameKey(table, a, b)));
}

/**
 * The versions that a read rule allows: it must hold of the version, and of the row's latest one too. So whoever is
 * given a row does not get its past, and whoever loses one keeps nothing. Other tables count as they are today.
 */
export function readableVersions(source: TableSource, grant: Grant, role: Role): Expr {
  const { table } = source;
  if (!grant.history)
    throw new ScribeError('FORBIDDEN', `No rule allows the role "${role.name}" to read the history of ${table.model}.`);
  const hidesDeleted = table.softDelete !== undefined && !grant.deleted;
  const allows = (rows: TableSource): Expr =>
    and([grant.where(rows.row), hidesDeleted ? isLive(rows, deletionColumn(rows)) : TRUE]);
  const allowed = allows(source);
  return allowed === TRUE ? TRUE : and([allowed, holdsOfLatest(source, allows)]);
}

/**
 * Whether the role may insert a deleted row again under its old key, to which other rows and links may still lead.
 * Unless it can choose any key, the row must have been its own to update or delete.
 */
export function mayReuseKey(versions: TableSource, role: Role): Expr {
  const insert = role.grant(versions, 'insert');
  const isItsChoice = (column: Column): boolean =>
    insert?.preset.has(column) === true || (isWritable(column) && (insert?.columns?.has(column.field) ?? true));
  if (role === ADMIN || primaryKeyColumns(versions.table).every(isItsChoice)) return TRUE;
  const covers = (latest: TableSource): Expr =>
    or((['update', 'delete'] as const).map((action) => role.grant(latest, action)?.where(latest.row) ?? FALSE));
  return authored(holdsOfLatest(versions, covers));
}

/** Whether the condition holds of the latest version of the row that `versions` is at. */
function holdsOfLatest(versions: TableSource, condition: (latest: TableSource) => Expr): Expr {
  const latest = { ...versions, row: Symbol('latest') };
  const isLatest = [sameRow(versions.table, latest.row, versions.row), equals(own(latest.row, 'until'), FOREVER)];
  return exists(selectAll(latest, [...isLatest, condition(latest)]));
}

export interface VersionRestore {
  readonly kind: 'restore version';
  /** Narrowed to one row. */
  readonly relation: Relation;
  readonly version: Expr;
}

/** Deletes the versions that no time from `before` on can show. A history has no rules, so only the admin may. */
export function pruning(relation: Relation, before: Expr): RemoveChange {
  const { query, base } = versionsOf(relation, 'pruneHistory()');
  const { row } = base;
  const wasDeleted = and([equals(own(row, 'operation'), DELETION), binary(own(row, 'at'), '<=', before)]);
  const where = [...query.where, or([binary(own(row, 'until'), '<=', before), wasDeleted])];
  const history: TableSource = { kind: 'table', row, table: historyTable(base.table) };
  return {
    kind: 'remove',
    relation: { query: selectAll(history, where), fields: new Map(), key: [], base: history, shape: 'rows' },
  };
}
