import { avg, type Callback, count, integer, max, min, sql, sum, text } from 'scribeql';
import { describe, expect, test } from 'vitest';
import { Authors, Books, column, LIBRARY, Reviews, seedLibrary } from './library.js';
import { useTables } from './setup.js';

const db = useTables(LIBRARY, seedLibrary);

describe('lists', () => {
  test('list gives every field, in key order', async () => {
    await Authors.findById(1).set({ born: 1951 });
    expect(await Authors.list()).toEqual([
      { id: 1, name: 'Ines', country: 'PT', born: 1951, penName: 'I.' },
      { id: 2, name: 'Kofi', country: 'GH', born: 1984, penName: null },
      { id: 3, name: 'Mei', country: 'PT', born: 1991, penName: null },
    ]);
  });

  test('a list stops at 20 rows unless limit says otherwise, and count does not', async () => {
    await Books.append(Array.from({ length: 30 }, (_, index) => ({ title: `Volume ${index}` })));
    expect(await Books.list()).toHaveLength(20);
    expect(await Books.limit(null).list()).toHaveLength(34);
    expect(
      await Books.limit(25)
        .filter((book) => book.pages > 0)
        .list(),
    ).toHaveLength(25);
    expect(await column(Books.limit(2, 5).list(), 'id')).toEqual([6, 7]);
    expect(await column(Books.limit(null, 32).list(), 'id')).toEqual([33, 34]);
    expect(
      await Books.limit(null)
        .leftJoin((book) => Authors.findById(book.authorId))
        .list(),
    ).toHaveLength(34);
    expect(await Books.limit(null).groupBy('title').list()).toHaveLength(34);
    expect(await Books.limit(0).list()).toEqual([]);
    expect(await Books.count()).toBe(34);
    expect(await Books.limit(3).count()).toBe(3);
  });

  test('a page comes with its total in one statement, also past the end', async () => {
    const Long = Books.filter((book) => book.pages > 20).omit('authorId', 'genre', 'pages');
    expect(await Long.limit(1, 1).page()).toEqual({ rows: [{ id: 2, title: 'Tides' }], total: 3 });
    expect(db.statements).toHaveLength(1);
    expect(await Long.limit(5, 50).page()).toEqual({ rows: [], total: 3 });
  });

  test('orderBy sorts by several fields, places nulls, and breaks ties by key', async () => {
    expect(await column(Authors.orderBy([{ field: 'born', direction: 'DESC' }]).list(), 'name')).toEqual([
      'Mei',
      'Kofi',
      'Ines',
    ]);
    expect(await column(Authors.orderBy(['country', { field: 'born', direction: 'DESC' }]).list(), 'id')).toEqual([
      2, 3, 1,
    ]);
    expect(await column(Books.orderBy({ field: 'authorId', nulls: 'FIRST' }).list(), 'id')).toEqual([4, 1, 2, 3]);
  });

  test('order, distinctOn and limit are one step, and a filter after them sees the picked rows', async () => {
    const longest = { field: 'pages', direction: 'DESC' } as const;
    expect(await column(Books.distinctOn('genre').orderBy(longest).list(), 'title')).toEqual(['Salt', 'Tides']);
    expect(await column(Books.limit(2).orderBy(longest).list(), 'title')).toEqual(['Salt', 'Harmattan']);
    const TopTwo = Books.orderBy(longest).limit(2);
    expect(await column(TopTwo.filter((book) => book.pages < 300).list(), 'title')).toEqual(['Harmattan']);
    expect(await TopTwo.findById(2).get()).toBeNull();
    expect(await Books.limit(0).find().get()).toBeNull();
  });
});

