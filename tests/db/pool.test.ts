import dns from 'node:dns';
import { text as textOf } from 'node:stream/consumers';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { withAmbient } from '../../src/db/ambient.js';
import { parseAddress } from '../../src/db/config/address.js';
import type { DatabaseOptions } from '../../src/db/config/options.js';
import { databaseSettings, namedDatabase } from '../../src/db/config/read-options.js';
import { currentAmbient } from '../../src/db/current.js';
import { Database } from '../../src/db/database.js';
import { Variables } from '../../src/files/variables.js';
import {
  asAdmin,
  ConnectionError,
  createLargeObject,
  defineApi,
  sql,
  transaction,
  withConnection,
  withReplica,
} from '../../src/index.js';
import { models, RESET, Shelves } from '../support/library.js';
import { startProxy } from '../support/proxy.js';
import { AS_ADMIN, as, serverForTest, useServer } from '../support/server.js';

const api = defineApi({ models });
const server = useServer(api, { after: RESET });
const until = (check: () => unknown) => vi.waitFor(check, { interval: 10, timeout: 20_000 });
const countOf = (name: string) => Shelves.where({ name: { _eq: name } }).count();
const pidOf = async (database: Database) => (await database.query('SELECT pg_backend_pid() AS pid'))[0]?.pid;
const BLOCKED = "SELECT pid FROM pg_stat_activity WHERE datname = current_database() AND wait_event_type = 'Lock'";
const blocked = (count: number) => until(async () => expect(await server.sql(BLOCKED)).toHaveLength(count));

function open(url: string, options?: DatabaseOptions) {
  const database = new Database(url, options);
  onTestFinished(() => database.destroy());
  return database;
}

async function proxied(options?: DatabaseOptions) {
  const proxy = await startProxy(server.db.url);
  const database = open(proxy.url, options);
  const use = <T>(work: () => PromiseLike<T>) => withAmbient({ database, executor: database }, async () => work());
  return { ...proxy, database, use };
}

/** Every statement on the shelves waits until `work` has ended. */
const whileLocked = <T>(work: () => Promise<T>) =>
  server.db.database.transaction((holder) => holder.query('LOCK shelf').then(work));

describe('a URL', () => {
  const hostsOf = (url: string) => parseAddress(url).hosts.map(({ host, port }) => `${host} ${port}`);

  test('lists hosts as libpq does, and leaves the rest to the PG* variables', () => {
    onTestFinished(() => void vi.unstubAllEnvs());
    vi.stubEnv('PGHOST', 'x,y').stubEnv('PGPORT', undefined);
    expect(hostsOf('postgres://u:p%40,@a:1,[::1]:2,c/db')).toEqual(['a 1', '::1 2', 'c 5432']);
    expect(hostsOf('postgresql:///db?host=/tmp,b&port=7')).toEqual(['/tmp 7', 'b 7']);
    expect(hostsOf('postgres://%2Fvar%2Frun/db')).toEqual(['/var/run 5432']);
    vi.stubEnv('PGPORT', '8,9');
    expect(hostsOf('postgres://')).toEqual(['x 8', 'y 9']);
    expect(namedDatabase(new Variables({ PGHOST: 'x' }))).toBe('postgres://');
    expect(namedDatabase(new Variables({ PGUSER: 'x' }))).toBeUndefined();
  });

  test.each([
    ['mysql://a/db', /not a PostgreSQL URL/],
    ['postgres://user:se/cret@a/db', /^The database URL is not a PostgreSQL URL\.$/],
    ['postgres://a:70000/db', /not a PostgreSQL URL/],
    ['postgres:///db?host=a,b,c&port=1,2', /2 ports for 3 hosts/],
    ['postgres://a/db?sslmode=yes', /sslmode must be one of/],
    ['postgres://a/db?sslrootcert=no-such.pem', /sslrootcert is no-such\.pem, which cannot be read/],
    ['postgres://a/db?sslnegotiation=yes', /URL cannot be used.*sslnegotiation/],
    ['postgres://a,b/db?target_session_attrs=standby', /target_session_attrs must be/],
  ])('%s is refused', (url, message) => {
    expect(() => new Database(url)).toThrow(message);
  });

  test('in a setting is checked, as numbers are', () => {
    const read = (env: NodeJS.ProcessEnv) => databaseSettings(new Variables(env));
    expect(read({ SCRIBE_REPLICA_URLS: 'postgres://a/d, postgres://b/d postgres://c/d' })).toEqual({
      replicaUrls: ['postgres://a/d', 'postgres://b/d', 'postgres://c/d'],
    });
    expect(() => read({ SCRIBE_DIRECT_URL: 'host:5432' })).toThrow(/^SCRIBE_DIRECT_URL is not/);
    expect(() => new Database('postgres://a', { poolSize: 0 })).toThrow(/poolSize must be a whole number/);
    expect(() => new Database('postgres://a', { ssl: true } as never)).toThrow(/has no setting ssl/);
  });
});

