// The fields that a rule lets callers write.
import type { Column } from '../../model/table.js';
import type { Relation } from '../relation.js';
import { inferredValues, writableColumn } from '../writes/change.js';
import type { Grant } from './role.js';

export interface InsertableField {
  readonly column: Column;
  /** Whether nothing else can supply it: no default, preset, filter or parent. */
  required: boolean;
}

export function settableFields(relation: Relation, grant: Grant): Map<string, Column> {
  const fields = new Map<string, Column>();
  for (const [name, field] of relation.fields) {
    const column = field.private ? undefined : writableColumn(relation, name);
    if (column && !grant.preset.has(column) && (grant.columns?.has(column.field) ?? true)) fields.set(name, column);
  }
  return fields;
}

export function insertableFields(relation: Relation, grant: Grant): Map<string, InsertableField> {
  const inferred = inferredValues(relation);
  const settable = [...settableFields(relation, grant)];
  const isRequired = (column: Column): boolean =>
    !column.nullable &&
    !column.default &&
    !inferred.has(column) &&
    settable.filter(([, other]) => other === column).length === 1;
  return new Map(settable.map(([name, column]) => [name, { column, required: isRequired(column) }]));
}

/** For columns that a nested write can fill. */
export function makeOptional(
  insertable: ReadonlyMap<string, InsertableField> | undefined,
  columns: Iterable<Column>,
): void {
  const names = [...columns].map((column) => column.field);
  for (const field of insertable?.values() ?? []) if (names.includes(field.column.field)) field.required = false;
}
