// The `rest` option of `defineApi`.
import type { IncomingHttpHeaders } from 'node:http';
import type { Session } from '../../auth/session.js';
import { invalidModel } from '../../model/errors.js';
import { isPlainObject } from '../../model/json.js';
import { assertKnownOptions } from '../../model/options.js';

export const METHODS = ['GET', 'POST', 'PUT', 'PATCH', 'DELETE'] as const;
export const ADMIN_ROUTES = ['sql', 'delete-all', 'drop'] as const;

export type Method = (typeof METHODS)[number];
export type AdminRoute = (typeof ADMIN_ROUTES)[number];

export interface RouteRequest {
  /** The path's `:name` parts. */
  readonly params: Readonly<Record<string, string>>;
  readonly query: URLSearchParams;
  // biome-ignore lint/suspicious/noExplicitAny: it is whatever JSON the caller sent
  readonly body: any;
  readonly session: Session;
  readonly headers: IncomingHttpHeaders;
  readonly address?: string;
}

export interface Route {
  /** Gives JSON, nothing for status 204, or a `Response`. Collections in it carry the caller's rules. */
  readonly handle: (request: RouteRequest) => unknown;
  /** The roles, besides the admin, that may use it. */
  readonly roles?: readonly string[];
  /** Guards that must all pass first. */
  readonly guards?: readonly string[];
  /** For the OpenAPI document. */
  readonly summary?: string;
}

/** By method and path, such as `POST /:id/archive`. A bare function is for the admin only. */
export type Routes = { readonly [route: `${Method} /${string}`]: Route | Route['handle'] };

export interface RestOptions {
  /** Routes of your own, under the REST prefix. */
  readonly routes?: Routes;
  /** The routes for the admin that are otherwise off. */
  readonly adminRoutes?: readonly AdminRoute[];
}

export interface DeclaredRoute extends Route {
  readonly method: Method;
  readonly segments: readonly string[];
}

const ROUTE = new RegExp(`^(${METHODS.join('|')}) (/|(?:/(?::\\w+|[\\w.~-]+))+/?)$`);

export function declareRoutes(routes: unknown, where: string): DeclaredRoute[] {
  if (!isPlainObject(routes)) throw invalidModel(where, 'it must be an object, with keys such as "GET /:id/summary"');
  return Object.entries(routes).map(([key, given]) => {
    const at = `${where}["${key}"]`;
    const [, name, path = ''] = ROUTE.exec(key) ?? [];
    const method = METHODS.find((each) => each === name);
    if (!method) throw invalidModel(at, 'a key must be a method and a path, such as "GET /:id/summary"');
    const route: Route = typeof given === 'function' ? { handle: given } : Object(given);
    assertKnownOptions(route, ['handle', 'roles', 'guards', 'summary'], at);
    if (typeof route.handle !== 'function') throw invalidModel(at, 'handle must be a function');
    // A text would be searched for parts of names.
    if (![route.roles ?? [], route.guards ?? []].every(Array.isArray))
      throw invalidModel(at, 'roles and guards must be lists');
    return { ...route, method, segments: path.split('/').filter(Boolean) };
  });
}

/** A plugin may be what keeps callers out, and it sees only GraphQL. So beside one, REST must be asked for. */
export function isRestOn({ rest, plugins }: { rest?: RestOptions | boolean; plugins?: readonly object[] }): boolean {
  return rest === undefined ? !plugins?.length : rest !== false;
}

/** Checks the option, and gives its routes. */
export function routesOf(rest: RestOptions | boolean | undefined): DeclaredRoute[] {
  if (rest === undefined || typeof rest === 'boolean') return [];
  if (!isPlainObject(rest)) throw invalidModel('rest', 'it must be true, false or an object');
  assertKnownOptions(rest, ['routes', 'adminRoutes'], 'rest');
  const { routes = {}, adminRoutes = [] } = rest;
  if (!Array.isArray(adminRoutes) || !adminRoutes.every((name) => ADMIN_ROUTES.includes(name)))
    throw invalidModel('rest.adminRoutes', `it must be a list of some of ${ADMIN_ROUTES.join(', ')}`);
  return declareRoutes(routes, 'rest.routes');
}
