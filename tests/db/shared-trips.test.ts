import { expect, onTestFinished, test, vi } from 'vitest';
import { withAmbient } from '../../src/db/ambient.js';
import type { DatabaseOptions } from '../../src/db/config/options.js';
import { Database } from '../../src/db/database.js';
import { MAX_SHARERS } from '../../src/db/pool/shared-trip.js';
import { Session } from '../../src/db/session.js';
import { defineApi, integer, persist, text, to } from '../../src/index.js';
import { useServer } from '../support/server.js';

const Notes = persist('Note', { id: integer(), parentId: integer().nullable(), body: text() })
  .primaryKey('id')
  .foreignKey('parentId', to('Note', 'id'), { inverse: 'replies' });
const server = useServer(defineApi({ models: { notes: Notes } }), {
  after: `INSERT INTO "Note" SELECT n, nullif(n - 1, 0), 'note ' || n FROM generate_series(1, 50) n;
    CREATE FUNCTION trip(id int) RETURNS text LANGUAGE sql AS $$ SELECT id || ' ' || pg_current_xact_id() $$`,
});

const ids = (count: number) => Array.from({ length: count }, (_, index) => index + 1);
const lookUp = (text: string) => ({
  text,
  parameters: [{ path: 'id', read: ({ inputs }) => String(inputs[0]) }],
  isRead: true,
  isLookUp: true,
});
/** Statements that share a trip share a transaction. */
const TRIP = lookUp('SELECT trip($1)');
const BODY = lookUp('SELECT body FROM "Note" WHERE id = $1');
const ask = async (executor, statement, id: unknown) => (await executor.run(statement, { inputs: [id] }))[0][0];

function open(options?: DatabaseOptions) {
  const database = new Database(server.db.url, options);
  onTestFinished(() => database.destroy());
  return database;
}

async function tripsOf(executor, count: number) {
  const answers = await Promise.all(ids(count).map(async (id) => (await ask(executor, TRIP, id)).split(' ')));
  expect(answers.map(([id]) => Number(id))).toEqual(ids(count));
  return new Set(answers.map(([, transaction]) => transaction)).size;
}

test.each([{}, { transactionPooling: true }])(
  'look-ups made at once share trips, after the first: %j',
  async (options) => {
    const database = open(options);
    expect(await tripsOf(database, 1 + MAX_SHARERS)).toBe(2);
    expect(await tripsOf(database, 2 + MAX_SHARERS)).toBe(3);
  },
);

test('none is shared under settings of its own, or while statements are traced', async () => {
  expect(await tripsOf(open().scoped({ settings: { 'app.user': '1' } }), 5)).toBe(5);
  expect(await tripsOf(open({ onQuery: () => {} }), 5)).toBe(5);
});

test("one caller's bad value or large result fails that caller alone", async () => {
  const database = open({ maxResultBytes: 3000 });
  const repeated = lookUp(`SELECT repeat('x', $1)`);
  const outcomes = await Promise.allSettled([1, 2, 'bad', 2000, 9000, 2000].map((n) => ask(database, repeated, n)));
  expect(outcomes.map(({ value, reason }) => value?.length ?? reason.code)).toEqual([
    1,
    2,
    'BAD_USER_INPUT',
    2000,
    'LIMIT_EXCEEDED',
    2000,
  ]);
});

test('a trip is cancelled only once all of its callers have left', async () => {
  const database = open();
  const signals = ids(3).map(() => ({ aborted: false }));
  const waiting = `SELECT FROM pg_stat_activity WHERE datname = current_database() AND wait_event_type = 'Lock'`;
  const blocked = (count: number) =>
    vi.waitFor(async () => expect(await server.sql(waiting)).toHaveLength(count), 20_000);
  const start = () =>
    Promise.allSettled(signals.map((signal, index) => ask(database.scoped({ reading: { signal } }), BODY, index + 1)));
  const whileLocked = async (leaving: number[], left: number) => {
    let outcomes: ReturnType<typeof start>;
    await server.db.database.transaction(async (holder) => {
      await holder.query('LOCK "Note"');
      outcomes = start();
      await blocked(2);
      for (const index of leaving) signals[index].aborted = true;
      await blocked(left);
    });
    for (const signal of signals) signal.aborted = false;
    return (await outcomes).map(({ value, reason }) => value ?? reason.code);
  };
  expect(await whileLocked([0, 1], 1)).toEqual(['TIMEOUT', 'note 2', 'note 3']);
  expect(await whileLocked([1, 2], 1)).toEqual(['note 1', 'TIMEOUT', 'TIMEOUT']);
});

