// Which pages and host names may reach the server.
import type { IncomingHttpHeaders, IncomingMessage, ServerResponse } from 'node:http';
import { ScribeError } from '../../model/errors.js';
import type { Site } from '../site.js';

const EXPOSED = 'x-request-id, retry-after, etag, content-range, content-disposition, x-scribe-read-after';

export function isLoopbackName(hostname: string): boolean {
  return /^(localhost|.+\.localhost|127(\.\d{1,3}){3}|\[::1\]|::1)$/i.test(hostname);
}

function isLoopbackUrl(url: string): boolean {
  return URL.canParse(url) && isLoopbackName(new URL(url).hostname);
}

/**
 * In development everyone is the admin, so a page from elsewhere must not get through: neither by its own
 * origin, nor by pointing its host name at this machine.
 */
export function assertLocal({ host, origin }: IncomingHttpHeaders): void {
  if (
    host !== undefined &&
    !/[@/\\]/.test(host) &&
    isLoopbackUrl(`http://${host}`) &&
    (origin === undefined || isLoopbackUrl(origin))
  )
    return;
  throw new ScribeError('FORBIDDEN', 'scribe dev answers only localhost, and pages served from it.', {
    hint: 'Use scribe serve for anything else.',
  });
}

export function addCorsHeaders(
  { api }: Site,
  { method, headers }: IncomingMessage,
  response: ServerResponse,
  methods: string,
): void {
  const { origin } = headers;
  const { cors } = api.definition;
  if (cors) response.setHeader('vary', 'origin');
  if (origin === undefined || (cors && !cors.origins.includes(origin))) return;
  response.setHeader('access-control-allow-origin', cors ? origin : '*');
  if (cors?.credentials) response.setHeader('access-control-allow-credentials', 'true');
  if (method !== 'OPTIONS') return void response.setHeader('access-control-expose-headers', EXPOSED);
  response.setHeader('access-control-allow-methods', methods);
  response.setHeader('access-control-allow-headers', headers['access-control-request-headers'] ?? '');
  response.setHeader('access-control-max-age', '7200');
}

/** Browsers apply no CORS to WebSockets, so the same rules are applied here. Gives the headers that may be trusted. */
export function socketHeaders({ api }: Site, headers: IncomingHttpHeaders): IncomingHttpHeaders {
  const { origin, host } = headers;
  const { cors } = api.definition;
  if (origin === undefined || (URL.canParse(origin) && new URL(origin).host === host)) return headers;
  if (cors && !cors.origins.includes(origin))
    throw new ScribeError('FORBIDDEN', 'This origin is not among cors.origins.');
  return cors?.credentials ? headers : { ...headers, cookie: undefined, authorization: undefined };
}