describe('the pool', () => {
  test('closes idle connections, and replaces old ones however busy', async () => {
    const [idling, aging] = [open(server.db.url, { poolIdleMs: 1 }), open(server.db.url, { poolLifetimeMs: 100 })];
    const [, first] = await Promise.all([pidOf(idling), pidOf(aging)]);
    await until(async () => expect(await pidOf(aging)).not.toBe(first));
    await until(() => expect(idling.stats()).toMatchObject([{ open: 0 }]));
  });

  test('waits for a database that is not up yet', async () => {
    const { database, state } = await proxied();
    state.refusing = true;
    const waiting = Promise.all([pidOf(database), pidOf(database)]);
    await until(() => expect(state.refused).toBeGreaterThan(2));
    state.refusing = false;
    expect(await waiting).toEqual([expect.any(Number), expect.any(Number)]);
  });

  test('passes over a host that is down', async () => {
    const { state, url } = await proxied();
    state.refusing = true;
    const both = server.db.url.replace('@', `@${new URL(url).host},`);
    expect(await pidOf(open(both))).toEqual(expect.any(Number));
  });

  test('gives up on a network that has gone silent, but not on a slow statement', async () => {
    const { database, state, silence } = await proxied({ connectTimeoutMs: 300 });
    await database.query('SELECT pg_sleep(0.7)');
    state.dead = true;
    silence();
    await expect(pidOf(database)).rejects.toBeInstanceOf(ConnectionError);
  });

  test('cancels and looks into a silence at the address that it reached, whatever the name means by then', async () => {
    const { url, state, silence } = await startProxy(server.db.url);
    const database = open(url.replace('127.0.0.1', 'moving.test'), { connectTimeoutMs: 300 });
    const lookup = vi.spyOn(dns, 'lookup');
    onTestFinished(() => lookup.mockRestore());
    const answerWith = (error: Error | null) =>
      lookup.mockImplementation(((_name: string, _options: object, done: (...answer: unknown[]) => void) =>
        setImmediate(done, error, [{ address: '127.0.0.1', family: 4 }])) as never);
    answerWith(null);
    await Promise.all([pidOf(database), database.query('SELECT pg_sleep(0.1)')]);
    await until(() => expect(database.stats()[0]?.idle).toBe(2));
    answerWith(new Error('gone'));

    const reader = database.scoped({ reading: { signal: AbortSignal.abort() } });
    await expect(reader.query('SELECT pg_sleep(600)')).rejects.toThrow(/client had left/);
    state.dead = true;
    silence();
    await expect(pidOf(database)).rejects.toBeInstanceOf(ConnectionError);
  });
});

describe('after a lost answer', () => {
  test('a read is sent again', async () => {
    const { state, use } = await proxied();
    state.cutAfter = 'window';
    expect(await use(() => countOf('window'))).toBe(1);
    state.cutAfter = 'window';
    expect(await use(() => sql`SELECT ${'window'} AS name`)).toEqual([{ name: 'window' }]);
    expect(state.cutAfter).toBeUndefined();
  });

  test('a chunk of a large object is read again', async () => {
    const { state, use } = await proxied();
    await use(async () => {
      const object = await createLargeObject();
      await object.write('bytes');
      state.cutAfter = 'lo_get';
      expect(await textOf(object.createReadStream({ start: 0 }))).toBe('bytes');
      expect(state.cutAfter).toBeUndefined();
      await object.unlink();
    });
  });

  test.each<[string, string, (name: string) => PromiseLike<unknown>]>([
    ['a write', 'INSERT', (name) => Shelves.append({ name })],
    ['a commit', 'COMMIT', (name) => transaction(() => Shelves.append({ name }), { retries: 3 })],
    ['a select that writes', 'INSERT', (name) => sql`WITH s AS (INSERT INTO shelf (name) VALUES (${name})) SELECT 1`],
  ])('%s is not, and says that it may have committed', async (name, text, write) => {
    const { state, use } = await proxied();
    state.cutAfter = text;
    await expect(use(() => write(name))).rejects.toMatchObject({
      code: 'DATABASE_UNAVAILABLE',
      mayHaveCommitted: true,
    });
    expect(await countOf(name)).toBe(1);
  });

  test('a select that makes a large object is not, since PostgreSQL 15 would let it write again', async () => {
    const { state, use } = await proxied();
    state.cutAfter = 'lo_create';
    await expect(use(() => sql`SELECT lo_create(0)`)).rejects.toMatchObject({ mayHaveCommitted: true });
    expect(await server.sql('SELECT FROM pg_largeobject_metadata')).toHaveLength(1);
  });

  test('a transaction that had not reached its commit is retried if it asks to be', async () => {
    const { state, use } = await proxied();
    const write = (retries: number) => use(() => transaction(() => Shelves.append({ name: 'once' }), { retries }));
    state.cutAfter = 'INSERT';
    await expect(write(0)).rejects.toMatchObject({ code: 'DATABASE_UNAVAILABLE', mayHaveCommitted: false });
    state.cutAfter = 'INSERT';
    await write(1);
    expect(await countOf('once')).toBe(1);
  });

  test('a write that the server itself stopped is sent again', async () => {
    const [written] = await whileLocked(async () => {
      const writing = Promise.resolve(Shelves.append({ name: 'stopped' }));
      await blocked(1);
      await server.sql(`SELECT pg_terminate_backend(pid, 10000) FROM (${BLOCKED}) b`);
      return [writing];
    });
    expect([await written, await countOf('stopped')]).toEqual([1, 1]);
  });
});

