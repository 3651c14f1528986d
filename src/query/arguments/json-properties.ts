// The properties of JSON whose shape is known, as typed values.
import { BOOL, type ColumnType, JSONB, NUMERIC, TEXT } from '../../model/column-type.js';
import type { JsonShape, ObjectShape } from '../../model/json-shape.js';
import { binary, call, cast, equals, fixedText, ifElse, nullOf } from '../expr.js';
import type { Expr } from '../tree.js';

/** The shape of a type's values, if they are objects with known properties. */
export function objectShapeOf(type: ColumnType): ObjectShape | undefined {
  const shape = type.kind === 'builtin' ? type.shape?.() : undefined;
  return shape?.kind === 'object' ? shape : undefined;
}

function shaped(shape: JsonShape): ColumnType {
  return { ...JSONB, shape: () => shape };
}

/** A known property, for comparing and ordering. It is null where the stored value is missing, or cannot be read so. */
export function propertyOf(json: Expr, name: string): Expr | undefined {
  const shape = objectShapeOf(json.type)?.properties.get(name);
  if (!shape) return undefined;
  const read = (operator: string, type: ColumnType): Expr => ({
    ...binary(json, operator, fixedText(name), type),
    nullable: true,
  });
  const value = read('->', JSONB);
  const checked = (kind: string, type: ColumnType): Expr =>
    ifElse(equals(call('jsonb_typeof', [value], TEXT), fixedText(kind)), cast(value, type), nullOf(type));
  switch (shape.kind) {
    case 'string':
      return read('->>', TEXT);
    case 'integer':
    case 'number':
      return checked('number', NUMERIC);
    case 'boolean':
      return checked('boolean', BOOL);
    case 'any':
    case 'list':
    case 'object':
      return call('nullif', [value, fixedText('null', JSONB)], shaped(shape));
  }
}
