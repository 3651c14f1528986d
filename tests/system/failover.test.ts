// Real `scribe serve` processes under load, while their databases crash, fail over and fall behind.
import { execFileSync } from 'node:child_process';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { afterAll, beforeAll, expect, onTestFinished, test, vi } from 'vitest';
import { ConnectionError, connect, sql, transaction } from '../../src/index.js';
import { CLI, spawnScribe, urlOf, writeFiles } from '../support/cli.js';
import { type Cluster, createCluster, queryOn, startPgBouncer, urlOn } from '../support/clusters.js';
import { ADMIN_SECRET, AS_ADMIN, clientOf } from '../support/server.js';

vi.setConfig({ testTimeout: 180_000, hookTimeout: 180_000 });

// Nothing is unique but the serial key, so a write that ran twice would show.
const SCHEMA = `import { defineApi, integer, persist, serial, text } from 'scribeql';
export const Entries = persist('Entry', { id: serial(), batch: text(), room: integer() }).primaryKey('id').indexBy('room');
export default defineApi({ models: { entries: Entries } });`;
const ROOMS = [0, 1, 2];
const COUNT = 'entriesAggregate(where: { room: { _eq: $room } }) { aggregate { count } }';

const project = mkdtempSync(join(tmpdir(), 'scribe-project-'));
let template: Cluster;

beforeAll(async () => {
  template = await createCluster();
  await template.start();
  writeFiles(project, { 'schema/index.ts': SCHEMA });
  for (const command of [['build'], ['push', '--database-url', template.url]])
    execFileSync(process.execPath, [CLI, ...command, '--project', project]);
});

afterAll(async () => {
  await template.remove();
  rmSync(project, { recursive: true });
});

const until = (check: () => unknown) => vi.waitFor(check, { interval: 20, timeout: 60_000 });

async function cluster(from: Cluster, as: 'copy' | 'replica') {
  const made = await createCluster({ port: from.port, as });
  onTestFinished(made.remove);
  await made.start();
  return made;
}

async function serve(env: Record<string, string>) {
  const all = { SCRIBE_ADMIN_SECRET: ADMIN_SECRET, SCRIBE_POOL_TIMEOUT_MS: '60000', ...env };
  const process = spawnScribe(['serve', '--project', project, '--host', '127.0.0.1', '--port', '0'], { env: all });
  const url = await urlOf(process);
  return { ...clientOf(() => url), child: process.child };
}
type Server = Awaited<ReturnType<typeof serve>>;

type Outcome = 'acknowledged' | 'refused' | 'unknown';
type Write = { readonly rows: number; readonly run: (batch: string, room: number) => Promise<Outcome> };

/** A mutation of one field is a single statement, and one of several is a transaction. */
function mutation(server: Server, rows: number): Write {
  const field = (index: number) => `e${index}: insertEntriesOne(object: { batch: $batch, room: $room }) { id }`;
  const query = `mutation ($batch: String!, $room: Int!) { ${Array.from({ length: rows }, (_, index) => field(index))} }`;
  const run: Write['run'] = async (batch, room) => {
    const { errors } = await server.run(query, { batch, room });
    if (!errors) return 'acknowledged';
    expect(errors).toMatchObject([{ extensions: { code: 'DATABASE_UNAVAILABLE' } }]);
    return errors[0].extensions.mayHaveCommitted ? 'unknown' : 'refused';
  };
  return { rows, run };
}

function retriedTransaction(url: string): Write {
  const database = connect(url, { poolTimeoutMs: 60_000 });
  onTestFinished(database.close);
  const run: Write['run'] = async (batch, room) => {
    const insert = () => sql`INSERT INTO "Entry" (batch, room) VALUES (${batch}, ${room})`;
    try {
      await database.use(() => transaction(async () => [await insert(), await insert()], { retries: 20 }));
      return 'acknowledged';
    } catch (error) {
      if (error instanceof ConnectionError && error.mayHaveCommitted) return 'unknown';
      throw error;
    }
  };
  return { rows: 2, run };
}

