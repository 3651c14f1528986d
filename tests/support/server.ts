import { createClient } from 'graphql-ws';
import { afterAll, beforeAll, expect, onTestFinished } from 'vitest';
import WebSocket from 'ws';
import { relationOf } from '../../src/collections/state.js';
import { setDefaultDatabase } from '../../src/db/current.js';
import { pushTables } from '../../src/migrate/push.js';
import { Endpoint } from '../../src/server/endpoint.js';
import { listen } from '../../src/server/listen.js';
import { Site } from '../../src/server/site.js';
import { createDatabase } from './database.js';

export const ADMIN_SECRET = 'an-admin-secret-for-tests';
export const JWT_SECRET = 'a-secret-that-signs-the-tokens-in-tests';
export const AS_ADMIN = { 'x-scribe-admin-secret': ADMIN_SECRET };

/** Headers with which the admin acts as a role. */
export function as(role: string, userId?: number | string) {
  return { ...AS_ADMIN, 'x-scribe-role': role, ...(userId !== undefined && { 'x-scribe-user-id': String(userId) }) };
}

/** A role's schema, which needs no database. */
export function schemaOf(api, role = 'admin') {
  const settings = { jwt: { secret: JWT_SECRET }, limits: {} };
  return new Site(api, { settings, development: false }).service.views.of(role).schema;
}

/** Talks to a server at `url` over real sockets. */
export function clientOf(url: () => string) {
  const post = (body: unknown, headers: object = AS_ADMIN) =>
    fetch(url(), {
      method: 'POST',
      headers: { 'content-type': 'application/json', ...headers },
      body: typeof body === 'string' ? body : JSON.stringify(body),
    });
  const run = async (query: string, variables?: object, headers?: object) =>
    (await post({ query, variables }, headers)).json();
  const socket = (headers: object = AS_ADMIN, options = {}) => {
    const client = createClient({
      url: url().replace('http', 'ws'),
      webSocketImpl: WebSocket,
      connectionParams: { headers },
      retryAttempts: 0,
      ...options,
    });
    onTestFinished(() => Promise.resolve(client.dispose()).catch(() => {}));
    return client;
  };
  return {
    post,
    run,
    socket,
    /** The data of an operation that must succeed. */
    async data(query: string, variables?: object, headers?: object) {
      const result = await run(query, variables, headers);
      expect(result.errors).toBeUndefined();
      return result.data;
    },
    /** The first error of an operation that must fail, with its extensions spread in. */
    async error(query: string, variables?: object, headers?: object) {
      const result = await run(query, variables, headers);
      expect(result.errors, JSON.stringify(result)).toBeDefined();
      return { message: result.errors[0].message, ...result.errors[0].extensions };
    },
    /** Each call of the function that it gives waits for the subscription's next data. */
    subscribe(query: string, variables?: Record<string, unknown>, headers?: object) {
      const results = socket(headers).iterate({ query, variables });
      return async () => {
        const { value } = await results.next();
        expect(value.errors).toBeUndefined();
        return value.data;
      };
    },
  };
}

/** Serves `api` on a new database. `before` is SQL to run before its tables are made, and `after` once they are. */
export async function startServer(
  api,
  { before = '', after = '', collections = [], settings = {}, development = false, on = undefined, options = {} } = {},
) {
  const db = on ?? (await createDatabase());
  if (!on) {
    if (before) await db.database.query(before);
    const relations = [...api.relations.values(), ...collections.map(relationOf)];
    await pushTables(db.database, [...new Map(relations.map(({ base }) => [base.table.model, base.table])).values()]);
    if (after) await db.database.query(after);
  }
  const statements: string[] = [];
  const faults: unknown[] = [];
  const endpoint = new Endpoint(api, {
    databaseUrl: db.url,
    path: '/graphql',
    settings: { adminSecret: ADMIN_SECRET, jwt: { secret: JWT_SECRET }, limits: {}, ...settings },
    development,
    onError: (error) => faults.push(error),
    onStatement: (text) => statements.push(text),
    ...options,
  });
  const server = await listen(endpoint, '127.0.0.1', 0);
  const url = `${server.origin.replace('localhost', '127.0.0.1')}/graphql`;
  return {
    ...clientOf(() => url),
    url,
    db,
    endpoint,
    faults,
    sql: (text: string, values?: unknown[]) => db.database.query(text, values),
    /** The statements that `work` makes the server run. */
    async statementsOf(work: () => Promise<unknown>) {
      statements.length = 0;
      await work();
      return [...statements];
    },
    async stop() {
      await server.close();
      if (!on) await db.drop();
    },
  };
}

/** A server for all the tests of a file or suite. Collections that they await use its database. */
export function useServer(api, options = {}) {
  const server = {} as Awaited<ReturnType<typeof startServer>>;
  beforeAll(async () => {
    Object.assign(server, await startServer(api, options));
    setDefaultDatabase(server.db.database);
  });
  afterAll(() => server.stop());
  return server;
}

/** A server for one test. */
export async function serverForTest(api, options = {}) {
  const server = await startServer(api, options);
  onTestFinished(server.stop);
  return server;
}
