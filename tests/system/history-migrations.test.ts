import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, inject, test } from 'vitest';
import * as s from '../../src/index.js';
import { askRenames } from '../../src/migrate/ask-renames.js';
import { readMigrations } from '../../src/migrate/files/folder.js';
import { generateMigration } from '../../src/migrate/files/generate.js';
import { migrateUp } from '../../src/migrate/files/up.js';
import { pullModels } from '../../src/migrate/pull/pull.js';
import { planPush } from '../../src/migrate/push.js';
import { renderSteps } from '../../src/migrate/step.js';
import { verifyTables } from '../../src/migrate/verify.js';
import { emptyDatabase, tablesOf } from '../migrate/setup.js';
import { createProject } from '../support/cli.js';

const plain = (columns = {}, options = {}) =>
  s.persist('Note', { id: s.integer(), ...columns }, options).primaryKey('id');
const note = (columns = {}, options = {}) => plain(columns, options).versioned();
const versions = (columns: string, table = 'scribe_history."Note"') =>
  `SELECT concat_ws(' ', scribe_operation, ${columns}) FROM ${table} ORDER BY scribe_id`;
const FUNCTIONS = `SELECT proname FROM pg_proc WHERE proname ~ '^(history|catch_up)_' ORDER BY 1`;

/** A note that was changed, and one that was deleted. */
async function withPast(body, [first, second, third] = ['a', 'b', 'c']) {
  const db = await emptyDatabase();
  await db.push([note({ body })]);
  await db.sql(`INSERT INTO "Note" VALUES (1, '${first}'), (2, '${second}');
    UPDATE "Note" SET body = '${third}' WHERE id = 1; DELETE FROM "Note" WHERE id = 2`);
  return db;
}

test('rows that exist get a first version, and turning versioning off is data loss', async () => {
  const db = await emptyDatabase();
  const [before, after] = [[plain({ body: s.text() })], [note({ body: s.text() })]];
  await db.push(before);
  await db.sql(`INSERT INTO "Note" VALUES (1, 'a')`);
  await expect(verifyTables(db.database, tablesOf(after))).rejects.toThrow(
    'The database lacks table scribe_history.Note, the history triggers of Note.',
  );
  await db.push(after);
  await verifyTables(db.database, tablesOf(after));
  expect(await db.pending(after)).toEqual([]);
  expect([...(await pullModels(db.database)).models.keys()]).toHaveLength(1);

  await expect(db.push(before)).rejects.toThrow('Drop table scribe_history.Note (1 row at stake)');
  await db.push(before, { keepRemoved: true });
  await db.sql(`UPDATE "Note" SET body = 'unseen'; UPDATE "Note" SET body = 'b'`);
  await db.push(after);
  expect(await db.list(versions('body'))).toEqual(['insert a', 'update b']);

  await db.push(before, { allowDataLoss: true });
  await db.sql('DELETE FROM "Note"');
  expect([await db.list(FUNCTIONS), await db.list(`SELECT to_regclass('scribe_history."Note"')`)]).toEqual([
    [],
    [null],
  ]);
});

test('serving refuses a disabled trigger, and a push catches up on what it missed', async () => {
  const db = await withPast(s.text());
  const models = [note({ body: s.text() })];
  await db.sql(`ALTER TABLE "Note" DISABLE TRIGGER scribe_history_row; UPDATE "Note" SET id = 3`);
  await expect(verifyTables(db.database, tablesOf(models))).rejects.toThrow('lacks the history triggers of Note.');
  await db.push(models);
  expect((await db.list(versions('id'))).slice(4)).toEqual(['delete 1', 'insert 3']);
});

test('versions follow a renamed table and added, renamed and retyped columns, as the dry run prints it', async () => {
  const db = await withPast(s.text(), ['1', '2', '3']);
  const columns = {
    count: s.integer().renamedFrom('body'),
    stars: s.integer().default(5),
    token: s.uuid().defaultSql('gen_random_uuid()'),
    twice: s.integer().generated('"count" * 2'),
    remark: s.text().nullable(),
  };
  const models = [note(columns, { table: 'Memo', renamedFrom: 'Note' })];
  await db.sql(renderSteps((await planPush(db.database, tablesOf(models))).steps));
  expect(await db.pending(models)).toEqual([]);
  await db.sql('UPDATE "Memo" SET stars = 1');
  expect(await db.list(versions('count, stars, twice, remark', 'scribe_history."Memo"'))).toEqual([
    'insert 1 5 2',
    'insert 2 5 4',
    'update 3 5 6',
    'delete 2 5 4',
    'update 3 1 6',
  ]);
  expect(await db.list('SELECT count(token)::int FROM scribe_history."Memo" JOIN "Memo" USING (token)')).toEqual([3]);
  expect(await db.list(FUNCTIONS)).toEqual(['catch_up_public.Memo', 'history_public.Memo']);
});

test("a table that takes a versioned one's name does not get its past", async () => {
  const db = await withPast(s.text());
  const old = s.persist('Old', { id: s.integer(), body: s.text() }, { renamedFrom: 'Note' }).primaryKey('id');
  await expect(db.push([old, note()])).rejects.toThrow('Drop table scribe_history.Note (4 rows at stake)');
  await db.push([old.versioned(), note()]);
  await db.sql('INSERT INTO "Note" VALUES (7); DELETE FROM "Old"');
  expect(await db.list(versions('id'))).toEqual(['insert 7']);
  expect((await db.list(versions('id', 'scribe_history."Old"'))).slice(3)).toEqual(['delete 2', 'delete 1']);
});

