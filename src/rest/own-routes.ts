// Routes that a project writes itself. They run as resolvers do.
import type { DeclaredRoute } from '../collections/api-options/rest.js';
import { withAmbient } from '../db/ambient.js';
import { stringifyJson } from '../model/json.js';
import { ADMIN, type Role } from '../query/roles/role.js';
import type { RestReply, RestRequest } from './exchange.js';
import { decodeSegment } from './resources.js';
import type { Roots } from './roots.js';

export function mayUse({ roles = [] }: DeclaredRoute, role: Role): boolean {
  return role === ADMIN || roles.includes(role.name);
}

/** Carries a handler's own failing response out of its transaction, so that nothing of it is written. */
class Undone extends Error {
  constructor(readonly response: Response) {
    super('The route failed');
  }
}

export async function runOwnRoute(
  route: DeclaredRoute,
  encoded: ReadonlyMap<string, string>,
  { search: query, context, ...request }: RestRequest,
  roots: Roots,
): Promise<RestReply> {
  const params = Object.fromEntries([...encoded].map(([name, value]) => [name, decodeSegment(value)]));
  const writes = route.method !== 'GET';
  const body = writes ? await request.body() : undefined;
  if (route.guards) await roots.guard(route.guards, { params, query, body });
  try {
    return await roots.start().within(writes, async (ambient) => {
      const result = await withAmbient(ambient, async () => route.handle({ ...context, params, query, body }));
      if (!(result instanceof Response))
        return result === undefined ? new Response(null, { status: 204 }) : stringifyJson(result);
      if (result.status >= 400) throw new Undone(result);
      return result;
    });
  } catch (error) {
    if (error instanceof Undone) return error.response;
    throw error;
  }
}
