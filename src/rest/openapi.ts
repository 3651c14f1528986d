// The OpenAPI document, with only what one role may use.
import type { DeclaredRoute } from '../collections/api-options/rest.js';
import type { View } from '../graphql/views.js';
import { upperFirst } from '../model/names.js';
import { fileColumn } from '../pipeline/file.js';
import { fieldValue } from '../query/models/model.js';
import { ADMIN } from '../query/roles/role.js';
import type { RestHost } from './exchange.js';
import { type JsonSchema, Schemas, schemaOfType } from './json-schemas.js';
import { mayUse } from './own-routes.js';
import { PARAMETERS, type ParameterName } from './parameters.js';
import { keysByPath, SQL_PATH } from './paths.js';
import { type Resource, type RootField, resourceOf } from './resources.js';
import { fieldFor, MODEL_ROUTES, type ModelRoute, parametersOf } from './routes.js';

type Operation = readonly [method: string, segments: readonly string[], operation: object];

const json = (schema: JsonSchema): object => ({ content: { 'application/json': { schema } } });
const object = (properties: JsonSchema, required?: string[]): JsonSchema => ({ type: 'object', required, properties });
const listOf = (items: JsonSchema): JsonSchema => ({ type: 'array', items });
const STRING = { type: 'string' };

const ISSUE = object({ path: STRING, message: STRING }, ['path', 'message']);
const EXTENSIONS = object({ code: STRING, hint: STRING, argument: STRING, issues: listOf(ISSUE) }, ['code']);
const ERRORS = object({ errors: listOf(object({ message: STRING, extensions: EXTENSIONS }, ['message'])) }, ['errors']);
const FAILURES = {
  '4XX': { $ref: '#/components/responses/Failure' },
  '5XX': { $ref: '#/components/responses/Failure' },
};

const SQL_OPERATION = {
  operationId: 'sql',
  summary: 'Run SQL',
  requestBody: { required: true, ...json(object({ query: STRING, values: listOf({}) }, ['query'])) },
  responses: { 200: { description: "The last statement's rows.", ...json(listOf({ type: 'object' })) }, ...FAILURES },
};

export function openApiDocument(host: RestHost, view: View): object {
  const schemas = new Schemas();
  const operations: Operation[] = [];
  for (const [path, key] of keysByPath(host.api)) {
    const resource = resourceOf(view, key, path);
    if (!resource) continue;
    operations.push(...fileOperations(host, view, resource));
    for (const route of MODEL_ROUTES) {
      const field = fieldFor(host, view, resource, route);
      if (field)
        operations.push([route.method, [path, ...route.segments], modelOperation(route, resource, field, schemas)]);
    }
  }
  if (view.role === ADMIN && host.adminRoutes.includes('sql')) operations.push(['POST', [SQL_PATH], SQL_OPERATION]);

  const paths: Record<string, Record<string, object | undefined>> = {};
  const add = ([method, segments]: readonly [string, readonly string[]], operation: object | undefined): void => {
    const path = `/${segments.map((segment) => segment.replace(/^:(.*)/, '{$1}')).join('/')}`;
    paths[path] = { ...paths[path], [method.toLowerCase()]: operation };
  };
  for (const [method, segments, operation] of operations) add([method, segments], operation);
  // A project's own route takes the place of a generated one, also for those who may not use it.
  for (const route of host.api.routes)
    add([route.method, route.segments], mayUse(route, view.role) ? ownOperation(route) : undefined);

  return {
    openapi: '3.1.0',
    info: { title: 'Scribe', version: '1', description: `What the role "${view.role.name}" may use.` },
    servers: [{ url: host.prefix }],
    security: [{ bearer: [] }, { adminSecret: [] }, {}],
    paths: Object.fromEntries(Object.entries(paths).filter(([, methods]) => Object.values(methods).some(Boolean))),
    components: {
      schemas: Object.fromEntries(schemas.byName),
      responses: { Failure: { description: 'The request failed, and says why.', ...json(ERRORS) } },
      securitySchemes: {
        bearer: { type: 'http', scheme: 'bearer' },
        adminSecret: { type: 'apiKey', in: 'header', name: 'x-scribe-admin-secret' },
      },
    },
  };
}

function modelOperation(route: ModelRoute, resource: Resource, field: RootField, schemas: Schemas): object {
  const parameters = parametersOf(route, resource, field);
  const records = listOf(route.returns?.(resource, schemas.record(resource)) ?? schemas.record(resource));
  const groups = { type: 'object', additionalProperties: records };
  return {
    operationId: route.name + upperFirst(resource.key),
    summary: route.summary,
    tags: [resource.path],
    parameters: [...pathParameters(route.segments, idSchema(resource)), ...parameters.map(queryParameter)],
    requestBody: route.body && { required: true, ...json(schemas.body(resource, route.body)) },
    responses: {
      200: {
        description: 'The records.',
        ...json(parameters.includes('groupBy') ? { oneOf: [records, groups] } : records),
      },
      ...FAILURES,
    },
  };
}

/** The server has routes of its own for file fields, under the same conditions as these. */
function fileOperations({ api }: RestHost, { role }: View, resource: Resource): Operation[] {
  const { model, path, primary } = resource;
  const { relation } = model;
  if (primary.length === 0 || (api.definition.persistedOperations && role !== ADMIN)) return [];
  const update = role.grant(relation.base, 'update');
  return [...relation.fields].flatMap(([name, field]): Operation[] => {
    const column = field.private ? undefined : fileColumn(relation, name);
    if (!column) return [];
    const bytes = { content: { '*/*': {} } };
    const operation = (method: string, verb: string, responses: object, requestBody?: object): Operation => [
      method,
      [path, ':id', name],
      {
        summary: `${verb} the file ${name}`,
        tags: [path],
        parameters: pathParameters([':id'], idSchema(resource)),
        requestBody,
        responses: { ...responses, ...FAILURES },
      },
    ];
    const reads = [
      operation('GET', 'Download', { '2XX': { description: 'Its bytes, or a range of them.', ...bytes } }),
    ];
    const writes = [
      operation('PUT', 'Upload', { 200: { description: 'What was stored.', ...json({ type: 'object' }) } }, bytes),
      operation('DELETE', 'Remove', { 204: { description: 'It is gone.' } }),
    ];
    return [
      ...(model.fields.has(name) && resource.root(['', 'ByPk']) ? reads : []),
      ...(update && (update.columns?.has(column.field) ?? true) ? writes : []),
    ];
  });
}

function ownOperation({ method, segments, summary }: DeclaredRoute): object {
  return {
    summary,
    tags: segments.slice(0, 1),
    parameters: pathParameters(segments, STRING),
    requestBody: /^P/.test(method) ? json({}) : undefined,
    responses: { '2XX': { description: 'What the route gives.', ...json({}) }, ...FAILURES },
  };
}

function idSchema({ model, primary }: Resource): JsonSchema {
  const [only, ...others] = primary;
  if (only === undefined || others.length > 0) return { ...STRING, description: primary.join(',') };
  return schemaOfType(fieldValue({ model, relation: model.relation }, only).type);
}

function pathParameters(segments: readonly string[], id: JsonSchema): object[] {
  return segments.flatMap((segment) =>
    segment.startsWith(':')
      ? { name: segment.slice(1), in: 'path', required: true, schema: segment === ':id' ? id : STRING }
      : [],
  );
}

function queryParameter(name: ParameterName): object {
  const { type, description } = PARAMETERS[name];
  const form = type === 'json' ? json({ type: 'object' }) : { schema: { type } };
  return { name, in: 'query', description, required: name === 'before' || undefined, ...form };
}
