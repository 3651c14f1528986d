import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { beforeEach, describe, expect, onTestFinished, test, vi } from 'vitest';
import { currentAmbient } from '../../src/db/current.js';
import {
  ConstraintError,
  connect,
  type DatabaseSettings,
  type QueryEvent,
  ScribeError,
  sql,
  TimeoutError,
  transaction,
  withConnection,
} from '../../src/index.js';
import { useTables } from '../collections/setup.js';
import { createProject } from '../support/cli.js';
import { createDatabase } from '../support/database.js';
import { Authors, Books, Placements, RESET, Shelves } from '../support/library.js';
import { startProxy } from '../support/proxy.js';

const db = useTables([Authors, Books, Shelves, Placements]);
beforeEach(() => db.database.query('DELETE FROM shelf').then(() => {}));

const add = (name: string) => Shelves.append({ name });
const names = async () =>
  (await db.database.query<{ name: string }>('SELECT name FROM shelf ORDER BY name')).map(({ name }) => name);
const failureOf = (work: PromiseLike<unknown>) => Promise.resolve(work).then(expect.unreachable, (error) => error);
const undone = (work: () => unknown) =>
  failureOf(
    transaction(async () => {
      await work();
      throw new Error('undo');
    }),
  );
const afterCommit = (callback: () => unknown) => currentAmbient().executor.afterCommit(callback);

function other(settings?: DatabaseSettings, url = db.url) {
  const handle = connect(url, settings);
  onTestFinished(handle.close);
  return handle;
}

/** Resolves for each caller once `count` have called. */
function barrier(count: number) {
  const waiting: (() => void)[] = [];
  return () => new Promise<void>((go) => waiting.push(go) >= count && waiting.map((each) => each()));
}

