import { describe, expect, test } from 'vitest';
import { Database } from '../../src/db/database.js';
import * as s from '../../src/index.js';
import { persist, to } from '../../src/index.js';
import { planPush } from '../../src/migrate/push.js';
import { verifyTables } from '../../src/migrate/verify.js';
import { emptyDatabase, tablesOf } from './setup.js';

const note = (columns = {}, options = {}) => persist('Note', { id: s.serial(), ...columns }, options).primaryKey('id');
const columnsOf = (table: string) =>
  `SELECT attname FROM pg_attribute WHERE attrelid = '"${table}"'::regclass AND attnum > 0 AND NOT attisdropped ORDER BY attnum`;

describe('creating', () => {
  test('every type, default, key and check is created, and a second push has nothing to do', async () => {
    const db = await emptyDatabase();
    const odd = `it's "odd" \\ $1 -- \n`;
    const models = [
      persist('Owner', { id: s.bigint().identityAlways(), petId: s.integer().nullable() }, { schema: 'my schema' })
        .primaryKey('id')
        .foreignKey('petId', to('Pet', 'id'), { onDelete: 'set null' }),
      persist('Pet', {
        id: s.serial(),
        ownerId: s.bigint().nullable(),
        name: s.varchar(40).default(odd).column('the "name"'),
        kind: s.enumeration('Kind', ['', 'cat', "o'dog", '通知']).default("o'dog"),
        kinds: s.enumeration('Kind', ['', 'cat', "o'dog", '通知']).array().default(['', 'cat']),
        price: s.numeric(8, 2).default('-2.30'),
        ratio: s.real().default(0.1),
        huge: s.doublePrecision().default(1e21),
        code: s.char(3).default('a'),
        tame: s.boolean().default(true),
        token: s.uuid().defaultSql('gen_random_uuid()'),
        born: s.date().default('now'),
        seen: s.timestamptz(3).default(new Date('2020-01-02T03:04:05Z')),
        made: s.timestamp().defaultSql("now() at time zone 'utc' -- a comment"),
        nap: s.interval().default('1 hour 30 minutes'),
        facts: s.jsonb().default({ b: 1, a: [odd] }),
        raw: s.json().default({ b: 1 }),
        photo: s.bytea().default(new Uint8Array([0, 255])),
        nothing: s.varchar(3).nullable().default(null),
        email: s.customType('citext').nullable(),
        twice: s.numeric().generated('price*2'),
      })
        .primaryKey('id')
        .foreignKey('ownerId', to('Owner', 'id'), { onDelete: 'cascade' })
        .uniqueIndexBy('name', 'kind')
        .indexBy('born')
        .check('sane', `price between -5 and 5 and "the ""name""" not in ('a', 'b') and "Pet".kind != 'cat'`),
    ];
    await db.push(models);
    expect(await db.pending(models)).toEqual([]);
    expect(
      await db.sql(`INSERT INTO "Pet" DEFAULT VALUES RETURNING "the ""name""" AS name, kind, twice, facts`),
    ).toEqual([{ name: odd, kind: "o'dog", twice: '-4.60', facts: { a: [odd], b: 1 } }]);
  });

  test('with soft delete, unique indexes cover only the rows that live, and follow it as it comes and goes', async () => {
    const db = await emptyDatabase();
    const titled = (columns = {}) => note({ title: s.text(), ...columns }).uniqueIndexBy('title');
    const soft = titled({ deletedAt: s.timestamptz().nullable() }).softDelete('deletedAt');
    const renamed = titled({ gone: s.timestamptz().nullable().renamedFrom('deletedAt') }).softDelete('gone');
    const predicates = async (model: unknown) => {
      await db.push([model], { allowDataLoss: true });
      expect(await db.pending([model])).toEqual([]);
      return db.list(
        `SELECT pg_get_expr(indpred, indrelid) FROM pg_index WHERE indrelid = '"Note"'::regclass ORDER BY 1`,
      );
    };
    expect(await predicates(titled())).toEqual([null, null]);
    expect(await predicates(soft)).toEqual(['("deletedAt" IS NULL)', null]);
    await db.sql(`INSERT INTO "Note" (title, "deletedAt") VALUES ('a', now()), ('a', NULL)`);
    expect(await db.pending([renamed])).toEqual([
      'Rename column Note.deletedAt to gone',
      'Record what the models describe',
    ]);
    expect(await predicates(renamed)).toEqual(['(gone IS NULL)', null]);
    await expect(predicates(titled())).rejects.toThrow('Key (title)=(a) is duplicated');
    await db.sql('DELETE FROM "Note" WHERE gone IS NOT NULL');
    expect(await predicates(titled())).toEqual([null, null]);
  });

  test('a failing step undoes the whole push, and gives the reason', async () => {
    const db = await emptyDatabase();
    const models = [persist('Fine', { id: s.serial() }), note().check('broken', 'nope > 0')];
    await expect(db.push(models)).rejects.toMatchObject({
      code: 'MIGRATION_FAILED',
      message: 'Cannot create table Note: column "nope" does not exist. Nothing was changed.',
    });
    expect(await db.list(`SELECT to_regclass('"Fine"')`)).toEqual([null]);
  });

  test('of several pushes at once, one does the work', async () => {
    const db = await emptyDatabase();
    const results = await Promise.all([1, 2, 3].map(() => db.push([note()])));
    expect(results.filter(({ applied }) => applied.length > 0)).toHaveLength(1);
  });

  test('a push gives up on a table that is in use', async () => {
    const db = await emptyDatabase();
    await db.push([note()]);
    await db.database.transaction(async (reader) => {
      await reader.query('SELECT FROM "Note"');
      await expect(db.push([note({ a: s.text().nullable() })], { lockTimeoutMs: 50 })).rejects.toMatchObject({
        message: expect.stringMatching(/Cannot add column Note.a: .*lock timeout/),
        hint: expect.stringContaining('--lock-timeout'),
      });
    });
  });

  test('what is missing is named in one error', async () => {
    const db = await emptyDatabase();
    await db.push([note()]);
    await verifyTables(db.database, tablesOf([note()]));
    const models = [note({ body: s.text() }), persist('Tag', { id: s.serial() }, { schema: 'app', view: true })];
    await expect(verifyTables(db.database, tablesOf(models))).rejects.toMatchObject({
      code: 'SCHEMA_MISMATCH',
      message: 'The database lacks column Note.body, view app.Tag.',
    });
  });

  test('bookkeeping of a later format is refused', async () => {
    const db = await emptyDatabase();
    await db.push([note()]);
    await db.sql(`COMMENT ON TABLE scribe.described IS 'Scribe format 2'`);
    await expect(db.push([note()])).rejects.toThrow('scribe.described has format 2');
  });
});