test('a rename is asked about once, and holds for the history', async () => {
  const db = await withPast(s.text());
  const asked: string[] = [];
  const tables = await askRenames(
    db.database,
    tablesOf([note({ text: s.text() }, { table: 'Memo' })]),
    async (added, [old]) => {
      asked.push(added);
      return old;
    },
  );
  await db.sql(renderSteps((await planPush(db.database, tables)).steps));
  expect(asked).toEqual(['table Memo', 'column Memo.text']);
  expect(await db.list('SELECT text FROM scribe_history."Memo" ORDER BY scribe_id')).toEqual(['a', 'b', 'c', 'b']);
});

const kinds = (...labels: string[]) => s.enumeration('Kind', labels);

test.each([
  ['a type', s.text(), s.integer(), ['1', 'two', '3']],
  ['an enum', kinds('1', 'two', '3'), kinds('1', '3'), ['1', 'two', '3']],
])('old values that no longer fit %s are a loss, which holds back the column too', async (_, from, to, values) => {
  const db = await withPast(from, values);
  const models = [note({ body: to })];
  await expect(db.push(models)).rejects.toMatchObject({
    code: 'DATA_LOSS',
    message: expect.stringContaining('scribe_history.Note.body'),
  });
  await db.push(models, { skipDataLoss: true });
  await db.sql(`UPDATE "Note" SET body = 'two'; UPDATE "Note" SET body = '3'`);
  await db.push(models, { allowDataLoss: true });
  expect(await db.pending(models)).toEqual([]);
  expect(await db.list(versions('body'))).toEqual(['insert 1', 'insert', 'update 3', 'delete', 'update', 'update 3']);
});

test('dropping a column that only old versions fill is a loss, and leaves the rest of them', async () => {
  const db = await withPast(s.text().nullable());
  await db.sql('UPDATE "Note" SET body = NULL');
  await expect(db.push([note()])).rejects.toThrow('Drop column scribe_history.Note.body (4 rows at stake)');
  await db.push([note()], { allowDataLoss: true });
  await db.sql('DELETE FROM "Note"');
  expect(await db.list(versions('id'))).toEqual([
    'insert 1',
    'insert 2',
    'update 1',
    'delete 2',
    'update 1',
    'delete 1',
  ]);
});

test('a generated migration keeps versions, also of a write that was added among its steps', async () => {
  const db = await emptyDatabase();
  const root = createProject();
  const generate = (name: string, models: unknown[]) =>
    generateMigration(root, name, tablesOf(models), { scratchUrl: inject('postgresUrl') });
  const up = () => migrateUp(db.url, readMigrations(root));
  await generate('first', [note({ body: s.text() }, { schema: 'my notes' })]);
  await up();
  await db.sql(`INSERT INTO "my notes"."Note" VALUES (1, 'a')`);

  const models = [note({ text: s.text().renamedFrom('body'), size: s.integer().nullable() }, { schema: 'my notes' })];
  const path = join(root, (await generate('second', models))[0]);
  const fill = 'UPDATE "my notes"."Note" SET size = length(text);\n-- Record what';
  writeFileSync(path, readFileSync(path, 'utf8').replace('-- Record what', fill));
  await up();
  expect(await db.list(versions('text, size', '"scribe_history_my notes"."Note"'))).toEqual(['insert a', 'update a 1']);
  expect(await db.pending(models)).toEqual([]);
});

test('a new primary key keeps the versions, and tells rows apart from then on', async () => {
  const db = await withPast(s.customType('citext'));
  await db.push([
    s
      .persist('Note', { id: s.integer(), body: s.customType('citext') })
      .primaryKey('body')
      .versioned(),
  ]);
  await db.sql(`UPDATE "Note" SET id = 7, body = 'C'`);
  expect((await db.list(versions('id, body'))).slice(3)).toEqual(['delete 2 b', 'update 7 C']);
});

test('a partitioned table records writes to any partition, and rows that move between them', async () => {
  const db = await emptyDatabase();
  await db.sql(`CREATE TABLE "Note" (id int PRIMARY KEY) PARTITION BY RANGE (id);
    CREATE TABLE low PARTITION OF "Note" FOR VALUES FROM (0) TO (10); CREATE TABLE high PARTITION OF "Note" DEFAULT`);
  await db.push([note()]);
  await db.sql('INSERT INTO low VALUES (1); UPDATE "Note" SET id = 11');
  await db.sql('TRUNCATE high; SELECT scribe."catch_up_public.Note"()');
  expect(await db.list(versions('id'))).toEqual(['insert 1', 'delete 1', 'insert 11', 'delete 11']);
  expect(await db.pending([note()])).toEqual([]);
});

test("a model cannot take one of a version's own names", async () => {
  const db = await emptyDatabase();
  await expect(db.push([note({ scribe_at: s.text() })])).rejects.toThrow('Note.scribe_at: a versioned model keeps');
});