describe('filters', () => {
  test('an operator leaves its collection as it was, and runs nothing', async () => {
    const Young = Authors.filter((author) => author.born > 1980);
    const YoungInPortugal = Young.filter((author) => author.country === 'PT');
    expect(db.statements).toEqual([]);
    expect(await column(YoungInPortugal.list(), 'name')).toEqual(['Mei']);
    expect(await Young.count()).toBe(2);
    expect(await Authors.count()).toBe(3);
  });

  test('find gives the first match, or null', async () => {
    expect(await Authors.find((author) => author.country === 'PT').get()).toMatchObject({ name: 'Ines' });
    expect(await Authors.orderBy({ field: 'born', direction: 'DESC' }).find().get()).toMatchObject({ name: 'Mei' });
    expect(await Authors.find((author) => author.born < 0).get()).toBeNull();
  });

  test('where takes a filter object, through associations too, or SQL', async () => {
    expect(await column(Books.where({ pages: { _gt: 40 }, title: { _ilike: '%t%s' } }).list(), 'id')).toEqual([2]);
    const WithBooks = Authors.extend((author) => ({ ...author, books: Books.withAuthorId(author.id) }));
    expect(await column(WithBooks.where({ books: { genre: { _eq: 'poetry' } } }).list(), 'name')).toEqual(['Ines']);
    expect(await column(Books.where(sql`pages % ${10} = 0`).list(), 'id')).toEqual([1, 3]);
  });

  test('keys and indexes give findBy, filterBy and with', async () => {
    expect(await Authors.findByName('Kofi').get()).toMatchObject({ id: 2, name: 'Kofi' });
    expect(await Authors.withId(2).get()).toEqual({ name: 'Kofi', country: 'GH', born: 1984, penName: null });
    expect(await column(Authors.filterByCountry('PT').list(), 'id')).toEqual([1, 3]);
    expect(await Reviews.withHidden(true).list()).toEqual([{ id: 3, bookId: 3, stars: 4 }]);
    expect(await column(Books.filterByAuthorId(null).list(), 'title')).toEqual(['Fragments']);
    expect(await Books.withGenreAndPages('poetry', 45).list()).toEqual([{ id: 2, authorId: 1, title: 'Tides' }]);
    expect(await Authors.findById(1.5).get()).toBeNull();
  });

  test('look-ups share one statement, whatever their values', async () => {
    const [one, two] = [Authors.findById(1).get(), Authors.findById(2).get()];
    expect(one.toSQL()).toEqual({ text: two.toSQL().text, parameters: ['1'] });
    expect(db.statements).toEqual([]);
    expect([(await two)?.name, (await one)?.name]).toEqual(['Kofi', 'Ines']);
  });

  test('=== on a nullable column can use its index', async () => {
    const { text: statement, parameters } = Books.filter((book) => book.authorId === 2 && book.id > 0)
      .list()
      .toSQL();
    expect(statement).toMatch(/WHERE \(t\d\."authorId" = \$1::int4\) AND/);
    expect(parameters).toEqual(['2', '0']);
  });

  test('a function with the type Callback can be a callback, and can be called in one', async () => {
    const isLong: Callback<{ pages: number }, boolean> = (book) => book.pages > 200;
    expect(await column(Books.filter(isLong).list(), 'id')).toEqual([1, 3]);
    expect(await column(Books.filter((book) => !isLong(book)).list(), 'id')).toEqual([2, 4]);
    expect([{ pages: 1 }, { pages: 999 }].filter(isLong)).toEqual([{ pages: 999 }]);
  });
});

describe('fields', () => {
  const Labelled = Authors.extend((author) => ({
    ...author,
    label: `${author.name} (${author.country})`,
    isElder: author.born < 1960,
  }));

  test('extend adds fields that can be returned, filtered and ordered', async () => {
    expect(await Labelled.findById(1).get()).toMatchObject({ name: 'Ines', label: 'Ines (PT)', isElder: true });
    const Others = Labelled.filter((author) => !author.isElder).orderBy({ field: 'label', direction: 'DESC' });
    expect(await column(Others.list(), 'label')).toEqual(['Mei (PT)', 'Kofi (GH)']);
  });

  test('extend keeps only what it returns, as map does', async () => {
    const Brief = Books.findById(2).extend(({ title, pages }) => ({ title, half: pages / 2, fixed: [1, 2] }));
    expect(await Brief.get()).toEqual({ title: 'Tides', half: 22.5, fixed: [1, 2] });
  });

  test('a private field is usable in callbacks and never returned', async () => {
    const Coy = Authors.private('born', 'penName').filter((author) => author.born > 1990);
    expect(await Coy.extend((author) => ({ ...author, decade: author.born - (author.born % 10) })).list()).toEqual([
      { id: 3, name: 'Mei', country: 'PT', decade: 1990 },
    ]);
    expect(await Coy.extend((author) => ({ id: author.id, born: author.born })).list()).toEqual([{ id: 3 }]);
  });

  test('extendPrivate adds only private fields', async () => {
    const Marked = Reviews.extendPrivate((review) => ({ ...review, isGood: review.stars > 4 }));
    expect(await Marked.filter((review) => review.isGood).list()).toEqual([
      { id: 1, bookId: 1, stars: 5, hidden: false },
    ]);
  });

  test('an omitted field is gone', async () => {
    expect(await Authors.omit('born', 'penName').findById(2).get()).toEqual({ id: 2, name: 'Kofi', country: 'GH' });
  });
});

