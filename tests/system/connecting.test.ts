// Reaching a real server: TLS, passwords, the PG* variables, a replica and PgBouncer.
import { execFileSync } from 'node:child_process';
import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, onTestFinished, test, vi } from 'vitest';
import { relationOf } from '../../src/collections/state.js';
import { withAmbient } from '../../src/db/ambient.js';
import type { DatabaseOptions } from '../../src/db/config/options.js';
import { Database } from '../../src/db/database.js';
import { persist, serial, sql, subscribeTopic, transaction, withConnection, withReplica } from '../../src/index.js';
import { liveEngineOf } from '../../src/live/engine.js';
import { migrateUp } from '../../src/migrate/files/up.js';
import { pushTables } from '../../src/migrate/push.js';
import { type Cluster, createCluster, queryOn, startPgBouncer } from '../support/clusters.js';

const keys = mkdtempSync(join(tmpdir(), 'scribe-keys-'));
const until = (check: () => unknown) => vi.waitFor(check, { interval: 20, timeout: 30_000 });
let primary: Cluster;

function certify(name: string, subject: string, ...more: string[]) {
  const files = ['-keyout', `${name}.key`, '-out', `${name}.crt`, '-subj', `/CN=${subject}`];
  const key = ['-newkey', 'ec', '-pkeyopt', 'ec_paramgen_curve:prime256v1', '-nodes'];
  execFileSync('openssl', ['req', '-x509', ...key, ...files, ...more], { cwd: keys, stdio: 'pipe' });
}

beforeAll(async () => {
  const signed = ['-CA', 'ca.crt', '-CAkey', 'ca.key'];
  certify('ca', 'Our CA');
  certify('other', 'Another CA');
  certify('server', 'server', ...signed, '-addext', 'subjectAltName=DNS:localhost');
  certify('client', 'certified', ...signed);
  primary = await createCluster();
  for (const name of ['ca.crt', 'server.crt', 'server.key']) primary.write(name, readFileSync(join(keys, name)));
  const rules = [
    'hostssl all certified all cert',
    'host all guarded all scram-sha-256',
    'hostssl all secure all trust',
  ];
  primary.write('pg_hba.conf', [...rules, 'host all,replication postgres all trust', ''].join('\n'));
  await primary.start('-c ssl=on -c ssl_ca_file=ca.crt');
  await primary.query(`CREATE USER certified; CREATE USER secure; CREATE USER guarded PASSWORD 'first';
    CREATE TABLE note (text text); GRANT ALL ON note TO guarded`);
});

afterAll(async () => {
  await primary.remove();
  rmSync(keys, { recursive: true });
});

function open(url: string, options?: DatabaseOptions) {
  const database = new Database(url, options);
  onTestFinished(() =>
    liveEngineOf(database)
      .close()
      .then(() => database.destroy()),
  );
  const use = <T>(work: () => T | PromiseLike<T>) => withAmbient({ database, executor: database }, async () => work());
  return Object.assign(use, { database });
}

const login = (user: string, parameters = '', host = '127.0.0.1') =>
  `postgres://${user}@${host}:${primary.port}/postgres?${parameters.replaceAll('~', keys)}`;
const session = () => sql`SELECT current_user AS user, ssl FROM pg_stat_ssl WHERE pid = pg_backend_pid()`.one();

