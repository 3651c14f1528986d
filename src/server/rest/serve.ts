// REST over HTTP: it reads the request for src/rest/dispatch.ts, and sends the reply.
import type { ServerResponse } from 'node:http';
import { getOrCreate } from '../../model/get-or-create.js';
import { answer } from '../../rest/dispatch.js';
import type { RestHost } from '../../rest/exchange.js';
import { badRequest, jsonIn, parseRequestJson, type ReadRequest, readBody } from '../http/body.js';
import { announcePosition, readingOf } from '../http/reading.js';
import { sendError, sendJson } from '../http/respond.js';
import type { Site } from '../site.js';
import { serveVisitor } from './visit.js';

const JSON_TYPE = /^application\/(merge-patch\+)?json\s*(;|$)/i;

const hosts = new WeakMap<Site, RestHost>();

function hostOf({ api, service, limits, restPrefix: prefix, options }: Site): RestHost {
  const { rest } = api.definition;
  const adminRoutes = options.settings.adminRoutes ?? (typeof rest === 'object' ? rest.adminRoutes : undefined) ?? [];
  return { api, service, limits, prefix, adminRoutes };
}

export function serveRest(
  site: Site,
  request: ReadRequest,
  response: ServerResponse,
  segments: readonly string[],
  search: URLSearchParams,
): Promise<void> {
  const { method = 'GET', headers } = request;
  return serveVisitor(site, request, response, async (visitor) => {
    if (needsJsonType(request) && !JSON_TYPE.test(headers['content-type'] ?? ''))
      return sendError(site, response, badRequest(`A ${method} must have the content type application/json.`), 415);
    const reads = method === 'GET' || method === 'HEAD';
    const host = getOrCreate(hosts, site, () => hostOf(site));
    const reply = await answer(host, {
      method: reads ? 'GET' : method,
      segments,
      search,
      view: visitor.view,
      context: visitor.context,
      reading: reads ? readingOf(request, response) : undefined,
      body: () => bodyOf(site, request),
      parse: (text, name) => parseRequestJson(text, site.limits, name),
    });
    if (!reads) await announcePosition(site.options.database(), response);
    // The answer depends on who asks, by headers that a shared cache does not know to be credentials.
    response.setHeader('cache-control', 'private, no-cache');
    if (typeof reply === 'string') sendJson(response, 200, reply);
    else await sendResponse(response, reply);
  });
}

/** A page on another site can post any other type, or nothing at all, without the browser asking first. */
function needsJsonType({ method, headers }: ReadRequest): boolean {
  const hasBody = Number(headers['content-length']) > 0 || headers['transfer-encoding'] !== undefined;
  return method === 'POST' ? hasBody || headers.origin !== undefined : hasBody && /^(PUT|PATCH)$/.test(method ?? '');
}

async function bodyOf({ limits }: Site, request: ReadRequest): Promise<unknown> {
  const body = request.readableEnded ? request.body : await readBody(request, limits.maxBodyBytes);
  const isEmpty = body === '' || (body instanceof Uint8Array && body.length === 0);
  return isEmpty ? undefined : jsonIn(body, limits);
}

async function sendResponse(response: ServerResponse, reply: Response): Promise<void> {
  const bytes = Buffer.from(await reply.arrayBuffer());
  for (const [name, value] of reply.headers)
    response.setHeader(name, name === 'set-cookie' ? reply.headers.getSetCookie() : value);
  response.statusCode = reply.status;
  response.end(bytes);
}
