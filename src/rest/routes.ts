// Every route that a model can have. Requests and the OpenAPI document both follow this table.
import type { AdminRoute, Method } from '../collections/api-options/rest.js';
import { keyOf } from '../graphql/execute/arguments.js';
import type { View } from '../graphql/views.js';
import { ADMIN } from '../query/roles/role.js';
import { dropComponent } from './drop.js';
import type { Exchange, RestHost, RestReply } from './exchange.js';
import type { JsonSchema } from './json-schemas.js';
import type { ParameterName } from './parameters.js';
import { getRecord, listRecords } from './reads.js';
import type { Resource, RootField, RootName } from './resources.js';
import { listVersions, restoreVersion, versionSchema } from './versions.js';
import { changeByKey, createRecords, deleteAllRecords, patchRecord, purgeRecords, replaceRecord } from './writes.js';

export interface ModelRoute {
  readonly method: Method;
  /** After the model's own path. */
  readonly segments: readonly string[];
  /** With the model's key, it makes the operation's id. */
  readonly name: string;
  readonly summary: string;
  /** A role has the route if its GraphQL schema has this field. */
  readonly root: RootName;
  readonly parameters: readonly ParameterName[];
  readonly handle: (exchange: Exchange) => Promise<RestReply>;
  readonly body?: 'create' | 'replace' | 'patch';
  /** The schema of what it returns, if that is more than a record. */
  readonly returns?: (resource: Resource, record: JsonSchema) => JsonSchema;
  /** Whether this kind of model has the route at all. Any does by default. */
  readonly applies?: (resource: Resource) => boolean;
  /** Makes it the admin's alone, and off unless that is enabled. */
  readonly admin?: AdminRoute;
}

type Row = [route: `${Method} /${string}`, name: string, summary: string, rest: Omit<ModelRoute, Named>];
type Named = 'method' | 'segments' | 'name' | 'summary';

const LISTING: ParameterName[] = ['filter', 'where', 'sort', 'orderBy', 'limit', 'offset', 'fields', 'groupBy'];
const list = { root: ['', ''], parameters: [...LISTING, 'timeMachine'], handle: listRecords } as const;
const writing = (verb: string, suffix: string, handle: ModelRoute['handle']): Omit<ModelRoute, Named> => ({
  root: [verb, suffix],
  parameters: ['fields'],
  handle,
});

const isSoft = ({ model }: Resource): boolean => model.relation.base.table.softDelete !== undefined;

/** A word such as `all` comes before `:id`, which would match it too. */
const ROWS: Row[] = [
  ['GET /', 'list', 'List records', list],
  ['POST /', 'create', 'Create a record, or several', { ...writing('insert', '', createRecords), body: 'create' }],
  [
    'DELETE /',
    'drop',
    'Drop the table and its history',
    {
      ...writing('delete', '', dropComponent),
      parameters: [],
      admin: 'drop',
      applies: ({ component }) => component !== undefined,
    },
  ],
  ['GET /deleted', 'listDeleted', 'List deleted records', { ...list, root: ['', 'Deleted'], applies: isSoft }],
  [
    'DELETE /deleted',
    'purgeDeleted',
    'Purge deleted records',
    { ...writing('purge', '', purgeRecords), parameters: ['before', 'fields'], applies: isSoft },
  ],
  ['GET /all', 'listAll', 'List records', list],
  [
    'DELETE /all',
    'deleteAll',
    'Delete all records',
    { ...writing('delete', '', deleteAllRecords), admin: 'delete-all' },
  ],
  [
    'GET /:id',
    'get',
    'Get a record',
    {
      root: ['', 'ByPk'],
      parameters: ['fields', 'timeMachine', 'parents', 'children', 'limit', 'offset'],
      handle: getRecord,
    },
  ],
  ['PUT /:id', 'replace', 'Replace a record', { ...writing('update', 'ByPk', replaceRecord), body: 'replace' }],
  ['PATCH /:id', 'patch', 'Change part of a record', { ...writing('update', 'ByPk', patchRecord), body: 'patch' }],
  ['DELETE /:id', 'delete', 'Delete a record', writing('delete', 'ByPk', changeByKey)],
  [
    'GET /:id/history',
    'history',
    "List a record's versions, newest first",
    {
      root: ['', 'History'],
      parameters: ['fields', 'limit', 'offset'],
      handle: listVersions,
      returns: versionSchema,
      applies: ({ primary }) => primary.length > 0,
    },
  ],
  [
    'POST /:id/history/:version/restore',
    'restoreVersion',
    'Restore a version',
    writing('restore', 'Version', restoreVersion),
  ],
  ['POST /:id/restore', 'restore', 'Restore a deleted record', writing('restore', 'ByPk', changeByKey)],
  ['DELETE /:id/purge', 'purge', 'Purge a deleted record', writing('purge', 'ByPk', changeByKey)],
];

export const MODEL_ROUTES: readonly ModelRoute[] = ROWS.map(([route, name, summary, rest]) => {
  const [method, ...segments] = route.split(/[ /]+/).filter(Boolean);
  // The type of a row sees to it.
  return { method: method as Method, segments, name, summary, ...rest };
});

/** The root field behind a route, if this role has the route. */
export function fieldFor(host: RestHost, { role }: View, resource: Resource, route: ModelRoute): RootField | undefined {
  // Persisted operations fix what a caller can ask, and a generated route would let it ask anything.
  if (role !== ADMIN && (route.admin || host.api.definition.persistedOperations)) return undefined;
  if (route.applies?.(resource) === false) return undefined;
  return route.admin && !host.adminRoutes.includes(route.admin) ? undefined : resource.root(route.root);
}

/** The route's parameters that this model has the means for. */
export function parametersOf({ parameters }: ModelRoute, resource: Resource, field: RootField): ParameterName[] {
  const hasPast = field.args.some((arg) => keyOf(arg) === 'asOf');
  return parameters.filter(
    (name) => (name !== 'timeMachine' || hasPast) && (name !== 'fields' || resource.model.fields.size > 0),
  );
}
