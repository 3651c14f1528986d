// A name in a query parameter: a field, with associations before it or the keys of its JSON after it.
import { DATA } from '../components/component.js';
import { familyOf } from '../model/column-type.js';
import { badInput } from '../model/errors.js';
import { parseJsonPath } from '../query/arguments/json-path.js';
import { type Model, type ModelValue, needsNoArguments } from '../query/models/model.js';
import type { Resource } from './resources.js';

export interface FieldPath {
  /** The associations that lead to the field. */
  readonly through: readonly string[];
  readonly name: string;
  readonly field: ModelValue;
  /** For a JSON field. */
  readonly keys?: readonly string[];
}

/** For a component, a name that is not one of its record's fields is one in `data`. `at` names it in errors. */
export function fieldPath({ model: start, component }: Resource, text: string, at: string): FieldPath {
  if (text === '') throw badInput(at, 'needs the name of a field');
  const steps = start.fields.has(text) ? [text] : parseJsonPath(text, at);
  if (component && !start.fields.has(steps[0] ?? '')) steps.unshift(DATA);
  let model: Model = start;
  for (const [index, name] of steps.entries()) {
    const field = model.fields.get(name);
    if (!field || !needsNoArguments(field)) break;
    if (field.kind === 'association') {
      model = field.target;
      continue;
    }
    const [through, keys] = [steps.slice(0, index), steps.slice(index + 1)];
    if (familyOf(field.type) === 'json') return { through, name, field, keys };
    if (keys.length === 0) return { through, name, field };
    break;
  }
  throw badInput(at, `names no field of ${start.name}`);
}

/** The keys as `_atPath` takes them. */
export function jsonPathOf(keys: readonly string[]): string {
  return `$${keys.map((key) => `["${key.replace(/["\\]/g, '\\$&')}"]`).join('')}`;
}

/** Puts a filter or an order inside those of the associations that lead to it. */
export function nested({ through }: FieldPath, inner: object): object {
  return through.reduceRight((object, name) => ({ [name]: object }), inner);
}