describe('over HTTP', () => {
  const query = '{ shelves { id } }';

  test('a wait for a connection ends in 503, and a full queue is refused at once', async () => {
    const database = { poolSize: 1, poolTimeoutMs: 400, poolMaxWaiting: 1 };
    const small = await serverForTest(api, { on: server.db, settings: { database } });
    const get = () => fetch(`${small.url}?query=${query}`, { headers: AS_ADMIN });
    await until(() => small.data(query));
    const [first] = await whileLocked(async () => {
      const holding = small.post({ query });
      await blocked(1);
      const responses = await Promise.all([small.post({ query }), get(), small.post({ query })]);
      for (const response of responses) {
        expect([response.status, response.headers.get('retry-after')]).toEqual([503, '1']);
        expect((await response.json()).errors).toMatchObject([{ extensions: { code: 'DATABASE_UNAVAILABLE' } }]);
      }
      await small.endpoint.database.ready();
      return [holding];
    });
    expect((await first).status).toBe(200);

    const tight = open(server.db.url, { poolSize: 1, poolMaxWaiting: 1 });
    const outcomes = await Promise.allSettled([pidOf(tight), pidOf(tight), pidOf(tight)]);
    expect(outcomes.map(({ status }) => status)).toEqual(['fulfilled', 'fulfilled', 'rejected']);
  });

  test('a write that may have committed is not a 503, which would invite it again', async () => {
    const proxy = await startProxy(server.db.url);
    const behind = await serverForTest(api, { on: proxy });
    proxy.state.cutAfter = 'INSERT';
    const response = await behind.post({ query: 'mutation { insertShelvesOne(object: { name: "http" }) { id } }' });
    expect(response.status).toBe(200);
    expect((await response.json()).errors[0].extensions).toEqual({
      code: 'DATABASE_UNAVAILABLE',
      mayHaveCommitted: true,
    });
    proxy.state.cutAfter = 'INSERT';
    const headers = { ...AS_ADMIN, 'content-type': 'application/json' };
    const posted = await fetch(new URL('/api/shelves', behind.url), {
      method: 'POST',
      headers,
      body: '{"name":"rest"}',
    });
    expect([posted.status, await countOf('rest')]).toEqual([500, 1]);
  });

  test('a client that leaves cancels its slow read, and not its write', async () => {
    const leaving = new AbortController();
    const send = (text: string) =>
      fetch(server.url, {
        method: 'POST',
        headers: { ...AS_ADMIN, 'content-type': 'application/json' },
        body: JSON.stringify({ query: text }),
        signal: leaving.signal,
      }).catch(() => {});
    await whileLocked(async () => {
      void send(query);
      void send('mutation { insertShelvesOne(object: { name: "left" }) { id } }');
      const stop = server.socket().subscribe({ query }, { next() {}, error() {}, complete() {} });
      await blocked(3);
      leaving.abort();
      stop();
      await blocked(1);
    });
    await until(async () => expect(await countOf('left')).toBe(1));
    expect(server.faults).toEqual([]);
  });
});

test("raw SQL in a resolver needs asAdmin, and runs under the caller's PostgreSQL role however it is sent", async () => {
  const who = () => sql<{ name: string }>`SELECT current_user AS name`;
  const everyWay = async () => {
    const seen = [
      await who(),
      ...(await who().script()),
      ...(await sql.batch([who(), who()])),
      await transaction(() => transaction(who)),
      await withConnection(() => transaction(who).then(who)),
      await withReplica(who),
    ];
    await transaction(() => currentAmbient().executor.afterCommit(async () => seen.push(await who())));
    return seen.map(([row]) => row?.name);
  };
  const roles = ['user'];
  const secured = defineApi({
    models: { shelves: Shelves.access({ user: { read: true } }) },
    postgresSession: () => ({ role: 'pg_monitor' }),
    typeDefs: 'extend type Query { who: [String!]!, bare: Int }',
    resolvers: {
      Query: { who: { roles, resolve: () => asAdmin(everyWay) }, bare: { roles, resolve: () => sql.batch([who()]) } },
    },
  });
  const { data, error, endpoint } = await serverForTest(secured, {
    on: server.db,
    settings: { database: { poolSize: 1 } },
  });
  expect(await data('{ who }', {}, as('user'))).toEqual({ who: Array(8).fill('pg_monitor') });
  expect(await error('{ bare }', {}, as('user'))).toMatchObject({ code: 'FORBIDDEN' });
  expect(await endpoint.database.query('SELECT current_user = session_user AS own')).toEqual([{ own: true }]);
});
