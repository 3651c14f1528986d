// A component's folder as a collection.
import { dirname } from 'node:path';
import { fileURLToPath } from 'node:url';
import { ColumnBuilder, integer, type Json, text, timestamptz } from '../collections/models/columns.js';
import { persist } from '../collections/persist.js';
import { placing } from '../collections/place.js';
import { displayPath } from '../files/display-path.js';
import { readTextFile } from '../files/text.js';
import { type BuiltinType, JSONB } from '../model/column-type.js';
import { invalidModel } from '../model/errors.js';
import type { Validation } from '../model/field-rules.js';
import type { Formats } from '../model/json-schema.js';
import { identifierFrom, lowerFirst, snakeCase, upperFirst } from '../model/names.js';
import { assertKnownOptions } from '../model/options.js';
import { type Component, markComponent } from './component.js';
import { type ComponentFolder, componentFolder } from './folders.js';
import { fetchSchemaOnce } from './remote.js';
import { readSchema } from './schema-text.js';

export interface ComponentOptions {
  /** Formats of your own, for the schema's `format`. */
  readonly formats?: Formats;
}

/**
 * The collection of the component that this `.backend.ts` belongs to. Export it, with any rules and hooks.
 * @example export const Users = component<UserData>(import.meta.url).access({ user: { read: true } });
 */
export function component<Data extends object = Record<string, Json>>(
  moduleUrl: string,
  options: ComponentOptions = {},
): ReturnType<typeof declareComponent<Data>> {
  return placing(() => {
    if (!String(moduleUrl).startsWith('file:')) throw invalidModel('component', 'it takes import.meta.url');
    assertKnownOptions(options, ['formats'], 'component');
    return declareComponent<Data>(componentFolder(dirname(fileURLToPath(moduleUrl))), options);
  });
}

/** Its type is inferred, so that it is just what the same modifiers give any model. */
export function declareComponent<Data>({ names, schemaFile }: ComponentFolder, { formats }: ComponentOptions = {}) {
  const model = names.flatMap((name) => name.split(/[_-]+/).map(upperFirst)).join('');
  const declared: Component = {
    name: names.join('/'),
    path: names.join('/').toLowerCase(),
    key: lowerFirst(model.replace(/^[A-Z]+(?![a-z])/, (capitals) => capitals.toLowerCase())),
    isRemote: schemaFile === undefined,
    formats,
    schema:
      schemaFile === undefined ? undefined : readSchema(readTextFile(schemaFile), displayPath(schemaFile), formats),
  };
  const type: BuiltinType = { ...JSONB, shape: () => declared.schema?.shape };
  markComponent(type, declared);
  const validation: Validation = {
    normalize: (value) => value,
    check: async (value) => (declared.schema ?? (await fetchSchemaOnce(declared))).check(value),
  };
  const columns = {
    id: integer().identityAlways(),
    data: new ColumnBuilder<Data>({ type, nullable: false, validation }),
    date_created: timestamptz(),
    date_modified: timestamptz(),
    created_by: text().nullable(),
    modified_by: text().nullable(),
  };
  const options = { table: identifierFrom(...names.map(snakeCase)), description: declared.schema?.shape.description };
  return persist(model, columns, options)
    .primaryKey('id')
    .audit({ createdAt: 'date_created', updatedAt: 'date_modified', createdBy: 'created_by', updatedBy: 'modified_by' })
    .versioned();
}