describe('losing data', () => {
  const before = [note({ body: s.text(), extra: s.text().nullable() }), persist('Old', { id: s.serial() })];
  const after = [note({ title: s.text().nullable() })];
  async function filled() {
    const db = await emptyDatabase();
    await db.push(before);
    await db.sql(`INSERT INTO "Note" (body) VALUES ('a'), ('b'); INSERT INTO "Old" DEFAULT VALUES`);
    return db;
  }

  test('is refused with the rows at stake, until it is allowed', async () => {
    const db = await filled();
    await expect(db.push(after)).rejects.toMatchObject({
      code: 'DATA_LOSS',
      message: expect.stringContaining('Drop table Old (1 row at stake)\n  Drop column Note.body (2 rows at stake)\n'),
    });
    expect(await db.list(columnsOf('Note'))).toEqual(['id', 'body', 'extra']);
    await db.push(after, { allowDataLoss: true });
    expect(await db.list(columnsOf('Note'))).toEqual(['id', 'title']);
    expect(await db.pending(after)).toEqual([]);
  });

  test('can be skipped, which leaves the table usable and the steps pending', async () => {
    const db = await filled();
    for (const _ of [1, 2]) {
      const { skipped } = await db.push(after, { skipDataLoss: true });
      expect(skipped.map(({ description }) => description)).toEqual([
        'Drop table Old (1 row at stake)',
        'Drop column Note.body (2 rows at stake)',
      ]);
    }
    await db.sql(`INSERT INTO "Note" (title) VALUES ('c')`);
    expect(await db.list('SELECT body FROM "Note" ORDER BY id')).toEqual(['a', 'b', null]);
  });

  test('is avoided for good by keeping what was removed', async () => {
    const db = await emptyDatabase();
    await db.push([before[1], note({ body: s.text() }).uniqueIndexBy('body')]);
    await db.push(after, { keepRemoved: true });
    expect(await db.pending(after)).toEqual([]);
    expect(await db.list(`SELECT num_nulls(to_regclass('"Old"'), to_regclass('"Note_body_key"'))`)).toEqual([0]);
  });

  test('includes an index of someone else that would go with an empty column', async () => {
    const db = await filled();
    await db.sql('CREATE INDEX theirs ON "Note" (id) WHERE extra IS NULL');
    await expect(db.push([before[1], note({ body: s.text() })])).rejects.toThrow('Note.extra, and with it theirs');
  });

  test('is assumed where row security hides the rows', async () => {
    const db = await emptyDatabase();
    await db.push([note({ body: s.text() })]);
    await db.sql(`
      INSERT INTO "Note" (body) VALUES ('hidden');
      ALTER TABLE "Note" ENABLE ROW LEVEL SECURITY, FORCE ROW LEVEL SECURITY, OWNER TO pg_read_all_data`);
    expect(await pendingAs('pg_read_all_data', db.url, [note()])).toContain(
      'Drop column Note.body (an unknown number of rows at stake)',
    );
  });
});

