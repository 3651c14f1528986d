import { type ColumnType, familyOf, isBuiltin } from '../../model/column-type.js';
import type { Column, ColumnDefault } from '../../model/table.js';
import { fits } from '../../model/values.js';
import { isRequired, type StoredColumn } from '../stored.js';

export function toColumn(stored: StoredColumn, field: string): Column {
  const { name, type, domain, comment } = stored;
  return {
    field,
    name,
    type,
    nullable: !isRequired(stored),
    default: toDefault(stored),
    // A model can name the domain of a column or of its elements, but not one that is itself an array.
    domain: domain && !domain.wrapsArray ? { schema: domain.schema, name: domain.name } : undefined,
    description: comment,
  };
}

function toDefault(column: StoredColumn): ColumnDefault | undefined {
  const { type, identity, generated, sequence, default: sql } = column;
  if (identity) return { kind: 'identity', always: identity === 'always' };
  if (generated !== undefined) return { kind: 'generated', sql: generated };
  if (sql === undefined || /^NULL(::[\w ]+)?$/.test(sql)) return undefined;
  if (sequence && !sequence.shared && column.notNull && !column.domain && isBuiltin(type, 'int2', 'int4', 'int8')) {
    return { kind: 'serial' };
  }
  const value = constantOf(sql, type);
  return value !== undefined && fits(type, value) ? { kind: 'value', value } : { kind: 'sql', sql };
}

/** The value of a plain constant, where TypeScript can spell it exactly. */
function constantOf(sql: string, type: ColumnType): unknown {
  const [, quoted, cast] = /^'((?:[^'\\]|'')*)'::([\w ."]+(?:\[\])?)$/.exec(sql) ?? [];
  const text = quoted?.replaceAll("''", "'");
  switch (familyOf(type)) {
    case 'boolean':
      return sql === 'true' || sql === 'false' ? sql === 'true' : undefined;
    case 'number': {
      const digits = text ?? sql;
      if (!/^-?\d+(\.\d+)?$/.test(digits) || cast === 'real') return undefined;
      if (isBuiltin(type, 'int8', 'numeric')) return digits;
      return String(Number(digits)) === digits ? Number(digits) : undefined;
    }
    case 'text':
      return cast === 'bpchar' && !isBuiltin(type, 'bpchar') ? undefined : text;
    case 'enum':
    case 'uuid':
      return text;
    case 'array':
      return text === '{}' ? [] : undefined;
    case 'json':
      return text === '{}' || text === '[]' ? JSON.parse(text) : undefined;
    default:
      return undefined;
  }
}
