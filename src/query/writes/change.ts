// A change is a write as a front end states it: on a relation, perhaps with writes to its associations.
import { catalogType } from '../../model/column-type.js';
import { ScribeError } from '../../model/errors.js';
import { type Column, isWritable } from '../../model/table.js';
import { and, columnOf, definitely, equals, exists, granted, integer, scalar } from '../expr.js';
import { baseColumn, picksRows, type Relation, renaming, selectAll, settle } from '../relation.js';
import { pinnedColumns } from '../relations/equalities.js';
import { freeRows, readsAny, rowsOf } from '../rewrite.js';
import type { Assignments, Delete, Expr, Insert, OnConflict, Query, Row, Update } from '../tree.js';
import { overlay } from './assignments.js';

export type Change = InsertChange | UpdateChange | RemoveChange;

export interface InsertChange {
  readonly kind: 'insert';
  readonly relation: Relation;
  readonly rows: readonly NewRow[];
  /** `upsert` merges the columns that each row gives, on the first unique key that it gives in full. */
  readonly conflict?: OnConflict | 'upsert';
  /** Refuses rows that the relation's own conditions would hide. */
  readonly confined?: boolean;
}

export interface NewRow {
  readonly values: Assignments;
  readonly nested: readonly NestedInsert[];
}

/** Nested inserts that share one `target` object are written together, whatever their parents. */
export interface NestedInsert {
  /** With `upsert`, the rows replace the children that an existing parent had. */
  readonly target: Omit<InsertChange, 'kind' | 'rows'> & Association;
  readonly rows: readonly NewRow[];
}

export interface Association {
  readonly name: string;
  /** Its conditions read the parent's row. */
  readonly relation: Relation;
  readonly many: boolean;
}

export interface UpdateChange {
  readonly kind: 'update';
  readonly relation: Relation;
  readonly set: Assignments;
  readonly nested: readonly NestedChange[];
  readonly presetsOnly?: Update['presetsOnly'];
  readonly restores?: Update['restores'];
}

export interface RemoveChange {
  readonly kind: 'remove';
  readonly relation: Relation;
  readonly purges?: Delete['purges'];
}

export interface NestedChange {
  readonly association: Association;
  /** A change's relation is the association's, perhaps filtered further. `replace` upserts and removes the rest. */
  readonly change: Change | { readonly kind: 'replace'; readonly rows: readonly NewRow[]; readonly confined?: boolean };
}

/** The column that a write to this field goes to, if the field is a column under any name. */
export function writableColumn(relation: Relation, name: string): Column | undefined {
  const column = baseColumn(relation, relation.fields.get(name));
  return column && isWritable(column) ? column : undefined;
}

/** The conditions on the base table, also those from before a limit. */
export function conditionsOf(query: Query): Expr[] {
  let source = query.from;
  while (source.kind === 'join') source = source.left;
  return [...(source.kind === 'derived' ? conditionsOf(source.query) : []), ...query.where];
}

/** The values that the relation's conditions imply for a new row. Some may read an enclosing row. */
export function inferredValues({ query, base }: Relation): Map<Column, Expr> {
  const pinned = pinnedColumns(conditionsOf(query), base.row, rowsOf(query.from));
  return new Map([...pinned].filter(([column]) => isWritable(column)));
}

/** The relation's conditions that read nothing but its base table's row. */
function ownConditions({ query, base }: Relation): Expr[] {
  return conditionsOf(query).filter((condition) => readsOnly(condition, base.row));
}

function readsOnly(condition: Expr, row: Row): boolean {
  return [...freeRows(condition)].every((free) => free === row);
}

export function toInsert(
  { relation, confined }: Pick<InsertChange, 'relation' | 'confined'>,
  rows: readonly Assignments[],
  conflict?: OnConflict,
): Insert {
  assertWritable(relation);
  const inferred = new Map(
    [...inferredValues(relation)]
      .filter(([, value]) => freeRows(value).size === 0)
      .map(([column, value]) => [column, granted(value)]),
  );
  const conditions = ownConditions(relation);
  const message = `The new ${relation.base.table.model} does not meet the filter of the collection that it is added to.`;
  return {
    kind: 'insert',
    target: relation.base,
    rows: rows.map((row) => overlay(inferred, row)),
    onConflict: conflict && { ...conflict, where: [...mergeable(relation), ...conflict.where] },
    checks:
      confined && conditions.length > 0
        ? [{ condition: definitely(and(conditions)), code: 'CHECK_VIOLATION', message }]
        : [],
  };
}

/** The existing rows that an upsert may merge into. Those of another parent count, so that it can move them. */
function mergeable(relation: Relation): Expr[] {
  return reach(relation).where.filter((condition) => readsOnly(condition, relation.base.row));
}

export function toUpdate(relation: Relation, set: Assignments): Update {
  const { where, lift } = reach(relation);
  const lifted = new Map([...set].map(([column, value]) => [column, lift(value)]));
  return { kind: 'update', target: relation.base, where, set: lifted, checks: [] };
}

/** The write of a change's own rows, without what is nested in it. */
export function ownUpdate({ relation, set, presetsOnly, restores }: UpdateChange): Update {
  return { ...toUpdate(relation, set), presetsOnly, restores };
}

export function toDelete(relation: Relation): Delete {
  return { kind: 'delete', target: relation.base, where: reach(relation).where };
}

const ROW_ADDRESS: readonly Column[] = [
  { field: 'tableoid', name: 'tableoid', type: catalogType('oid'), nullable: false },
  { field: 'ctid', name: 'ctid', type: catalogType('tid'), nullable: false },
];

/** The relation as conditions on its base table alone, and a way to read its other fields from that table's row. */
function reach(relation: Relation): { where: readonly Expr[]; lift: (expr: Expr) => Expr } {
  assertWritable(relation);
  const { query, base } = relation;
  if (query.from.kind === 'table' && !picksRows(query)) return { where: query.where, lift: (expr) => expr };

  const settled = settle(relation).query;
  const copy = renaming(settled.from);
  const inner = copy.query({ ...settled, orderBy: [] });
  const { primaryKey, columns } = base.table;
  const identity = primaryKey ? columns.filter((column) => primaryKey.fields.includes(column.field)) : ROW_ADDRESS;
  const same = identity.map((column) => equals(columnOf(copy.row(base.row), column), columnOf(base.row, column)));
  const match = selectAll(inner.from, [...inner.where, ...same]);
  const others: Row[] = rowsOf(settled.from).filter((row) => row !== base.row);
  return {
    // PostgreSQL checks the row's own conditions again after waiting for its lock, but not the subquery's.
    where: [...ownConditions(relation), exists(match)],
    lift: (expr) => (readsAny(expr, others) ? scalar({ ...match, limit: integer(1) }, copy.expr(expr)) : expr),
  };
}

function assertWritable({ base: { table, past }, shape }: Relation): void {
  if (past) throw new ScribeError('INVALID_QUERY', `The past of ${table.model} cannot be written to.`);
  if (shape === 'grouped') throw new ScribeError('INVALID_QUERY', `Groups of ${table.model} cannot be written to.`);
  if (!table.writable) throw new ScribeError('INVALID_QUERY', `${table.model} is read-only.`);
}
