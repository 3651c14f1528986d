// A small library of authors and books, which most of the GraphQL tests serve.
import {
  boolean,
  date,
  enumeration,
  integer,
  jsonb,
  numeric,
  persist,
  serial,
  text,
  to,
  varchar,
} from '../../src/index.js';

const options = { casing: 'snake_case' } as const;

export const Authors = persist(
  'Author',
  { id: serial(), name: varchar(40), country: text().nullable(), mentorId: integer().nullable() },
  options,
)
  .primaryKey('id')
  .uniqueIndexBy('name')
  .foreignKey('mentorId', to('Author', 'id'), { inverse: 'pupils' });

export const Books = persist(
  'Book',
  {
    id: serial(),
    authorId: integer(),
    title: text(),
    genre: enumeration('genre', ['novel', 'poetry', 'essay']).default('novel'),
    pages: integer().nullable(),
    price: numeric(6, 2).default('10.00'),
    inPrint: boolean().default(true),
    publishedOn: date().nullable(),
    keywords: text().array().default([]),
    facts: jsonb().nullable(),
  },
  options,
)
  .primaryKey('id')
  .foreignKey('authorId', to('Author', 'id'), { onDelete: 'cascade' })
  .check('book_pages_check', 'pages > 0');

export const Shelves = persist('Shelf', { id: serial(), name: text() }, options).primaryKey('id').uniqueIndexBy('name');

export const Placements = persist('Placement', { shelfId: integer(), bookId: integer() }, options)
  .primaryKey('shelfId', 'bookId')
  .foreignKey('shelfId', to('Shelf', 'id'), { onDelete: 'cascade' })
  .foreignKey('bookId', to('Book', 'id'), { onDelete: 'cascade' });

export const models = { authors: Authors, books: Books, shelves: Shelves, placements: Placements };

export const RESET = `
  TRUNCATE author, book, shelf, placement RESTART IDENTITY;
  INSERT INTO author (name, country, mentor_id) VALUES ('Ash', 'NO', NULL), ('Birch', 'PT', 1), ('Cedar', NULL, 1);
  INSERT INTO book (author_id, title, genre, pages, price, in_print, published_on, keywords, facts) VALUES
    (1, 'Winter Harbours', 'novel', 320, 12.50, true, '2001-03-04', '{sea,cold}', '{"prize": {"year": 2002}, "tags": ["a", "b"]}'),
    (1, '100% Salt_water', 'poetry', 64, 8.00, false, '1999-12-31', '{sea}', '{"prize": {"year": 1987}, "editor": "Elm"}'),
    (2, 'The Running Fox', 'novel', 210, 9.99, true, NULL, '{}', NULL),
    (2, 'On foxes and harbours, and foxes', 'essay', NULL, 20.00, true, '2020-06-15', '{fox}', '{"prize": {"year": true}}');
  INSERT INTO shelf (name) VALUES ('window'), ('attic');
  INSERT INTO placement VALUES (1, 1), (1, 3), (2, 1);
`;
