import { once } from 'node:events';
import { request } from 'node:http';
import { serverAudits } from 'graphql-http';
import { describe, expect, test } from 'vitest';
import WebSocket from 'ws';
import { defineApi } from '../../src/index.js';
import { models, RESET } from '../support/library.js';
import { AS_ADMIN, serverForTest, useServer } from '../support/server.js';

const api = defineApi({ models });
const server = useServer(api, { after: RESET });

/** fetch cannot set Host, and adds headers of its own. */
async function statusOf(url: string, headers: object, method = 'GET') {
  const [response] = await once(request(url, { method, headers }).end(), 'response');
  response.resume();
  return response.statusCode;
}

async function upgradeStatus(url: string, headers: object) {
  const socket = new WebSocket(url.replace('http', 'ws'), 'graphql-transport-ws', { headers });
  socket.on('error', () => {});
  const status = await Promise.race([
    once(socket, 'upgrade').then(([{ statusCode }]) => statusCode),
    once(socket, 'unexpected-response').then(([, { statusCode }]) => statusCode),
  ]);
  socket.terminate();
  return status;
}

test.each([
  ['by itself', {}],
  ['with a plugin, where Yoga answers everything', { plugins: [{}] }],
])('the graphql-http audit passes whole %s', async (_, definition) => {
  const { url } = await serverForTest(defineApi({ models, ...definition }), { on: server.db, development: true });
  const results = await Promise.all(serverAudits({ url }).map(({ fn }) => fn()));
  expect(results.length).toBeGreaterThan(50);
  expect(results.filter(({ status }) => status !== 'ok').map(({ name, reason }) => `${name}: ${reason}`)).toEqual([]);
});

describe('requests', () => {
  test('a batch gets a reply for each operation', async () => {
    const response = await server.post([
      { query: '{ shelvesByPk(id: 1) { name } }' },
      { query: '{ nothing }' },
      { query: 'query ($id: Int!) { booksByPk(id: $id) { price } }', variables: { id: 1 } },
    ]);
    expect(response.status).toBe(200);
    expect(await response.json()).toMatchObject([
      { data: { shelvesByPk: { name: 'window' } } },
      { errors: [{ extensions: { code: 'GRAPHQL_VALIDATION_FAILED' } }] },
      { data: { booksByPk: { price: '12.50' } } },
    ]);
  });

  test('a body with a byte-order mark works, and one that is not UTF-8 is refused', async () => {
    const send = (body: Uint8Array) =>
      fetch(server.url, { method: 'POST', headers: { ...AS_ADMIN, 'content-type': 'application/json' }, body });
    expect(await (await send(Buffer.from('\uFEFF{"query":"{\\r\\n__typename }"}'))).json()).toEqual({
      data: { __typename: 'Query' },
    });
    const latin = await send(Buffer.from('{"query":"{ authorsByName(name: \\"é\\") { id } }"}', 'latin1'));
    expect([latin.status, (await latin.json()).errors[0].message]).toEqual([400, 'The body is not UTF-8.']);
  });

  test('neither a GET nor a form can mutate', async () => {
    const query = 'mutation { deleteShelves(where: {}) { affectedRows } }';
    const form = new FormData();
    form.set('operations', JSON.stringify({ query }));
    const statuses = await Promise.all([
      fetch(`${server.url}?${new URLSearchParams({ query })}`, { headers: AS_ADMIN }),
      ...[new URLSearchParams({ query }), form, JSON.stringify({ query })].map((body) =>
        fetch(server.url, { method: 'POST', headers: AS_ADMIN, body }),
      ),
    ]);
    expect(statuses.map(({ status }) => status)).toEqual([405, 415, 415, 415]);
    expect(await server.sql('SELECT 1 FROM shelf')).toHaveLength(2);
  });

  test('health is open to all, and other paths are not found', async () => {
    const statuses = await Promise.all(
      ['/healthz', '/readyz', '/else'].map((path) => statusOf(new URL(path, server.url).href, {})),
    );
    expect(statuses).toEqual([200, 200, 404]);
  });

  test('a database that is gone is a coded error that does not say where it is', async () => {
    const lost = await serverForTest(api, { on: { url: server.db.url.replace(/test_\w+/, 'gone') } });
    expect(await lost.error('{ books { id } }')).toEqual({
      code: 'DATABASE_UNAVAILABLE',
      message: 'The database is unavailable.',
    });
    expect(await statusOf(new URL('/readyz', lost.url).href, {})).toBe(503);
  });

  test('a browser gets GraphiQL, compressed, and barred from other origins', async () => {
    const response = await fetch(server.url, { headers: { accept: 'text/html' } });
    expect(response.headers.get('content-encoding')).toBe('gzip');
    expect(response.headers.get('content-security-policy')).toContain("default-src 'self'");
    expect(await response.text()).toContain('renderYogaGraphiQL');
  });
});

