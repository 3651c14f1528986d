import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import pg from 'pg';
import { describe, expect, it } from 'vitest';
import type { Executor } from '../../src/db/executor.js';
import { integer, persist, text, timestamptz } from '../../src/index.js';
import { LogReader } from '../../src/live/change-log.js';
import { planLiveSteps } from '../../src/migrate/triggers/live.js';
import { LOG_CAPACITY } from '../../src/sql/live/change-log.js';
import { FORMAT_PREFIX } from '../../src/sql/live/log-setup.js';
import { PASSES } from '../../src/sql/live/log-writing.js';
import {
  BODIES,
  CHAT,
  CHAT_SQL,
  connect,
  createRole,
  FAST_HEARTBEAT,
  install,
  list,
  MESSAGE,
  ROOM,
  rows,
  setUp,
  tableOf,
  until,
} from './fixture.js';

const entries = async (database: Executor) =>
  (await database.query('SELECT FROM scribe.change WHERE trimmed IS NULL')).length;
const described = async (...args: Parameters<typeof planLiveSteps>) =>
  (await planLiveSteps(...args)).map((step) => step.description);
const functions = async (database: Executor) =>
  (await database.query(`SELECT proname FROM pg_proc WHERE proname LIKE 'log_public%' ORDER BY 1`)).map(
    (row) => row.proname,
  );

const FIRST_FORM = ['20261220032745_init'];
const SECOND_FORM = [...FIRST_FORM, '20261220050621_ticket_history'];
const migrations = (files: string[]) =>
  files.map((file) => readFileSync(new URL(`../../migrations/${file}.sql`, import.meta.url))).join('\n');
const LABEL = tableOf(persist('Label', { id: integer(), name: text() }).primaryKey('id').uniqueIndexBy('name'));
const newLabel = (id: number) => `INSERT INTO "Label" VALUES (${id}, 'label ${id}', '#000000')`;

const passesLeft = (count: number) => `SELECT setval('scribe.change_pass', -1 - ${count})`;
const JUST_RUNG = `SELECT setval('scribe.change_ring', (extract(epoch FROM clock_timestamp()) * 1000)::int8 + 2)`;
const NOT_BUSY = `${passesLeft(0)}; SELECT setval('scribe.change_ring', 1)`;
const QUIET_ENTRIES = 'SELECT FROM scribe.change_quiet WHERE xid = pg_current_xact_id()';

/** Writes as one of many busy writers would. That must be within moments of BEGIN, so it tries until it is. */
async function writeQuietly(writer: pg.Client, sql: string, end = 'SELECT') {
  await until(async () => {
    await writer.query('ROLLBACK');
    const results = await writer.query(`BEGIN; ${passesLeft(5)}; ${sql}; ${QUIET_ENTRIES}`);
    expect(results.at(-1).rows).toHaveLength(1);
  });
  await writer.query(end);
}

