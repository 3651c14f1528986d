import { execFile } from 'node:child_process';
import { promisify } from 'node:util';
import { describe, expect, it, onTestFinished } from 'vitest';
import { type Ambient, withAmbient } from '../../src/db/ambient.js';
import { currentAmbient } from '../../src/db/current.js';
import { Database } from '../../src/db/database.js';
import { integer, persist, text } from '../../src/index.js';
import { liveEngineOf } from '../../src/live/engine.js';
import { BOOL, builtin, INT4, TEXT } from '../../src/model/column-type.js';
import { planRead } from '../../src/pipeline/read.js';
import { binary, call, integer as constant, parameter } from '../../src/query/expr.js';
import { arrange } from '../../src/query/relation.js';
import { ADMIN } from '../../src/query/roles/role.js';
import type { Expr } from '../../src/query/tree.js';
import {
  BODIES,
  CHAT,
  CHAT_SQL,
  connect,
  createRole,
  engineOn,
  FAST_HEARTBEAT,
  field,
  input,
  install,
  intInput,
  linked,
  list,
  MESSAGE,
  object,
  one,
  PERSON,
  rows,
  setUp,
  startSentinel,
  tableOf,
  until,
  value,
} from './fixture.js';

const range = (count: number) => Array.from({ length: count }, (_, index) => index + 1);

/** Holds a fetch, after its snapshot is taken, for as long as a test holds advisory lock 1. */
const GATE: Expr = {
  kind: 'sql',
  strings: ['pg_advisory_xact_lock_shared(1) IS NULL'],
  operands: [],
  reads: [],
  type: BOOL,
  nullable: false,
};

async function closeGate(url: string) {
  const client = await connect(url);
  await client.query('SELECT pg_advisory_lock(1)');
  const waiting = `SELECT FROM pg_locks WHERE locktype = 'advisory' AND NOT granted AND pg_backend_pid() = ANY (pg_blocking_pids(pid))`;
  return {
    holds: (count: number) => until(async () => expect((await client.query(waiting)).rowCount).toBe(count)),
    open: () => client.query('SELECT pg_advisory_unlock(1)'),
  };
}

describe('sharing work', () => {
  it('fetches one result for identical subscribers, whatever plan they came with', async () => {
    const { database, engine, watch } = await setUp();
    const same = [
      watch(BODIES, 1),
      watch(BODIES, '1'),
      watch(list(linked(MESSAGE, 'room', intInput(1)), 'body'), 9, 1),
    ];
    for (const subscription of same) await subscription.shows(['message 1']);
    await database.query(`UPDATE message SET body = 'new'`);
    for (const subscription of same) await subscription.shows(['new']);
    expect(engine.stats).toMatchObject({ subscriptions: 3, results: 1, refetches: 2, deliveries: 6 });
  });

  it('fetches subscribers that differ in their values together, each with its own result', async () => {
    const { database, engine, watch } = await setUp();
    const page = arrange(rows(MESSAGE, { body: { _neq: input(0) }, room: { _in: input(1) } }), { limit: intInput(2) });
    const plan = planRead(object({ page: list(page, 'body'), text: value(parameter(input(0), TEXT, 'text')) }), ADMIN);
    const texts = ['message 1', 'NULL', '{"a\\"}', '', null];
    const all = range(60).map((n) => watch(plan, texts[n % 5], range(n % 7), n));
    for (const subscription of all) await subscription.catchesUp();
    await database.query(`UPDATE message SET body = body || '!'`);
    for (const subscription of all) await subscription.catchesUp();
    expect(engine.stats.statements).toBeLessThan(engine.stats.refetches / 4);
  });

  it('ends only the subscription whose values fail, and serves the rest of its batch', async () => {
    const { engine, watch } = await setUp();
    const plan = planRead(value(binary(constant(60), '/', intInput(), INT4)), ADMIN);
    const [zero, malformed] = [watch(plan, 0), watch(plan, 'x')];
    expect(malformed.errors).toEqual([]);
    for (const [index, subscription] of range(6)
      .map((n) => watch(plan, n))
      .entries())
      await subscription.shows(60 / (index + 1));
    await until(() =>
      expect([...zero.errors, ...malformed.errors]).toMatchObject([
        { message: 'A number is divided by zero.' },
        { code: 'BAD_USER_INPUT' },
      ]),
    );
    expect(engine.stats.subscriptions).toBe(6);
  });

  it('follows a list of keys too long to mark', async () => {
    const { database, watch } = await setUp();
    const rooms = watch(list(rows(MESSAGE, { room: { _in: range(600).slice(4) } }), 'body'));
    await rooms.shows(['message 5']);
    await database.query(`UPDATE message SET body = 'new' WHERE id = 5`);
    await rooms.shows(['new']);
  });

  it('does not send a result that is unchanged', async () => {
    const { database, engine, watch } = await setUp();
    const room = watch(BODIES, 1);
    await room.shows(['message 1']);
    await database.query('UPDATE message SET author = 2');
    await until(() => expect(engine.stats.refetches).toBe(2));
    await database.query(`UPDATE message SET body = 'new'`);
    await room.shows(['new']);
    expect(room.texts).toHaveLength(2);
  });

  it('touches no table of the user while nothing changes', async () => {
    const { statements, watch } = await setUp({ timing: FAST_HEARTBEAT });
    await watch(BODIES, 1).shows(['message 1']);
    statements.length = 0;
    await until(() => expect(statements.filter((sql) => sql.includes('pg_inherits')).length).toBeGreaterThan(3));
    expect(statements.filter((sql) => sql.includes('"public".'))).toEqual([]);
  });

  it('runs a few refetches at a time, and leaves the pool to requests', async () => {
    const { url, engine, watch, database } = await setUp();
    const gate = await closeGate(url);
    const all = range(12).map((n) => watch(object({ [`gate${n}`]: value(GATE) })));
    await gate.holds(3);
    expect(await Promise.all(range(10).map(() => database.query('SELECT')))).toHaveLength(10);
    expect(engine.stats).toMatchObject({ statements: 3, waiting: 9 });
    await gate.open();
    for (const subscription of all) await subscription.catchesUp();
  });
});