describe('a transaction', () => {
  test('covers every collection and sql call inside it, awaited or not', async () => {
    const write = async () => {
      await add('a');
      await sql`INSERT INTO shelf (name) VALUES (${'b'})`;
      void add('c');
      expect(await names()).toEqual([]);
      return Shelves.count();
    };
    expect((await undone(write)).message).toBe('undo');
    expect(await names()).toEqual([]);
    expect(await transaction(write)).toBe(3);
    expect(await names()).toEqual(['a', 'b', 'c']);
  });

  test('is not committed after a failure that was caught', async () => {
    const error = await failureOf(transaction(async () => [await add('a'), await add('a').catch(() => {})]));
    expect(error).toMatchObject({ code: 'TRANSACTION_CONFLICT', cause: { code: 'UNIQUE_VIOLATION' } });
    expect(await names()).toEqual([]);
  });

  test('nests as savepoints, which fail alone even side by side', async () => {
    await transaction(async () => {
      await Promise.all([
        undone(() => add('lost')),
        add('beside'),
        transaction(async () => [await add('kept'), await undone(() => transaction(() => add('deep')))]),
        failureOf(transaction(() => add('beside'))),
        failureOf(transaction(async () => [await add('swallowed'), await add('beside').catch(() => {})])),
      ]);
      await add('last');
    });
    expect(await names()).toEqual(['beside', 'kept', 'last']);
  });

  test('takes in a query that was written outside a savepoint and awaited inside it', async () => {
    await transaction(async () => {
      const insert = sql`INSERT INTO shelf (name) VALUES ('lazy')`;
      await undone(() => insert);
    });
    expect(await names()).toEqual([]);
  });

  test('fails rather than hangs when a savepoint awaits a statement that waits for it', async () => {
    const handle = other({ poolTimeoutMs: 100 });
    const stuck = () =>
      transaction(async () => {
        const outer = currentAmbient().executor;
        await transaction(() => outer.query('SELECT 1'));
      });
    await vi.waitFor(() => handle.use(() => sql`SELECT 1`), 10_000);
    expect((await failureOf(handle.use(stuck))).message).toMatch(/waited too long for a nested transaction/);
  });

  test('has the isolation level and modes that it is given', async () => {
    const modes = () => sql`SELECT current_setting('transaction_isolation') AS isolation,
      current_setting('transaction_read_only') AS "readOnly", current_setting('transaction_deferrable') AS deferrable`;
    expect(await transaction(modes, { isolation: 'serializable', readOnly: true, deferrable: true })).toEqual([
      { isolation: 'serializable', readOnly: 'on', deferrable: 'on' },
    ]);
    expect(await transaction(modes, { isolation: 'repeatable read' })).toEqual([
      { isolation: 'repeatable read', readOnly: 'off', deferrable: 'off' },
    ]);
    await transaction(async () => {
      expect((await failureOf(transaction(() => add('no'), { readOnly: true }))).code).toBe('FORBIDDEN');
      await transaction(modes, { readOnly: true });
      expect((await failureOf(transaction(modes, { isolation: 'serializable' }))).message).toMatch(/outermost/);
      await add('yes');
    });
    expect(await names()).toEqual(['yes']);
  });

  test.each([
    [{ isolation: 'serializable; DROP TABLE shelf' }, /isolation must be one of/],
    [{ deferrable: true }, /serializable and readOnly/],
    [{ retries: -1 }, /whole number/],
    [{ readonly: true }, /no option readonly/],
  ])('refuses the options %j', async (options, message) => {
    await expect(transaction(() => 1, options as never)).rejects.toThrow(message);
  });

  test.each([0, 5])('with %i retries, settles a serialisation failure', async (retries) => {
    const bothHaveRead = barrier(2);
    const committed: string[] = [];
    const claim = (name: string) =>
      transaction(
        async () => {
          const count = await Shelves.count();
          await bothHaveRead();
          await afterCommit(() => committed.push(name));
          if (count === 0) await add(name);
        },
        { isolation: 'serializable', retries },
      );
    const outcomes = await Promise.allSettled([claim('a'), claim('b')]);
    const codes = outcomes.flatMap((outcome) => (outcome.status === 'rejected' ? outcome.reason.code : []));
    expect(codes).toEqual(retries ? [] : ['TRANSACTION_CONFLICT']);
    expect(committed).toHaveLength(retries ? 2 : 1);
    expect(await names()).toHaveLength(1);
  });

  test('is retried after a deadlock, and not after an error of its own', async () => {
    const bothHaveLocked = barrier(2);
    let runs = 0;
    const lock = (first: number, second: number) =>
      transaction(
        async () => {
          runs++;
          await sql`SELECT set_config('deadlock_timeout', '20ms', true), pg_advisory_xact_lock(${first})`;
          await bothHaveLocked();
          await sql`SELECT pg_advisory_xact_lock(${second})`;
        },
        { retries: 5 },
      );
    await Promise.all([lock(1, 2), lock(2, 1)]);
    expect(runs).toBeGreaterThan(2);
    runs = 0;
    await failureOf(transaction(() => sql`SELECT ${runs++}::int / 0`, { retries: 5 }));
    expect(runs).toBe(1);
  });

  test('runs callbacks after the outermost commit, outside itself, and only reports their failures', async () => {
    const reported = vi.spyOn(console, 'error').mockImplementation(() => {});
    onTestFinished(() => reported.mockRestore());
    const seen: unknown[] = [];
    await undone(() => afterCommit(() => seen.push('rolled back')));
    await transaction(async () => {
      await afterCommit(() => Promise.reject(new Error('late')));
      await undone(() => transaction(() => afterCommit(() => seen.push('savepoint'))));
      await transaction(() => afterCommit(async () => seen.push(await names(), await add('from callback'))));
      await add('a');
      expect(seen).toEqual([]);
    });
    expect(seen).toEqual([['a'], 1]);
    expect(reported.mock.calls).toMatchObject([[{ message: 'late' }]]);
  });

  test('cannot be opened or ended by raw SQL, nor used once it is over', async () => {
    await expect(sql`BEGIN`).rejects.toThrow(/left a transaction open/);
    const endings = [
      () => sql`commit`,
      () => sql`BEGIN; SELECT 1; /* done */ END`.script(),
      () => sql`COMMIT; BEGIN`.script(),
      () => sql`ROLLBACK AND CHAIN`,
    ];
    for (const ending of endings)
      await expect(transaction(async () => [await add('a'), await ending()])).rejects.toThrow(/would end the transa/);
    await expect(sql.batch([sql`INSERT INTO shelf (name) VALUES ('a')`, sql`COMMIT`])).rejects.toThrow(/would end/);
    await transaction(() => sql`SAVEPOINT s; DO $$BEGIN END$$; SELECT '; commit'; ROLLBACK TO s`.script());
    const [late] = await transaction(() => [sql`INSERT INTO shelf (name) VALUES ('late')`]);
    await expect(late).rejects.toThrow(/had ended/);
    expect(await names()).toEqual([]);
  });
});

