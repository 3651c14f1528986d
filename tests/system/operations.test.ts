import { expect, onTestFinished, test, vi } from 'vitest';
import { createProject, runScribe, spawnScribe, urlOf } from '../support/cli.js';
import { createDatabase } from '../support/database.js';
import { ADMIN_SECRET, AS_ADMIN, clientOf } from '../support/server.js';

const SCHEMA = `
  import { defineApi, persist, serial } from 'scribeql';
  export const Notes = persist('Note', { id: serial() }).primaryKey('id');
  export default defineApi({
    models: { notes: Notes },
    typeDefs: 'extend type Query { pid: Int }',
    resolvers: { Query: { pid: () => process.pid } },
  });`;
const soon = { timeout: 30_000 };

function isRunning(pid: number) {
  try {
    return process.kill(pid, 0);
  } catch {
    return false;
  }
}

test('workers share a port and their metrics, are replaced, and drain on SIGTERM', async () => {
  const db = await createDatabase();
  onTestFinished(db.drop);
  const project = ['--project', createProject({ 'schema/index.ts': SCHEMA })];
  const env = { DATABASE_URL: db.url, SCRIBE_ADMIN_SECRET: ADMIN_SECRET, SCRIBE_SHUTDOWN_DELAY_MS: '1500' };
  const args = ['serve', ...project, '--host', '127.0.0.1', '--port', '0', '--workers', '2'];
  await runScribe(['build', ...project]);
  const failed = await runScribe(args, { env });
  expect([failed.code, failed.stderr.match(/The database lacks/g)?.length]).toEqual([1, 1]);
  await runScribe(['push', ...project], { env });

  const serve = spawnScribe(args, { env });
  const url = await urlOf(serve);
  const client = clientOf(() => url);
  const servingPids = async () => {
    const ask = () => client.data('{ pid }', {}, { ...AS_ADMIN, connection: 'close' }).catch(() => ({}));
    return [...new Set((await Promise.all([ask(), ask(), ask(), ask()])).flatMap(({ pid }) => pid ?? []))];
  };
  await expect.poll(servingPids, soon).toHaveLength(2);
  const metrics = await (await fetch(new URL('/metrics', url), { headers: AS_ADMIN })).text();
  for (const worker of [1, 2]) expect(metrics).toContain(`{route="graphql",status="200",worker="${worker}"}`);
  expect(metrics.match(/# TYPE scribe_requests_total/g)).toHaveLength(1);

  const [killed] = await servingPids();
  process.kill(killed, 'SIGKILL');
  await expect.poll(() => serve.output.stdout, soon).toContain('A worker ended, and will be replaced');
  const pids = await vi.waitUntil(() => servingPids().then((found) => found.length === 2 && found), soon);
  expect(pids).not.toContain(killed);

  const codes = [];
  const socket = client.socket(AS_ADMIN, { on: { closed: ({ code }) => codes.push(code) } });
  await socket.iterate({ query: 'subscription { notesByPk(id: 1) { id } }' }).next();
  let slow: Promise<unknown>;
  await db.database.transaction(async (holder) => {
    await holder.query('LOCK "Note"');
    slow = client.data('mutation { insertNotesOne(object: { id: 2 }) { id } }');
    const waiting =
      "SELECT FROM pg_locks WHERE NOT granted AND mode = 'RowExclusiveLock' AND relation = '\"Note\"'::regclass";
    await expect.poll(() => holder.query(waiting), soon).toHaveLength(1);
    serve.child.kill('SIGTERM');
    // A service manager signals every process of the service.
    process.kill(pids[0], 'SIGTERM');
    await expect.poll(async () => (await fetch(new URL('/readyz', url))).status, soon).toBe(503);
    await expect.poll(() => codes, soon).toEqual([1001]);
  });
  expect(await slow).toEqual({ insertNotesOne: { id: 2 } });
  const { code, stdout, stderr } = await serve.exited;
  expect([code, stderr, pids.some(isRunning)]).toEqual([0, '', false]);
  const messages = stdout
    .trim()
    .split('\n')
    .map((line) => JSON.parse(line).msg);
  expect(messages).toContain('Stopping');
  expect(stdout).not.toContain(ADMIN_SECRET);
}, 120_000);

test('serve stops at a misspelt setting in .env', async () => {
  const project = createProject({ 'schema/index.ts': SCHEMA, '.env': 'SCRIBE_JWT_ISUER=me' });
  expect(await runScribe(['serve', '--project', project])).toMatchObject({
    code: 1,
    stderr: 'scribe: There is no setting SCRIBE_JWT_ISUER. Did you mean SCRIBE_JWT_ISSUER?\n',
  });
});
