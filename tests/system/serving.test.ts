import { once } from 'node:events';
import { cpSync, existsSync, readFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { describe, expect, onTestFinished, test } from 'vitest';
import { createProject, ROOT, runScribe, spawnScribe, urlOf, writeFiles } from '../support/cli.js';
import { createDatabase } from '../support/database.js';
import { ADMIN_SECRET, clientOf } from '../support/server.js';

const notes = (more = '') => `
  import { defineApi, integer, persist, serial, text } from 'scribeql';
  export const Notes = persist('Note', { id: serial(), body: text(), ${more} }).primaryKey('id');
  export default defineApi({ models: { notes: Notes } });`;

async function database() {
  const db = await createDatabase();
  onTestFinished(db.drop);
  return db;
}

async function takenPort() {
  const holder = createServer().listen(0, '127.0.0.1');
  await once(holder, 'listening');
  onTestFinished(() => void holder.close());
  return holder;
}

describe('dev', () => {
  test('serves the seeded demo with no database named, keeps its data, and leaves no process', async () => {
    const project = createProject();
    for (const name of ['schema', 'seed.ts']) cpSync(join(ROOT, name), join(project, name), { recursive: true });
    const start = async () => {
      const dev = spawnScribe(['dev', '--project', project, '--port', '0']);
      const url = await urlOf(dev);
      return { dev, client: clientOf(() => url) };
    };
    const COUNT = '{ ticketsAggregate { aggregate { count } } }';

    const first = await start();
    const signIn = 'mutation { signIn(email: "demo.designer@example.com", password: "demo-password") { token } }';
    const member = { authorization: `Bearer ${(await first.client.data(signIn, {}, {})).signIn.token}` };
    const next = first.client.subscribe(`subscription ${COUNT}`, {}, { 'x-scribe-role': 'anonymous' });
    expect((await next()).ticketsAggregate.aggregate.count).toBe(5);
    const added = await first.client.data(
      'mutation { insertTicketsOne(object: { projectId: 1, title: "New" }) { isOpen reporter { name } } }',
      {},
      member,
    );
    expect(added.insertTicketsOne).toEqual({ isOpen: true, reporter: { name: 'Demo Designer' } });
    expect((await next()).ticketsAggregate.aggregate.count).toBe(6);
    first.dev.child.kill('SIGINT');
    expect(await first.dev.exited).toMatchObject({ code: 0, stderr: '' });

    const second = await start();
    expect((await second.client.data(COUNT, {}, {})).ticketsAggregate.aggregate.count).toBe(9);
    const pidFile = join(project, '.scribe/postgres/data/postmaster.pid');
    const pid = Number.parseInt(readFileSync(pidFile, 'utf8'), 10);
    second.dev.child.kill('SIGKILL');
    await expect.poll(() => existsSync(pidFile), { timeout: 20_000 }).toBe(false);
    await expect
      .poll(
        () => {
          try {
            return process.kill(pid, 0);
          } catch {
            return false;
          }
        },
        { timeout: 20_000 },
      )
      .toBe(false);
  }, 120_000);

  test('syncs and reloads on save, survives a broken save, and never drops a column', async () => {
    const db = await database();
    const project = createProject({ 'schema/index.ts': notes() });
    const dev = spawnScribe(['dev', '--project', project, '--port', '0', '--database-url', db.url]);
    const url = await urlOf(dev);
    const client = clientOf(() => url);
    const save = async (source: string, stream: 'stdout' | 'stderr', expected: string) => {
      dev.output[stream] = '';
      writeFiles(project, { 'schema/index.ts': source });
      await expect.poll(() => dev.output[stream], { timeout: 30_000 }).toContain(expected);
    };
    await client.data('mutation { insertNotesOne(object: { body: "a" }) { id } }');
    const results = client
      .socket({}, { retryAttempts: 5, retryWait: async () => {} })
      .iterate({ query: 'subscription { notes { body } }' });
    await results.next();

    await save(notes('stars: integer().default(3)'), 'stdout', 'Reloaded');
    expect((await results.next()).value).toEqual({ data: { notes: [{ body: 'a' }] } });
    await save(notes('stars: integer('), 'stderr', 'index.ts');
    expect(await client.data('{ notes { stars } }')).toEqual({ notes: [{ stars: 3 }] });
    await save(notes(), 'stderr', 'loses data');
    expect(await db.database.query('SELECT stars FROM "Note"')).toEqual([{ stars: 3 }]);
  });
});

test('serve reads .env as people save it, changes no table, answers only the secret, and drains on SIGTERM', async () => {
  const db = await database();
  const env = `\uFEFFexport DATABASE_URL="${db.url}"\r\n# a comment\r\nSCRIBE_ADMIN_SECRET='${ADMIN_SECRET}'\r\nPORT=0\r\n`;
  const project = createProject({ 'schema/index.ts': notes(), '.env': Buffer.from(env, 'utf16le') });
  const args = ['serve', '--project', project, '--host', '127.0.0.1'];
  expect(await runScribe(args)).toMatchObject({ code: 1, stderr: expect.stringMatching(/Note.*scribe push/) });
  expect((await runScribe(['push', '--project', project])).code).toBe(0);

  const serve = spawnScribe(args);
  const url = await urlOf(serve);
  const client = clientOf(() => url);
  expect((await client.post({ query: '{ notes { id } }' }, {})).status).toBe(401);
  let slow: Promise<unknown>;
  await db.database.transaction(async (holder) => {
    await holder.query('LOCK "Note"');
    slow = client.data('{ notes { id } }');
    await expect
      .poll(() => holder.query('SELECT FROM pg_locks WHERE NOT granted AND relation = \'"Note"\'::regclass'), {
        timeout: 20_000,
      })
      .toHaveLength(1);
    serve.child.kill('SIGTERM');
    await expect
      .poll(
        () =>
          fetch(new URL('/healthz', url)).then(
            () => 'open',
            () => 'closed',
          ),
        { timeout: 20_000 },
      )
      .toBe('closed');
  });
  expect(await slow).toEqual({ notes: [] });
  expect((await serve.exited).code).toBe(0);
});

test("schema prints the demo's committed SDL with no database, or one role's", async () => {
  const [admin, anonymous] = await Promise.all([
    runScribe(['schema', '--project', ROOT]),
    runScribe(['schema', '--project', ROOT, '--role', 'anonymous']),
  ]);
  expect(admin.stdout === readFileSync(join(ROOT, 'schema/schema.graphql'), 'utf8'), 'Run npm run codegen').toBe(true);
  expect(anonymous.stdout).toMatch(/signIn\(/);
  expect(anonymous.stdout).not.toMatch(/insertTickets|joinedAt/);
});

describe('bad input gets one line that says what to do', () => {
  const fails = async (args: string[], files: Record<string, string>, message: RegExp, env = {}) => {
    const { code, stderr } = await runScribe([...args, '--project', createProject(files)], { env });
    expect(stderr).toMatch(message);
    expect(stderr.trimEnd().split('\n')).toHaveLength(1);
    expect(code).toBe(1);
    return stderr;
  };
  const good = { 'schema/index.ts': notes() };

  test.each([
    ['a missing schema/', ['dev'], {}, /no folder .*schema\. .*--project/],
    [
      'an invalid model',
      ['dev'],
      { 'schema/index.ts': notes("stars: integer().default('x')") },
      /Note\.stars: its default must be an integer/,
    ],
    [
      'no API',
      ['serve'],
      { 'schema/index.ts': notes().replace(/export default.*/, '') },
      /defineApi/,
      { DATABASE_URL: 'postgres://localhost/none' },
    ],
    ['no database', ['serve'], good, /No database is named\. Set DATABASE_URL/],
    ['a malformed database URL', ['serve', '--database-url', 'mysql://x'], good, /not a PostgreSQL URL/],
    ['a port that is no number', ['serve', '--port', 'http'], good, /--port must be a whole number/],
    ['a wrong setting', ['serve'], good, /SCRIBE_POOL_SIZE must be/, { SCRIBE_POOL_SIZE: 'many' }],
    ['dev on an outside address', ['dev', '--host', '0.0.0.0'], good, /only on loopback/],
  ])('%s', (_, args, files, message, env = {}) => fails(args, files, message, env));

  test('an unreachable database, without its password', async () => {
    const holder = await takenPort();
    const { port } = holder.address();
    await once(holder.close(), 'close');
    const stderr = await fails(
      ['serve', '--database-url', `postgres://me:hunter2@127.0.0.1:${port}/db`],
      good,
      /Cannot connect to PostgreSQL at 127\.0\.0\.1:\d+\/db: connection refused\. Start/,
      { SCRIBE_POOL_TIMEOUT_MS: '500' },
    );
    expect(stderr).not.toContain('hunter2');
  });

  test('a port in use', async () => {
    const [db, holder] = await Promise.all([database(), takenPort()]);
    await fails(
      ['dev', '--database-url', db.url, '--port', String(holder.address().port)],
      good,
      /Port \d+ is in use\. .*--port/,
    );
  });
});