describe('TLS', () => {
  test.each([
    ['postgres', '', '127.0.0.1', false],
    ['postgres', 'sslmode=allow', '127.0.0.1', false],
    ['secure', 'sslmode=allow', '127.0.0.1', true],
    ['postgres', 'sslmode=prefer', '127.0.0.1', true],
    ['postgres', 'sslmode=require', '127.0.0.1', true],
    ['postgres', 'sslmode=verify-ca&sslrootcert=~/ca.crt', '127.0.0.1', true],
    ['postgres', 'sslmode=verify-full&sslrootcert=~/ca.crt', 'localhost', true],
    ['certified', 'sslmode=require&sslcert=~/client.crt&sslkey=~/client.key', '127.0.0.1', true],
  ])('lets %s in with "%s" at %s', async (user, parameters, host, ssl) => {
    expect(await open(login(user, parameters, host))(session)).toEqual({ user, ssl });
  });

  test.each([
    ['sslmode=require&sslrootcert=~/other.crt', /certificate/],
    ['sslmode=verify-ca&sslrootcert=~/other.crt', /certificate/],
    ['sslmode=verify-full&sslrootcert=~/ca.crt', /does not match certificate/],
    ['sslmode=verify-full', /certificate/],
    ['ssl=true', /certificate/],
  ])('refuses the server with "%s"', async (parameters, message) => {
    await expect(open(login('postgres', parameters))(session)).rejects.toThrow(message);
  });

  test('is left out by prefer, but not by require, where the server has none', async () => {
    const bouncer = await startPgBouncer(primary.port);
    onTestFinished(bouncer.stop);
    await open(`${bouncer.url}?sslmode=prefer`)(session);
    await expect(open(`${bouncer.url}?sslmode=require`)(session)).rejects.toThrow(/does not support SSL/);
  });

  test("also carries the listener's connection, with the client's certificate", async () => {
    const use = open(login('certified', 'sslmode=require&sslcert=~/client.crt&sslkey=~/client.key'));
    await use(() => subscribeTopic('news', () => {}).ready);
    const listener =
      "SELECT ssl FROM pg_stat_ssl JOIN pg_stat_activity USING (pid) WHERE application_name = 'scribe listener'";
    expect(await primary.query(listener)).toEqual([{ ssl: true }]);
  });
});

test('the PG* variables fill in a URL', async () => {
  onTestFinished(() => void vi.unstubAllEnvs());
  const env = {
    PGHOST: 'localhost',
    PGPORT: `${primary.port}`,
    PGUSER: 'guarded',
    PGPASSWORD: 'first',
    PGDATABASE: 'postgres',
  };
  for (const [name, value] of Object.entries({ ...env, PGSSLMODE: 'verify-full', PGSSLROOTCERT: join(keys, 'ca.crt') }))
    vi.stubEnv(name, value);
  expect(await open('postgres://')(session)).toEqual({ user: 'guarded', ssl: true });
});

test('a password function is asked for each new connection, and a wrong password is not waited on', async () => {
  const password = vi.fn(async () => 'first');
  const use = open(login('guarded:stale'), { password, poolTimeoutMs: 600_000 });
  await use(() => withConnection(session));
  expect(password.mock.calls).toEqual([[{ host: '127.0.0.1', port: primary.port, user: 'guarded' }]]);
  await primary.query("ALTER USER guarded PASSWORD 'second'");
  await expect(use(session)).rejects.toThrow(/password authentication failed/);
  password.mockRejectedValueOnce(new Error('the vault is sealed'));
  await expect(use(session)).rejects.toThrow(/the vault is sealed/);
  password.mockResolvedValue('second');
  expect(await use(session)).toMatchObject({ user: 'guarded' });
});

test('reads go to a replica while it is up and recent, and otherwise to the primary', async () => {
  const replica = await createCluster({ port: primary.port, as: 'replica' });
  onTestFinished(replica.remove);
  const use = open(primary.url, { replicaUrls: [replica.url], maxReplicaLagMs: 2000 });
  const where = async () => (await sql`SELECT pg_is_in_recovery() AS "isReplica"`.one()).isReplica;
  const goesTo = (server: string) =>
    until(async () => expect((await use(() => withReplica(where))) ? 'replica' : 'primary').toBe(server));
  await goesTo('primary');
  const waiting = open(replica.url, { poolTimeoutMs: 60_000 })(where);
  await replica.start();
  expect(await waiting).toBe(true);
  await goesTo('replica');
  expect(await use(where)).toBe(false);

  // A write that looks like a read moves on to the primary, and takes later reads with it.
  const afterWriting = () => sql`WITH n AS (INSERT INTO note VALUES ('once')) SELECT 1`.then(where);
  expect(await use(() => withReplica(afterWriting))).toBe(false);
  expect(await primary.query('TABLE note')).toEqual([{ text: 'once' }]);
  await until(async () =>
    expect(await use(() => withReplica(() => transaction(where, { readOnly: true })))).toBe(true),
  );
  expect(await use(() => withReplica(() => transaction(where)))).toBe(false);

  await replica.query('SELECT pg_wal_replay_pause()');
  await until(async () =>
    expect(await replica.query("SELECT WHERE pg_get_wal_replay_pause_state() = 'paused'")).toHaveLength(1),
  );
  await primary.query('CREATE TABLE unseen ()');
  expect(await use(() => withReplica(() => sql`TABLE unseen`))).toEqual([]);
  await goesTo('primary');
  expect(use.database.stats()[1]?.lagMs).toBeGreaterThan(2000);
  await replica.query('SELECT pg_wal_replay_resume()');
  await goesTo('replica');

  await expect(open(replica.url)(() => sql`INSERT INTO note VALUES ('no')`)).rejects.toMatchObject({
    code: 'FORBIDDEN',
  });
  await replica.stop('immediate');
  expect(await use(() => withReplica(where))).toBe(false);
});

