import { readFileSync } from 'node:fs';
import { type Callback, count, persist, sql, sum, text, to } from 'scribeql';
import { expect, test } from 'vitest';
import { runCallback } from '../../src/collections/callbacks/compiled.js';
import { toTest } from '../../src/collections/callbacks/convert.js';
import { exposeDeferred, exposeRow } from '../../src/collections/callbacks/stand-ins.js';
import { operandOf } from '../../src/collections/callbacks/term.js';
import { listOutput } from '../../src/collections/running/outputs.js';
import { relationOf } from '../../src/collections/state.js';
import { planRead, runRead } from '../../src/pipeline/read.js';
import { filter } from '../../src/query/relation.js';
import { ADMIN, sessionValue } from '../../src/query/roles/role.js';
import { Authors, type Book, Books, LIBRARY, seedLibrary } from './library.js';
import { useTables } from './setup.js';

const db = useTables(LIBRARY, seedLibrary);
const LINES = readFileSync(import.meta.filename, 'utf8').split('\n');

// These stand for values and code that the types do not describe truly.
const nothing = undefined as never;
const loose = (value: object) => value as Record<string, (...args: unknown[]) => never>;
const isShort = (book: { pages: number }) => book.pages < 50;
const isZero = (value: unknown) => value === 0;
const hasBooks = () => Books.some();

const CASES: [problem: string, culprit: string, message: RegExp, act: () => unknown][] = [
  ['an uncompiled callback', 'filter(isShort)', /callback of filter was not compiled/, () => Books.filter(isShort)],
  [
    'a row for an uncompiled function',
    'isShort(book)',
    /passed to isShort/,
    () => Books.filter((book) => isShort(book)),
  ],
  [
    'a column for an uncompiled function',
    'isZero([',
    /passed to isZero/,
    () => Books.filter((book) => isZero([{ id: book.id }])),
  ],
  ['a column for a built-in function', '.test(', /passed to test/, () => Books.filter((book) => /a/.test(book.title))],
  [
    'a column in an array method',
    '.indexOf(',
    /passed to indexOf/,
    () => Books.filter((book) => [book.id].indexOf(1) > 0),
  ],
  [
    'a column from an array callback',
    '.find(',
    /gives a column/,
    () => Books.filter((book) => [1].find((id) => id === book.id)),
  ],
  [
    'a column as a key',
    '[book.genre]',
    /as a key/,
    () => Books.filter((book) => ({ novel: 1, poetry: 0 })[book.genre]),
  ],
  ['some outside a callback', 'Books.some()', /only inside/, () => Books.filter(() => hasBooks())],
  ['length outside a callback', 'Books.length', /only inside/, () => Books.length],
  ['an aggregate outside a callback', 'count(Books)', /only inside/, () => count(Books)],
  ['a typed fragment outside a callback', '.as(', /only inside/, () => sql`1`.as(text())],
  ['an undefined variable', '=== nothing', /undefined/, () => Books.filter((book) => book.authorId === nothing)],
  ['an undefined bound', '> nothing', /undefined/, () => Books.filter((book) => book.pages > nothing)],
  ['undefined in a list', '[1, nothing]', /undefined/, () => Books.filter((book) => [1, nothing].includes(book.id))],
  ['undefined as text', 'startsWith', /undefined/, () => Books.filter((book) => book.title.startsWith(nothing))],
  ['the word undefined', '!== undefined', /never is/, () => Books.filter((book) => book.authorId !== undefined)],
  ['an undefined condition', 'nothing &&', /returns undefined/, () => Books.filter((book) => nothing && book.id > 1)],
  ['an undefined callback', 'find(nothing)', /takes a function/, () => Books.find(nothing)],
  ['an undefined key', 'findById(', /id given to findById is undefined/, () => Books.findById(nothing)],
  ['undefined in a filter object', '_eq', /where.id._eq is undefined/, () => Books.where({ id: { _eq: nothing } })],
  ['undefined in SQL', 'id =', /undefined/, () => sql`id = ${nothing}`],
  ['an undefined limit', 'limit(', /whole number/, () => Books.limit(nothing)],
  ['a key of the wrong type', "'1'", /never equal/, () => Books.findById('1' as never)],
  [
    'an omitted field',
    '.pages',
    /Book.pages was omitted/,
    () => Books.omit('pages').filter((book) => (book as Book).pages > 1),
  ],
  ['an omitted key', 'findById', /Book.id was omitted/, () => loose(Books.omit('id')).findById(1)],
  [
    'writing an omitted field',
    'append',
    /Book.pages was omitted/,
    () => loose(Books.omit('pages')).append({ pages: 1 }),
  ],
  [
    'writing a computed field',
    'append',
    /cannot be written/,
    () => Books.extend((book) => ({ next: book.id + 1 })).append({ next: 1 }),
  ],
  [
    'writing an association with no link',
    'append',
    /no column ties/,
    () => Books.extend((book) => ({ later: Books.filter((other) => other.id > book.id) })).append({ later: [] }),
  ],
  ['an unknown field', 'orderBy', /no field year/, () => loose(Books).orderBy('year')],
  ['an unknown method', 'padEnd', /padEnd\(\) of a string/, () => Books.filter((book) => book.title.padEnd(9) === '')],
  ['a further argument', "'a', 1", /with 2 arguments/, () => Books.filter((book) => book.title.includes('a', 1))],
  ['typeof', 'typeof', /typeof on a number/, () => Books.filter((book) => typeof book.id === 'number')],
  ['a bit operator', '& 1', /& on a number/, () => Books.filter((book) => book.id & 1)],
  ['a collection as a condition', 'Authors', /a collection/, () => Books.filter((book) => book.id > 1 && Authors)],
  ['a promise as a field', 'count()', /has no meaning/, () => Books.extend(() => ({ total: Authors.count() }))],
  ['an untyped fragment as a field', 'sql`1`', /unknown type/, () => Books.extend(() => ({ one: sql`1` }))],
  ['an ungrouped field', 'groupAll', /not grouped by/, () => Books.groupAll().extend(({ title }) => ({ title }))],
  ['an aggregate without groups', 'sum(', /needs groups/, () => Books.extend((book) => ({ pages: sum(book.pages) }))],
  ['a modifier after an operator', 'indexBy', /cannot follow an operator/, () => Books.limit(1).indexBy('title')],
  ['upsert without a key', 'upsert', /needs a key/, () => persist('Log', { line: text() }).upsert({ line: '' })],
  ['persist without a type', 'persist()', /was not compiled/, () => persist()],
  ['to without a type', "to('id')", /was not compiled/, () => loose({ to }).to('id')],
  ['SQL as a string', 'sql(', /is a tag/, () => loose({ sql }).sql('SELECT 1')],
];