test('callers who fail together each get an error of their own', async () => {
  const database = open({ statementTimeoutMs: 20 });
  const sleeping = lookUp('SELECT pg_sleep($1)');
  const errors = await Promise.all(ids(3).map(() => ask(database, sleeping, 60).catch((error) => error)));
  expect(errors.map(({ code }) => code)).toEqual(['TIMEOUT', 'TIMEOUT', 'TIMEOUT']);
  expect(new Set(errors).size).toBe(3);
});

test('a caller is not turned away because an earlier one has waited too long for a connection', async () => {
  const database = open({ poolSize: 1, poolTimeoutMs: 1000 });
  const outcomeOf = (id: number) => ask(database, BODY, id).catch(({ code }) => code);
  await database.query('SELECT');
  // The clock stands still but for these steps, so that the load on the machine cannot use up a caller's patience.
  let now = performance.now();
  const clock = vi.spyOn(performance, 'now').mockImplementation(() => now);
  onTestFinished(() => clock.mockRestore());
  const { late } = await database.transaction(async () => {
    const early = Promise.all([outcomeOf(1), outcomeOf(2)]);
    now += 900;
    const late = outcomeOf(3);
    now += 200;
    expect(await early).toEqual(['DATABASE_UNAVAILABLE', 'DATABASE_UNAVAILABLE']);
    return { late };
  });
  expect(await late).toBe('note 3');
});

test('a migration that outdates the statement fails none of those who share a trip', async () => {
  await server.sql(`CREATE TABLE tag AS SELECT n AS id, n AS label FROM generate_series(1, 5) n`);
  const [database, label] = [open({ poolSize: 2 }), lookUp('SELECT label FROM tag WHERE id = $1')];
  const labels = () => Promise.all(ids(5).map((id) => ask(database, label, id)));
  await labels();
  await server.sql(`ALTER TABLE tag ALTER label TYPE text USING 'tag ' || label`);
  expect(await labels()).toEqual(ids(5).map((id) => `tag ${id}`));
});

test('closing the database lets the look-ups that have begun finish', async () => {
  const database = open({ poolSize: 1 });
  const bodies = Promise.all(ids(4).map((id) => ask(database, BODY, id)));
  await database.close();
  expect(await bodies).toEqual(ids(4).map((id) => `note ${id}`));
});

test('only reads of single rows by key count as look-ups', async () => {
  const send = vi.spyOn(Session.prototype, 'send');
  onTestFinished(() => send.mockRestore());
  const isLookUp = async (work: () => PromiseLike<unknown>) => {
    await work();
    return send.mock.lastCall[0][0].statement.isLookUp;
  };
  const operations = {
    '{ notesByPk(id: 5) { body parent { parent { body } } } }': true,
    '{ a: notesByPk(id: 5) { id } b: notes(where: { id: { _eq: 6 }, parent: { body: { _eq: "" } } }) { id } }': true,
    '{ notesByPk(id: 5) { replies { id } } }': false,
    '{ notesByPk(id: 5) { repliesAggregate { aggregate { count } } } }': false,
    '{ notes(where: { id: { _eq: 5 }, replies: { body: { _eq: "" } } }) { id } }': false,
    '{ notes(where: { id: { _eq: 5 }, body: { _regex: "a" } }) { id } }': false,
    '{ notes(where: { id: { _eq: 5 }, body: { _like: "%a" } }) { id } }': false,
    '{ notes(where: { id: { _eq: 5 }, parent: { body: { _search: "a" } } }) { id } }': false,
    '{ notes(where: { body: { _eq: "" } }, limit: 1) { id } }': false,
  };
  for (const [query, expected] of Object.entries(operations))
    expect(await isLookUp(() => server.data(query)), query).toBe(expected);
  const database = open();
  const typed = (read: () => PromiseLike<unknown>) =>
    isLookUp(() => withAmbient({ database, executor: database }, async () => read()));
  expect([await typed(() => Notes.findById(5).get()), await typed(() => Notes.list())]).toEqual([true, false]);
});