async function pendingAs(role: string, url: string, models: unknown[]) {
  const database = new Database(
    `${url}?options=${encodeURIComponent(`-c role=${role} -c default_transaction_read_only=on`)}`,
  );
  const { steps } = await planPush(database, tablesOf(models)).finally(() => database.close());
  return steps.map(({ description }) => description);
}

describe('what the models never described', () => {
  test('is left alone', async () => {
    const db = await emptyDatabase();
    await db.sql(`
      CREATE TYPE mood AS ENUM ('sad', 'secret', 'glad');
      CREATE TABLE other (id int PRIMARY KEY);
      CREATE TABLE "Note" (
        id int CONSTRAINT their_key PRIMARY KEY DEFAULT 7, mood mood NOT NULL, other int REFERENCES other CHECK (other > 0));
      CREATE INDEX their_index ON "Note" (mood);
      CREATE INDEX partial ON "Note" (id) WHERE other > 1;
      CREATE POLICY theirs ON "Note" USING (true);
      CREATE TRIGGER theirs BEFORE UPDATE ON "Note" FOR EACH ROW EXECUTE FUNCTION suppress_redundant_updates_trigger()`);
    const plain = persist('Note', { id: s.integer(), mood: s.enumeration('mood', ['sad', 'glad']) });
    for (const model of [plain.primaryKey('id').indexBy('mood'), plain]) {
      const { applied } = await db.push([model], { allowDataLoss: true });
      expect(applied.filter((step) => !step.bookkeeping)).toEqual([]);
      expect(await db.pending([model])).toEqual([]);
    }
  });

  test('is not replaced by an index of the same name', async () => {
    const db = await emptyDatabase();
    await db.push([note()]);
    await db.sql('CREATE INDEX "Note_id_idx" ON "Note" (id) WHERE id > 1');
    await expect(db.push([note().indexBy('id')])).rejects.toThrow('"Note_id_idx" belongs to a partial');
  });

  test('is named when it stands in the way', async () => {
    const db = await emptyDatabase();
    await db.push([note({ body: s.text() })]);
    await db.sql('CREATE VIEW bodies AS SELECT body FROM "Note"');
    await expect(db.push([note()], { allowDataLoss: true })).rejects.toThrow('view bodies depends on column body');
    await expect(db.push([persist('bodies', { body: s.text() })])).rejects.toThrow('bodies is a view, not a table');
  });
});

