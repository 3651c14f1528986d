// A REST request and its reply, apart from HTTP's plumbing.
import type { ResolverContext } from '../collections/api.js';
import type { AdminRoute } from '../collections/api-options/rest.js';
import type { Reading } from '../db/session.js';
import type { View } from '../graphql/views.js';
import type { Parameters } from './parameters.js';
import type { Resource, RootField } from './resources.js';
import type { Host, Roots } from './roots.js';

export interface RestHost extends Host {
  /** Such as `/api`. */
  readonly prefix: string;
  readonly adminRoutes: readonly AdminRoute[];
}

export interface RestRequest {
  readonly method: string;
  /** The path under the prefix, still percent-encoded. */
  readonly segments: readonly string[];
  readonly search: URLSearchParams;
  readonly view: View;
  readonly context: ResolverContext;
  readonly reading?: Reading;
  /** The body's JSON, or nothing for an empty one. It is read only once the route has admitted the caller. */
  readonly body: () => Promise<unknown>;
  /** Reads a parameter's JSON within the limits. */
  readonly parse: (text: string, name: string) => unknown;
}

/** JSON text for status 200, or a whole response. */
export type RestReply = string | Response;

/** A request that has found its route on a model. */
export interface Exchange {
  readonly host: RestHost;
  readonly request: RestRequest;
  readonly roots: Roots;
  readonly resource: Resource;
  /** The root field that the route stands for. */
  readonly field: RootField;
  /** The path's `:name` parts, still percent-encoded. */
  readonly params: ReadonlyMap<string, string>;
  readonly parameters: Parameters;
}
