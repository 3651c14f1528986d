// One GraphQL operation over HTTP, whether it came through Yoga or not.
import type { ServerResponse } from 'node:http';
import type { ResolverContext } from '../../collections/api.js';
import type { Operation } from '../../graphql/documents.js';
import type { Reply } from '../../graphql/execute/reply.js';
import { isMutation, type Params } from '../../graphql/service.js';
import { announcePosition, readingOf } from '../http/reading.js';
import type { Site } from '../site.js';

export function executeOverHttp(
  { service, options }: Site,
  operation: Operation,
  variables: Params['variables'],
  context: ResolverContext,
  response: ServerResponse,
): Promise<Reply> {
  if (!isMutation(operation)) return service.execute(operation, variables, context, readingOf(response.req, response));
  return service.execute(operation, variables, context).then(async (reply) => {
    if (typeof reply === 'string' || reply.data) await announcePosition(options.database(), response);
    return reply;
  });
}

/**
 * Whether the operation got nowhere for want of a connection, and so deserves a 503. A write that may have
 * committed does not, because proxies and clients answer that status by sending the request again.
 */
export function askToRetry(reply: Reply, response: ServerResponse): boolean {
  if (typeof reply === 'string' || !reply.errors || response.headersSent) return false;
  const isUnavailable =
    reply.errors.every(
      ({ extensions }) => extensions.code === 'DATABASE_UNAVAILABLE' && !extensions.mayHaveCommitted,
    ) && Object.values(reply.data ?? {}).every((value) => value === null);
  if (isUnavailable) response.setHeader('retry-after', '1');
  return isUnavailable;
}