describe('with no rules', () => {
  test.each([
    [{}],
    [{ 'x-scribe-admin-secret': 'wrong' }],
    [{ 'x-scribe-admin-secret': '' }],
    [{ authorization: 'Bearer x' }],
  ])('%j is refused, on a socket too', async (headers) => {
    const response = await server.post({ query: '{ __schema { types { name } } }' }, headers);
    expect([response.status, (await response.json()).errors[0].extensions.code]).toEqual([401, 'UNAUTHENTICATED']);
    await expect(
      server.socket(headers).iterate({ query: 'subscription { books { id } }' }).next(),
    ).rejects.toMatchObject({ code: 4403 });
  });

  test('a server with no secret takes none', async () => {
    const closed = await serverForTest(api, { on: server.db, settings: { adminSecret: undefined } });
    for (const secret of ['', 'undefined'])
      expect((await closed.post({ query: '{ books { id } }' }, { 'x-scribe-admin-secret': secret })).status).toBe(401);
  });
});

describe('in development', () => {
  test('a caller with no credentials is the admin, and sees what PostgreSQL said', async () => {
    const dev = await serverForTest(api, { on: server.db, development: true });
    const error = await dev.error('mutation { insertShelvesOne(object: { name: "attic" }) { id } }', {}, {});
    expect(error).toMatchObject({ code: 'UNIQUE_VIOLATION', detail: expect.stringContaining('attic') });
  });

  test.each([
    [{}, true],
    [{ origin: 'http://localhost:5173' }, true],
    [{ origin: 'http://[::1]:3000', host: 'app.localhost:4000' }, true],
    [{ origin: 'https://example.com' }, false],
    [{ origin: 'null' }, false],
    [{ origin: 'http://localhost.example.com' }, false],
    [{ origin: 'http://127.0.0.1.example.com' }, false],
    [{ host: 'example.com' }, false],
    [{ host: 'example.com@localhost' }, false],
  ])('a request or socket with %j is allowed: %s', async (headers, allowed) => {
    const { url } = await serverForTest(api, { on: server.db, development: true });
    expect(await statusOf(`${url}?query={__typename}`, headers)).toBe(allowed ? 200 : 403);
    expect(await statusOf(url, headers, 'OPTIONS')).toBe(allowed ? 204 : 403);
    expect(await upgradeStatus(url, headers)).toBe(allowed ? 101 : 403);
  });
});

describe('CORS', () => {
  const allowed = async (url: string, origin: string) => {
    const { headers } = await fetch(url, {
      method: 'OPTIONS',
      headers: { origin, 'access-control-request-headers': 'authorization' },
    });
    return ['origin', 'credentials', 'headers'].map((name) => headers.get(`access-control-allow-${name}`));
  };

  test('allows any origin by default, without credentials', async () => {
    expect(await allowed(server.url, 'https://a.example')).toEqual(['*', null, 'authorization']);
  });

  test('can be kept to a list, which sockets follow too', async () => {
    const { url } = await serverForTest(
      defineApi({ models, cors: { origins: ['https://a.example'], credentials: true } }),
      { on: server.db },
    );
    expect(await allowed(url, 'https://a.example')).toEqual(['https://a.example', 'true', 'authorization']);
    expect(await allowed(url, 'https://b.example')).toEqual([null, null, null]);
    expect([
      await upgradeStatus(url, { origin: 'https://a.example' }),
      await upgradeStatus(url, { origin: 'https://b.example' }),
    ]).toEqual([101, 403]);
  });
});
