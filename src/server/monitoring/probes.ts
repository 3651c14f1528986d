// The paths that are about the server itself: /healthz, /readyz and /metrics.
import type { IncomingMessage, ServerResponse } from 'node:http';
import { secretMatcher } from '../../auth/secret.js';
import { unauthenticated } from '../../auth/session.js';
import type { Endpoint } from '../endpoint.js';
import { sendJson } from '../http/respond.js';
import type { SiteOptions } from '../site.js';

type Probe = (endpoint: Endpoint, request: IncomingMessage, response: ServerResponse) => void | Promise<void>;

export const PROBES: ReadonlyMap<string, Probe> = new Map<string, Probe>([
  ['/healthz', (_endpoint, _request, response) => sendJson(response, 200, '{"status":"ok"}')],
  ['/readyz', serveReadiness],
  ['/metrics', serveMetrics],
]);

async function serveReadiness(endpoint: Endpoint, _request: IncomingMessage, response: ServerResponse): Promise<void> {
  if (endpoint.isStopping) return sendJson(response, 503, '{"status":"stopping"}');
  await endpoint.database.ready();
  sendJson(response, 200, '{"status":"ready"}');
}

async function serveMetrics(endpoint: Endpoint, request: IncomingMessage, response: ServerResponse): Promise<void> {
  if (!mayReadMetrics(endpoint.options, request))
    throw unauthenticated('Metrics are not public.', 'Send SCRIBE_METRICS_TOKEN as a bearer token.');
  const { collectMetrics, METRICS_TYPE, renderMetrics } = await import('./metrics.js');
  const text = await renderMetrics(await (endpoint.options.gatherMetrics ?? collectMetrics)(endpoint));
  response.writeHead(200, { 'content-type': METRICS_TYPE, 'cache-control': 'no-store' }).end(text);
}

function mayReadMetrics(
  { settings, development }: Pick<SiteOptions, 'settings' | 'development'>,
  { headers }: IncomingMessage,
): boolean {
  const bearer = /^Bearer +(.+)$/i.exec(headers.authorization ?? '')?.[1];
  const matches = (secret: string | undefined, given: string | string[] | undefined): boolean =>
    secret !== undefined && given !== undefined && secretMatcher(secret)(String(given));
  return (
    development ||
    settings.metricsPublic === true ||
    matches(settings.metricsToken, bearer) ||
    matches(settings.adminSecret, headers['x-scribe-admin-secret'])
  );
}
