// Finding one row by its primary key or a unique key.
import { unbounded } from '../../model/column-type.js';
import { uniqueKeys } from '../../model/table.js';
import { and, equals, parameter } from '../../query/expr.js';
import { fieldValue, openModel, type Rows } from '../../query/models/model.js';
import type { ServedModel } from '../../query/models/served.js';
import { filter, sameExpr } from '../../query/relation.js';
import { plainValues } from './plain-values.js';
import { type Input, type Registry, required } from './registry.js';
import { valueType } from './scalars.js';

/** The fields that hold these columns, if the role can read them all. */
export function fieldsHolding(model: ServedModel, columns: readonly string[]): string[] | undefined {
  const { relation } = model;
  const fields = columns.map(
    (column) =>
      plainValues(model).find(([, field]) => {
        const expr = field.parameters ? undefined : field.open(relation);
        return expr?.kind === 'column' && expr.row === relation.base.row && expr.column.field === column;
      })?.[0],
  );
  return fields.every((field) => field !== undefined) ? fields : undefined;
}

/** The fields that tell the model's rows apart, if it has such and the role can read them. */
export function primaryFields(model: ServedModel): string[] | undefined {
  const { relation } = model;
  if (relation.shape === 'joined' || relation.key.length === 0) return undefined;
  const fields = relation.key.map(
    (key) => plainValues(model).find(([, field]) => !field.parameters && sameExpr(field.open(relation), key))?.[0],
  );
  return fields.every((field) => field !== undefined) ? fields : undefined;
}

export function otherUniqueFields(model: ServedModel): string[][] {
  const { shape, base } = model.relation;
  const keys = shape === 'rows' ? uniqueKeys(base.table).filter((key) => key !== base.table.primaryKey) : [];
  const found = keys.map((key) => fieldsHolding(model, key.fields)).filter((fields) => fields !== undefined);
  return [...new Map(found.map((fields) => [fields.join(), fields])).values()];
}

export function keyInputs(registry: Registry, model: ServedModel, fields: readonly string[]): Input[] {
  const rows = { model, relation: model.relation };
  return fields.map((name) =>
    registry.forField(model, name, required(valueType(registry, fieldValue(rows, name).type))),
  );
}

export function rowWithKey(model: ServedModel, fields: readonly string[], values: unknown, prefix = ''): Rows {
  const rows = openModel(model);
  const conditions = fields.map((name) => {
    const field = fieldValue(rows, name);
    return equals(field, parameter(Object(values)[name], unbounded(field.type), prefix + name));
  });
  return { model, relation: filter(rows.relation, and(conditions)) };
}
