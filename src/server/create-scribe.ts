/// <reference types="node" preserve="true" />
import type { IncomingMessage, Server, ServerResponse } from 'node:http';
import type { GraphQLSchema } from 'graphql';
import { Api } from '../collections/api.js';
import { withComponentsIn } from '../components/load.js';
import type { DatabaseSettings } from '../db/config/options.js';
import { offerDefaultDatabase } from '../db/current.js';
import { ScribeError } from '../model/errors.js';
import { ADMIN } from '../query/roles/role.js';
import { useOneGraphql } from './one-graphql.js';

export interface ScribeOptions {
  /** What `defineApi` returned. It may be left out if there are `components`. */
  readonly api?: Api;
  /** A folder named `components`, whose components are served too. */
  readonly components?: string | URL;
  /** By default, `DATABASE_URL`. */
  readonly databaseUrl?: string;
  /** The pool, replicas and the like. Each wins over its variable. */
  readonly database?: DatabaseSettings;
  /** By default, `SCRIBE_ADMIN_SECRET`. */
  readonly adminSecret?: string;
  /** Where the API is served. It is `/graphql` by default. */
  readonly path?: string;
  /** Where REST and files are served. By default, `SCRIBE_REST_PREFIX` or `/api`. Giving it turns REST on for middleware. */
  readonly restPrefix?: string;
  /** Gets each error that is the server's fault. By default they go to the console. */
  readonly onError?: (error: unknown) => void;
}

export interface Scribe {
  /** A request listener for node:http, and middleware for Express. With `next`, other paths are passed on. */
  readonly handler: (request: IncomingMessage, response: ServerResponse, next?: () => void) => void;
  /** Serves WebSockets on the server, at the same path. */
  attach(server: Server): void;
  /** The admin's schema. Any GraphQL executor can run it, with no rules applied. */
  readonly schema: GraphQLSchema;
  /** Closes sockets and database connections. */
  close(): Promise<void>;
}

/** Scribe inside a server of your own. It follows the same rules and settings as `scribe serve`. */
export async function createScribe(options: ScribeOptions): Promise<Scribe> {
  useOneGraphql();
  // Loaded here, so that a script that only uses collections does not pay for a server.
  const [{ refuseUpgrade }, { openEndpoint }, { onDatabase, pathPrefix, readSettings, withoutUndefined }] =
    await Promise.all([import('./endpoint.js'), import('./open-endpoint.js'), import('./settings.js')]);
  const fromEnvironment = onDatabase(readSettings(), options.databaseUrl);
  const {
    components,
    databaseUrl = fromEnvironment.databaseUrl,
    adminSecret = fromEnvironment.adminSecret,
    path = '/graphql',
    restPrefix = fromEnvironment.restPrefix,
    onError = console.error,
  } = options;
  const given = options.api ?? (components === undefined ? undefined : new Api({ models: {} }));
  if (!(given instanceof Api))
    throw new ScribeError('INVALID_SETTING', 'createScribe needs api, the value that defineApi returned.');
  if (!databaseUrl)
    throw new ScribeError('INVALID_SETTING', 'No database is named.', {
      hint: 'Set DATABASE_URL, or pass databaseUrl.',
    });

  const api = components === undefined ? given : await withComponentsIn(components, given);
  const endpoint = await openEndpoint(api, {
    databaseUrl,
    path,
    settings: {
      ...fromEnvironment,
      database: { ...fromEnvironment.database, ...withoutUndefined(options.database ?? {}) },
      adminSecret,
      restPrefix: pathPrefix('restPrefix', restPrefix),
    },
    development: false,
    onError: (error) => onError(error),
  });
  const withdraw = offerDefaultDatabase(endpoint.database);
  return {
    handler: endpoint.handle,
    attach: (server) => {
      server.on('upgrade', (request, socket, head) => {
        if (!endpoint.upgrade(request, socket, head) && server.listenerCount('upgrade') === 1)
          refuseUpgrade(socket, 404);
      });
    },
    get schema() {
      return endpoint.site.service.views.of(ADMIN.name).schema;
    },
    close: () => endpoint.close().finally(withdraw),
  };
}
