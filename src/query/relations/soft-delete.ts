// A table with soft delete starts every relation with one condition. These find it, change it and drop it.
import { ScribeError } from '../../model/errors.js';
import { type Column, findColumn } from '../../model/table.js';
import { binary, columnOf, granted, not, nullOf, parameter } from '../expr.js';
import { filter, isLive, type Relation } from '../relation.js';
import { Rewriter } from '../rewrite.js';
import type { Expr, TableRows } from '../tree.js';
import type { RemoveChange, UpdateChange } from '../writes/change.js';

export function deletionColumn({ table }: Pick<TableRows, 'table'>): Column {
  const column = findColumn(table, table.softDelete ?? '');
  if (column) return column;
  throw new ScribeError('INVALID_QUERY', `${table.model} has no soft delete.`, {
    hint: 'Declare it with softDelete().',
  });
}

/** Whether the condition is one that this file, or a table's relation, puts on `rows`. */
export function isAboutDeletion(condition: Expr, { row, table }: TableRows): boolean {
  const test = condition.kind === 'not' ? condition.operand : condition;
  if (test.kind !== 'isNull' || test.grantedTo !== 'all' || test.operand.kind !== 'column') return false;
  return test.operand.row === row && test.operand.column.field === table.softDelete;
}

/** The relation's rows, deleted or not. */
export function withDeleted(relation: Relation): Relation {
  return replacing(relation, []);
}

export interface Instant {
  readonly value: unknown;
  /** The argument that it came in. */
  readonly path: string;
}

/** The relation's deleted rows, or those that were deleted before an instant. */
export function onlyDeleted(relation: Relation, before?: Instant): Relation {
  const { base } = relation;
  const column = deletionColumn(base);
  const isDeleted = not(isLive(base, column));
  const deleted = base.includesDeleted ? filter(relation, isDeleted) : replacing(relation, [isDeleted]);
  if (!before) return deleted;
  const earlier = binary(columnOf(base.row, column), '<', parameter(before.value, column.type, before.path));
  return filter(deleted, granted(earlier));
}

export function restoring(relation: Relation): UpdateChange {
  const column = deletionColumn(relation.base);
  const set = new Map([[column, granted(nullOf(column.type))]]);
  return { kind: 'update', relation: onlyDeleted(relation), set, nested: [], restores: true };
}

/** Only rows that are already deleted can be purged. */
export function purging(relation: Relation, before?: Instant): RemoveChange {
  return { kind: 'remove', relation: onlyDeleted(relation, before), purges: true };
}

/** In place, so that a limit that was set earlier counts the right rows. */
function replacing(relation: Relation, conditions: readonly Expr[]): Relation {
  deletionColumn(relation.base);
  const base = { ...relation.base, includesDeleted: true };
  const rewriter = new Rewriter({
    source: (source) => ('table' in source && source.row === base.row ? { ...source, includesDeleted: true } : source),
    query: (query) => ({
      ...query,
      where: query.where.flatMap((condition) => (isAboutDeletion(condition, base) ? conditions : condition)),
    }),
  });
  return { ...relation, base, query: rewriter.query(relation.query) };
}
