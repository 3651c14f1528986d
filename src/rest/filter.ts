// The `filter` parameter, which is a short form of `where`.
import { unbounded } from '../model/column-type.js';
import { badInput } from '../model/errors.js';
import { isPlainObject } from '../model/json.js';
import type { JsonShape } from '../model/json-shape.js';
import { encodeValue } from '../model/values.js';
import { objectShapeOf } from '../query/arguments/json-properties.js';
import { type FieldPath, fieldPath, jsonPathOf, nested } from './field-paths.js';
import { fromText, type Resource } from './resources.js';

/** One condition of `where` for each entry, which holds if the field has the value, or any of a list of them. */
export function filterConditions(resource: Resource, filter: unknown): object[] {
  if (!isPlainObject(filter)) throw badInput('filter', 'must be an object, such as {"status":["new","open"]}');
  return Object.entries(filter).map(([name, given]) => {
    const at = `filter.${name}`;
    const path = fieldPath(resource, name, at);
    const values: unknown[] = Array.isArray(given) ? given : [given];
    // It is most likely an operator, and would match nothing without a word.
    if (values.some((value) => isPlainObject(value) || Array.isArray(value)))
      throw badInput(at, 'must be a value or a list of values', 'For operators, use where.');
    const present = values.filter((value) => value !== null);
    const comparisons = [...comparisonsFor(path, present, at), ...(values.includes(null) ? [{ _isNull: true }] : [])];
    const any = comparisons.map((comparison) => ({
      [path.name]: path.keys ? { _atPath: [{ path: jsonPathOf(path.keys), ...comparison }] } : comparison,
    }));
    return nested(path, any.length === 1 && any[0] ? any[0] : { _or: any });
  });
}

/** A field that is itself a list matches if it holds one of the values. */
function comparisonsFor({ field: { type }, keys }: FieldPath, given: readonly unknown[], at: string): object[] {
  if (given.length === 0) return [];
  if (keys && shapeAt(objectShapeOf(type), keys)?.kind === 'list')
    return given.map((value) => ({ _contains: [value] }));
  const element = unbounded(type.kind === 'array' ? type.element : type);
  const values = given.map((value) => fromText(element, value));
  for (const value of values) encodeValue(element, value, at);
  if (type.kind === 'array') return [{ _overlaps: values }];
  return [values.length === 1 ? { _eq: values[0] } : { _in: values }];
}

function shapeAt(root: JsonShape | undefined, keys: readonly string[]): JsonShape | undefined {
  return keys.reduce((shape, key) => (shape?.kind === 'object' ? shape.properties.get(key) : undefined), root);
}
