// Never run: types.test.ts hands this file to the type checker.
import {
  avg,
  type BigSerial,
  count,
  type Float,
  type GeneratedUuid,
  type Identity,
  integer,
  type Jsonb,
  max,
  type Numeric,
  persist,
  type RowOf,
  serial,
  sql,
  sum,
  text,
  to,
  type Varchar,
} from 'scribeql';
import { type Author, Authors, Books, Reviews } from './library.js';

type Same<A, B> = (<T>() => T extends A ? 1 : 2) extends <T>() => T extends B ? 1 : 2 ? true : false;

/** Compiles only if awaiting `value` gives exactly `Expected`. */
declare function gives<Expected>(): <T>(
  value: T,
  ...mismatch: Same<Awaited<T>, Expected> extends true ? [] : [Awaited<T>]
) => void;

// @ts-expect-error: the check itself can fail
gives<{ id: number }>()({ id: '' });

type Book = { id: number; authorId: number | null; title: string; pages: number; genre: 'poetry' | 'novel' };
const Names = Authors.omit('country', 'born', 'penName');
const Titles = Books.omit('pages', 'genre');

// Column types are plain values once they are read.
type Item = {
  id: BigSerial;
  key: GeneratedUuid;
  seq: Identity<'always'>;
  price: Numeric<8, 2>;
  weight: Float<4> | null;
  codes: Varchar<3>[];
  words: Jsonb<string[]>;
  at: Date;
};
const Items = persist<Item>();
gives<
  {
    id: string;
    key: string;
    seq: number;
    price: string;
    weight: number | null;
    codes: string[];
    words: string[];
    at: Date;
  }[]
>()(Items.list());
gives<Book[]>()(Books.list());
gives<Book | null>()(Books.findById(1).get());
gives<{ rows: Book[]; total: number }>()(Books.page());
gives<Book>()({} as RowOf<typeof Books>);
const Notes = persist('Note', { id: serial(), body: text().nullable(), rank: integer() }).foreignKey(
  'rank',
  to('Author', 'id'),
);
gives<{ id: number; body: string | null; rank: number }>()(Notes.append({ rank: 1 }).returning());

// private, omit and extend
gives<{ id: number }[]>()(
  Names.private('name')
    .filter((author) => author.name !== '')
    .list(),
);
gives<{ id: number; size: number }[]>()(
  Names.private('name')
    .extend((author) => ({ ...author, size: author.name.length }))
    .list(),
);
gives<{ id: number; name: string }[]>()(
  Names.extendPrivate((author) => ({ odd: author.id % 2 }))
    .filter((author) => author.odd > 0)
    .list(),
);
gives<{ name: string } | null>()(Names.withId(1).get());
gives<{ id: number; title: string }[]>()(Titles.withAuthorId(1).list());
gives<{ upper: string }[]>()(Names.extend((author) => ({ upper: sql`upper(${author.name})`.as(text()) })).list());

// Joins
type Pair<A, B> = { id: number | A; name: string | A; authorId: number | null; title: string | B }[];
gives<Pair<never, never>>()(Names.innerJoin((author) => Titles.filterByAuthorId(author.id)).list());
gives<Pair<never, null>>()(Names.leftJoin((author) => Titles.filterByAuthorId(author.id)).list());
gives<Pair<never, null>>()(Names.leftJoinLateral((author) => Titles.filterByAuthorId(author.id)).list());
gives<Pair<null, never>>()(Names.rightJoin((author) => Titles.filterByAuthorId(author.id)).list());
gives<Pair<null, null>>()(Names.outerJoin((author) => Titles.filterByAuthorId(author.id)).list());
gives<{ id: number; name: string; title: string }[]>()(
  Names.innerJoin((author) => Titles.withAuthorId(author.id)).list(),
);

