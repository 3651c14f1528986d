import {
  type BuiltinName,
  type BuiltinType,
  type ColumnType,
  elementOf,
  familyOf,
  isBuiltin,
} from '../../model/column-type.js';
import { type Column, sameTable } from '../../model/table.js';
import { idOf } from '../names.js';
import type { StoredColumn } from '../stored.js';

/** A model that names no domain accepts any over its type, and a custom type's size is not described. */
export function hasType(stored: StoredColumn, { type, domain }: Column): boolean {
  const element = elementOf(type);
  if (stored.domain && element.kind === 'custom' && sameTable(stored.domain, element)) return true;
  return domain
    ? stored.domain !== undefined &&
        sameTable(domain, stored.domain) &&
        (type.kind === 'array') === (stored.type.kind === 'array')
    : sameType(stored.type, type);
}

function sameType(a: ColumnType, b: ColumnType): boolean {
  if (a.kind === 'array' || b.kind === 'array') return a.kind === b.kind && sameType(elementOf(a), elementOf(b));
  if (a.kind === 'builtin' && b.kind === 'builtin') return a.name === b.name && `${sizeOf(a)}` === `${sizeOf(b)}`;
  return idOf({ schema: 'pg_catalog', ...a }) === idOf({ schema: 'pg_catalog', ...b });
}

const INTEGER_DIGITS: Partial<Record<BuiltinName, number>> = { int2: 5, int4: 10, int8: 19 };

/** A text's length, a time's precision, or the digits before and after a number's point. */
function sizeOf({ name, modifiers: [size, scale = 0] }: BuiltinType): [number, number] {
  if (name === 'numeric') return size === undefined ? [Infinity, Infinity] : [size - scale, scale];
  return [INTEGER_DIGITS[name] ?? size ?? Infinity, 0];
}

/** Whether PostgreSQL converts every value of `from` to an equal one of `to`, with no cast being written. */
export function widens(from: ColumnType, to: ColumnType): boolean {
  if (from.kind === 'array' && to.kind === 'array') return widens(from.element, to.element);
  if (from.kind !== 'builtin' || to.kind !== 'builtin') return false;
  const [[size, scale], [newSize, newScale]] = [sizeOf(from), sizeOf(to)];
  const fits = size <= newSize && scale <= newScale;
  if (from.name === to.name) return fits;
  if (familyOf(from) === 'text') return fits && isBuiltin(to, 'text', 'varchar');
  if (to.name === 'float8') return isBuiltin(from, 'int2', 'int4', 'float4');
  return fits && isBuiltin(from, 'int2', 'int4', 'int8') && isBuiltin(to, 'int4', 'int8', 'numeric');
}

/** Any value has a text, from which it can be read again. */
export function holdsAnything(type: ColumnType): boolean {
  return type.kind === 'builtin'
    ? isBuiltin(type, 'text', 'varchar') && type.modifiers.length === 0
    : familyOf(type) === 'text';
}
