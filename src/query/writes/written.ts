// Relations over the rows that a write returned.
import { arrayOf, INT8, TEXT } from '../../model/column-type.js';
import { primaryKeyColumns, type Table } from '../../model/table.js';
import { ascending, cast, coalesce, columnOf, exists, granted, isIn, parameter, scalar } from '../expr.js';
import { type Field, type Relation, selectAll } from '../relation.js';
import { sameKey } from '../relations/equalities.js';
import { readsAny, rowsOf } from '../rewrite.js';
import { UNRESTRICTED } from '../roles/role.js';
import {
  type Assignments,
  Deferred,
  type Expr,
  type Output,
  type Row,
  type TableSource,
  type WrittenSource,
} from '../tree.js';
import { toDelete } from './change.js';

function writtenSource(base: TableSource, rows?: readonly string[]): WrittenSource {
  return { ...base, kind: 'written', rows: rows && new Deferred(() => rows) };
}

export function recordOf(row: Row, table: Table): Expr {
  return {
    kind: 'record',
    row,
    table,
    type: { kind: 'custom', schema: table.schema, name: table.name },
    nullable: false,
  };
}

/** The rows that a write to `relation` returns: inserted ones in the order given, others by primary key. */
export function writtenRelation(relation: Relation, inserted: boolean): Relation {
  const { base } = relation;
  const key = inserted || !base.table.primaryKey ? [positionOf(base)] : primaryKeyOf(base);
  return { ...onBaseRow(relation, []), query: selectAll(writtenSource(base)), key };
}

/** The relation, narrowed to rows that an earlier statement returned. */
export function narrowedTo(relation: Relation, rows: readonly string[]): Relation {
  return onBaseRow(relation, [isAmong(relation.base, rows)]);
}

export function isAmong(base: TableSource, rows: readonly string[]): Expr {
  if (!base.table.primaryKey) {
    const text = cast(recordOf(base.row, base.table), TEXT);
    return granted(isIn(text, parameter(rows, arrayOf(TEXT), 'the rows')));
  }
  const earlier = { ...base, row: Symbol('earlier'), rules: UNRESTRICTED };
  return exists(selectAll(writtenSource(earlier, rows), sameKey(base.table, earlier.row, base.row)));
}

/** An object for each of `rows`, in order: of its fields, or of what `values` come to on it. */
export function valuesOnRows(base: TableSource, rows: readonly string[], values?: Assignments): Output {
  const exprs = values ?? new Map(base.table.columns.map((column) => [column, columnOf(base.row, column)]));
  const entries = byField(base, exprs).map(([field, expr]): [string, Output] => [field, { kind: 'value', expr }]);
  const query = { ...selectAll(writtenSource(base, rows)), orderBy: [ascending(positionOf(base))] };
  return { kind: 'list', query, item: { kind: 'object', entries } };
}

/** Without a password's hash, which no code outside Scribe sees. */
export function byField({ table }: TableSource, values: Assignments): [string, Expr][] {
  return [...values].flatMap(([{ field }, expr]): [string, Expr][] =>
    field === table.accounts?.hash ? [] : [[field, expr]],
  );
}

/** The stored text of each of `rows`, in the same order. One that is gone stays as it was. */
export function currentRecords(base: TableSource, rows: readonly string[]): Output {
  const earlier = { ...base, row: Symbol('earlier') };
  const text = ({ row, table }: TableSource): Expr => cast(recordOf(row, table), TEXT);
  const expr = coalesce(scalar(selectAll(base, sameKey(base.table, earlier.row, base.row)), text(base)), text(earlier));
  const query = { ...selectAll(writtenSource(earlier, rows)), orderBy: [ascending(positionOf(earlier))] };
  return { kind: 'list', query, item: { kind: 'value', expr } };
}

function positionOf({ row }: TableSource): Expr {
  return { kind: 'position', row, type: INT8, nullable: false };
}

/** An association's rows for all of the given parents at once. */
export function childrenOf(association: Relation, parent: TableSource, rows: readonly string[]): Relation {
  const { where } = toDelete(association);
  const linking = where.filter((condition) => readsAny(condition, [parent.row]));
  const own = where.filter((condition) => !linking.includes(condition));
  return onBaseRow(association, [
    ...own,
    exists(selectAll(writtenSource({ ...parent, rules: UNRESTRICTED }, rows), linking)),
  ]);
}

function primaryKeyOf({ row, table }: TableSource): Expr[] {
  return primaryKeyColumns(table).map((column) => columnOf(row, column));
}

/** The relation's base table under `where`, with the fields that need no joined row. */
function onBaseRow(relation: Relation, where: readonly Expr[]): Relation {
  const { base } = relation;
  const joined = rowsOf(relation.query.from).filter((row) => row !== base.row);
  const needsJoined = (field: Field): boolean =>
    readsAny(field.kind === 'value' ? field.expr : exists(field.relation.query), joined);
  const fields =
    joined.length === 0 ? relation.fields : new Map([...relation.fields].filter(([, field]) => !needsJoined(field)));
  return { ...relation, query: selectAll(base, where), fields, key: primaryKeyOf(base), shape: 'rows' };
}
