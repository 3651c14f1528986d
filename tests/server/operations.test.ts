import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test, vi } from 'vitest';
import { defineApi, ScribeError } from '../../src/index.js';
import { faultLogger, jsonLog } from '../../src/server/monitoring/json-log.js';
import { readSettings, settingNames } from '../../src/server/settings.js';
import { ROOT } from '../support/cli.js';
import { models, RESET } from '../support/library.js';
import { ADMIN_SECRET, AS_ADMIN, JWT_SECRET, serverForTest, useServer } from '../support/server.js';

const METRICS_TOKEN = 'a-token-that-reads-metrics';
const JWT = 'eyJhbGciOiJIUzI1NiJ9.eyJzdWIiOiIxIn0.c2lnbmF0dXJl';
const api = defineApi({
  models,
  typeDefs: 'extend type Query { broken(note: String): Int, requestId: String }',
  resolvers: {
    Query: {
      requestId: (_root, _args, { headers }) => headers['x-request-id'],
      broken: () => {
        const cause = Object.assign(new Error(`postgres://me:hunter2@db refused ${JWT}`), { detail: 'a stored row' });
        throw Object.assign(new Error(`Bad ${ADMIN_SECRET}`, { cause }), { config: { token: 'an-api-key' } });
      },
    },
  },
});
const server = useServer(api, { after: RESET, settings: { metricsToken: METRICS_TOKEN } });
const get = (path: string, headers = {}, { url } = server) => fetch(new URL(path, url), { headers });
const WAITING = "SELECT FROM pg_locks WHERE NOT granted AND relation = 'shelf'::regclass";
const soon = { timeout: 20_000 };

async function scrape() {
  const lines = (await (await get('/metrics', AS_ADMIN)).text()).split('\n').filter((line) => /^\w/.test(line));
  return Object.fromEntries(lines.map((line) => [line.replace(/ \S+$/, ''), Number(line.split(' ').at(-1))]));
}

async function loggingServer(settings = {}) {
  const lines = [];
  const all = { adminSecret: ADMIN_SECRET, jwt: { secret: JWT_SECRET }, ...settings };
  const log = jsonLog(all, undefined, { write: (line) => lines.push(JSON.parse(line)) });
  const options = { log, onError: faultLogger(log) };
  return { lines, ...(await serverForTest(api, { on: server.db, settings: all, options })) };
}

describe('settings', () => {
  test('the page lists exactly the settings that the code reads', () => {
    const page = readFileSync(join(ROOT, 'docs/settings.md'), 'utf8');
    const listed = [...page.matchAll(/^\| `([A-Z_]+)` \|/gm)].map(([, name]) => name);
    expect(listed.toSorted()).toEqual(settingNames().toSorted());
  });

  test('the source and the docs mention no other', () => {
    const files = ['src', 'docs'].flatMap((folder) =>
      readdirSync(join(ROOT, folder), { recursive: true })
        .filter((name) => /\.(ts|md)$/.test(name))
        .map((name) => join(ROOT, folder, name)),
    );
    const mentioned = files.flatMap((file) => readFileSync(file, 'utf8').match(/\bSCRIBE_[A-Z_]*[A-Z]\b/g) ?? []);
    const notSettings = ['SCRIBE_POOLSIZE', 'SCRIBE_TEST_DATABASE_URL'];
    expect(new Set(mentioned.filter((name) => !settingNames().includes(name)))).toEqual(new Set(notSettings));
  });

  test.each([
    [{ SCRIBE_POOL_SIZE: '0' }, /SCRIBE_POOL_SIZE must be a whole number, 1 or more, but it is "0"/],
    [{ SCRIBE_WORKERS: '1000' }, /SCRIBE_WORKERS must be .* from 1 to 256/],
    [{ SCRIBE_LOG_LEVEL: 'loud' }, /SCRIBE_LOG_LEVEL must be one of debug, /],
    [{ SCRIBE_METRICS_PUBLIC: 'constructor' }, /SCRIBE_METRICS_PUBLIC must be true or false/],
    [{ SCRIBE_METRICS_TOKEN: 'short' }, /^SCRIBE_METRICS_TOKEN must be at least 16 characters long.$/],
    [{ SCRIBE_REST_PREFIX: 'api' }, /SCRIBE_REST_PREFIX must be a path/],
  ])('a wrong value is named: %o', (env, message) => expect(() => readSettings(env)).toThrow(message));

  test.each([
    ['SCRIBE_POOLSIZE', 'SCRIBE_POOL_SIZE'],
    ['SCRIBE_JWT_AUDEINCE', 'SCRIBE_JWT_AUDIENCE'],
    ['scribe_max_depth', 'SCRIBE_MAX_DEPTH'],
  ])('%s is taken for a slip', (name, meant) => {
    const error = { message: `There is no setting ${name}.`, hint: `Did you mean ${meant}?` };
    expect(() => readSettings({ [name]: '5' })).toThrow(expect.objectContaining(error));
  });

  test("another program's variable gets a warning, without its value", async () => {
    const { warnings } = readSettings({ SCRIBE_SERVICE_HOST: '10.0.0.1', SCRIBE_PORT: '80', SCRIBE_EMPTY: '' });
    expect((await loggingServer({ warnings })).lines.map(({ msg }) => msg)).toEqual([
      'There is no setting SCRIBE_SERVICE_HOST, so it is ignored.',
      'There is no setting SCRIBE_PORT, so it is ignored. Did you mean PORT?',
    ]);
  });

  test('values are read as people type them', () => {
    expect(
      readSettings({ SCRIBE_LOG_LEVEL: 'WARN ', SCRIBE_METRICS_PUBLIC: 'True', SCRIBE_REST_PREFIX: '/v2/rest/' }),
    ).toMatchObject({ logLevel: 'warn', metricsPublic: true, restPrefix: '/v2/rest' });
  });
});