describe('joins', () => {
  const pairs = async (rows: PromiseLike<{ name: string | null; title: string | null }[]>) =>
    (await rows).map(({ name, title }) => `${name}/${title}`);
  const matched = ['Ines/Salt', 'Ines/Tides', 'Kofi/Harmattan'];

  test('each kind keeps its own unmatched rows', async () => {
    expect(await pairs(Authors.innerJoin((author) => Books.filterByAuthorId(author.id)).list())).toEqual(matched);
    expect(await pairs(Authors.leftJoin((author) => Books.filterByAuthorId(author.id)).list())).toEqual([
      ...matched,
      'Mei/null',
    ]);
    expect(await pairs(Authors.rightJoin((author) => Books.filterByAuthorId(author.id)).list())).toEqual([
      ...matched,
      'null/Fragments',
    ]);
    expect(await pairs(Authors.outerJoin((author) => Books.filterByAuthorId(author.id)).list())).toEqual([
      ...matched,
      'Mei/null',
      'null/Fragments',
    ]);
    expect(await pairs(Authors.leftJoinLateral((author) => Books.filterByAuthorId(author.id)).list())).toEqual([
      ...matched,
      'Mei/null',
    ]);
  });

  test('where both sides have a field, the first keeps it', async () => {
    const rows = Authors.omit('born', 'country', 'penName').leftJoin((author) =>
      Books.omit('pages', 'genre').filterByAuthorId(author.id),
    );
    expect(await rows.limit(2, 2).list()).toEqual([
      { id: 2, name: 'Kofi', authorId: 2, title: 'Harmattan' },
      { id: 3, name: 'Mei', authorId: null, title: null },
    ]);
  });

  test('a filter on either side applies before the join', async () => {
    const Poems = Books.filter((book) => book.genre === 'poetry');
    const Joined = Authors.filterByCountry('GH').outerJoin((author) => Poems.filterByAuthorId(author.id));
    expect(await pairs(Joined.list())).toEqual(['Kofi/null', 'null/Tides', 'null/Fragments']);
  });

  test('a computed field is null where its side has no row', async () => {
    const Marked = Books.extend((book) => ({ ...book, mark: 'book', label: `${book.authorId}` }));
    const Joined = Authors.leftJoin((author) => Marked.filterByAuthorId(author.id));
    expect(await Joined.findById(3).get()).toMatchObject({ mark: null, label: null });
    expect(await pairs(Joined.filter((row) => row.mark !== 'book').list())).toEqual(['Mei/null']);
  });

  test('a limit on the other side applies to each row', async () => {
    const Shortest = Authors.leftJoin((author) => Books.filterByAuthorId(author.id).orderBy('pages').limit(1));
    expect(await pairs(Shortest.list())).toEqual(['Ines/Tides', 'Kofi/Harmattan', 'Mei/null']);
    expect(() => Authors.rightJoin((author) => Books.findByAuthorId(author.id))).toThrow(/right or outer join/);
  });

  test('a collection joins itself, and a join can be joined and grouped', async () => {
    const Compatriots = Authors.innerJoin((author) =>
      Authors.filter((other) => other.country === author.country && other.id !== author.id).extend((other) => ({
        title: other.name,
      })),
    );
    expect(await pairs(Compatriots.list())).toEqual(['Ines/Mei', 'Mei/Ines']);
    const Stars = Books.innerJoin((book) => Authors.findById(book.authorId))
      .leftJoin((book) => Reviews.filterByBookId(book.id))
      .groupBy('name')
      .extend((rows) => ({ ...rows, stars: sum(rows.stars) }));
    expect(await Stars.list()).toEqual([
      { name: 'Ines', stars: 7 },
      { name: 'Kofi', stars: 4 },
    ]);
  });
});