describe('planning', () => {
  it('plans for tables that do not exist yet, changes nothing itself, and plans nothing once it has run', async () => {
    const { database } = await setUp({ sql: 'SELECT', tables: [] });
    const steps = await planLiveSteps(database, [ROOM]);
    expect(steps.map((step) => step.description)).toEqual([
      'Create the change log',
      'Create the live-query triggers of "public"."room"',
    ]);
    expect(await database.query(`SELECT FROM pg_namespace WHERE nspname = 'scribe'`)).toEqual([]);
    await database.query('CREATE SCHEMA scribe; CREATE TABLE room (id int, name text)');
    for (const { sql } of steps) await database.query(sql);
    expect(await described(database, [ROOM])).toEqual([]);
  });

  it('repairs what is missing, disabled or outdated, and removes triggers on request', async () => {
    const { database } = await setUp();
    await database.query(`ALTER TABLE room DISABLE TRIGGER scribe_live_update; DROP SEQUENCE scribe.change_size`);
    const indexed = { ...MESSAGE, indexes: [{ name: 'by_body', fields: ['body'], unique: false }] };
    const tables = [
      ROOM,
      indexed,
      ...CHAT.slice(1, 3).map((table) => ({ ...table, triggers: table.name === 'member' })),
    ];
    expect(await described(database, tables)).toEqual([
      'Create the change log',
      'Update the live-query triggers of "public"."room"',
      'Update the live-query triggers of "public"."message"',
      'Remove the live-query triggers of "public"."person"',
    ]);
    await install(database, tables);
    expect(await described(database, tables)).toEqual([]);
    await database.query(`UPDATE person SET name = 'x'`);
    expect(await entries(database)).toBe(0);
    expect(await functions(database)).not.toContain('log_public.person');
  });

  it('follows a renamed table, even when a new table takes its old name', async () => {
    const { database } = await setUp({ tables: [ROOM, MESSAGE] });
    const tables = [
      ROOM,
      { ...ROOM, name: 'hall', renamedFrom: 'room' },
      { ...MESSAGE, name: 'post', renamedFrom: 'message' },
    ];
    const steps = await planLiveSteps(database, tables);
    await database.query(
      'ALTER TABLE room RENAME TO hall; ALTER TABLE message RENAME TO post; CREATE TABLE room (id int)',
    );
    for (const { sql } of steps) await database.query(sql);
    expect(await described(database, tables)).toEqual([]);
    expect(await functions(database)).toEqual(['log_public.hall', 'log_public.post', 'log_public.room']);
  });

  it('is current despite a function that an older version left', async () => {
    const sql = `${CHAT_SQL}; CREATE SCHEMA scribe; CREATE FUNCTION scribe.trim_changes() RETURNS int AS 'SELECT 1' LANGUAGE sql`;
    const { database } = await setUp({ sql });
    expect(await described(database, CHAT)).toEqual([]);
  });

  it('removes the function of a table that was dropped', async () => {
    const { database } = await setUp({ tables: [ROOM, MESSAGE] });
    await database.query('DROP TABLE message');
    await install(database, [ROOM]);
    expect(await functions(database)).toEqual(['log_public.room']);
  });

  it.each([
    ['first', FIRST_FORM],
    ['second', SECOND_FORM],
  ])('follows the %s form of the log as it is, and through its upgrade', async (_, files) => {
    const { database, engine, watch } = await setUp({ sql: migrations(files), tables: [] });
    const names = watch(list(rows(LABEL, { id: { _eq: 1 } }), 'name'));
    await names.shows([]);
    await database.query(`INSERT INTO "Label" VALUES (1, 'before', '#000000')`);
    await names.shows(['before']);

    await database.transaction(async (transaction) => {
      // A migration may well write rows first, which leaves the bell pending.
      await transaction.query(`${newLabel(3)}; ${newLabel(4)}`);
      await install(transaction, [LABEL]);
    });
    expect(await described(database, [LABEL])).toEqual([]);
    await writeQuietly(await connect(database.url), `UPDATE "Label" SET name = 'after' WHERE id = 1`, 'COMMIT');
    await database.query(`INSERT INTO "Label" VALUES (2, 'other', '#000000'); NOTIFY scribe`);
    await names.shows(['after']);
    expect(engine.stats.polled).toBe(0);
  });

  it('upgrades the second form without waiting for writers', async () => {
    const { url, database } = await setUp({ sql: migrations(SECOND_FORM), tables: [] });
    const writer = await connect(url);
    await writer.query(`BEGIN; ${newLabel(1)}`);
    await database.transaction(async (transaction) => {
      await transaction.query(`SET LOCAL lock_timeout = '2s'`);
      await install(transaction, [LABEL]);
    });
    await writer.query(`${newLabel(2)}; COMMIT`);
    expect(await entries(database)).toBe(2);
  });

  it.each([
    ['an upgrade', 'DROP SEQUENCE scribe.change_pass; DROP FUNCTION scribe.keyed_table, scribe.issue_passes'],
    ['a repair', 'DROP SEQUENCE scribe.change_size'],
  ])('leaves the log with its owner after %s by another role', async (_, damage) => {
    const { database } = await setUp({ sql: 'CREATE SCHEMA scribe', tables: [] });
    const [{ name }] = await database.query('SELECT current_database() AS name');
    const grants = `GRANT ALL ON SCHEMA public, scribe TO $role; GRANT CREATE ON DATABASE "${name}" TO $role`;
    const owner = await createRole(database, grants);
    await owner.query('CREATE TABLE room (id int, name text)');
    await install(owner, [ROOM]);
    await owner.query(damage);
    await install(database, [ROOM]);
    await owner.query(`INSERT INTO room VALUES (1, ''); ${JUST_RUNG}`);
    expect(await entries(owner)).toBe(1);
  });

  it('refuses a log from a newer version', async () => {
    const { database } = await setUp();
    await database.query(`COMMENT ON TABLE scribe.change IS '${FORMAT_PREFIX}99'`);
    await expect(planLiveSteps(database, CHAT)).rejects.toMatchObject({
      code: 'SCHEMA_MISMATCH',
      hint: 'Upgrade scribeql.',
    });
  });

  it('takes any table and column name, and a table with no key', async () => {
    const column = `a$$b"'; -- digests`;
    const odd = tableOf(
      persist('Odd', { id: integer().column(column) }, { table: `é.${'x'.repeat(58)}"` }).primaryKey('id'),
    );
    const keyless = tableOf(persist('keyless', { note: text() }));
    const name = `"é.${'x'.repeat(58)}"""`;
    const sql = `CREATE TABLE ${name} ("a$$b""'; -- digests" int); CREATE TABLE keyless (note text)`;
    const { database, watch } = await setUp({ sql, tables: [odd, keyless] });
    expect(await described(database, [odd, keyless])).toEqual([]);
    const [ids, notes] = [watch(list(rows(odd, { id: { _eq: 1 } }), 'id')), watch(list(rows(keyless), 'note'))];
    await Promise.all([ids.shows([]), notes.shows([])]);
    await database.query(
      `INSERT INTO ${name} VALUES (1); INSERT INTO keyless VALUES ('a'); DELETE FROM keyless WHERE false`,
    );
    await Promise.all([ids.shows([1]), notes.shows(['a'])]);
    expect(await database.query('SELECT FROM scribe.change WHERE cardinality(tags) = 1')).toHaveLength(2);
  });
});