test('a held connection keeps its session across transactions, and passes none of it on', async () => {
  const handle = other({ poolSize: 1 });
  const table = () => sql`SELECT to_regclass('scratch')::text AS name`.one();
  await handle.use(async () => {
    await withConnection(async () => {
      await sql`CREATE TEMP TABLE scratch ()`;
      await undone(() => add('undone'));
      await add('at once');
      expect(await names()).toEqual(['at once']);
      expect(await Promise.all([table(), transaction(table), withConnection(table)])).toEqual(
        Array(3).fill({ name: 'scratch' }),
      );
    });
    expect(await table()).toEqual({ name: null });
  });
});

test('a held connection fails rather than hangs when its transaction awaits a statement that waits for it', async () => {
  const handle = other({ poolTimeoutMs: 100 });
  const stuck = () =>
    withConnection(() => {
      const outer = currentAmbient().executor;
      return transaction(() => outer.query('SELECT 1'));
    });
  await vi.waitFor(() => handle.use(() => sql`SELECT 1`), 10_000);
  expect((await failureOf(handle.use(stuck))).message).toMatch(/waited too long for an idle transaction/);
});

test('a role or a setting that raw SQL leaves on a connection reaches no other caller', async () => {
  const session = () =>
    sql`SELECT pg_backend_pid() AS pid, current_setting('role') AS role, current_setting('work_mem') AS memory`.one();
  await other({ poolSize: 1 }).use(async () => {
    const { pid, ...fresh } = await session();
    await transaction(() => sql`SET LOCAL ROLE pg_monitor; SET CONSTRAINTS ALL DEFERRED; SELECT '; SET a'`.script());
    expect(await session()).toEqual({ pid, ...fresh });
    for (const leave of [
      () =>
        transaction(async () => [await sql`SET ROLE pg_monitor`, expect((await session()).role).toBe('pg_monitor')]),
      () => sql`SELECT 1; set work_mem = '77MB'`.script(),
      () => sql.batch([sql`SELECT set_config('work_mem', ${'77MB'}, false)`, sql`SELECT 1`]),
    ]) {
      await leave();
      expect(await session()).toMatchObject(fresh);
    }
    await sql`SET work_mem = '77MB'`;
    expect(await session()).toMatchObject({ memory: '77MB' });
  });
});

test('two databases keep their own transactions in one process', async () => {
  const second = await createDatabase();
  onTestFinished(second.drop);
  await second.database.query('CREATE TABLE shelf (id serial PRIMARY KEY, name text)');
  const [here, there] = [other(), other({}, second.url)];
  await here.use(() => undone(() => there.use(async () => [await add('there'), await here.use(() => add('here'))])));
  expect(await names()).toEqual([]);
  expect(await there.use(() => Shelves.list())).toEqual([{ id: 1, name: 'there' }]);
});

