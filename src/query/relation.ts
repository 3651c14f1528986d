// A relation is a query with named fields: what a collection holds, and what a model serves.
import { type Column, findColumn, primaryKeyColumns, type Table } from '../model/table.js';
import { ascending, columnOf, comparable, conjuncts, granted, integer, isNull, within } from './expr.js';
import { isSingleRow } from './relations/equalities.js';
import { Rewriter, rowsOf } from './rewrite.js';
import type { Expr, Ordering, Query, Row, Source, TableRows, TableSource } from './tree.js';

interface FieldBase {
  /** A private field can be used in conditions but is never returned. */
  readonly private: boolean;
  readonly description?: string;
}

export interface ValueField extends FieldBase {
  readonly kind: 'value';
  readonly expr: Expr;
}

/** Another relation, whose conditions read the row that holds this field. */
export interface AssociationField extends FieldBase {
  readonly kind: 'association';
  readonly relation: Relation;
  readonly many: boolean;
}

export type Field = ValueField | AssociationField;

export interface Relation {
  readonly query: Query;
  readonly fields: ReadonlyMap<string, Field>;
  /** What tells rows apart. It gives the default order and breaks ties. */
  readonly key: readonly Expr[];
  /** The table that it started from, and that writes go to. */
  readonly base: TableSource;
  /** `rows` while each row is one row of `base`. */
  readonly shape: 'rows' | 'joined' | 'grouped';
  /** Runs instead of a delete, on the rows that would have been deleted. */
  readonly onRemove?: (rows: Relation) => PromiseLike<unknown>;
}

export function selectAll(from: Source, where: readonly Expr[] = []): Query {
  return { from, where, orderBy: [] };
}

export function tableRelation(table: Table): Relation {
  const base: TableSource = { kind: 'table', row: Symbol(table.model), table };
  const fields = new Map<string, Field>();
  for (const column of table.columns) {
    if (column.field === table.accounts?.hash) continue;
    const expr = columnOf(base.row, column);
    fields.set(column.field, { kind: 'value', expr, private: false, description: column.description });
  }
  const key = primaryKeyColumns(table).map((column) => columnOf(base.row, column));
  const deletion = findColumn(table, table.softDelete ?? '');
  return { query: selectAll(base, deletion ? [isLive(base, deletion)] : []), fields, key, base, shape: 'rows' };
}

/** Holds for a row that is not soft-deleted. */
export function isLive({ row }: TableRows, deletion: Column): Expr {
  return granted(isNull(columnOf(row, deletion)));
}

/** The base table's column, if the field is just that, under any name. */
export function baseColumn({ base }: Relation, field: Field | undefined): Column | undefined {
  if (field?.kind !== 'value' || field.expr.kind !== 'column' || field.expr.row !== base.row) return undefined;
  return field.expr.column;
}

export function rewriteRelation(relation: Relation, rewriter: Rewriter): Relation {
  const fields = new Map<string, Field>();
  for (const [name, field] of relation.fields) {
    fields.set(
      name,
      field.kind === 'value'
        ? { ...field, expr: rewriter.expr(field.expr) }
        : { ...field, relation: rewriteRelation(field.relation, rewriter) },
    );
  }
  const base = { ...relation.base, row: rewriter.row(relation.base.row) };
  return { ...relation, query: rewriter.query(relation.query), fields, key: rewriter.exprs(relation.key), base };
}

/** A rewriter that gives each row of `source` a new identity. */
export function renaming(source: Source): Rewriter {
  const fresh = new Map(rowsOf(source).map((row) => [row, Symbol(row.description)]));
  return new Rewriter({ row: (row) => fresh.get(row) ?? row });
}

/** The same relation over rows of its own, so that it can be used inside or beside itself. */
export function refresh(relation: Relation): Relation {
  return rewriteRelation(relation, renaming(relation.query.from));
}

/** The relation's query, with ties broken by its key. */
export function ordered({ query, key }: Relation): Query {
  const remaining = key.filter((expr) => !query.orderBy.some((ordering) => sameExpr(ordering.expr, expr)));
  return { ...query, orderBy: [...query.orderBy, ...remaining.map(ascending)] };
}

/** The relation's query, for uses in which order matters only if it picks the rows. */
export function unordered(relation: Relation): Query {
  return picksRows(relation.query) ? ordered(relation) : { ...relation.query, orderBy: [] };
}

export function sameExpr(a: Expr, b: Expr): boolean {
  return a === b || (a.kind === 'column' && b.kind === 'column' && a.row === b.row && a.column === b.column);
}

/** Whether the query keeps only some of the rows that meet its conditions. */
export function picksRows(query: Query): boolean {
  return query.limit !== undefined || query.offset !== undefined || query.distinctOn !== undefined;
}

/** Makes the rows picked so far the input of whatever comes next, as a chain of array methods would. */
export function settle(relation: Relation): Relation {
  if (!picksRows(relation.query)) return relation;
  const from: Source = { kind: 'derived', row: Symbol('picked'), query: ordered(relation) };
  return { ...relation, query: { from, where: [], orderBy: relation.query.orderBy } };
}

export function filter(relation: Relation, condition: Expr): Relation {
  const conditions = conjuncts(condition);
  if (conditions.length === 0) return relation;
  const { query } = settle(relation);
  return { ...relation, query: { ...query, where: [...query.where, ...conditions] } };
}

/** Replaces the order, distinctness or page. These three make one step, in whichever order they are set. */
export function arrange(
  relation: Relation,
  clauses: Partial<Pick<Query, 'orderBy' | 'distinctOn' | 'limit' | 'offset'>>,
): Relation {
  return { ...relation, query: { ...relation.query, ...clauses } };
}

/** The query for the relation's first row. */
export function firstRow(relation: Relation): Query {
  if (isSingleRow(relation.query)) return unordered(relation);
  const limit = relation.query.limit;
  const rows = limit === undefined || (limit.kind === 'constant' && limit.value !== 0) ? relation : settle(relation);
  return { ...ordered(rows), limit: integer(1) };
}

export interface Groups {
  /** One row for each group. */
  readonly query: Query;
  readonly row: Row;
  /** The grouping values, in the order given, as they are read from `query`. */
  readonly keys: readonly Expr[];
}

/** Groups the relation's rows. An aggregate over them is read as `within(groups.row, aggregate(…))`. */
export function group(relation: Relation, by: readonly Expr[]): Groups {
  const groupBy = by.map(comparable);
  const row = Symbol('groups');
  const query = { ...settle(relation).query, groupBy, orderBy: [] };
  return { query: selectAll({ kind: 'derived', row, query }), row, keys: groupBy.map((key) => within(row, key)) };
}

export function ordering(expr: Expr, descending: boolean, nullsFirst = descending): Ordering {
  return { expr: comparable(expr), descending, nullsFirst };
}