describe('writes', () => {
  it('reports every kind of write', async () => {
    const { url, watch } = await setUp();
    const writer = await connect(url);
    const handleCopyInResponse = (connection) => {
      connection.sendCopyFromChunk(Buffer.from('8,1,1,copied\n'));
      connection.endCopyFrom();
    };
    const room = watch(BODIES, 1);
    await room.shows(['message 1']);
    for (const sql of [
      `INSERT INTO message SELECT 6, 1, 1, string_agg(md5(n::text), '') FROM generate_series(1, 1000) n`,
      `INSERT INTO message VALUES (6, 1, 1, 'upserted') ON CONFLICT (id) DO UPDATE SET body = excluded.body`,
      `INSERT INTO message VALUES (6, 1, 1, '') ON CONFLICT (id) DO UPDATE SET room = 2`,
      `MERGE INTO message USING (VALUES (7)) v(id) ON message.id = v.id WHEN NOT MATCHED THEN INSERT VALUES (7, 1, 1, 'merged')`,
      `MERGE INTO message USING (VALUES (6)) v(id) ON message.id = v.id WHEN MATCHED THEN UPDATE SET room = 1`,
      `MERGE INTO message USING (VALUES (6)) v(id) ON message.id = v.id WHEN MATCHED THEN DELETE`,
      `WITH gone AS (DELETE FROM message WHERE id = 7 RETURNING id) INSERT INTO person SELECT id, 'x' FROM gone`,
      'COPY message FROM STDIN (FORMAT csv)',
      `BEGIN; SET LOCAL session_replication_role = replica; UPDATE message SET body = 'replica' WHERE id = 8; COMMIT`,
      'UPDATE room SET id = 9 WHERE id = 1',
      'UPDATE room SET id = 1 WHERE id = 9',
      'TRUNCATE room CASCADE',
      `INSERT INTO room VALUES (1, 'again'); INSERT INTO message VALUES (1, 1, 1, 'again')`,
      'DELETE FROM room',
    ]) {
      const before = room.texts.length;
      await once(writer.query(Object.assign(new pg.Query(sql), { handleCopyInResponse })), 'end');
      await room.catchesUp();
      expect(room.texts.length, sql).toBe(before + 1);
    }
  });

  it('among busy writers, logs one row with the same keys and no bell, and has servers wait for its commit', async () => {
    const { url, database } = await setUp();
    const [writer, reader] = [await connect(url), new LogReader()];
    const logged = async () =>
      (await reader.read(database)).entries.map((entry) => ({ ...entry, digests: entry.digests.toSorted() }));
    const statements = [
      `INSERT INTO message VALUES (6, 1, 1, '')`,
      'UPDATE message SET room = 2 WHERE id = 6',
      'DELETE FROM message WHERE id = 6',
    ];
    await logged();
    const rung = [];
    for (const sql of statements) rung.push(await database.query(`${NOT_BUSY}; ${sql}`).then(logged));
    for (const entries of rung) {
      await writeQuietly(writer, statements.shift());
      expect(await reader.read(database)).toMatchObject({ entries: [], writing: true });
      await writer.query('COMMIT');
      expect([entries.length, await logged()]).toEqual([1, entries]);
    }
    expect([statements, (await reader.read(database)).writing]).toEqual([[], undefined]);
    await writeQuietly(
      writer,
      `UPDATE room SET name = '' WHERE false; UPDATE room SET name = ''; DELETE FROM member WHERE room = 1`,
    );
  });

  it("call nothing from a writer's own search path", async () => {
    const { url, database } = await setUp();
    const writer = await connect(url);
    const shadow = (name: string, types: string, returns: string) =>
      `CREATE FUNCTION own.${name}(${types}) RETURNS ${returns} LANGUAGE plpgsql AS 'BEGIN RAISE ''shadowed''; END';`;
    const operators = ['= text text', '= name name', '- timestamptz timestamptz', '< interval interval', '# int4 int4']
      .concat(
        '* float8 float8',
        '- float8 float8',
        '< float8 float8',
        '<= int8 int4',
        '|| int4[] int4[]',
        '> int8 int4',
      )
      .map((signature, index) => {
        const [name, left, right] = signature.split(' ');
        return `${shadow(`f${index}`, `${left}, ${right}`, 'bool')}
          CREATE OPERATOR own.${name} (FUNCTION = own.f${index}, LEFTARG = ${left}, RIGHTARG = ${right});`;
      });
    await database.query(`CREATE SCHEMA own; ${operators.join('')} ${shadow('hash_array', 'int4[]', 'int4')}
      ${shadow('now', '', 'timestamptz')} ${shadow('nextval', 'regclass', 'int8')} ${shadow('author', 'record', 'int4')}
      CREATE DOMAIN own.int4 AS int CHECK (false); CREATE DOMAIN own.regclass AS oid CHECK (false)`);
    const write =
      'SET LOCAL search_path = own, pg_catalog; UPDATE public.message SET room = 2 WHERE id = 1; RESET search_path';
    await writeQuietly(writer, write, 'COMMIT');
    await writer.query(`${NOT_BUSY}; ${write}`);
    await writer.query(`ALTER TABLE message DROP author; ${write}`);
    await writer.query(`${passesLeft(0)}; SELECT setval('scribe.change_size', ${LOG_CAPACITY + 1}); ${write}`);
    expect(await entries(database)).toBe(3);
  });

  it('get passes once one follows a ring closely, and ring again once a server finds no news', async () => {
    const { url, database } = await setUp();
    const [writer, listener, reader] = [await connect(url), await connect(url), new LogReader()];
    const lastOf = async (sequence: string) =>
      (await database.query(`SELECT last_value::int4 AS value FROM scribe.${sequence}`))[0].value;
    const passes = async () => Math.max(0, -1 - (await lastOf('change_pass')));
    const write = `UPDATE room SET name = '' WHERE id = 1`;
    await reader.read(database);
    await writer.query(`${NOT_BUSY}; ${write}`);
    expect(await passes()).toBe(0);
    await until(async () => {
      await writer.query(`${write}; ${JUST_RUNG}`);
      expect(await passes()).toBe(PASSES);
    });
    expect(await lastOf('change_size')).toBe((await entries(database)) + PASSES);

    expect((await reader.read(database)).writes).toBe(await entries(database));
    expect(await passes()).toBe(PASSES);
    expect((await reader.read(database)).writes).toBe(0);
    expect(await passes()).toBe(0);
    await listener.query('LISTEN scribe');
    const rung = once(listener, 'notification');
    await writer.query(`SELECT setval('scribe.change_ring', 1); ${write}`);
    await rung;
  });

  it('get no passes from a transaction that rang and then failed, which woke no server', async () => {
    const { url, database } = await setUp();
    const writer = await connect(url);
    await writer.query('ALTER TABLE room ADD UNIQUE (name) DEFERRABLE INITIALLY DEFERRED');
    const write = `UPDATE person SET name = '';`;
    await expect(writer.query(`${write.repeat(5)} UPDATE room SET name = ''`)).rejects.toMatchObject({ code: '23505' });
    expect(await database.query('SELECT FROM scribe.change_pass WHERE last_value < 0')).toEqual([]);
  });

  it('are read as one entry for each table and set of keys', async () => {
    const { database } = await setUp();
    const reader = new LogReader();
    await reader.read(database);
    for (const id of [7, 8, 9]) await database.query(`INSERT INTO room VALUES (${id}, '')`);
    await database.query('TRUNCATE message');
    const news = await reader.read(database);
    expect(news.entries.map(({ tags, digests }) => [tags.length, digests.length]).sort()).toEqual([
      [0, 0],
      [1, 3],
    ]);
    expect(news.writes).toBe(4);
  });

  it('logs an update of 100,000 rows as one small entry', async () => {
    const sql = `CREATE TABLE message AS SELECT n AS id, n % 50000 AS room, 1 AS author, 'old' AS body FROM generate_series(1, 100000) n`;
    const { database, watch } = await setUp({ sql, tables: [MESSAGE] });
    const room = watch(BODIES, 49_999);
    await room.shows(['old', 'old']);
    await database.query(`UPDATE message SET body = 'new'`);
    await room.shows(['new', 'new']);
    expect(await database.query('SELECT digests FROM scribe.change')).toEqual([{ digests: [] }]);
  });

  it('logs nothing for a statement that changes no row, or that is rolled back', async () => {
    const { database } = await setUp();
    await database.query(`UPDATE room SET name = '' WHERE false; DELETE FROM room WHERE false;
      INSERT INTO room VALUES (1, '') ON CONFLICT DO NOTHING`);
    await database.query(`BEGIN; DELETE FROM room; ROLLBACK`);
    expect(await entries(database)).toBe(0);
  });

  it('lets a login with no rights on the log write, whatever its settings', async () => {
    const event = tableOf(persist('event', { at: timestamptz(), note: text() }).primaryKey('at'));
    const { database, watch } = await setUp({
      sql: 'CREATE TABLE event (at timestamptz, note text)',
      tables: [event],
    });
    const restricted = await createRole(database, 'GRANT INSERT ON event TO $role');
    const notes = watch(list(rows(event, { at: { _eq: '2026-01-02T03:00:00Z' } }), 'note'));
    await notes.shows([]);
    const writer = await connect(restricted.url);
    await writer.query(`SET DateStyle = 'SQL, DMY'; SET TimeZone = 'Asia/Tokyo'; SET search_path = ''`);
    await writer.query(`INSERT INTO public.event VALUES ('02/01/2026 12:00', 'noon in Tokyo')`);
    await notes.shows(['noon in Tokyo']);
    await expect(writer.query('SELECT FROM scribe.change')).rejects.toMatchObject({ code: '42501' });
  });

  it('are not installed by a role that could not write the log', async () => {
    const { database } = await setUp();
    const other = await createRole(database, 'GRANT ALL ON SCHEMA public, scribe TO $role');
    await other.query('CREATE TABLE theirs (id int)');
    const theirs = tableOf(persist('theirs', { id: integer() }));
    await expect(install(other, [theirs])).rejects.toThrow(/The change log belongs to the role/);
    expect(await other.query('INSERT INTO theirs VALUES (1) RETURNING id')).toEqual([{ id: 1 }]);
  });

  it("run nobody's view with their owner's rights, though a restore has left them callable", async () => {
    const { database } = await setUp();
    const grants = 'GRANT USAGE ON SCHEMA scribe TO $role; GRANT EXECUTE ON ALL FUNCTIONS IN SCHEMA scribe TO $role';
    const client = await connect((await createRole(database, grants)).url);
    const roomFunction = (await functions(database)).at(-1);
    await client.query(`CREATE TEMP TABLE bait (id int); CREATE TEMP SEQUENCE runs;
      CREATE TEMP VIEW new_rows AS SELECT nextval('runs')::int AS id;
      CREATE TRIGGER bait AFTER INSERT ON bait EXECUTE FUNCTION scribe."${roomFunction}"();
      INSERT INTO bait VALUES (1)`);
    expect((await client.query('SELECT is_called FROM runs')).rows).toEqual([{ is_called: false }]);
  });

  it('survives a key column that is renamed, retyped or dropped by hand', async () => {
    const { url, watch } = await setUp();
    const writer = await connect(url);
    const room = watch(BODIES, 1);
    for (const change of ['ALTER body SET DEFAULT 1', 'RENAME author TO writer', 'DROP writer', 'ADD author point']) {
      await writer.query(`ALTER TABLE message ${change}`);
      await writer.query('UPDATE message SET body = $1', [change]);
      await room.shows([change]);
    }
  });

  it.each(['SERIALIZABLE', 'REPEATABLE READ'])('adds no conflict between %s writers', async (level) => {
    const { url, watch } = await setUp({
      sql: 'CREATE TABLE room (id int, name text)',
      tables: [ROOM],
      timing: FAST_HEARTBEAT,
    });
    const ids = watch(list(rows(ROOM), 'id'));
    const writers = await Promise.all([connect(url), connect(url), connect(url)]);
    for (const writer of writers) await writer.query(`BEGIN ISOLATION LEVEL ${level}`);
    for (const [index, writer] of [...writers, ...writers].entries()) {
      await writer.query(`DO $$ BEGIN FOR n IN 1..300 LOOP INSERT INTO room VALUES (${index}, ''); END LOOP; END $$`);
    }
    for (const writer of writers) expect((await writer.query('COMMIT')).command).toBe('COMMIT');
    await ids.catchesUp();
  });

  it('covers partitions, present and future', async () => {
    const sql = `CREATE TABLE message (id int, room int, author int, body text) PARTITION BY LIST (room);
      CREATE TABLE first PARTITION OF message FOR VALUES IN (1)`;
    const { database, engine, watch } = await setUp({ sql, tables: [MESSAGE] });
    expect(await described(database, [MESSAGE])).toEqual([]);
    const [first, second] = [watch(BODIES, 1), watch(BODIES, 2)];
    await Promise.all([first.shows([]), second.shows([])]);
    await database.query(`INSERT INTO first VALUES (1, 1, 1, 'direct')`);
    await first.shows(['direct']);
    expect(engine.stats).toMatchObject({ refetches: 3, polled: 0 });

    await database.query(
      `CREATE TABLE later PARTITION OF message DEFAULT; INSERT INTO later VALUES (2, 2, 1, 'later')`,
    );
    await second.shows(['later']);
    await database.query('UPDATE message SET room = 2 WHERE id = 1');
    await Promise.all([first.shows([]), second.shows(['direct', 'later'])]);
    const before = await entries(database);
    await database.query(`INSERT INTO message SELECT n, n, 1, 'last' FROM generate_series(3000, 1, -1) n`);
    await first.shows(['last']);
    expect((await entries(database)) - before).toBeLessThan(2500);
    await database.query('TRUNCATE message');
    await first.shows([]);
  });

  it('notices a partition that is truncated, attached or dropped', async () => {
    const sql = `CREATE TABLE message (id int, room int, author int, body text) PARTITION BY LIST (room);
      CREATE TABLE first PARTITION OF message FOR VALUES IN (1); INSERT INTO message VALUES (1, 1, 1, 'a')`;
    const { database, watch } = await setUp({ sql, tables: [MESSAGE], timing: FAST_HEARTBEAT });
    const all = watch(list(rows(MESSAGE), 'body'));
    await all.shows(['a']);
    await database.query('TRUNCATE first');
    await all.shows([]);
    await database.query(`CREATE TABLE second AS SELECT 2 AS id, 2 AS room, 1 AS author, 'b' AS body;
      ALTER TABLE message ATTACH PARTITION second FOR VALUES IN (2)`);
    await all.shows(['b']);
    await database.query('DROP TABLE second');
    await all.shows([]);
  });
});

