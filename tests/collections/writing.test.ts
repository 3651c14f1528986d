import { sql } from 'scribeql';
import { describe, expect, test } from 'vitest';
import { writesFinished } from '../../src/collections/writes.js';
import { Authors, Books, column, LIBRARY, Reviews, seedLibrary } from './library.js';
import { useTables } from './setup.js';

const db = useTables(LIBRARY, seedLibrary);

describe('append', () => {
  test('counts its rows, or returns them with their defaults', async () => {
    expect(await Books.append({ title: 'One' })).toBe(1);
    expect(await Books.append({ title: 'Two', authorId: undefined }).returning()).toEqual({
      id: 6,
      authorId: null,
      title: 'Two',
      pages: 100,
      genre: 'novel',
    });
    expect(await Books.append([{ title: 'Three' }, { title: 'Four', pages: 4 }]).returning('id', 'pages')).toEqual([
      { id: 7, pages: 100 },
      { id: 8, pages: 4 },
    ]);
    expect(await Books.append([]).returning()).toEqual([]);
  });

  test('takes 10,000 rows in one statement', async () => {
    expect(await Books.append(Array.from({ length: 10_000 }, (_, pages) => ({ title: 'Many', pages })))).toBe(10_000);
    expect(db.statements).toHaveLength(1);
  });

  test('infers the fields that a filter fixes, on nullable columns too', async () => {
    const Ghanaians = Authors.filter((author) => author.country === 'GH' && author.penName === 'Anon').private(
      'country',
    );
    await Ghanaians.append({ name: 'Ama', born: 1970 });
    await Authors.withCountry('JP').append({ name: 'Rin', born: 1975 });
    await Reviews.filter((review) => review.hidden).append({ bookId: 2, stars: 1 });
    expect(await Authors.limit(2, 3).list()).toMatchObject([
      { country: 'GH', penName: 'Anon' },
      { country: 'JP', penName: null },
    ]);
    expect(await Reviews.findById(4).get()).toMatchObject({ hidden: true });
  });

  test('writes a renamed field to its column', async () => {
    const Headed = Books.extend((book) => ({ ...book, heading: book.title })).omit('title');
    expect(await Headed.append({ heading: 'Draft' }).returning('heading')).toEqual({ heading: 'Draft' });
    await Headed.findById(5).set((book) => ({ heading: `${book.heading} 2` }));
    expect(await Books.findById(5).get()).toMatchObject({ title: 'Draft 2' });
  });
});

describe('set and remove', () => {
  test('set takes values, a callback or SQL', async () => {
    expect(await Books.findById(1).set({ pages: 321, title: undefined })).toBe(1);
    await Books.filterByAuthorId(1).set((book) => ({
      ...book,
      pages: book.pages + 1,
      genre: book.pages > 99 ? 'poetry' : 'novel',
    }));
    await Books.findById(2).set({ title: sql`upper(title)` });
    expect(await Books.limit(2).list()).toMatchObject([
      { title: 'Salt', pages: 322, genre: 'poetry' },
      { title: 'TIDES', pages: 46, genre: 'novel' },
    ]);
  });

  test('relative updates that race lose nothing', async () => {
    await Promise.all(Array.from({ length: 20 }, () => Books.findById(4).set((book) => ({ pages: book.pages + 1 }))));
    expect(await Books.findById(4).get()).toMatchObject({ pages: 32 });
  });

  test('a fraction is refused, not rounded, by an integer column', async () => {
    expect(
      await Books.findById(1)
        .set((book) => ({ pages: book.pages / 2 }))
        .returning('pages'),
    ).toEqual({ pages: 160 });
    await expect(Books.findById(2).set((book) => ({ pages: book.pages / 2 }))).rejects.toMatchObject({
      code: 'BAD_USER_INPUT',
    });
  });

  test('a row query writes only its first match', async () => {
    await Books.find((book) => book.genre === 'poetry').set({ pages: 1 });
    expect(await column(Books.list(), 'pages')).toEqual([320, 1, 210, 12]);
    expect(await Books.findByAuthorId(1).remove().returning('title')).toEqual({ title: 'Salt' });
    expect(await Books.findById(99).remove().returning()).toBeNull();
    expect(await column(Books.list(), 'id')).toEqual([2, 3, 4]);
  });

  test('a join can pick and supply what is written', async () => {
    const Signed = Books.innerJoin((book) => Authors.findById(book.authorId));
    await Signed.filter((row) => row.country === 'GH').set((row) => ({ title: `${row.title}, by ${row.name}` }));
    expect(await column(Books.list(), 'title')).toEqual(['Salt', 'Tides', 'Harmattan, by Kofi', 'Fragments']);
  });

  test('changing every row must be asked for', async () => {
    const always = true;
    for (const Everything of [
      Reviews,
      Reviews.where({}),
      Reviews.filter(() => always),
      Reviews.orderBy('id').limit(null),
      Reviews.filter((review) => review.stars > 3 || always),
    ]) {
      expect(() => Everything.remove()).toThrow(/every row of Review/);
      expect(() => Everything.set({ stars: 0 })).toThrow(/every row of Review/);
    }
    expect(await Reviews.all().set({ stars: 1 })).toBe(3);
    expect(await Reviews.all().remove()).toBe(3);
  });

  test('delete actions reach the rows that refer to a deleted one', async () => {
    await Authors.findById(2).remove();
    await Books.findById(1).remove();
    expect(await Books.findById(3).get()).toMatchObject({ authorId: null });
    expect(await column(Reviews.list(), 'id')).toEqual([3]);
  });

  test('onRemove replaces the delete, even once its field is omitted, and hardDelete does not ask', async () => {
    const Visible = Reviews.filter((review) => review.hidden === false)
      .onRemove((reviews) => reviews.set(() => ({ hidden: true })))
      .omit('hidden');
    expect(await Visible.findById(1).remove().returning()).toEqual({ id: 1, bookId: 1, stars: 5 });
    expect(await column(Reviews.list(), 'hidden')).toEqual([true, false, true]);
    await Visible.findById(2).hardDelete();
    expect(await column(Reviews.list(), 'id')).toEqual([1, 3]);
  });
});

