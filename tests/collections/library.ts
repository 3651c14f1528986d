import { persist, type Serial, to, type Varchar } from 'scribeql';

export type Author = { id: Serial; name: Varchar<40>; country: string; born: number; penName: string | null };
export type Book = { id: Serial; authorId: number | null; title: string; pages: number; genre: 'poetry' | 'novel' };
export type Review = { id: Serial; bookId: number; stars: number; hidden: boolean };

export const Authors = persist<Author>().primaryKey('id').uniqueIndexBy('name').indexBy('country');
export const Books = persist<Book>()
  .primaryKey('id')
  .foreignKey('authorId', to<Author>('id'), { onDelete: 'set null' })
  .indexBy('genre', 'pages')
  .defaults({ pages: 100, genre: 'novel' });
export const Reviews = persist<Review>()
  .primaryKey('id')
  .foreignKey('bookId', to<Book>('id'), { onDelete: 'cascade' })
  .indexBy('hidden')
  .defaults({ hidden: false });

export const LIBRARY = [Authors, Books, Reviews];

/** Ines has two books, Kofi has one and Mei has none. One book has no author. */
export async function seedLibrary() {
  await Authors.append([
    { name: 'Ines', country: 'PT', born: 1950, penName: 'I.' },
    { name: 'Kofi', country: 'GH', born: 1984 },
    { name: 'Mei', country: 'PT', born: 1991 },
  ]);
  await Books.append([
    { authorId: 1, title: 'Salt', pages: 320 },
    { authorId: 1, title: 'Tides', pages: 45, genre: 'poetry' },
    { authorId: 2, title: 'Harmattan', pages: 210 },
    { title: 'Fragments', pages: 12, genre: 'poetry' },
  ]);
  await Reviews.append([
    { bookId: 1, stars: 5 },
    { bookId: 1, stars: 2 },
    { bookId: 3, stars: 4, hidden: true },
  ]);
}

export async function column<Row, K extends keyof Row>(rows: PromiseLike<Row[]>, field: K) {
  return (await rows).map((row) => row[field]);
}
