import { integer, sql } from 'scribeql';
import { expect, test, vi } from 'vitest';
import { liveEngineOf } from '../../src/live/engine.js';
import { Authors, Books, LIBRARY, seedLibrary } from './library.js';
import { useTables } from './setup.js';

const db = useTables(LIBRARY, seedLibrary);
const engine = () => liveEngineOf(db.database);

test('observe gives the result and each change, until it is stopped', async () => {
  const seen: string[][] = [];
  const stop = Books.filterByAuthorId(1)
    .list()
    .observe((books) => seen.push(books.map((book) => book.title)));
  await vi.waitUntil(() => seen.length === 1, 20_000);
  await db.database.query(`UPDATE "Book" SET "authorId" = 1 WHERE id = 4`);
  await vi.waitUntil(() => seen.length === 2, 20_000);
  expect(seen).toEqual([
    ['Salt', 'Tides'],
    ['Salt', 'Tides', 'Fragments'],
  ]);
  stop();
  expect(engine().stats.subscriptions).toBe(0);
});

test('for await follows a row, and leaving the loop unsubscribes', async () => {
  const Counted = Authors.extend((author) => ({
    ...author,
    books: sql`SELECT count(*) FROM "Book" WHERE "authorId" = ${author.id}`.reads(Books).as(integer()),
  }));
  const seen = [];
  for await (const author of Counted.findById(3).get()) {
    seen.push(author?.books);
    if (!author) break;
    await (author.books === 0 ? Books.append({ title: 'First', authorId: 3 }) : Authors.findById(3).remove());
  }
  expect(seen).toEqual([0, 1, undefined]);
  expect(engine().stats.subscriptions).toBe(0);
});

test('a query that fails ends the loop with its error', async () => {
  const follow = async () => {
    for await (const rows of Books.where(sql`1 / (pages - 45) > 0`).list()) expect.unreachable(`got ${rows}`);
  };
  await expect(follow()).rejects.toThrow(/divided by zero/);
});