describe('upsert', () => {
  const kofi = { name: 'Kofi', country: 'TG', born: 1985 };

  test('updates the row with the same key, and otherwise adds one', async () => {
    await Authors.upsert([{ id: 1, name: 'Inês', country: 'PT', born: 1950 }, kofi, { ...kofi, name: 'Yaw' }]);
    expect(await Authors.list()).toMatchObject([
      { name: 'Inês', penName: 'I.' },
      kofi,
      { name: 'Mei' },
      { name: 'Yaw' },
    ]);
  });

  test('merges chosen fields, or ignores the row', async () => {
    expect(await Authors.upsert(kofi, { merge: ['born'] }).returning()).toMatchObject({
      id: 2,
      country: 'GH',
      born: 1985,
    });
    expect(await Authors.upsert(kofi, { ignore: true }).returning()).toBeNull();
    expect(await Authors.upsert({ ...kofi, id: 50 }, { on: ['name'], merge: ['country'] }).returning()).toMatchObject({
      id: 2,
      country: 'TG',
    });
    expect(() => Authors.upsert(kofi, { merge: ['penName'] })).toThrow(/would reset Author.penName/);
    expect(() => Authors.upsert(kofi, { on: ['born'] })).toThrow(/no unique key on born/);
  });
});

describe('associations', () => {
  const WithBooks = Authors.extend((author) => ({ ...author, books: Books.withAuthorId(author.id) }));
  const shelves = async () => (await Books.list()).map(({ title, authorId }) => `${title}/${authorId}`);

  test('append writes both directions, to any depth', async () => {
    const Deep = Authors.extend((author) => ({
      ...author,
      books: Books.withAuthorId(author.id).extend((book) => ({ ...book, reviews: Reviews.withBookId(book.id) })),
    }));
    const ama = await Deep.append({
      name: 'Ama',
      country: 'GH',
      born: 1970,
      books: [{ title: 'Cocoa', reviews: [{ stars: 3 }] }],
    }).returning();
    expect(ama).toMatchObject({ id: 4, books: [{ id: 5, title: 'Cocoa', reviews: [{ id: 4, stars: 3 }] }] });
    const Signed = Books.extend((book) => ({ ...book, author: Authors.findById(book.authorId) }));
    expect(
      await Signed.append({ title: 'Moss', author: { name: 'Rin', country: 'JP', born: 1975 } }).returning('authorId'),
    ).toEqual({ authorId: 5 });
    await Signed.findById(1).set({ author: null });
    expect(await Books.findById(1).get()).toMatchObject({ authorId: null });
  });

  test('set removes the rows not listed, updates or adopts those with keys, and adds the rest', async () => {
    await WithBooks.withId(1).set(() => ({
      born: 1949,
      books: [{ id: 2, title: 'Ebb' }, { id: 3, title: 'Adopted' }, { title: 'New' }],
    }));
    expect(await shelves()).toEqual(['Ebb/1', 'Adopted/1', 'Fragments/null', 'New/1']);
    expect(await Authors.findById(1).get()).toMatchObject({ born: 1949 });
  });

  test('upsert replaces the list too', async () => {
    await WithBooks.upsert({ name: 'Ines', country: 'PT', born: 1950, books: [{ id: 2, title: 'Ebb' }] });
    expect(await shelves()).toEqual(['Ebb/1', 'Harmattan/2', 'Fragments/null']);
  });

  test('onRemove on an association unlinks instead of deleting', async () => {
    const Gentle = Authors.extend((author) => ({
      ...author,
      books: Books.withAuthorId(author.id).onRemove((books) => books.set(() => ({ authorId: null }))),
    }));
    await Gentle.withId(1).set({ books: [{ title: 'Only' }] });
    expect(await shelves()).toEqual(['Salt/null', 'Tides/null', 'Harmattan/2', 'Fragments/null', 'Only/1']);
  });

  test('a failure in a nested row undoes the whole write', async () => {
    const before = await WithBooks.list();
    await expect(
      WithBooks.withId(1).set({ born: 0, books: [{ title: 'Fine' }, { title: sql`NULL` }] }),
    ).rejects.toMatchObject({ code: 'NOT_NULL_VIOLATION' });
    expect(await WithBooks.list()).toEqual(before);
  });
});

describe('running', () => {
  test('a write runs without being awaited, and only once when it is', async () => {
    Books.append({ title: 'Forgotten' });
    const twice = Books.append({ title: 'Awaited twice' });
    await writesFinished();
    expect(await Books.count()).toBe(6);
    expect([await twice, await twice, await Books.count()]).toEqual([1, 1, 6]);
    expect(() => twice.toSQL()).toThrow(/after the write had started/);
  });

  test('toSQL shows a write and runs nothing, even when it cannot show it', async () => {
    const { text, parameters } = Books.findById(3).set({ title: 'Unsent' }).toSQL();
    expect(text).toMatch(/UPDATE "public"."Book"/);
    expect(parameters).toEqual(['Unsent', '3']);
    const WithBooks = Authors.extend((author) => ({ ...author, books: Books.withAuthorId(author.id) }));
    expect(() => WithBooks.findById(1).set({ books: [] }).toSQL()).toThrow(/several statements/);
    await writesFinished();
    expect(db.statements).toEqual([]);
  });
});
