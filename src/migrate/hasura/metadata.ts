// The one source that is imported, from any version of Hasura's metadata, and a list of all that is not.
import { isPlainObject } from '../../model/json.js';
import type { QualifiedName } from '../../model/table.js';
import { usingFiles } from '../file-errors.js';
import { show, showName } from '../names.js';
import { badMetadata, readMetadataFiles } from './files.js';

/** An object in the metadata, whose parts are checked where they are used. */
export type Entry = Readonly<Record<string, unknown>>;

export interface Metadata {
  readonly spelling: 'hasura-default' | 'graphql-default';
  readonly tables: readonly Entry[];
  readonly functions: readonly Entry[];
  readonly hidesIntrospection: boolean;
  readonly notes: readonly string[];
}

export function entryOf(value: unknown, what: string): Entry {
  if (value === undefined || value === null) return {};
  if (isPlainObject(value)) return value;
  throw badMetadata(`In Hasura's metadata, ${what} must be an object.`);
}

export function entriesOf(value: unknown, what: string): Entry[] {
  if (value === undefined || value === null) return [];
  if (Array.isArray(value) && value.every(isPlainObject)) return value;
  throw badMetadata(`In Hasura's metadata, ${what} must be a list of objects.`);
}

export function textOf(value: unknown): string | undefined {
  return typeof value === 'string' ? value : undefined;
}

/** A table or function is written as its name, or as an object that may also have its schema. */
export function qualifiedName(value: unknown): QualifiedName {
  const { name, schema = 'public' } = typeof value === 'string' ? { name: value } : Object(value);
  if (typeof name === 'string' && typeof schema === 'string') return { schema, name };
  throw badMetadata(`In Hasura's metadata, ${JSON.stringify(value)} does not name a table or function.`);
}

export function readMetadata(path: string): Metadata {
  const file = entryOf(
    usingFiles(() => readMetadataFiles(path)),
    'the whole',
  );
  // The console wraps its export, to add a resource version.
  const root = entryOf(file.metadata ?? file, 'metadata');
  if (!root.sources && !root.tables) {
    throw badMetadata(
      `${path} is not Hasura's metadata.`,
      'Give the exported JSON file, or the folder that holds version.yaml.',
    );
  }
  if (![undefined, 1, 2, 3].includes(root.version as number))
    throw badMetadata(`${path} has metadata of version ${JSON.stringify(root.version)}, and only 1 to 3 can be read.`);

  const sources = root.sources ? entriesOf(root.sources, 'sources') : [root];
  const usable = sources.filter(({ kind = 'postgres' }) => ['postgres', 'pg', 'citus'].includes(String(kind)));
  const source = usable.find(({ name }) => name === 'default') ?? usable[0];
  if (!source) throw badMetadata(`${path} has no PostgreSQL source.`);
  const customization = entryOf(source.customization, 'customization');
  const { disabled_for_roles: hiddenFrom } = entryOf(root.graphql_schema_introspection, 'graphql_schema_introspection');
  const hidesIntrospection = Array.isArray(hiddenFrom) && hiddenFrom.length > 0;
  const tables = entriesOf(source.tables, 'tables');
  return {
    spelling: customization.naming_convention === 'graphql-default' ? 'graphql-default' : 'hasura-default',
    tables,
    functions: entriesOf(source.functions, 'functions'),
    hidesIntrospection,
    notes: [
      ...listed(
        'source',
        sources.filter((other) => other !== source),
      ),
      ...listed('action', root.actions),
      ...listed('remote schema', root.remote_schemas),
      ...listed('cron trigger', root.cron_triggers),
      ...listed('inherited role', root.inherited_roles, 'role_name'),
      ...listed('REST endpoint', root.rest_endpoints),
      ...listed('allow list', root.allowlist, 'collection'),
      ...listed('native query', source.native_queries, 'root_field_name'),
      ...tables.flatMap((table) => {
        const on = ` on ${show(qualifiedName(table.table))}`;
        return [
          ...listed('event trigger', table.event_triggers, 'name', on),
          ...listed('remote relationship', table.remote_relationships, 'name', on),
        ];
      }),
      ...['root_fields', 'type_names']
        .filter((part) => Object.values(entryOf(customization[part], part)).some(Boolean))
        .map((part) => `Not imported: the source's customization of ${part}.`),
      ...(Object.keys(entryOf(root.api_limits, 'api_limits')).some((key) => key !== 'disabled')
        ? ['Not imported: the API limits.']
        : []),
      ...(hidesIntrospection ? ['Introspection was off for some roles, and is now off for all but the admin.'] : []),
    ],
  };
}

function listed(kind: string, entries: unknown, key = 'name', where = ''): string[] {
  return entriesOf(entries, `each ${kind}`).map(
    (entry) => `Not imported: the ${kind} ${showName(String(entry[key]))}${where}.`,
  );
}
