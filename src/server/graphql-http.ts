// GraphQL over HTTP. A plain POST goes straight to the service; all else goes through Yoga to the same place.
import type { IncomingMessage, ServerResponse } from 'node:http';
import { isRefusal, type Reply, serializeReply } from '../graphql/execute/reply.js';
import { isOperation, isSubscription, type Params } from '../graphql/service.js';
import { limitExceeded } from '../model/errors.js';
import { getOrCreate } from '../model/get-or-create.js';
import { isPlainObject } from '../model/json.js';
import { EXPLAIN, explainModeOf } from './graphql/explain-header.js';
import { askToRetry, executeOverHttp } from './graphql/http-operation.js';
import type { YogaHandler } from './graphql/yoga.js';
import { badRequest, jsonIn, parseRequestJson, type ReadRequest, readBody } from './http/body.js';
import { searchOf } from './http/request-url.js';
import { sendError, sendJson } from './http/respond.js';
import type { Site } from './site.js';

const GRAPHQL_RESPONSE = 'application/graphql-response+json';
const yogas = new WeakMap<Site, Promise<YogaHandler>>();

/** Yoga is loaded when it is first needed, which many servers never reach. */
function yogaOf(site: Site): Promise<YogaHandler> {
  return getOrCreate(yogas, site, () => import('./graphql/yoga.js').then(({ yogaHandler }) => yogaHandler(site)));
}

export async function serveGraphql(
  site: Site,
  request: ReadRequest,
  response: ServerResponse,
  url: string,
): Promise<void> {
  const admitted = site.admit(request);
  const visitor = admitted instanceof Promise ? await admitted : admitted;
  const { limits, service } = site;
  const isPost = request.method === 'POST';
  // A form on another site can post any other type without the browser asking first.
  if (isPost && !/^application\/json\s*(;|$)/i.test(request.headers['content-type'] ?? '')) {
    return sendError(site, response, badRequest('A POST must have the content type application/json.'), 415);
  }
  if (isPost && !request.readableEnded) request.body = await readBody(request, limits.maxBodyBytes);
  const params = isPost ? paramsInBody(site, request.body) : paramsInUrl(site, url);
  if (Array.isArray(params) && params.length > limits.maxBatchSize)
    throw limitExceeded('maxBatchSize', limits.maxBatchSize, "The batch's size");
  site.charge(visitor, Array.isArray(params) ? params.length : 1);

  if (request.headers[EXPLAIN] !== undefined) {
    const mode = await explainModeOf(site, request, visitor);
    if (!isPost || !isPlainRequest(params)) throw badRequest(`${EXPLAIN} needs a POST of one operation.`);
    const prepared = service.prepare(visitor.view, params);
    const reply = isOperation(prepared)
      ? await service.explain(prepared, params.variables, visitor.context, mode)
      : prepared;
    return sendReply(response, reply, plainContentType(request) ?? 'application/json');
  }

  const contentType =
    isPost && !site.api.definition.plugins?.length && isPlainRequest(params) && plainContentType(request);
  if (contentType) {
    const prepared = service.prepare(visitor.view, params);
    if (!isOperation(prepared)) return sendReply(response, prepared, contentType);
    if (!isSubscription(prepared))
      return sendReply(
        response,
        await executeOverHttp(site, prepared, params.variables, visitor.context, response),
        contentType,
      );
  }
  await (await yogaOf(site))(request, response, visitor, params);
}

function paramsInBody({ limits }: Site, body: unknown): unknown {
  const parsed = jsonIn(body, limits);
  if (isPlainObject(parsed) || (Array.isArray(parsed) && parsed.length > 0 && parsed.every(isPlainObject)))
    return parsed;
  throw badRequest('The body must be an object with a query, or a list of such.');
}

function paramsInUrl({ limits }: Site, url: string): Params {
  const search = searchOf(url);
  const text = (name: string): string | undefined => search.get(name) || undefined;
  const json = (name: string): Params['variables'] =>
    search.get(name) ? (parseRequestJson(search.get(name) ?? '', limits, name) as Params['variables']) : undefined;
  return {
    query: text('query'),
    documentId: text('documentId'),
    operationName: text('operationName'),
    variables: json('variables'),
    extensions: json('extensions'),
  };
}

function isPlainRequest(params: unknown): params is Params {
  if (!isPlainObject(params)) return false;
  const { query, documentId, operationName, variables, extensions } = params;
  return (
    typeof (query ?? documentId) === 'string' &&
    typeof (operationName ?? '') === 'string' &&
    (variables == null || isPlainObject(variables)) &&
    (extensions == null || isPlainObject(extensions))
  );
}

/** The type to answer in, if the client's first choice is JSON. Otherwise Yoga negotiates. */
function plainContentType({ headers: { accept = '*/*' } }: IncomingMessage): string | undefined {
  if (/^(\*\/\*|application\/json)\s*(,|$)/.test(accept)) return 'application/json';
  return /^application\/graphql-response\+json\s*(,|$)/.test(accept) ? GRAPHQL_RESPONSE : undefined;
}

function sendReply(response: ServerResponse, reply: Reply, contentType: string): void {
  const status = isRefusal(reply) && contentType === GRAPHQL_RESPONSE ? 400 : 200;
  sendJson(response, askToRetry(reply, response) ? 503 : status, serializeReply(reply), contentType);
}