describe('groups', () => {
  test('groupAll gives one row, even of no rows', async () => {
    const totals = (books: typeof Books) =>
      books.groupAll().extend((all) => ({
        ...all,
        books: count(),
        signed: count(all.authorId),
        pages: sum(all.pages),
        mean: avg(all.pages),
        first: min(all.title),
        most: max(all.pages * 2),
      }));
    expect(await totals(Books).get()).toEqual({
      books: 4,
      signed: 3,
      pages: 587,
      mean: 146.75,
      first: 'Fragments',
      most: 640,
    });
    expect(await totals(Books.filterByAuthorId(9)).get()).toEqual({
      books: 0,
      signed: 0,
      pages: null,
      mean: null,
      first: null,
      most: null,
    });
  });

  test('groupBy gives a row for each value, which can be filtered, ordered and grouped again', async () => {
    const ByCountry = Authors.groupBy('country').extend((authors) => ({
      ...authors,
      total: count(authors.id),
      born: min(authors.born),
    }));
    expect(await ByCountry.list()).toEqual([
      { country: 'GH', total: 1, born: 1984 },
      { country: 'PT', total: 2, born: 1950 },
    ]);
    expect(await column(ByCountry.filter((group) => group.total > 1).list(), 'country')).toEqual(['PT']);
    expect(await column(ByCountry.filter((group) => count(group.country) === 1).list(), 'country')).toEqual(['GH']);
    expect(
      await column(
        ByCountry.orderBy('born')
          .limit(1)
          .extend((group) => ({ last: max(group.name) }))
          .list(),
        'last',
      ),
    ).toEqual(['Mei']);
    expect(
      await ByCountry.groupAll()
        .extend((groups) => ({ most: max(groups.total) }))
        .get(),
    ).toEqual({ most: 2 });
    expect(await ByCountry.count()).toBe(2);
  });

  test('a group can have associations, and can be one', async () => {
    const ByAuthor = Books.groupBy('authorId').extend((books) => ({
      total: count(),
      author: Authors.findById(books.authorId).extend(({ name }) => ({ name })),
    }));
    expect(await ByAuthor.list()).toEqual([
      { total: 2, author: { name: 'Ines' } },
      { total: 1, author: { name: 'Kofi' } },
      { total: 1, author: null },
    ]);
    const WithTotals = Authors.extend((author) => ({
      totals: Books.filterByAuthorId(author.id)
        .groupAll()
        .extend((books) => ({ count: count(), pages: sum(books.pages) })),
    }));
    expect(await WithTotals.filter((author) => author.totals.count !== 1).list()).toEqual([
      { totals: { count: 2, pages: 365 } },
      { totals: { count: 0, pages: null } },
    ]);
  });
});

