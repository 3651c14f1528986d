// A value in a permission: a session variable, or a constant of the type that TypeScript expects for its column.
import { type ColumnType, describeType, familyOf, isBuiltin, isSpatial } from '../../model/column-type.js';
import { ScribeError } from '../../model/errors.js';
import { isExactNumber, stringifyJson } from '../../model/json.js';
import { readText, type TextForm } from '../../model/text-forms.js';
import { encodeValue } from '../../model/values.js';
import { Code, call } from '../pull/literals.js';
import { Omission } from './omission.js';

export function translateValue(value: unknown, type: ColumnType): unknown {
  const name = sessionName(value);
  if (name !== undefined) {
    const form = formOf(type);
    return new Code(call('session', form ? [name, form] : [name]), ['session']);
  }
  try {
    const constant = constantOf(value, type);
    encodeValue(type, constant, 'it');
    return constant;
  } catch (error) {
    if (!(error instanceof ScribeError)) throw error;
    throw misfit(value, type);
  }
}

function sessionName(value: unknown): string | undefined {
  const name = typeof value === 'string' ? value.toLowerCase() : '';
  if (name === 'x-hasura-user-id' || name === 'req_user_id') return 'userId';
  return name.startsWith('x-hasura-') ? name : undefined;
}

function formOf(type: ColumnType): TextForm | undefined {
  const family = familyOf(type);
  return family === 'array' ? 'list' : family === 'boolean' || family === 'json' ? family : undefined;
}

function misfit(value: unknown, type: ColumnType): Omission {
  return new Omission(`${stringifyJson(value)} cannot be used as a value of ${describeType(type)}`);
}

function constantOf(value: unknown, type: ColumnType): unknown {
  // Versions of Hasura differ on whether an item of a list can be a session variable.
  if (value === null || sessionName(value) !== undefined) throw misfit(value, type);
  const isText = typeof value === 'string';
  if (type.kind === 'array') {
    const items = isText ? readText(value, 'list', 'it') : value;
    return Array.isArray(items) ? items.map((item) => constantOf(item, type.element)) : items;
  }
  if (type.kind === 'builtin' && type.oneOf && !type.oneOf.labels.includes(String(value))) throw misfit(value, type);
  if (isSpatial(type) && !isText) return encodeValue(type, value, 'it');
  const isNumber = typeof value === 'number' || isExactNumber(value);
  switch (familyOf(type)) {
    case 'boolean':
      return isText ? readText(value, 'boolean', 'it') : value;
    case 'number':
      encodeValue(type, value, 'it');
      return isBuiltin(type, 'int8', 'numeric') ? String(value) : Number(String(value));
    case 'time':
      return isText && /^now(\(\))?$/i.test(value) ? 'now' : value;
    case 'json':
      // A literal in TypeScript would round a number that has more digits than a double.
      if (stringifyJson(value) !== JSON.stringify(value)) throw misfit(value, type);
      return value;
    case 'bytes':
      throw misfit(value, type);
    default:
      return isNumber ? String(value) : value;
  }
}