describe('raw SQL', () => {
  test('splices fragments, names and lists, and keeps what they hold as text', async () => {
    const odd = `a"; DROP TABLE shelf; --'`;
    const rows = sql.list([1, 2, 3].map((id) => sql`(${id}::int, ${odd})`));
    const conditions = sql.list([sql`id IN (${sql.list([2, 3])})`, sql`id < ${3}`], sql` AND `);
    expect(
      await sql`SELECT ${sql.identifier('v', odd)} FROM (VALUES ${rows}) v(id, ${sql.identifier(odd)})
      WHERE ${conditions}`,
    ).toEqual([{ [odd]: odd }]);
    await add('a');
    expect(await Shelves.where(sql`${sql.identifier('name')} IN (${sql.list(['a', 'b'])})`).count()).toBe(1);
  });

  test('finds named parameters only in code', async () => {
    const query = sql.named(
      `SELECT :n::int AS n, ':no' AS "a:b", $$:no$$ AS c, (ARRAY[1, 2, 3])[n:n] AS d, E'\\':no' AS e, :f AS f -- :no
      /* :no /* :no */ */ FROM (SELECT 2 AS n) t WHERE n = :n OR :n IS NULL`,
      { n: 2, f: sql`upper(${'x'})`, unused: 1 },
    );
    expect(query.toSQL().parameters).toEqual([2, 'x']);
    expect(await query).toEqual([{ n: 2, 'a:b': ':no', c: ':no', d: [2], e: "':no", f: 'X' }]);
  });

  test('ends a comment with its fragment, and at a carriage return', async () => {
    const series = sql`generate_series(1, 3) n`;
    for (const positive of [sql`n > 0 -- why`, sql.named('-- why\rn > :least -- not', { least: 0 })])
      expect(await sql`SELECT n FROM ${series} WHERE ${positive} AND n = 2`).toEqual([{ n: 2 }]);
    expect(sql`${sql`'--'`}::text`.toSQL().text).toBe(`'--'::text`);
  });

  test('is loaded from files as editors save them', async () => {
    const text = "-- A greeting\r\nSELECT 'é' || :name AS text;\r\n-- the end";
    const folder = createProject({
      'plain.sql': text,
      'empty.sql': '-- nothing',
      'marked.sql': `\uFEFF${text}`,
      'wide.sql': Buffer.from(`\uFEFF${text}`, 'utf16le'),
      'legacy.sql': Buffer.from(text, 'latin1'),
    });
    for (const path of [pathToFileURL(join(folder, 'plain.sql')), join(folder, 'marked.sql'), join(folder, 'wide.sql')])
      expect(await sql.file(path)({ name: '!' }).one()).toEqual({ text: 'é!' });
    expect(() => sql.file(join(folder, 'legacy.sql'))).toThrow(/legacy\.sql:2 is not UTF-8/);
    expect(() => sql.file(join(folder, 'empty.sql'))).toThrow(/empty\.sql holds no SQL/);
    expect(() => sql.file(join(folder, 'none.sql'))).toThrow(/none\.sql cannot be read/);
    expect(() => sql.file(join(folder, 'plain.sql'))()).toThrow(/plain\.sql needs a value for :name/);
  });

  test('gives one row, maybe one, many, or a count', async () => {
    const series = (count: number) => sql`SELECT generate_series(1, ${count}) AS n`;
    expect([await series(1).one(), await series(0).maybeOne(), await series(0).many()]).toEqual([{ n: 1 }, null, []]);
    const failures = await Promise.all([series(0).one(), series(2).one(), series(2).maybeOne()].map(failureOf));
    expect(failures.map(({ code }) => code)).toEqual(['NOT_FOUND', 'INVALID_QUERY', 'INVALID_QUERY']);
    const insert = sql`INSERT INTO shelf (name) VALUES ('a'), ('b') RETURNING name`;
    expect([await insert.affected(), await insert]).toEqual([2, [{ name: 'a' }, { name: 'b' }]]);
  });

  test('says what kind of mistake it holds, without quoting it', async () => {
    await expect(sql`SELECT 1 FORM shelf`).rejects.toThrow('The SQL has a syntax error at character 15.');
    await expect(sql`SELECT 1 FROM shelves`).rejects.toMatchObject({
      message: 'The database lacks a table, column or type that the SQL names.',
      hint: undefined,
    });
  });

  test('runs one statement a call unless it is a script', async () => {
    const two = () => sql`INSERT INTO shelf (name) VALUES ('a'); SELECT name FROM shelf`;
    await expect(two()).rejects.toMatchObject({
      code: 'INVALID_QUERY',
      message: expect.stringMatching(/more than one statement/),
    });
    expect(await two().script()).toEqual([[], [{ name: 'a' }]]);
    await failureOf(sql`BEGIN; SELECT 1 / 0; COMMIT`.script());
    expect(await names()).toEqual(['a']);
  });

  test('is exact, with BigInt and camelCase on request', async () => {
    const big = 9007199254740993n;
    const query = () => sql`SELECT ${big}::int8 AS big_id, ${[big, null]}::int8[] AS "userIDs", 2.30 AS _n,
      ARRAY[[0.1234567890123456789]] AS list, (${{ big }}::jsonb)::text AS doc, interval '1 day' AS __proto__`;
    const rest = { _n: '2.30', list: [['0.1234567890123456789']], doc: `{"big": ${big}}`, ['__proto__']: 'P1D' };
    expect(await query().one()).toEqual({ big_id: `${big}`, userIDs: [`${big}`, null], ...rest });
    const format = { bigint: 'bigint', camelCase: true } as const;
    expect(await query().one(format)).toEqual({ bigId: big, userIDs: [big, null], ...rest });
    expect(await other(format).use(() => query().one({ camelCase: false }))).toMatchObject({ big_id: big });
    expect(String((await sql`SELECT to_jsonb(${big}::int8) AS doc`.one()).doc)).toBe(`${big}`);
    await expect(sql`SELECT 1 AS a_b, 2 AS "aB"`.one(format)).rejects.toThrow(/would both be aB/);
  });

  const circular: Record<string, unknown> = {};
  circular.self = circular;
  test.each<[string, () => unknown, RegExp]>([
    ['an empty list', () => sql.list([]), /not empty/],
    ['a separator that is a string', () => sql.list([1], ' OR ' as never), /must be written with sql/],
    ['a name that would be cut', () => sql.identifier('é'.repeat(32)), /1 to 63 bytes/],
    ['an inherited named value', () => sql.named('SELECT :toString', {}), /needs a value for :toString/],
    ['a numbered parameter', () => sql.named('SELECT $1'), /numbered parameter/],
    ['a script with values', () => sql`SELECT ${1}`.script(), /cannot take values/],
    ['a NUL', () => sql`SELECT ${'\0'}`, /\$1 holds a NUL/],
    ['a lone surrogate', () => sql`SELECT 1, ${'\ud800'}`, /lone surrogate/],
    ['a circular value', () => sql`SELECT ${circular}`, /\$1 cannot be sent/],
    ['an invalid date', () => sql`SELECT ${new Date(Number.NaN)}`, /invalid date/],
    ['too many values', () => sql`SELECT ${sql.list(Array(65_536).fill(1))}`, /at most 65535/],
    ['a subquery of several rows', () => sql`SELECT (VALUES (1), (2))`, /subquery gave several rows/],
    ['COPY with no input', () => sql`COPY shelf FROM STDIN`, /has no input/],
  ])('refuses %s', async (_name, work, message) => {
    await expect(async () => work()).rejects.toThrow(message);
  });

  test('sends a batch in one round trip, and commits all of it or none', async () => {
    const proxy = await startProxy(db.url);
    const insert = (name: string) => sql`INSERT INTO shelf (name) VALUES (${name})`;
    await other({}, proxy.url).use(async () => {
      await expect(sql.batch([insert('a'), insert('a')])).rejects.toBeInstanceOf(ConstraintError);
      proxy.state.writes = 0;
      const results = await sql.batch([insert('b'), insert('c'), sql`SELECT name FROM shelf ORDER BY 1`]);
      expect(results).toEqual([[], [], [{ name: 'b' }, { name: 'c' }]]);
      expect(proxy.state.writes).toBe(1);
    });
  });

  test('is shown with its time to the hook, and without its values to the debug switch', async () => {
    const printed = vi.spyOn(console, 'error').mockImplementation(() => {});
    onTestFinished(() => printed.mockRestore());
    const events: QueryEvent[] = [];
    await other({ debug: true, onQuery: (event) => events.push(event) }).use(async () => {
      await sql`SELECT ${'secret'}::text, pg_sleep(0.02)`;
      await failureOf(sql`SELECT 1 / 0`);
    });
    expect(events).toMatchObject([
      { text: 'SELECT $1::text, pg_sleep(0.02)', parameters: ['secret'], rows: 1, host: new URL(db.url).host },
      { error: { code: 'BAD_USER_INPUT' } },
    ]);
    expect(events[0]?.durationMs).toBeGreaterThanOrEqual(20);
    expect(printed.mock.calls[0]?.[0]).toMatch(/^sql [\d.]+ ms, 1 row: SELECT \$1::text, pg_sleep\(0\.02\)$/);
  });

  test('succeeds, and the process lives, when an async hook fails', async () => {
    const reported = vi.spyOn(console, 'error').mockImplementation(() => {});
    onTestFinished(() => reported.mockRestore());
    const handle = other({ onQuery: () => Promise.reject(new Error('hook')) });
    expect(await handle.use(() => sql`SELECT 1 AS n`)).toEqual([{ n: 1 }]);
    await vi.waitFor(() => expect(reported.mock.calls).toMatchObject([[{ message: 'hook' }]]));
  });
});

