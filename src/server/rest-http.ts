// REST over HTTP: it identifies the caller, reads the body, and gives each error its status.
import type { ServerResponse } from 'node:http';
import { ANONYMOUS, unauthenticated } from '../auth/session.js';
import { ScribeError } from '../model/errors.js';
import { answer } from '../rest/dispatch.js';
import type { RestHost } from '../rest/exchange.js';
import { badRequest, decodeText, parseRequestJson, type ReadRequest, readBody } from './body.js';
import { announcePosition, readingOf } from './reading.js';
import { sendError, sendJson } from './respond.js';
import type { Site, Visitor } from './site.js';

const JSON_TYPE = /^application\/(merge-patch\+)?json\s*(;|$)/i;

const hosts = new WeakMap<Site, RestHost>();

function hostOf(site: Site): RestHost {
  const { api, service, limits, restPrefix: prefix, options } = site;
  const { rest } = api.definition;
  const adminRoutes = options.settings.adminRoutes ?? (typeof rest === 'object' ? rest.adminRoutes : undefined) ?? [];
  const host = hosts.get(site) ?? { api, service, limits, prefix, adminRoutes };
  hosts.set(site, host);
  return host;
}

export async function serveRest(
  site: Site,
  request: ReadRequest,
  response: ServerResponse,
  segments: readonly string[],
  query: string,
): Promise<void> {
  const { method = 'GET', headers } = request;
  let visitor: Visitor | undefined;
  try {
    visitor = await site.admit(request);
    site.charge(visitor, 1);
    if (needsJsonType(request) && !JSON_TYPE.test(headers['content-type'] ?? ''))
      return sendError(site, response, badRequest(`A ${method} must have the content type application/json.`), 415);
    const reads = method === 'GET' || method === 'HEAD';
    const reply = await answer(hostOf(site), {
      method: reads ? 'GET' : method,
      segments,
      search: new URLSearchParams(query),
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
  } catch (error) {
    sendRestError(site, response, visitor, error);
  }
}

/** A page on another site can post any other type, or nothing at all, without the browser asking first. */
function needsJsonType({ method, headers }: ReadRequest): boolean {
  const hasBody = Number(headers['content-length']) > 0 || headers['transfer-encoding'] !== undefined;
  return method === 'POST' ? hasBody || headers.origin !== undefined : hasBody && /^(PUT|PATCH)$/.test(method ?? '');
}

async function bodyOf({ limits }: Site, request: ReadRequest): Promise<unknown> {
  const body = request.readableEnded ? request.body : await readBody(request, limits.maxBodyBytes);
  if (!(body instanceof Uint8Array) && typeof body !== 'string') return body;
  return body.length === 0 ? undefined : parseRequestJson(typeof body === 'string' ? body : decodeText(body), limits);
}

async function sendResponse(response: ServerResponse, reply: Response): Promise<void> {
  const bytes = Buffer.from(await reply.arrayBuffer());
  for (const [name, value] of reply.headers)
    response.setHeader(name, name === 'set-cookie' ? reply.headers.getSetCookie() : value);
  response.statusCode = reply.status;
  response.end(bytes);
}

export function sendRestError(
  site: Site,
  response: ServerResponse,
  visitor: Visitor | undefined,
  thrown: unknown,
): void {
  if (!(thrown instanceof ScribeError) || response.headersSent) return void sendError(site, response, thrown);
  const role = visitor?.session.role;
  const isStranger =
    role === ANONYMOUS || (role !== undefined && role === site.api.definition.hasura?.unauthorizedRole);
  const error =
    isStranger && thrown.code === 'FORBIDDEN'
      ? unauthenticated(thrown.message, 'Send a bearer token, or x-scribe-admin-secret.')
      : thrown;
  if (error.code === 'UNAUTHENTICATED') response.setHeader('www-authenticate', 'Bearer');
  const { allow } = error.details ?? {};
  if (Array.isArray(allow)) response.setHeader('allow', allow.join(', '));
  sendError(site, response, error, Array.isArray(allow) ? 405 : undefined);
}
