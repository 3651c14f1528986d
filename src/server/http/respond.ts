import type { IncomingMessage, ServerResponse } from 'node:http';
import type { GraphQLError } from 'graphql';
import type { Site } from '../site.js';

const LONG_TEXT = 65_536;

export function sendJson(
  response: ServerResponse,
  status: number,
  json: string,
  contentType = 'application/json',
): void {
  response.writeHead(status, {
    'content-type': `${contentType}; charset=utf-8`,
    'content-length': Buffer.byteLength(json),
    ...(status === 503 && { 'retry-after': '1' }),
  });
  // Node would copy the whole text once more, to put the headers before it.
  if (json.length > LONG_TEXT) response.flushHeaders();
  response.end(json);
}

/** Answers a request that failed before any operation ran. */
export function sendError({ service }: Site, response: ServerResponse, error: unknown, status?: number): void {
  const presented = service.present(error);
  if (response.headersSent) return void response.destroy();
  discardBody(response.req);
  sendJson(response, status ?? statusOf(presented), JSON.stringify({ errors: [presented] }));
}

const DISCARD_MS = 10_000;

/** Closing at once would break the upload, and most clients would then never read the answer. */
function discardBody(request: IncomingMessage): void {
  if (request.complete) return;
  const timer = setTimeout(() => request.destroy(), DISCARD_MS).unref();
  request.once('close', () => clearTimeout(timer)).resume();
}

export function statusOf({ extensions: { code, limit, mayHaveCommitted } }: GraphQLError): number {
  // Proxies and clients answer a 503 by sending the request again.
  if (mayHaveCommitted) return 500;
  if (limit === 'maxBodyBytes' || limit === 'maxFileBytes') return 413;
  if (limit === 'requestsPerMinute') return 429;
  return STATUSES[String(code)] ?? 400;
}

const STATUSES: Readonly<Record<string, number>> = {
  UNAUTHENTICATED: 401,
  FORBIDDEN: 403,
  NOT_FOUND: 404,
  UNIQUE_VIOLATION: 409,
  FOREIGN_KEY_VIOLATION: 409,
  TRANSACTION_CONFLICT: 409,
  INTERNAL_SERVER_ERROR: 500,
  INVALID_MODEL: 500,
  INVALID_QUERY: 500,
  SCHEMA_MISMATCH: 500,
  DATABASE_UNAVAILABLE: 503,
  TIMEOUT: 504,
};