describe('renaming', () => {
  test('a declared rename keeps the rows, the keys and the generated columns', async () => {
    const db = await emptyDatabase();
    const tag = (model: string) => persist('Tag', { noteId: s.integer() }).foreignKey('noteId', to(model, 'id'));
    await db.push([
      note({ body: s.text(), size: s.integer().generated('length(body)') })
        .indexBy('body')
        .check('full', "body <> ''"),
      tag('Note'),
    ]);
    await db.sql(`INSERT INTO "Note" (body) VALUES ('abc')`);
    const columns = { id: s.serial(), text: s.text().renamedFrom('body'), size: s.integer().generated('length(text)') };
    const models = [
      persist('Memo', columns, { renamedFrom: 'Note' }).primaryKey('id').indexBy('text').check('full', "text <> ''"),
      tag('Memo'),
    ];
    const { applied } = await db.push(models);
    expect(applied.filter((step) => !step.bookkeeping).map(({ description }) => description)).toEqual([
      'Rename table Note to Memo',
      'Rename column Memo.body to text',
      'Rename key Memo.Note_pkey to Memo_pkey',
      'Rename key Memo.Note_body_idx to Memo_text_idx',
    ]);
    expect(await db.sql('SELECT * FROM "Memo"')).toEqual([{ id: 1, text: 'abc', size: 3 }]);
    expect(await db.pending(models)).toEqual([]);
  });

  test('two columns swap names once', async () => {
    const db = await emptyDatabase();
    await db.push([note({ a: s.text(), b: s.text() })]);
    await db.sql(`INSERT INTO "Note" (a, b) VALUES ('was a', 'was b')`);
    for (const _ of [1, 2]) await db.push([note({ a: s.text().renamedFrom('b'), b: s.text().renamedFrom('a') })]);
    expect(await db.sql('SELECT a, b FROM "Note"')).toEqual([{ a: 'was b', b: 'was a' }]);
  });

  test('an old name can be used again, and dropped again, while the declaration stays', async () => {
    const db = await emptyDatabase();
    await db.push([note({ a: s.text() })]);
    await db.sql(`INSERT INTO "Note" (a) VALUES ('first')`);
    await db.push([note({ a: s.text().default('second'), b: s.text().renamedFrom('a') })]);
    await db.push([note({ b: s.text().renamedFrom('a') })], { allowDataLoss: true });
    expect(await db.sql('SELECT * FROM "Note"')).toEqual([{ id: 1, b: 'first' }]);
  });

  test('a rename can be declared after the new name was added empty', async () => {
    const db = await emptyDatabase();
    await db.push([note({ a: s.text() })]);
    await db.sql(`INSERT INTO "Note" (a) VALUES ('kept')`);
    await db.push([note({ b: s.text().nullable() })], { skipDataLoss: true });
    const b = s.text().renamedFrom('a');
    await db.push([note({ b })], { skipDataLoss: true });
    await db.push([note({ b }, { table: 'Memo' })], { skipDataLoss: true });
    const { skipped } = await db.push([note({ b }, { table: 'Memo', renamedFrom: 'Note' })], { skipDataLoss: true });
    expect(skipped).toEqual([]);
    expect(await db.sql('SELECT * FROM "Memo"')).toEqual([{ id: 1, b: 'kept' }]);
  });
});