describe('a failure', () => {
  const book = { authorId: 1, title: 'T' };
  test.each<[string, () => PromiseLike<unknown>, object]>([
    ['UNIQUE_VIOLATION', () => Placements.append({ shelfId: 1, bookId: 1 }), { fields: ['shelfId', 'bookId'] }],
    ['UNIQUE_VIOLATION', () => sql`INSERT INTO placement VALUES (1, 1)`, { fields: ['shelf_id', 'book_id'] }],
    ['FOREIGN_KEY_VIOLATION', () => Books.append({ ...book, authorId: 9 }), { table: 'book', fields: ['authorId'] }],
    ['FOREIGN_KEY_VIOLATION', () => Authors.findById(1).remove(), { table: 'author', fields: ['mentorId'] }],
    ['NOT_NULL_VIOLATION', () => Books.findById(1).set({ inPrint: sql`NULL` }), { fields: ['inPrint'] }],
    [
      'CHECK_VIOLATION',
      () => Books.append({ ...book, pages: 0 }),
      { constraint: 'book_pages_check', fields: ['pages'] },
    ],
  ])('with the code %s names its constraint and fields', async (code, write, expected) => {
    await db.database.query(RESET);
    const error = await failureOf(write());
    expect(error).toBeInstanceOf(ConstraintError);
    expect(error).toBeInstanceOf(ScribeError);
    expect(error).toMatchObject({ code, ...expected });
  });

  test('from a time-out is a TimeoutError', async () => {
    const slow = transaction(async () => [await sql`SET LOCAL statement_timeout = 10`, await sql`SELECT pg_sleep(9)`]);
    await expect(slow).rejects.toSatisfy((error) => error instanceof TimeoutError && error.code === 'TIMEOUT');
  });

  test.each<[string, () => PromiseLike<unknown>]>([
    ['raw SQL', () => sql`SELECT 1 / 0`],
    ['one()', () => sql`SELECT 1 / 0`.one()],
    ['a batch', () => sql.batch([sql`SELECT 1 / 0`])],
    ['a read', () => Shelves.where(sql`1 / 0 = 1`).list()],
    ['a write', () => Books.append({ authorId: 99, title: 'T' })],
    ['a savepoint', () => transaction(() => transaction(() => Books.append({ authorId: 99, title: 'T' })))],
    ['connecting', () => other({}, `${db.url}_gone`).use(() => Shelves.list())],
  ])("of %s carries the caller's stack", async (_name, work) => {
    async function theCaller() {
      await work();
    }
    expect((await failureOf(theCaller())).stack).toMatch(/theCaller .*queries\.test\.ts/);
  });
});
