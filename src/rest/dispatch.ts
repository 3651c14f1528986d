// The REST front end, which knows no transport: from a caller and a path to a reply.
import type { AdminRoute } from '../collections/api-options/rest.js';
import { ScribeError } from '../model/errors.js';
import { ADMIN } from '../query/roles/role.js';
import { asDropped } from './drop.js';
import type { RestHost, RestReply, RestRequest } from './exchange.js';
import { openApiDocument } from './openapi.js';
import { mayUse, runOwnRoute } from './own-routes.js';
import { readParameters } from './parameters.js';
import { matchModel, matchPattern, OPENAPI_PATH, SQL_PATH } from './paths.js';
import { type RootField, resourceOf } from './resources.js';
import { Roots } from './roots.js';
import { fieldFor, MODEL_ROUTES, parametersOf } from './routes.js';
import { runSql } from './run-sql.js';

/** One method on the path that was asked for. Without `run`, it is not for this caller. */
interface Candidate {
  readonly method: string;
  readonly run?: () => Promise<RestReply>;
  readonly admin?: AdminRoute;
}

export function answer(host: RestHost, request: RestRequest): Promise<RestReply> {
  const { method, view, context, segments } = request;
  const roots = new Roots(host, view, context, request.reading);
  const candidates = [ownCandidates, generalCandidates, modelCandidates].flatMap((find) => find(host, request, roots));
  const chosen = candidates.find((candidate) => candidate.method === method);
  if (chosen?.run) return chosen.run();

  const route = `${method} ${[host.prefix, ...segments].join('/')}`;
  const allowed = [...new Set(candidates.flatMap((candidate) => (candidate.run ? candidate.method : [])))];
  // Whether a route exists for another role is not this one's to know.
  if (view.role !== ADMIN)
    throw new ScribeError(
      'FORBIDDEN',
      `No rule allows the role "${view.role.name}" to ${route}, if there is such a route.`,
    );
  if (chosen?.admin && !host.adminRoutes.includes(chosen.admin)) {
    throw new ScribeError('FORBIDDEN', `${route} is off.`, {
      hint: `Add ${chosen.admin} to SCRIBE_ADMIN_ROUTES, or to rest.adminRoutes in defineApi.`,
    });
  }
  if (allowed.length > 0)
    throw new ScribeError('BAD_REQUEST', `There is no route ${route}.`, { details: { allow: allowed } });
  throw new ScribeError('NOT_FOUND', `There is no route ${route}.`, { hint: `See ${host.prefix}/${OPENAPI_PATH}.` });
}

function ownCandidates({ api }: RestHost, request: RestRequest, roots: Roots): Candidate[] {
  return api.routes.flatMap((route) => {
    const params = matchPattern(route.segments, request.segments);
    if (!params) return [];
    const run = (): Promise<RestReply> => runOwnRoute(route, params, request, roots);
    return { method: route.method, run: mayUse(route, request.view.role) ? run : undefined };
  });
}

function generalCandidates(host: RestHost, request: RestRequest, roots: Roots): Candidate[] {
  const { view, segments } = request;
  const [path, isAdmin] = [segments.join('/'), view.role === ADMIN];
  if (path === OPENAPI_PATH) {
    const run = async (): Promise<string> => JSON.stringify(openApiDocument(host, view));
    return [{ method: 'GET', run: isAdmin || host.api.definition.introspection !== false ? run : undefined }];
  }
  const isOn = host.adminRoutes.includes('sql');
  if (path !== SQL_PATH || (!isOn && matchModel(host.api, segments))) return [];
  return [{ method: 'POST', admin: 'sql', run: isAdmin && isOn ? () => runSql(request, roots) : undefined }];
}

function modelCandidates(host: RestHost, request: RestRequest, roots: Roots): Candidate[] {
  const found = matchModel(host.api, request.segments);
  const resource = found && resourceOf(request.view, found.key, found.path);
  if (!resource) return [];
  const candidates: Candidate[] = [];
  let pattern: string | undefined;
  for (const route of MODEL_ROUTES) {
    // `ALL` can be a record's id, and deleting that must not delete them all.
    const params = matchPattern(route.segments, found.rest, { anyCase: false });
    // A word is never an id, whatever the method.
    if (!params || route.applies?.(resource) === false || route.segments.join() !== (pattern ?? route.segments.join()))
      continue;
    pattern = route.segments.join();
    const field = fieldFor(host, request.view, resource, route);
    const run = (field: RootField): Promise<RestReply> => {
      const parameters = readParameters(request.search, parametersOf(route, resource, field));
      const exchange = { host, request, roots, resource, field, params, parameters };
      return route.handle(exchange).catch((error: unknown) => Promise.reject(asDropped(error, exchange)));
    };
    candidates.push({ method: route.method, admin: route.admin, run: field && (() => run(field)) });
  }
  return candidates;
}
