// Values that are known only when a plan runs, alone or inside lists and objects.
import { isPlainObject } from '../model/json.js';
import { type Bindings, Deferred } from './tree.js';

/** Applies `convert` now, or when the plan runs if the value is known only then. */
export function whenKnown(value: unknown, convert: (value: unknown) => unknown): unknown {
  return isDeferred(value) ? new Deferred((bindings) => convert(resolve(value, bindings))) : convert(value);
}

/** Whether a value is deferred, or is a list or object with a deferred part. */
export function isDeferred(value: unknown): boolean {
  return value instanceof Deferred || (isContainer(value) && Object.values(value).some(isDeferred));
}

export function resolve(value: unknown, bindings: Bindings): unknown {
  if (value instanceof Deferred) return value.read(bindings);
  if (!isContainer(value)) return value;
  if (Array.isArray(value)) return value.map((item) => resolve(item, bindings));
  return Object.fromEntries(Object.entries(value).map(([key, item]) => [key, resolve(item, bindings)]));
}

function isContainer(value: unknown): value is object {
  return Array.isArray(value) || isPlainObject(value);
}