/** Runs each write over and over, beside readers that must never fail. */
function load(writes: Write[], readers: Server[]) {
  const batches = new Map<string, { rows: number; outcome: Outcome }>();
  const acknowledged = writes.map(() => 0);
  let isRunning = true;
  onTestFinished(() => {
    isRunning = false;
  });
  const loops = Promise.all([
    ...writes.map(async ({ rows, run }, writer) => {
      for (let turn = 0; isRunning; turn++) {
        const batch = `${writer}-${turn}`;
        const outcome = await run(batch, turn % ROOMS.length);
        batches.set(batch, { rows, outcome });
        if (outcome === 'acknowledged') acknowledged[writer]++;
      }
    }),
    ...readers.map(async (server) => {
      while (isRunning) await server.data(`query ($room: Int!) { ${COUNT} }`, { room: 0 }).then(() => sleep(5));
    }),
  ]);
  return {
    /** Waits until every writer has had several more writes acknowledged. */
    async progresses() {
      const goals = acknowledged.map((count) => count + 8);
      const reached = () => expect(acknowledged.filter((count, writer) => count < goals[writer])).toEqual([]);
      await Promise.race([loops, until(reached)]);
    },
    /** Stops, and holds what each writer was told against what is stored. Gives how many writes were cut short. */
    async audit(primary: Cluster) {
      isRunning = false;
      await loops;
      const stored = await primary.query('SELECT batch, count(*)::int FROM "Entry" GROUP BY batch');
      const counts = new Map(stored.map(({ batch, count }) => [batch, count]));
      const wrong = [...batches].filter(([batch, { rows, outcome }]) => {
        const allowed = { acknowledged: [rows], refused: [0], unknown: [0, rows] }[outcome];
        return !allowed.includes(counts.get(batch) ?? 0);
      });
      expect(wrong).toEqual([]);
      return [...batches.values()].filter(({ outcome }) => outcome !== 'acknowledged').length;
    },
  };
}

/** A subscriber for each room on each server, which never reconnects. */
function subscribe(servers: Server[]) {
  const seen = servers.flatMap((server) => {
    const socket = server.socket();
    return ROOMS.map((room) => {
      const state = { room, counts: [] as number[], errors: [] as unknown[] };
      socket.subscribe(
        { query: `subscription ($room: Int!) { ${COUNT} }`, variables: { room } },
        {
          next: ({ data, errors }) =>
            errors ? state.errors.push(errors) : state.counts.push(Object(data).entriesAggregate.aggregate.count),
          error: (error) => state.errors.push(error),
          complete: () => state.errors.push('ended'),
        },
      );
      return state;
    });
  });
  return {
    async match(primary: Cluster) {
      const rows = await primary.query('SELECT room, count(*)::int FROM "Entry" GROUP BY room');
      const expected = seen.map(({ room }) => rows.find((row) => row.room === room)?.count ?? 0);
      await until(() => expect(seen.map(({ counts }) => counts.at(-1))).toEqual(expected));
      expect(seen.flatMap(({ errors }) => errors)).toEqual([]);
      // Rows are only ever added, so a count that fell was read from a server that was behind.
      for (const { counts } of seen) expect(counts).toEqual(counts.toSorted((a, b) => a - b));
    },
  };
}

const writersOn = (server: Server) => [1, 1, 3, 3].map((rows) => mutation(server, rows));

test('crashes under concurrent writes lose no acknowledged write, double or split none, and never stop the server', async () => {
  const primary = await cluster(template, 'copy');
  const server = await serve({ DATABASE_URL: primary.url });
  const subscribers = subscribe([server]);
  const running = load([...writersOn(server), retriedTransaction(primary.url)], [server]);

  const checkpointer = async () =>
    (await primary.query("SELECT pid FROM pg_stat_activity WHERE backend_type = 'checkpointer'"))[0].pid;
  // When one of its processes is killed, PostgreSQL ends all the others and recovers by itself.
  const killProcess = async () => {
    const pid = await checkpointer();
    process.kill(pid, 'SIGKILL');
    await until(async () => expect(await checkpointer()).not.toBe(pid));
  };
  const restart = (mode: 'fast' | 'immediate') => () => primary.stop(mode).then(() => primary.start());
  for (let round = 0; round < 3; round++) {
    for (const crash of [killProcess, restart('immediate'), killProcess, restart('fast')]) {
      await running.progresses();
      await crash();
    }
  }
  await running.progresses();

  expect(await running.audit(primary)).toBeGreaterThan(0);
  await subscribers.match(primary);
  expect(server.child.exitCode).toBeNull();
});