test.each(CASES)('%s is refused at its line', (_problem, culprit, message, act) => {
  let line = 0;
  expect(() => {
    try {
      act();
    } catch (error) {
      line = Number(/^\S*misuse\.test\.ts:(\d+): /.exec((error as Error).message)?.[1]);
      throw error;
    }
  }).toThrow(message);
  expect(LINES[line - 1]).toContain(culprit);
  expect(db.statements).toEqual([]);
});

test('ordinary array callbacks beside collections are left as they are', () => {
  let calls = 0;
  expect([1, 2, 3].filter((value) => ++calls && typeof value === 'number' && value & 1)).toEqual([1, 3]);
  expect(calls).toBe(3);
});

type Session = { userId: number; teams: number[]; org: { genre: string }; isAdmin: boolean };

test.each<[Callback<[Book, Session]>, number[]]>([
  [([book, me]) => book.authorId === me.userId, [3]],
  [([book, me]) => book.authorId !== me.userId && book.pages > me.userId, [1, 2, 4]],
  [([book, me]) => me.teams.includes(book.id), [1, 4]],
  [([book, me]) => me.isAdmin || book.genre === me.org.genre, [2, 4]],
  [([book, me]) => (me.userId === 2 ? book.id < 2 : true), [1]],
])('a deferred value takes its type from the other operand, and is never plain: %#', async (condition, ids) => {
  const relation = relationOf(Books);
  const me = new Proxy({}, { get: (_, name: string) => exposeDeferred(sessionValue(name), `me.${name}`) });
  const test = runCallback('test', condition, [[exposeRow({ relation }, nothing), me]], (result) =>
    toTest(operandOf(result)),
  );
  const session = { userId: '2', teams: [1, 4], org: { genre: 'poetry' }, isAdmin: false };
  const json = await runRead(planRead(listOutput(filter(relation, test)), ADMIN), db.database, { inputs: [], session });
  expect(JSON.parse(json).map((book: Book) => book.id)).toEqual(ids);
});