// Groups
gives<{ total: number; mean: number | null }>()(
  Books.groupAll()
    .extend((books) => ({ ...books, total: count(), mean: avg(books.pages) }))
    .get(),
);
gives<{ genre: 'poetry' | 'novel'; title: string | null; pages: number | null }[]>()(
  Books.groupBy('genre')
    .extend((books) => ({ ...books, title: max(books.title), pages: sum(books.pages) }))
    .list(),
);
gives<{ total: string | null }>()(
  Items.groupAll()
    .extend((items) => ({ total: sum(items.price) }))
    .get(),
);

// Associations
const Linked = Names.extend((author) => ({
  ...author,
  books: Titles.withAuthorId(author.id).extend((book) => ({
    ...book,
    top: Reviews.withBookId(book.id).find().omit('id', 'hidden'),
  })),
}));
type Shelf = { id: number; title: string; top: { stars: number } | null }[];
gives<{ id: number; name: string; books: Shelf }[]>()(Linked.list());
gives<{ id: number; name: string; books: Shelf; liked: boolean }[]>()(
  Linked.extend((author) => ({ ...author, liked: author.books.some((book) => (book.top?.stars ?? 0) > 3) })).list(),
);
const Signed = Titles.extend((book) => ({ author: Names.findById(book.authorId) }));
gives<{ author: { id: number; name: string } | null; by: string | null }[]>()(
  Signed.extend((book) => ({ ...book, by: book.author?.name })).list(),
);
Linked.where({ books: { title: { _like: 'S%' } }, _or: [{ id: { _in: [1] } }] });

// Writes
gives<number>()(Books.append({ title: '' }));
gives<Book[]>()(Books.append([{ title: '' }]).returning());
gives<{ id: number } | null>()(
  Books.findById(1)
    .set((book) => ({ pages: book.pages + 1, genre: 'poetry' }))
    .returning('id'),
);
Items.append({ price: '1.00', codes: [], words: [], at: sql`now()` });
Authors.withCountry('PT').append({ name: '', born: 1 });
Linked.findById(1).set({ books: [{ title: '', top: null }] });
Linked.findById(1).set((author) => ({ ...author, name: '' }));

// @ts-expect-error: no such field
Books.filter((book) => book.tilte === '');
// @ts-expect-error: omitted
Names.filter((author) => author.born > 0);
// @ts-expect-error: omitted, with its look-ups
Names.filterByCountry('PT');
// @ts-expect-error: private
(await Names.private('name').list())[0]?.name;
// @ts-expect-error: title is required
Books.append({ pages: 1 });
// @ts-expect-error: title is required in a nested row too
Linked.append({ name: '', books: [{}] });
// @ts-expect-error: no such field
Books.append({ title: '', isbn: '' });
// @ts-expect-error: not one of the genres
Books.append({ title: '', genre: 'essay' });
// @ts-expect-error: generated always
Items.append({ seq: 1, price: '1', codes: [], words: [], at: new Date() });
// @ts-expect-error: no such field
Books.findById(1).set((book) => ({ pages: book.pages, tilte: '' }));
// @ts-expect-error: wrong type
Books.findById(1).set(() => ({ pages: '1' }));
// @ts-expect-error: wrong type
Books.findById(1).set({ pages: null });
// @ts-expect-error: wrong type
Books.findById('1');
// @ts-expect-error: undefined is not a value
Books.filterByAuthorId(undefined);
// @ts-expect-error: no index on title
Books.filterByTitle('');
// @ts-expect-error: one row is not a list
Books.findById(1).list();
// @ts-expect-error: no such field
Books.orderBy([{ field: 'year' }]);
// @ts-expect-error: an association has no order
Linked.orderBy('books');
// @ts-expect-error: not an operator for numbers
Books.where({ pages: { _like: '1%' } });
// @ts-expect-error: no such field
persist<Author>().primaryKey('key');
// @ts-expect-error: no such field
to<Author>('key');
// @ts-expect-error: no such field
persist<Author>({ columns: { age: 'years' } });
// @ts-expect-error: internals are not part of the type
Books.state;