test('a replica that is promoted under load takes the writes and the subscriptions, with no restart', async () => {
  const primary = await cluster(template, 'copy');
  const replica = await cluster(primary, 'replica');
  // Only synchronous replication promises that the replica has every acknowledged write.
  await primary.query("ALTER SYSTEM SET synchronous_standby_names = '*'");
  await primary.query('SELECT pg_reload_conf()');
  await until(async () =>
    expect(await primary.query('SELECT sync_state FROM pg_stat_replication')).toEqual([{ sync_state: 'sync' }]),
  );
  const url = urlOn(replica.port, primary.port);
  const server = await serve({ DATABASE_URL: url, SCRIBE_REPLICA_URLS: replica.url });
  const subscribers = subscribe([server]);
  const running = load([...writersOn(server), retriedTransaction(url)], [server]);

  await running.progresses();
  await primary.stop('immediate');
  await replica.promote();
  await running.progresses();

  await running.audit(replica);
  await subscribers.match(replica);
  const listeners = "SELECT pid FROM pg_stat_activity WHERE application_name = 'scribe listener'";
  await until(async () => expect(await replica.query(listeners)).toHaveLength(1));
  expect(server.child.exitCode).toBeNull();
});

test('a primary that is made read-only is left, even by a server that only has subscribers', async () => {
  const primary = await cluster(template, 'copy');
  const replica = await cluster(primary, 'replica');
  const env = { DATABASE_URL: urlOn(primary.port, replica.port) };
  const [writing, watching] = await Promise.all([serve(env), serve(env)]);
  const subscribers = subscribe([writing, watching]);
  const running = load(writersOn(writing), [writing]);
  await running.progresses();

  await primary.query('ALTER SYSTEM SET default_transaction_read_only = on');
  await primary.query('SELECT pg_reload_conf()');
  const others =
    "SELECT pid FROM pg_stat_activity WHERE application_name LIKE 'scribe%' AND (state <> 'idle' OR backend_start < now() - interval '1 s')";
  await until(async () => expect(await primary.query(others)).toEqual([]));
  const [{ end }] = await primary.query('SELECT pg_current_wal_flush_lsn() AS end');
  await until(async () =>
    expect(await replica.query(`SELECT WHERE pg_last_wal_replay_lsn() >= '${end}'`)).toHaveLength(1),
  );
  await replica.promote();
  await running.progresses();

  await running.audit(replica);
  await subscribers.match(replica);
});

test('with two servers, PgBouncer and a paused replica, no subscriber ends stale', async () => {
  const primary = await cluster(template, 'copy');
  const replica = await cluster(primary, 'replica');
  const bouncer = await startPgBouncer(primary.port);
  onTestFinished(bouncer.stop);
  const env = {
    DATABASE_URL: bouncer.url,
    SCRIBE_DIRECT_URL: primary.url,
    SCRIBE_REPLICA_URLS: replica.url,
    SCRIBE_MAX_REPLICA_LAG_MS: '600000',
  };
  const [first, second] = await Promise.all([serve(env), serve(env)]);
  const early = subscribe([first, second]);
  const running = load([...writersOn(first), ...writersOn(second)], [first, second]);
  const reads = 'SELECT pid FROM pg_stat_activity WHERE query LIKE \'%count(%"Entry"%\' AND pid <> pg_backend_pid()';
  await until(async () => expect((await replica.query(reads)).length).toBeGreaterThanOrEqual(2));

  await replica.query('SELECT pg_wal_replay_pause()');
  await running.progresses();
  const late = subscribe([first, second]);
  await running.progresses();
  expect(await running.audit(primary)).toBe(0);
  await early.match(primary);
  await late.match(primary);

  // Plain queries do go to the replica, unless they carry a write's position, which any server honours.
  const written = await first.post({
    query: 'mutation { insertEntriesOne(object: { batch: "mine", room: 9 }) { id } }',
  });
  const position = written.headers.get('x-scribe-read-after');
  const mine = async (after?: string | null) =>
    (
      await second.data(
        '{ entries(where: { room: { _eq: 9 } }) { batch } }',
        {},
        { ...AS_ADMIN, ...(after && { 'x-scribe-read-after': after }) },
      )
    ).entries.length;
  await until(async () => expect(await mine()).toBe(0));
  expect([await mine(position), await mine('primary')]).toEqual([1, 1]);
  expect((await second.post({ query: '{ __typename }' }, { ...AS_ADMIN, 'x-scribe-read-after': '0/1' })).status).toBe(
    400,
  );
  await replica.query('SELECT pg_wal_replay_resume()');
  await until(async () => expect(await mine()).toBe(1));

  // PgBouncer's connections are shared with other programs, which must find them as they were.
  const left =
    "SELECT current_setting('IntervalStyle') AS style, (SELECT count(*)::int FROM pg_prepared_statements) AS prepared, (SELECT count(*)::int FROM pg_listening_channels()) AS channels";
  expect(await queryOn(bouncer.port, left)).toEqual([{ style: 'postgres', prepared: 0, channels: 0 }]);
});