describe('metrics', () => {
  test('need their token or the admin secret, and the token allows nothing else', async () => {
    const bearer = { authorization: `Bearer ${METRICS_TOKEN}` };
    const callers = [{}, { authorization: 'Bearer wrong' }, { 'x-scribe-admin-secret': 'wrong' }, bearer, AS_ADMIN];
    const statuses = await Promise.all(callers.map(async (headers) => (await get('/metrics', headers)).status));
    expect(statuses).toEqual([401, 401, 401, 200, 200]);
    expect((await server.post({ query: '{ __typename }' }, bearer)).status).toBe(401);
    const open = await serverForTest(api, { on: server.db, settings: { metricsPublic: true } });
    expect((await get('/metrics', {}, open)).headers.get('content-type')).toMatch(/^text\/plain; version=0.0.4/);
  });

  test('count requests, plans and faults, in series that callers cannot multiply', async () => {
    await Promise.all([server.data('{ __typename }'), get('/nowhere'), scrape()]);
    const before = await scrape();
    for (let index = 0; index < 3; index++) {
      await server.data('{ books { title } }');
      await get(`/nowhere/${index}`);
    }
    await server.error('{ broken }');
    const after = await scrape();
    const grown = (name: string) => after[name] - before[name];
    expect(grown('scribe_requests_total{route="graphql",status="200"}')).toBe(4);
    expect(grown('scribe_requests_total{route="other",status="404"}')).toBe(3);
    expect(grown('scribe_request_duration_seconds_bucket{route="graphql",le="+Inf"}')).toBe(4);
    expect(grown('scribe_request_duration_seconds_sum{route="graphql"}')).toBeGreaterThan(0);
    expect(['plan_cache_hits', 'plan_cache_misses', 'faults'].map((name) => grown(`scribe_${name}_total`))).toEqual([
      2, 2, 1,
    ]);
    expect(after.scribe_requests_under_way).toBe(1);
    expect(after.process_resident_memory_bytes).toBeGreaterThan(0);
    const own = (metrics: object) => Object.keys(metrics).filter((name) => name.startsWith('scribe_'));
    expect(own(after)).toEqual(own(before));
  });

  test('show subscriptions, and a lag that grows while a change cannot be fetched', async () => {
    const next = server.subscribe('subscription { books(where: { id: { _eq: 1 } }) { title author { name } } }');
    await next();
    expect(await scrape()).toMatchObject({ scribe_sockets: 1, scribe_subscriptions: 1 });
    const lag = async () => (await scrape()).scribe_change_lag_seconds;
    await server.db.database.transaction(async (holder) => {
      await holder.query('LOCK author');
      await server.sql("UPDATE book SET title = 'Late' WHERE id = 1");
      await expect.poll(lag, soon).toBeGreaterThan(0.4);
    });
    expect((await next()).books[0].title).toBe('Late');
    await expect.poll(lag, soon).toBe(0);
  });

  test('are all in the docs', async () => {
    const page = readFileSync(join(ROOT, 'docs/deployment.md'), 'utf8');
    const served = (await (await get('/metrics', AS_ADMIN)).text()).match(/(?<=^# TYPE )scribe_\w+/gm);
    expect(new Set(page.match(/(?<=`)scribe_\w+/g))).toEqual(new Set(served));
  });
});

describe('logs', () => {
  test("a request has an id, which is a proxy's own if that is plain", async () => {
    const idFor = async (given?: string) => {
      const response = await server.post({ query: '{ requestId }' }, { ...AS_ADMIN, 'x-request-id': given ?? '' });
      expect((await response.json()).data.requestId).toBe(response.headers.get('x-request-id'));
      return response.headers.get('x-request-id');
    };
    expect(await idFor('Root=1-abc')).toBe('Root=1-abc');
    const made = [await idFor(), await idFor('"}{ <b>'), await idFor('x'.repeat(200))];
    expect(new Set(made.filter((id) => /^\w{12}-\d+$/.test(id))).size).toBe(3);
  });

  test("a fault is logged with its request's id and no secret", async () => {
    const { lines, url } = await loggingServer({ logLevel: 'debug' });
    const response = await fetch(`${url}?query={broken(note:"private words")}`, { headers: AS_ADMIN });
    const requestId = response.headers.get('x-request-id');
    await expect.poll(() => lines.at(-1)).toMatchObject({ requestId, method: 'GET', path: '/graphql', status: 200 });
    expect(lines[0]).toMatchObject({
      requestId,
      err: { message: 'Bad [hidden]', cause: { message: 'postgres://me:[hidden]@db refused [hidden]' } },
    });
    for (const secret of [ADMIN_SECRET, 'hunter2', JWT, 'an-api-key', 'a stored row', 'private'])
      expect(JSON.stringify(lines)).not.toContain(secret);
  });

  test('a flood of one fault is thinned, and does not hide another', () => {
    const lines = [];
    const report = faultLogger(jsonLog({ jwt: {} }, undefined, { write: (line) => lines.push(JSON.parse(line)) }));
    for (let index = 0; index < 100; index++) report(new ScribeError('DATABASE_UNAVAILABLE', 'Gone.'));
    report(new Error('Another'));
    expect(lines).toHaveLength(21);
    expect(lines[20]).toMatchObject({ err: { message: 'Another' }, skipped: 80 });
  });

  test('a slow operation is logged by its names, and by default a quick one is not logged', async () => {
    const query = 'query Shelves { shelves(where: { name: { _eq: "private" } }) { id } }';
    const [quiet, strict] = [
      await loggingServer({ slowOperationMs: 60_000 }),
      await loggingServer({ slowOperationMs: 1 }),
    ];
    await Promise.all([quiet.data(query), strict.data(query)]);
    expect(quiet.lines).toEqual([]);
    expect(strict.lines).toMatchObject([
      { level: 40, role: 'admin', operation: 'Shelves', fields: ['shelves'], requestId: expect.any(String) },
    ]);
    expect(JSON.stringify(strict.lines)).not.toContain('private');
  });

  test('a slow REST request is logged without its key or its query', async () => {
    const strict = await loggingServer({ slowOperationMs: 1 });
    await get('/api/shelves/987654321?fields=name', AS_ADMIN, strict);
    await vi.waitFor(() => expect(strict.lines).toMatchObject([{ level: 40, method: 'GET', resource: '/shelves' }]));
    expect(JSON.stringify(strict.lines)).not.toMatch(/987654321|fields/);
  });
});

describe('stopping', () => {
  test('readiness fails first, while requests are still served', async () => {
    const stopping = await serverForTest(api, { on: server.db });
    stopping.endpoint.isStopping = true;
    const [ready, alive] = [await get('/readyz', {}, stopping), await get('/healthz', {}, stopping)];
    expect([ready.status, alive.status, alive.headers.get('connection')]).toEqual([503, 200, 'close']);
    expect(await stopping.data('{ __typename }')).toEqual({ __typename: 'Query' });
  });

  test('a socket gets the answer to its mutation before it is closed', async () => {
    const stopping = await serverForTest(api, { on: server.db });
    const codes = [];
    const socket = stopping.socket(AS_ADMIN, {
      lazy: false,
      onNonLazyError() {},
      on: { closed: (e) => codes.push(e.code) },
    });
    let answer: Promise<unknown>;
    let stopped: Promise<void>;
    await server.db.database.transaction(async (holder) => {
      await holder.query('LOCK shelf');
      answer = socket.iterate({ query: 'mutation { insertShelvesOne(object: { name: "last" }) { name } }' }).next();
      await expect.poll(() => holder.query(WAITING), soon).toHaveLength(1);
      stopped = stopping.stop();
    });
    expect((await answer).value).toEqual({ data: { insertShelvesOne: { name: 'last' } } });
    await stopped;
    await expect.poll(() => codes).toEqual([1001]);
  });

  test('a request that outlasts the drain is cut off, and does not hold up the stop', async () => {
    const stopping = await serverForTest(api, { on: server.db, settings: { drainMs: 20 } });
    await server.db.database.transaction(async (holder) => {
      await holder.query('LOCK shelf');
      const cut = expect(stopping.run('{ shelves { id } }')).rejects.toThrow('fetch failed');
      await expect.poll(() => holder.query(WAITING), soon).toHaveLength(1);
      await stopping.stop();
      await cut;
    });
  });
});
