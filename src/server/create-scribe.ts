/// <reference types="node" preserve="true" />
import type { IncomingMessage, Server, ServerResponse } from 'node:http';
import type { GraphQLSchema } from 'graphql';
import { Api } from '../collections/api.js';
import { offerDefaultDatabase } from '../db/current.js';
import type { DatabaseSettings } from '../db/options.js';
import { ScribeError } from '../model/errors.js';
import { ADMIN } from '../query/role.js';
import { useOneGraphql } from './one-graphql.js';

export interface ScribeOptions {
  /** What `defineApi` returned. */
  readonly api: Api;
  /** By default, `DATABASE_URL`. */
  readonly databaseUrl?: string;
  /** The pool, replicas and the like. Each wins over its variable. */
  readonly database?: DatabaseSettings;
  /** By default, `SCRIBE_ADMIN_SECRET`. */
  readonly adminSecret?: string;
  /** Where the API is served. It is `/graphql` by default. */
  readonly path?: string;
  /** Where REST and files are served. By default, `SCRIBE_REST_PREFIX` or `/api`. */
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
  const [{ Endpoint, refuseUpgrade }, { pathPrefix, readSettings, withoutUndefined }] = await Promise.all([
    import('./endpoint.js'),
    import('./settings.js'),
  ]);
  const fromEnvironment = readSettings();
  const {
    api,
    databaseUrl = fromEnvironment.databaseUrl,
    adminSecret = fromEnvironment.adminSecret,
    path = '/graphql',
    restPrefix = fromEnvironment.restPrefix,
    onError = console.error,
  } = options;
  if (!(api instanceof Api))
    throw new ScribeError('INVALID_SETTING', 'createScribe needs api, the value that defineApi returned.');
  if (!databaseUrl)
    throw new ScribeError('INVALID_SETTING', 'No database is named.', {
      hint: 'Set DATABASE_URL, or pass databaseUrl.',
    });

  const endpoint = new Endpoint(api, {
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
    schema: endpoint.site.service.views.of(ADMIN.name).schema,
    close: () => endpoint.close().finally(withdraw),
  };
}
