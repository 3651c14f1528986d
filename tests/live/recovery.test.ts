import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { expect, it, onTestFinished } from 'vitest';
import { openEmbedded } from '../../dist/db/embedded/server.js';
import { Database } from '../../src/db/database.js';
import { LogReader } from '../../src/live/change-log.js';
import { trimChanges } from '../../src/sql/live/change-log.js';
import { startProxy } from '../support/proxy.js';
import {
  BODIES,
  CHAT,
  CHAT_SQL,
  connect as connectClient,
  engineOn,
  FAST_HEARTBEAT,
  install,
  NO_HEARTBEAT,
  setUp,
  until,
} from './fixture.js';

async function proxyTo(url: string) {
  const proxy = await startProxy(url);
  return { ...proxy, database: new Database(proxy.url) };
}

/** A write that only a refetch of everything can find. */
const unlogged = (body: string) => `BEGIN; UPDATE message SET body = '${body}'; DELETE FROM scribe.change; COMMIT`;

it('refetches everything after its listener is killed, and hears the bell again', async () => {
  const { database, engine, watch } = await setUp();
  const room = watch(BODIES, 1);
  await room.shows(['message 1']);
  await until(() => expect(engine.stats.listening).toBe(true));
  await database.query(unlogged('missed'));
  await database.query(`SELECT pg_terminate_backend(pid) FROM pg_stat_activity
    WHERE datname = current_database() AND application_name = 'scribe listener'`);
  await room.shows(['missed']);
  await database.query(`UPDATE message SET body = 'heard'`);
  await room.shows(['heard']);
});

it('notices when all its connections go silent', async () => {
  const { url, database } = await setUp();
  const proxy = await proxyTo(url);
  const { engine, watch } = engineOn(proxy.database, { ...NO_HEARTBEAT, patience: 400 });
  const room = watch(BODIES, 1);
  await room.shows(['message 1']);
  await until(() => expect(engine.stats.listening).toBe(true));
  proxy.silence();
  await database.query(unlogged('missed'));
  const joined = watch(BODIES, 2);
  await Promise.all([room.shows(['missed']), joined.shows(['missed'])]);
  await database.query(`UPDATE message SET body = 'heard'`);
  await room.shows(['heard']);
});

it('waits for a database that is out of reach, with no error', async () => {
  const { url } = await setUp();
  const { database, state } = await proxyTo(url);
  state.refusing = true;
  const room = engineOn(database).watch(BODIES, 1);
  await until(() => expect(state.refused).toBeGreaterThan(2));
  state.refusing = false;
  await room.shows(['message 1']);
});

it('knows when entries were trimmed or truncated before it read them', async () => {
  const { database } = await setUp();
  const [prompt, late] = [new LogReader(), new LogReader()];
  for (const reader of [prompt, late]) await reader.read(database);
  await database.query('DELETE FROM message');
  const [{ snapshot }] = await database.query<{ snapshot: string }>('SELECT pg_current_snapshot() AS snapshot');
  expect(await prompt.read(database)).toMatchObject({ gap: false, entries: { length: 1 } });
  await database.query(trimChanges(snapshot));
  expect(await prompt.read(database)).toEqual({ gap: false, entries: [], writes: 0 });
  expect(await late.read(database)).toEqual({ gap: true, entries: [], writes: 0 });
  await database.query('TRUNCATE scribe.change');
  expect(await prompt.read(database)).toEqual({ gap: true, entries: [], writes: 0 });
});

it('ignores and trims entries that were restored from another server', async () => {
  const { database } = await setUp();
  const reader = new LogReader();
  await reader.read(database);
  await database.query(`INSERT INTO scribe.change VALUES ('9000000000000', 1, '{}', '{}')`);
  expect(await reader.read(database)).toEqual({ gap: false, entries: [], writes: 0 });
  await database.query(trimChanges('3:3:'));
  expect(await database.query('SELECT FROM scribe.change WHERE trimmed IS NULL')).toEqual([]);
});

it('carries on through a crash and a restart of PostgreSQL', async () => {
  const folder = mkdtempSync(join(tmpdir(), 'scribe-restart-'));
  let server = await openEmbedded(folder, { durable: false });
  const database = new Database(server.url);
  onTestFinished(async () => {
    await database.close();
    await server.stop();
    rmSync(folder, { recursive: true, force: true });
  });
  await database.query(CHAT_SQL);
  await install(database, CHAT);
  const { engine, watch } = engineOn(database, FAST_HEARTBEAT);
  const room = watch(BODIES, 1);
  await room.shows(['message 1']);

  // When one backend dies, PostgreSQL ends them all and recovers, which empties the log.
  const victim = await connectClient(server.url);
  const { rows } = await victim.query(`SELECT pg_backend_pid() AS pid`);
  await victim.query(unlogged('before the crash'));
  process.kill(rows[0].pid, 'SIGKILL');
  await room.shows(['before the crash']);
  await until(() => database.query(`UPDATE message SET body = 'after the crash'`));
  await room.shows(['after the crash']);

  await database.query('ALTER SYSTEM SET max_prepared_transactions = 2');
  await server.stop();
  await until(() => expect(engine.stats.listening).toBe(false));
  server = await openEmbedded(folder, { durable: false });
  const writer = await connectClient(server.url);
  await writer.query(`UPDATE message SET body = 'after the restart'`);
  await room.shows(['after the restart']);
  expect(room.errors).toEqual([]);

  // Commits no longer notify, because that would make them impossible to prepare.
  const unrung = engineOn(database, NO_HEARTBEAT).watch(BODIES, 1);
  await unrung.shows(['after the restart']);
  await writer.query(`BEGIN; UPDATE message SET body = 'in two phases'; PREPARE TRANSACTION 'first'`);
  await writer.query(`COMMIT PREPARED 'first'`);
  await unrung.shows(['in two phases']);
});
