// What the server serves, by path. The endpoint gives every mount CORS, a request id and metrics.
import type { IncomingMessage, ServerResponse } from 'node:http';
import { FILES } from './files/mount.js';
import { serveGraphiql, serveGuide, wantsGraphiql, wantsGuide } from './graphiql.js';
import { serveGraphql } from './graphql-http.js';
import { REST } from './rest/mount.js';
import type { Site } from './site.js';

export interface Mount {
  /** Its `route` in metrics. */
  readonly name: string;
  /** What a page on another origin may send, such as `GET, POST`. */
  readonly methods: string;
  /** `path` has no query and no last slash. If `shared`, the host has routes of its own, which must not be claimed. */
  serves(site: Site, path: string, shared: boolean): boolean;
  /** It settles once it has answered. What it throws is sent as an error. */
  serve(site: Site, request: IncomingMessage, response: ServerResponse, url: string): Promise<void>;
}

export const GRAPHQL: Mount = {
  name: 'graphql',
  methods: 'GET, POST',
  serves: ({ options, api }, path) =>
    path === options.path || (path === '/v1/graphql' && api.definition.hasura !== undefined),
  serve: (site, request, response, url) => {
    if (wantsGuide(request, url)) return serveGuide(site, request, response);
    return wantsGraphiql(request) ? serveGraphiql(request, response) : serveGraphql(site, request, response, url);
  },
};

/** The first that serves a path gets it. */
export const MOUNTS: readonly Mount[] = [GRAPHQL, FILES, REST];