describe('through PgBouncer', () => {
  let bouncer: Awaited<ReturnType<typeof startPgBouncer>>;
  beforeAll(async () => {
    bouncer = await startPgBouncer(primary.port);
    return bouncer.stop;
  });

  test("settings, time-outs and a caller's role apply to each statement and to no other", async () => {
    const use = open(bouncer.url, { statementTimeoutMs: 500 });
    const day = () => sql`SELECT interval '1 day' AS day`.one();
    expect(await use(() => Promise.all([day(), transaction(day)]))).toEqual([{ day: 'P1D' }, { day: 'P1D' }]);
    await expect(use(() => sql`SELECT pg_sleep(30)`)).rejects.toMatchObject({ code: 'TIMEOUT' });
    await use(() => sql`VACUUM note`);

    const { database } = use;
    const secured = database.scoped({ settings: { role: 'guarded' } });
    const userOn = async (executor: typeof secured) =>
      (await executor.query('SELECT current_user, $1', [1]))[0]?.current_user;
    const executors = Array.from({ length: 40 }, (_, index) => (index % 2 ? secured : database));
    expect(await Promise.all(executors.map(userOn))).toEqual(
      executors.map((each) => (each === secured ? 'guarded' : 'postgres')),
    );
  });

  test('a slow read is cancelled', async () => {
    const leaving = new AbortController();
    const reader = open(bouncer.url).database.scoped({ reading: { signal: leaving.signal } });
    const slow = reader.query('SELECT pg_sleep($1)', [600]).catch((error) => error);
    await until(async () =>
      expect(await primary.query("SELECT FROM pg_stat_activity WHERE wait_event = 'PgSleep'")).toHaveLength(1),
    );
    leaving.abort();
    expect((await slow).message).toMatch(/client had left/);
  });

  test.each([
    ['server_round_robin = 1', /transaction pooler cannot/],
    ['pool_mode = session', /^P1D$/],
    ['pool_mode = session\ndefault_pool_size = 1', /^P1D$/],
  ])('with %j, a session is held only if it is one', async (setting, outcome) => {
    const other = await startPgBouncer(primary.port, setting);
    onTestFinished(other.stop);
    if (setting.includes('robin')) await Promise.all([1, 2].map(() => queryOn(other.port, 'SELECT pg_sleep(0.3)')));
    const day = () => withConnection(() => sql`SELECT interval '1 day' AS day`.one());
    const { day: given } = await open(other.url, { connectTimeoutMs: 2000 })(day).catch(({ message }) => ({
      day: message,
    }));
    expect(given).toMatch(outcome);
  });

  test('migrations are refused, and a push works, with no lock or setting left behind', async () => {
    await expect(migrateUp(bouncer.url, [])).rejects.toThrow(/transaction pooler cannot/);
    const Pushed = persist('Pushed', { id: serial() }).primaryKey('id');
    const use = open(bouncer.url);
    await pushTables(use.database, [relationOf(Pushed).base.table]);
    expect(await use(() => Pushed.count())).toBe(0);
    expect(await primary.query("SELECT FROM pg_locks WHERE locktype = 'advisory'")).toEqual([]);
    expect(
      await queryOn(bouncer.port, "SELECT name FROM pg_settings WHERE name ~ 'jit|timeout' AND source = 'session'"),
    ).toEqual([]);
  });

  test('a session needs the direct URL', async () => {
    const onError = vi.fn();
    const pooled = open(bouncer.url, { onError });
    await expect(pooled(() => withConnection(session))).rejects.toMatchObject({
      hint: expect.stringMatching(/SCRIBE_DIRECT_URL/),
    });
    await pooled(() => subscribeTopic('news', () => {}).ready);
    expect(onError.mock.calls).toMatchObject([
      [{ code: 'INVALID_SETTING', message: expect.stringMatching(/drops notifications/) }],
    ]);
    const name = () => withConnection(() => sql`SELECT current_setting('application_name') AS name`.one());
    expect(await open(bouncer.url, { directUrl: `${primary.url}?application_name=direct` })(name)).toEqual({
      name: 'direct',
    });
  });
});
