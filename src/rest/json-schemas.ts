// JSON Schemas for the OpenAPI document: of a record, and of the bodies that write one.
import { DATA } from '../components/component.js';
import { type BuiltinName, type ColumnType, isSpatial } from '../model/column-type.js';
import { isPlainObject } from '../model/json.js';
import { type Column, findColumn } from '../model/table.js';
import { fieldValue } from '../query/models/model.js';
import { recordFields } from './records.js';
import type { Resource } from './resources.js';

export type JsonSchema = Readonly<Record<string, unknown>>;

const text = (format?: string): JsonSchema => ({ type: 'string', format });

const BUILTINS: Readonly<Record<BuiltinName, JsonSchema>> = {
  int2: { type: 'integer', format: 'int32' },
  int4: { type: 'integer', format: 'int32' },
  int8: text('int64'),
  numeric: text('decimal'),
  float4: { type: 'number', format: 'float' },
  float8: { type: 'number', format: 'double' },
  text: text(),
  varchar: text(),
  bpchar: text(),
  bool: { type: 'boolean' },
  uuid: text('uuid'),
  date: text('date'),
  time: text(),
  timetz: text(),
  timestamp: text(),
  timestamptz: text('date-time'),
  interval: text(),
  json: {},
  jsonb: {},
  bytea: { type: 'string', pattern: '^\\\\x([0-9a-fA-F]{2})*$' },
};

export function schemaOfType(type: ColumnType): JsonSchema {
  switch (type.kind) {
    case 'builtin': {
      const maxLength = type.name === 'varchar' || type.name === 'bpchar' ? type.modifiers[0] : undefined;
      return { ...BUILTINS[type.name], maxLength, enum: type.oneOf?.labels };
    }
    case 'enum':
      return { type: 'string', enum: type.labels };
    case 'array':
      return { type: 'array', items: schemaOfType(type.element) };
    case 'custom':
      return isSpatial(type) ? { type: 'object', description: 'A GeoJSON geometry.' } : text();
  }
}

export function orNull(schema: JsonSchema, nullable: boolean): JsonSchema {
  return nullable ? { anyOf: [schema, { type: 'null' }] } : schema;
}

/** Collects the named schemas that operations refer to, so that the document has no others. */
export class Schemas {
  readonly byName = new Map<string, JsonSchema>();

  /** A dot is in no model's name, so `name` can add to one with it. */
  named(name: string, make: (pointer: string) => JsonSchema): JsonSchema {
    const safe = name.replace(/[^\w.]/gu, (character) => `-${character.codePointAt(0)?.toString(16)}`);
    const $ref = `#/components/schemas/${safe}`;
    if (!this.byName.has(safe)) this.byName.set(safe, make($ref));
    return { $ref };
  }

  record(resource: Resource): JsonSchema {
    const { model } = resource;
    const { relation } = model;
    return this.named(model.name, () => {
      const properties = recordFields(model).map((name) => {
        const expr = fieldValue({ model, relation }, name);
        const { description } = model.fields.get(name) ?? {};
        const column = expr.kind === 'column' ? expr.column : { field: name, type: expr.type };
        return [name, this.#field(resource, { ...column, nullable: expr.nullable, description })];
      });
      return {
        type: 'object',
        description: relation.base.table.description,
        properties: Object.fromEntries(properties),
      };
    });
  }

  body(resource: Resource, kind: 'create' | 'replace' | 'patch'): JsonSchema {
    const { model, component } = resource;
    const data = findColumn(model.relation.base.table, DATA);
    const bare = component && data ? this.#componentBody(resource, data, kind) : this.#row(resource, kind);
    const wrapped = { type: 'object', required: [DATA], properties: { [DATA]: bare } };
    const one = data && !component ? [bare] : [bare, wrapped];
    return { anyOf: kind === 'create' ? [...one, { type: 'array', items: { anyOf: one } }] : one };
  }

  #componentBody(resource: Resource, data: Column, kind: string): JsonSchema {
    return kind === 'patch' ? { type: 'object', description: 'A JSON merge patch.' } : this.#field(resource, data);
  }

  #row(resource: Resource, kind: 'create' | 'replace' | 'patch'): JsonSchema {
    const { model, primary } = resource;
    const mustStay = (name: string, column: Column): boolean =>
      kind === 'replace' && !column.nullable && !column.default && !primary.includes(name) && model.fields.has(name);
    const fields =
      kind === 'create'
        ? [...(model.insertable ?? [])].map(([name, field]) => ({ name, ...field }))
        : [...(model.updatable ?? [])].map(([name, column]) => ({ name, column, required: mustStay(name, column) }));
    return this.named(`${model.name}.${kind}`, () => ({
      type: 'object',
      required: fields.flatMap(({ name, required }) => (required ? name : [])),
      properties: Object.fromEntries(fields.map(({ name, column }) => [name, this.#field(resource, column)])),
    }));
  }

  #field({ model, component }: Resource, column: Omit<Column, 'name'>): JsonSchema {
    const { field, type, nullable, description, validation } = column;
    const declared = component && field === DATA ? component.schema?.json : validation?.jsonSchema;
    const schema = declared
      ? this.named(`${model.name}.field.${field}`, (at) => movedTo(at, declared))
      : schemaOfType(type);
    return { ...orNull(schema, nullable), ...(description && { description }) };
  }
}

/** A schema's references to its own parts start from the root, which is now that of the whole document. */
function movedTo(pointer: string, { $id, $schema, ...schema }: JsonSchema): JsonSchema {
  const move = (node: unknown, key?: string): unknown => {
    if (key === '$ref' && typeof node === 'string' && /^#(\/|$)/.test(node)) return pointer + node.slice(1);
    if (Array.isArray(node)) return node.map((item) => move(item));
    return isPlainObject(node) ? moveAll(node) : node;
  };
  const moveAll = (node: JsonSchema): JsonSchema =>
    Object.fromEntries(Object.entries(node).map(([key, value]) => [key, move(value, key)]));
  return moveAll(schema);
}