describe('changing a column', () => {
  async function holding(column: unknown, ...values: string[]) {
    const db = await emptyDatabase();
    await db.push([note({ v: column })]);
    await db.sql(`INSERT INTO "Note" (v) VALUES ${values.map((value) => `(${value})`)}`);
    return { ...db, values: () => db.list('SELECT v::text FROM "Note" ORDER BY id') };
  }

  test('a wider varchar is altered in place', async () => {
    const db = await holding(s.varchar(3), "'abc'");
    const file = () => db.list(`SELECT pg_relation_filenode('"Note"')`);
    const before = await file();
    await db.push([note({ v: s.varchar(80) })]);
    await db.sql(`INSERT INTO "Note" (v) VALUES ('abcdef')`);
    expect([await db.values(), await file()]).toEqual([['abc', 'abcdef'], before]);
  });

  test('a narrower type is a loss only for the rows that do not fit', async () => {
    const db = await holding(s.numeric(), '1.50', '2.255');
    await db.push([note({ v: s.numeric(6, 3) })]);
    await expect(db.push([note({ v: s.numeric(6, 1) })])).rejects.toThrow('to numeric(6, 1) (1 row at stake)');
    await db.push([note({ v: s.numeric(6, 1) })], { skipDataLoss: true });
    expect(await db.values()).toEqual(['1.500', '2.255']);
    await db.push([note({ v: s.numeric(6, 1) })], { allowDataLoss: true });
    expect(await db.values()).toEqual(['1.5', '2.3']);
  });

  test('rows that cannot take a change are counted or quoted', async () => {
    const db = await holding(s.text().nullable(), "'abc'", 'NULL');
    await expect(db.push([note({ v: s.integer().nullable() })])).rejects.toThrow(
      'invalid input syntax for type integer: "abc"',
    );
    await expect(db.push([note({ v: s.text() })])).rejects.toThrow(
      'Cannot forbid null in Note.v: the table has 1 row with null',
    );
    await expect(db.push([note({ v: s.text().nullable(), w: s.text() })])).rejects.toMatchObject({
      hint: expect.stringContaining('Give Note.w a default'),
    });
  });

  test('a column that becomes numbered continues after its rows, past 32 bits if it is widened', async () => {
    const db = await holding(s.integer(), '2147483646');
    for (const v of [s.serial(), s.bigserial(), s.bigint().identity()]) {
      await db.push([note({ v })]);
      await db.sql('INSERT INTO "Note" DEFAULT VALUES');
    }
    expect(await db.values()).toEqual(['2147483646', '2147483647', '2147483648', '2147483649']);
  });

  test('an enum value can be added and made the default in one push', async () => {
    const db = await holding(s.enumeration('size', ['s', 'l']).default('s'), 'DEFAULT');
    await db.push([note({ v: s.enumeration('size', ['s', 'm', 'l']).default('m') })]);
    await db.sql('INSERT INTO "Note" DEFAULT VALUES');
    expect([await db.values(), await db.list('SELECT enum_range(NULL::size)::text')]).toEqual([
      ['s', 'm'],
      ['{s,m,l}'],
    ]);
  });

  test('an enum value can be removed, but not while rows use it', async () => {
    const db = await holding(s.enumeration('size', ['s', 'm', 'l']).default('l'), "'s'", "'m'");
    await db.sql(`CREATE TABLE theirs (sizes size[] DEFAULT '{s}'); INSERT INTO theirs VALUES ('{m}')`);
    const without = (...labels: [string, string]) => [note({ v: s.enumeration('size', labels).default('s') })];
    await expect(db.push(without('s', 'l'), { allowDataLoss: true })).rejects.toThrow('the table has 1 row with "m"');
    await db.push(without('s', 'm'));
    await db.sql('INSERT INTO "Note" DEFAULT VALUES; INSERT INTO theirs DEFAULT VALUES');
    expect([await db.values(), await db.list('SELECT sizes::text FROM theirs')]).toEqual([
      ['s', 'm', 's'],
      ['{m}', '{s}'],
    ]);
    expect(await db.pending(without('s', 'm'))).toEqual([]);
  });

  test('a changed check, default or generated expression is replaced', async () => {
    const db = await emptyDatabase();
    const model = (n: number) => [
      note({ v: s.integer().defaultSql(`1+${n}`), g: s.integer().generated(`v*${n}`) }).check('big', `v>${n}`),
    ];
    await db.push(model(1));
    await db.sql('INSERT INTO "Note" (v) VALUES (10)');
    await db.push(model(3));
    await db.sql('INSERT INTO "Note" DEFAULT VALUES');
    expect(await db.list('SELECT g FROM "Note" ORDER BY id')).toEqual([30, 12]);
    await expect(db.sql('INSERT INTO "Note" (v) VALUES (3)')).rejects.toMatchObject({ code: 'CHECK_VIOLATION' });
    expect(await pendingAs('pg_read_all_data', db.url, model(3))).toEqual([]);
  });
});
