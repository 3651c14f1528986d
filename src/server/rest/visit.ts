// What REST and file routes share: admitting the caller, and giving each error its status and headers.
import type { ServerResponse } from 'node:http';
import { ANONYMOUS, unauthenticated } from '../../auth/session.js';
import { ScribeError } from '../../model/errors.js';
import type { ReadRequest } from '../http/body.js';
import { sendError } from '../http/respond.js';
import type { Site, Visitor } from '../site.js';

export async function serveVisitor(
  site: Site,
  request: ReadRequest,
  response: ServerResponse,
  serve: (visitor: Visitor) => Promise<void>,
): Promise<void> {
  let visitor: Visitor | undefined;
  try {
    visitor = await site.admit(request);
    site.charge(visitor, 1);
    await serve(visitor);
  } catch (error) {
    sendRestError(site, response, visitor, error);
  }
}

function sendRestError(site: Site, response: ServerResponse, visitor: Visitor | undefined, thrown: unknown): void {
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