describe('the size of the log', () => {
  const writeMany = (count: number) =>
    `DO $$ BEGIN FOR n IN 1..${count} LOOP SET LOCAL synchronous_commit = off; UPDATE person SET name = n WHERE id = 1; COMMIT; END LOOP; END $$`;

  it('stays bounded with no server, and a write that found it full is not missed', async () => {
    const { url, database, watch } = await setUp({ timing: FAST_HEARTBEAT });
    await database.query(`SELECT setval('scribe.change_size', ${LOG_CAPACITY - 10})`);
    await database.query(writeMany(50));
    expect(await entries(database)).toBe(10);
    const writer = await connect(url);
    await writer.query(`BEGIN; UPDATE message SET body = 'unlogged'`);
    const room = watch(BODIES, 1);
    await room.shows(['message 1']);
    await until(async () => expect(await entries(database)).toBe(0));
    await writer.query('COMMIT');
    await room.shows(['unlogged']);
  });

  it('stays bounded while writers have passes', async () => {
    const { database } = await setUp();
    const room = 2 * PASSES + 20;
    await database.query(`SELECT setval('scribe.change_size', ${LOG_CAPACITY - room})`);
    await database.query(writeMany(2 * room));
    expect(await entries(database)).toBeLessThanOrEqual(room);
    expect((await database.query('SELECT FROM scribe.change_quiet')).length).toBeGreaterThan(PASSES / 2);
  });

  it('is trimmed by a running server, even while a transaction stays open', async () => {
    const { url, database, engine, watch } = await setUp({ timing: FAST_HEARTBEAT });
    const room = watch(BODIES, 1);
    await room.shows(['message 1']);
    const writer = await connect(url);
    await writer.query(`BEGIN; UPDATE message SET body = 'slow'`);
    await database.query(writeMany(1100));
    await until(async () => expect(await entries(database)).toBeLessThanOrEqual(1000));
    await writer.query('COMMIT');
    await room.shows(['slow']);
    expect(engine.stats.refetches).toBe(2);
    await database.query(writeMany(1100));
    await until(async () => expect(await entries(database)).toBeLessThanOrEqual(1000));
  });
});