describe('order', () => {
  const messages = linked(MESSAGE, 'room', intInput());
  const authors = list(messages, one(linked(PERSON, 'id', field(messages, 'author')), 'name'));
  const GATED = planRead(object({ authors, gate: value(GATE) }), ADMIN);

  it('checks a change that arrives during a refetch against the new read set, and coalesces a burst', async () => {
    const { url, database, engine, watch } = await setUp();
    const sentinel = await startSentinel(database, watch);
    const room = watch(GATED, 1);
    await room.shows({ authors: ['person 1'], gate: false });
    const gate = await closeGate(url);
    await database.query('UPDATE message SET author = 2 WHERE id = 1');
    await gate.holds(1);
    for (const n of range(20)) await database.query(`UPDATE person SET name = 'name ${n}' WHERE id = 2`);
    await sentinel.passes();
    const before = engine.stats.refetches;
    await gate.open();
    await room.shows({ authors: ['name 20'], gate: false });
    expect(room.texts.map((json) => JSON.parse(json).authors[0])).toEqual(['person 1', 'person 2', 'name 20']);
    expect(engine.stats.refetches).toBe(before + 1);
  });

  it('never gives a new subscriber a result from before its own write', async () => {
    const { url, database, watch } = await setUp();
    const gate = await closeGate(url);
    const early = watch(GATED, 1);
    await gate.holds(1);
    await database.query(`UPDATE person SET name = 'mine'`);
    const late = watch(GATED, 1);
    await gate.open();
    await Promise.all([early.catchesUp(), late.catchesUp()]);
    expect([early.texts.length, late.texts.length]).toEqual([2, 1]);
  });

  it('sees a transaction that commits after a later one, and is not kept waiting by it', async () => {
    const { url, database, watch } = await setUp();
    const [first, second] = [watch(BODIES, 1), watch(BODIES, 2)];
    await second.shows(['message 2']);
    const slow = await connect(url);
    await slow.query(`BEGIN; UPDATE message SET body = 'slow' WHERE id = 1`);
    await database.query(`UPDATE message SET body = 'quick' WHERE id = 2`);
    await second.shows(['quick']);
    await slow.query('COMMIT');
    await first.shows(['slow']);
  });

  it('finds a write whose ring was lost on the next heartbeat', async () => {
    const { database, watch } = await setUp({ timing: FAST_HEARTBEAT });
    await database.query('ALTER TABLE scribe.change DISABLE TRIGGER ring');
    const room = watch(BODIES, 1);
    await room.shows(['message 1']);
    await database.query(`UPDATE message SET body = 'silent'`);
    await room.shows(['silent']);
  });
});

