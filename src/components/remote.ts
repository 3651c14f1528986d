// Schemas that come from a URL. The last good copy of each is kept in PostgreSQL, where every server finds it.
import type { Api } from '../collections/api.js';
import { declaredCollection } from '../collections/collection.js';
import { text, timestamptz } from '../collections/models/columns.js';
import { persist } from '../collections/persist.js';
import { relationOf } from '../collections/state.js';
import { withAmbient } from '../db/ambient.js';
import { currentAmbient } from '../db/current.js';
import type { Database } from '../db/database.js';
import { Variables } from '../files/variables.js';
import { invalidModel, ScribeError } from '../model/errors.js';
import type { Table } from '../model/table.js';
import { type Component, type ComponentSchema, componentOf } from './component.js';
import { readSchema } from './schema-text.js';

const BASE_URL = 'SCRIBE_SCHEMA_BASE_URL';
const TIMEOUT_MS = 5000;
const MAX_BYTES = 2 ** 20;
/** Any object is a valid schema, so an error's body would otherwise pass for one that allows everything. */
const SIGNS_OF_SCHEMA = ['$schema', '$ref', 'type', 'properties', 'allOf', 'anyOf', 'oneOf'];

/** A project with a remote schema has this table too, so `push` and migrations make it like any other. */
export function schemaCopies() {
  const columns = { component: text(), schema: text(), fetched_at: timestamptz() };
  const declared = persist('ScribeComponentSchema', columns, {
    table: 'component_schemas',
    triggers: false,
  }).primaryKey('component');
  // `persist` keeps this schema from users' models. The fields are the same, and so is the type.
  const table = { ...relationOf(declared)?.base.table, schema: 'scribe' } as Table;
  return declaredCollection(table) as unknown as typeof declared;
}

export function remoteAmong({ relations }: Api): Component[] {
  const components = [...relations.values()].flatMap(({ base }) => componentOf(base.table) ?? []);
  return [...new Set(components)].filter(({ isRemote }) => isRemote);
}

export interface Settling {
  /** Where the copies are. Without it, only the URL is asked. */
  readonly database?: Database;
  readonly warn: (message: string) => void;
  /** Runs when schemas have changed. If it throws, they are not good, and are neither kept nor stored. */
  readonly adopt?: () => void;
}

type Schemas = ReadonlyMap<Component, ComponentSchema>;

/**
 * Gives each component its newest good schema: the URL's, or else the stored copy, or else the one that it has.
 * Gives whether nothing is left to do, which is when each has a schema, and it is stored.
 */
export async function settleSchemas(components: readonly Component[], settling: Settling): Promise<boolean> {
  const { database, warn, adopt } = settling;
  const baseUrl = schemaBaseUrl();
  const tolerating = async <T>(what: string, work: () => T | PromiseLike<T>): Promise<T | undefined> => {
    try {
      return await (database ? withAmbient({ database, executor: database }, async () => work()) : work());
    } catch (error) {
      // `dev` makes the table of copies a moment later, and `serve` refuses to start without it.
      if (Object(error).code !== 'SCHEMA_MISMATCH') warn(`${what}: ${(error as Error).message}`);
      return undefined;
    }
  };
  const each = async (
    what: string,
    read: (component: Component) => Promise<ComponentSchema | undefined>,
  ): Promise<Schemas> => {
    const schemas = await Promise.all(components.map((one) => tolerating(`${what} for ${one.name}`, () => read(one))));
    return new Map(components.flatMap((one, index) => (schemas[index] ? [[one, schemas[index]]] : [])));
  };
  const [fetched, stored] = await Promise.all([
    each('No schema was fetched', async (one) => baseUrl && fetchSchema(baseUrl, one)),
    each('No stored schema was read', async (one) => database && storedSchema(one)),
  ]);
  const lacking = components.find((one) => !one.schema && !stored.has(one));
  if (lacking && !baseUrl)
    throw invalidModel(`components/${lacking.name}`, `it has no schema file, and ${BASE_URL} is not set`);

  if (
    !(await tolerating('The new schemas do not fit the API', () => install(new Map([...stored, ...fetched]), adopt)))
  ) {
    await tolerating('The stored schemas do not fit the API', () => install(stored, adopt));
    for (const entry of fetched.size > 1 ? fetched : [])
      await tolerating(`The new schema of ${entry[0].name} is not used`, () => install(new Map([entry]), adopt));
  }

  let isSettled = components.every(({ schema }) => schema);
  for (const [component, schema] of database ? fetched : []) {
    if (schema.text !== component.schema?.text || schema.text === stored.get(component)?.text) continue;
    const copy = { component: component.path, schema: schema.text, fetched_at: new Date() };
    if (!(await tolerating(`The schema of ${component.name} was not stored`, () => schemaCopies().upsert(copy))))
      isSettled = false;
  }
  return isSettled;
}