describe('associations', () => {
  const Titles = Books.omit('pages', 'genre');
  const Linked = Books.extend((book) => ({
    ...book,
    reviews: Reviews.withBookId(book.id),
    author: Authors.findById(book.authorId).extend((author) => ({
      ...author,
      books: Books.filterByAuthorId(author.id),
    })),
  }));

  test('a collection is a list and a row query an object, to any depth, in one statement', async () => {
    const Deep = Authors.extend((author) => ({
      name: author.name,
      books: Titles.withAuthorId(author.id).extend((book) => ({
        title: book.title,
        stars: Reviews.filter((review) => review.bookId === book.id)
          .orderBy('stars')
          .extend(({ stars }) => ({ stars, by: author.name })),
        author: Authors.findById(book.authorId).extend(({ id }) => ({ id })),
      })),
    }));
    expect(await Deep.filter((author) => author.name !== 'Kofi').list()).toEqual([
      {
        name: 'Ines',
        books: [
          {
            title: 'Salt',
            stars: [
              { stars: 2, by: 'Ines' },
              { stars: 5, by: 'Ines' },
            ],
            author: { id: 1 },
          },
          { title: 'Tides', stars: [], author: { id: 1 } },
        ],
      },
      { name: 'Mei', books: [] },
    ]);
    expect(db.statements).toHaveLength(1);
    expect(await Linked.findById(4).get()).toMatchObject({ author: null });
  });

  test('an association needs no condition, and a collection can hold itself', async () => {
    const Ids = Authors.extend(({ id }) => ({ id }));
    const Nested = Ids.extend((row) => ({ ...row, all: Ids, later: Ids.filter((other) => other.id > row.id) }));
    expect(await Nested.findById(2).get()).toEqual({
      id: 2,
      all: [{ id: 1 }, { id: 2 }, { id: 3 }],
      later: [{ id: 3 }],
    });
  });

  test('callbacks ask about other rows with some, every and length', async () => {
    expect(
      await column(Authors.filter((author) => !Books.some((book) => book.authorId === author.id)).list(), 'name'),
    ).toEqual(['Mei']);
    expect(await column(Linked.filter((book) => book.reviews.some()).list(), 'id')).toEqual([1, 3]);
    expect(
      await column(Linked.filter((book) => book.reviews.every((review) => review.stars > 3)).list(), 'id'),
    ).toEqual([2, 3, 4]);
    const Counted = Linked.extend((book) => ({
      all: book.reviews.length,
      good: count(book.reviews.filter((review) => review.stars > 3)),
    }));
    expect(await Counted.limit(2).list()).toEqual([
      { all: 2, good: 1 },
      { all: 0, good: 0 },
    ]);
  });

  test('callbacks read through a to-one association', async () => {
    expect(await column(Linked.filter((book) => book.author === null).list(), 'id')).toEqual([4]);
    expect(await column(Linked.filter((book) => book.author && book.author.born > 1960).list(), 'id')).toEqual([3]);
    expect(
      await column(Linked.filter((book) => book.author?.books.every((own) => own.pages > 99)).list(), 'id'),
    ).toEqual([3]);
    expect(await Linked.filter((book) => book.author?.books.length === 0).count()).toBe(0);
    const Flat = Linked.extend((book) => ({
      by: `${book.author?.name} ${book.author?.penName}`,
      shelf: book.author?.books.length ?? 0,
    }));
    expect(await Flat.limit(3, 1).list()).toEqual([
      { by: 'Ines I.', shelf: 2 },
      { by: 'Kofi null', shelf: 1 },
      { by: 'undefined undefined', shelf: 0 },
    ]);
  });
});

describe('the sql tag', () => {
  test('is a condition or a typed value in a callback', async () => {
    const pattern = String.raw`^\w+s$`;
    const Plural = Books.filter((book) => book.pages > 0 && sql`${book.title} ~ ${pattern} AND ${book.title} !~ '\d'`);
    const Shaped = Plural.extend((book) => ({
      reversed: sql`reverse(${book.title})`.as(text()),
      next: sql`${book.pages} + 1 -- one more`.as(integer()) * 2,
    }));
    expect(await Shaped.list()).toEqual([
      { reversed: 'sediT', next: 92 },
      { reversed: 'stnemgarF', next: 26 },
    ]);
  });

  test('is a whole query when awaited, with values as parameters and fragments spliced in', async () => {
    const name = `Ines'; DROP TABLE "Book"; --`;
    const query = sql`SELECT id FROM "Author" WHERE name <> ${name} AND ${sql`born > ${1960}`} ORDER BY id ${sql`DESC`}`;
    expect(query.toSQL()).toEqual({
      text: 'SELECT id FROM "Author" WHERE name <> $1 AND born > $2 ORDER BY id DESC',
      parameters: [name, 1960],
    });
    expect(db.statements).toEqual([]);
    expect(await query).toEqual([{ id: 3 }, { id: 2 }]);
  });
});