describe('lifetime', () => {
  it('leaves nothing behind a subscription that ends before its first result', async () => {
    const { url, database, engine, watch } = await setUp();
    const gate = await closeGate(url);
    watch(BODIES, 1).stop();
    const fetching = watch(value(GATE));
    await gate.holds(1);
    fetching.stop();
    fetching.stop();
    await gate.open();
    await until(() =>
      expect(engine.stats).toMatchObject({ subscriptions: 0, results: 0, waiting: 0, listening: false }),
    );
    const listeners = `SELECT FROM pg_stat_activity WHERE datname = current_database() AND application_name = 'scribe listener'`;
    await until(async () => expect(await database.query(listeners)).toEqual([]));
    await watch(BODIES, 2).shows(['message 2']);
    expect(fetching.texts).toEqual([]);
  });

  it('lets the process exit once nobody is subscribed', async () => {
    const { url } = await setUp();
    const built = (path: string) => JSON.stringify(new URL(`../../dist/${path}.js`, import.meta.url));
    const script = `
      import { Database } from ${built('db/database')};
      import { liveEngineOf } from ${built('live/engine')};
      const engine = liveEngineOf(new Database(process.argv[1]));
      const next = (json) => (console.log(json), stop());
      const stop = engine.subscribe({ tree: { kind: 'literal', value: 7 } }, { inputs: [] }, { next });`;
    const { stdout } = await promisify(execFile)(process.execPath, ['--input-type=module', '-e', script, url], {
      timeout: 20_000,
    });
    expect(stdout).toBe('7\n');
  });

  it('ends a subscription whose observer throws, and still serves the others', async () => {
    const { engine, watch } = await setUp();
    const failure = new Error('mine');
    const next = () => {
      throw failure;
    };
    const reported = new Promise((error) => engine.subscribe(BODIES, { inputs: [1] }, { next, error }));
    await watch(BODIES, 1).shows(['message 1']);
    expect(await reported).toBe(failure);
    expect(engine.stats.subscriptions).toBe(1);
  });

  it('calls each observer as its own caller, outside the transaction that subscribed', async () => {
    const { database } = await setUp();
    const engine = liveEngineOf(database);
    onTestFinished(() => engine.close());
    expect(liveEngineOf(database)).toBe(engine);
    const ambientOfNext = () =>
      new Promise<Ambient>((resolve, error) =>
        engine.subscribe(BODIES, { inputs: [1] }, { next: () => resolve(currentAmbient()), error }),
      );
    const caller = { role: ADMIN, session: { userId: '7' } };
    const [inside, outside] = await database.transaction((executor) =>
      Promise.all([withAmbient({ database, executor, caller }, ambientOfNext), ambientOfNext()]),
    );
    expect([inside.caller, outside.caller]).toEqual([caller, undefined]);
    expect([inside.executor, outside.executor].every((executor) => executor === database)).toBe(true);
  });

  it('delivers a write to two engines on one database', async () => {
    const { url, database, watch } = await setUp();
    const other = new Database(url);
    onTestFinished(() => other.close());
    const both = [watch(BODIES, 1), engineOn(other).watch(BODIES, 1)];
    for (const [index, writer] of [database, other].entries()) {
      await writer.query(`UPDATE message SET body = '${index}'`);
      for (const subscription of both) await subscription.shows([`${index}`]);
    }
  });
});