/** All of them, or if `adopt` throws, none. */
function install(schemas: Schemas, adopt: Settling['adopt']): true {
  const changed = [...schemas].filter(([component, schema]) => schema.text !== component.schema?.text);
  const before = changed.map(([component]) => [component, component.schema] as const);
  for (const [component, schema] of changed) component.schema = schema;
  try {
    if (changed.length > 0) adopt?.();
    return true;
  } catch (error) {
    for (const [component, schema] of before) component.schema = schema;
    throw error;
  }
}

/** For a write that finds no schema. A script fetches it now, while a server is trying already. */
export async function fetchSchemaOnce(component: Component): Promise<ComponentSchema> {
  if (!component.isFollowed)
    await settleSchemas([component], { database: currentAmbient().database, warn: console.error });
  if (component.schema) return component.schema;
  throw new ScribeError('SCHEMA_MISMATCH', `${component.name} cannot be written until its schema has been fetched.`);
}

function schemaBaseUrl(): URL | undefined {
  const text = new Variables().text(BASE_URL);
  if (text === undefined) return undefined;
  if (/^https?:\/\//i.test(text) && URL.canParse(text)) return new URL(text);
  // The value is not quoted, because it may hold a password.
  throw new ScribeError('INVALID_SETTING', `${BASE_URL} must be a URL that starts with http:// or https://.`);
}

async function storedSchema(component: Component): Promise<ComponentSchema | undefined> {
  const copy = await schemaCopies().findByComponent(component.path).get();
  return copy ? schemaIn(copy.schema, 'scribe.component_schemas', component) : undefined;
}

async function fetchSchema(base: URL, component: Component): Promise<ComponentSchema> {
  const where = `${base.origin}${base.pathname.replace(/\/$/, '')}/${component.path}/schema`;
  const login = Buffer.from(decodeURIComponent(`${base.username}:${base.password}`)).toString('base64');
  const headers = { accept: 'application/json', ...(base.username && { authorization: `Basic ${login}` }) };
  const response = await fetch(where + base.search, { headers, signal: AbortSignal.timeout(TIMEOUT_MS) }).catch(
    (error: Error) =>
      Promise.reject(invalidModel(where, `it did not answer (${Object(error.cause).code ?? error.name})`)),
  );
  const chunks: Uint8Array[] = [];
  let bytes = 0;
  for await (const chunk of response.body ?? []) {
    bytes += chunk.length;
    if (bytes > MAX_BYTES) throw invalidModel(where, `it sent more than ${MAX_BYTES} bytes`);
    chunks.push(chunk);
  }
  if (response.status !== 200) throw invalidModel(where, `it answered with status ${response.status}`);
  const schema = schemaIn(new TextDecoder('utf-8', { fatal: true }).decode(Buffer.concat(chunks)), where, component);
  if (SIGNS_OF_SCHEMA.some((keyword) => keyword in schema.json)) return schema;
  throw invalidModel(where, `it sent JSON that has none of ${SIGNS_OF_SCHEMA.join(', ')}`);
}

function schemaIn(text: string, where: string, { schema, formats }: Component): ComponentSchema {
  return text === schema?.text ? schema : readSchema(text, where, formats);
}
