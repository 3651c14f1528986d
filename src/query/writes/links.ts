// How an association's rows are tied to their parent, which decides the order of nested writes.
import { badInput, ScribeError } from '../../model/errors.js';
import { type Column, isUnique } from '../../model/table.js';
import { exists } from '../expr.js';
import type { Relation } from '../relation.js';
import { pinnedColumns } from '../relations/equalities.js';
import { readsAny } from '../rewrite.js';
import type { Expr, TableSource } from '../tree.js';
import { type Association, conditionsOf, inferredValues } from './change.js';

export interface Link {
  /** The child's column. */
  readonly column: Column;
  /** What it equals, read from the parent's row. */
  readonly value: Expr;
}

export function linksOf({ relation }: Association, parent: TableSource): Link[] {
  return [...inferredValues(relation)]
    .filter(([, value]) => readsAny(value, [parent.row]))
    .map(([column, value]) => ({ column, value }));
}

/** A column of the parent that refers to a column of the child. */
export interface Reference {
  readonly from: Column;
  readonly to: Column;
}

/** The parent's columns that refer to the child, if the key is on that side. The child must then be written first. */
export function referencesTo({ name, relation, many }: Association, parent: TableSource): Reference[] | undefined {
  if (many) return undefined;
  const references = [...pinnedColumns(conditionsOf(relation.query), relation.base.row)].flatMap(([to, value]) =>
    value.kind === 'column' && value.row === parent.row ? [{ from: value.column, to }] : [],
  );
  const stated = parent.table.associations?.find((association) => association.name === name);
  if (stated) return stated.kind === 'belongsTo' ? references : undefined;
  const fields = references.map(({ from }) => from.field);
  const child = relation.base.table;
  const declared = parent.table.foreignKeys.some(
    (key) => key.target.model === child.model && key.fields.every((field) => fields.includes(field)),
  );
  const implied =
    isUnique(
      child,
      references.map(({ to }) => to.field),
    ) && !isUnique(parent.table, fields);
  return declared || implied ? references : undefined;
}

export function unlinkable(association: Association, why: string, hint?: string): ScribeError {
  return new ScribeError('BAD_USER_INPUT', `${association.name} cannot be linked: ${why}.`, { hint });
}

/** Otherwise the new rows would be written with nothing to tie them to their parent. */
export function assertLinked(association: Association, { base }: Relation, path: string): void {
  const dependsOnParent = readsAny(exists(association.relation.query), [base.row]);
  if (!dependsOnParent || linksOf(association, base).length > 0) return;
  const hint = 'Define it with filterByX or withX, or with === where one side is never null.';
  throw badInput(path, 'cannot be written, because no column ties its rows to their parent', hint);
}