describe('views and polling', () => {
  const view = (name: string, kind: true | 'materialized' = true) =>
    tableOf(persist(name, { id: integer(), body: text() }, { view: kind }).primaryKey('id'));

  it('follows the tables beneath a view without polling', async () => {
    const sql = `${CHAT_SQL}; CREATE VIEW inner_view AS SELECT room AS id, concat(name, ': ', body) AS body FROM message JOIN person ON person.id = author;
      CREATE VIEW signed AS SELECT * FROM inner_view`;
    const { database, engine, watch } = await setUp({ sql, tables: [...CHAT, view('signed')] });
    const signed = watch(list(linked(view('signed'), 'id', intInput()), 'body'), 1);
    await signed.shows(['person 1: message 1']);
    await database.query(`UPDATE person SET name = 'Ada'`);
    await signed.shows(['Ada: message 1']);
    expect(engine.stats.polled).toBe(0);
  });

  it('polls whatever can change with no trigger firing', async () => {
    const sql = `${CHAT_SQL}; CREATE TABLE plain AS SELECT 1 AS id, 'a' AS body, now() AS at;
      CREATE TABLE parent (id int, body text); CREATE TABLE child () INHERITS (parent);
      CREATE FUNCTION shout() RETURNS text STABLE RETURN (SELECT body FROM plain);
      CREATE MATERIALIZED VIEW stored AS SELECT id, body FROM message;
      CREATE VIEW over_plain AS SELECT id, body FROM plain;
      CREATE VIEW calls AS SELECT id, shout() AS body FROM message;
      CREATE VIEW timed AS SELECT id, body FROM message WHERE now() > '2000-01-01';
      CREATE VIEW spelled AS SELECT id, body FROM message WHERE ('now'::text)::timestamptz > '2000-01-01';
      CREATE VIEW dated AS SELECT id, body FROM message WHERE current_date > '2000-01-01'`;
    const table = (name: string, triggers = true) =>
      tableOf(persist(name, { id: integer(), body: text() }, { triggers }));
    const tables = [...CHAT, table('plain', false), table('parent'), table('child')];
    const { database, engine, watch } = await setUp({ sql, tables, timing: FAST_HEARTBEAT });
    const moment = planRead(value(parameter(input(), builtin('timestamptz'), 'at')), ADMIN);
    const relations = [
      ...tables.slice(-3),
      view('stored', 'materialized'),
      ...['over_plain', 'calls', 'timed', 'spelled', 'dated'].map((name) => view(name)),
    ];
    const tableReaders = [
      ...relations.map((relation) => watch(list(rows(relation), 'body'))),
      watch(value(call({ schema: 'public', name: 'shout' }, [], TEXT))),
      watch(value({ kind: 'sql', strings: ['SELECT body FROM plain'], operands: [], type: TEXT, nullable: true })),
    ];
    const clocks = [watch(moment, 'now'), watch(value(call('now', [], builtin('timestamptz'))))];
    await watch(moment, '2026-01-01').catchesUp();
    await until(() => expect(clocks.every(({ texts }) => texts.length > 1)).toBe(true));
    expect(engine.stats.polled).toBe(tableReaders.length + clocks.length);
    await database.query(
      `UPDATE plain SET body = 'b'; INSERT INTO child VALUES (1, 'b'); DELETE FROM message; REFRESH MATERIALIZED VIEW stored`,
    );
    for (const subscription of tableReaders) await subscription.catchesUp();
  });

  it('polls until triggers appear, and again if they go', async () => {
    const { database, engine, watch } = await setUp({ tables: [], timing: FAST_HEARTBEAT });
    const room = watch(BODIES, 1);
    for (const [index, [change, polled]] of [
      [() => {}, 1],
      [() => install(database, CHAT), 0],
      [() => database.query('ALTER TABLE message DISABLE TRIGGER USER'), 1],
      [() => install(database, CHAT), 0],
      [() => database.query('DROP SCHEMA scribe CASCADE'), 1],
    ].entries()) {
      await change();
      await database.query(`UPDATE message SET body = '${index}'`);
      await room.shows([`${index}`]);
      await until(() => expect(engine.stats.polled).toBe(polled));
    }
  });

  it('notices new triggers at once when told to refetch', async () => {
    const { database, engine, watch } = await setUp({ tables: [] });
    const room = watch(BODIES, 1);
    await room.shows(['message 1']);
    await database.query(`UPDATE message SET body = 'unseen'`);
    await install(database, CHAT);
    engine.refetchAll();
    await room.shows(['unseen']);
    await database.query(`UPDATE message SET body = 'seen'`);
    await room.shows(['seen']);
  });

  const READ = 'GRANT SELECT ON message TO $role;';
  const USE_LOG = `${READ} GRANT USAGE ON SCHEMA scribe TO $role;`;
  it.each([
    { login: 'with no rights on the log', grants: READ, polled: 1 },
    { login: 'that may use the log', grants: USE_LOG, polled: 0 },
    { login: 'that is read-only', grants: USE_LOG, settings: '-c default_transaction_read_only=on', polled: 1 },
    {
      login: 'that is serializable by default',
      grants: USE_LOG,
      settings: '-c default_transaction_isolation=serializable',
      polled: 0,
    },
    {
      login: 'that may not read the log',
      grants: `${USE_LOG} REVOKE ALL ON ALL FUNCTIONS IN SCHEMA scribe FROM PUBLIC`,
      polled: 1,
    },
    {
      login: 'under row security',
      grants: `${USE_LOG} ALTER TABLE message ENABLE ROW LEVEL SECURITY; CREATE POLICY p ON message USING (true)`,
      polled: 1,
    },
  ])('serves a login $login', async ({ grants, settings, polled }) => {
    const { database } = await setUp();
    const { engine, watch } = engineOn(await createRole(database, grants, settings), FAST_HEARTBEAT);
    const room = watch(BODIES, 1);
    await room.shows(['message 1']);
    await database.query(`UPDATE message SET body = 'new'`);
    await room.shows(['new']);
    await until(() => expect(engine.stats.polled).toBe(polled));
  });

  it('reports a table that is missing', async () => {
    const { watch } = await setUp({ sql: 'SELECT', tables: [] });
    const { errors } = watch(BODIES, 1);
    await until(() => expect(errors).toMatchObject([{ code: 'SCHEMA_MISMATCH' }]));
  });
});
