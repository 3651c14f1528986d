import { beforeEach, describe, expect, test } from 'vitest';
import { defineApi } from '../../src/index.js';
import { models, RESET } from '../support/library.js';
import { useServer } from '../support/server.js';

const server = useServer(defineApi({ models }));
const count = async (table: string) => Number((await server.sql(`SELECT count(*) FROM ${table}`))[0].count);
const titlesOf = async (authorId: number) =>
  (await server.sql('SELECT title FROM book WHERE author_id = $1 ORDER BY id', [authorId])).map(({ title }) => title);

beforeEach(() => server.sql(RESET));

describe('insert', () => {
  test('a write that returns its own fields is one statement', async () => {
    const statements = await server.statementsOf(async () => {
      const data = await server.data(
        'mutation ($name: String!) { insertShelvesOne(object: { name: $name }) { id name } }',
        { name: 'hall' },
      );
      expect(data).toEqual({ insertShelvesOne: { id: 3, name: 'hall' } });
    });
    expect(statements).toHaveLength(1);
  });

  test('each row gets the defaults of the fields that it leaves out, and rows return in the order given', async () => {
    const { insertBooks } = await server.data(`mutation { insertBooks(objects: [
      { id: 50, authorId: 3, title: "a", price: 1.5, keywords: ["x", "y, \\"z\\""] }, { authorId: 3, title: "b", genre: essay, pages: 5 }
    ]) { affectedRows returning { id genre pages price keywords } } }`);
    expect(insertBooks).toEqual({
      affectedRows: 2,
      returning: [
        { id: 50, genre: 'novel', pages: null, price: '1.50', keywords: ['x', 'y, "z"'] },
        { id: 5, genre: 'essay', pages: 5, price: '10.00', keywords: [] },
      ],
    });
  });

  test('no rows is no error', async () => {
    expect(await server.data('mutation { insertBooks(objects: []) { affectedRows returning { id } } }')).toEqual({
      insertBooks: { affectedRows: 0, returning: [] },
    });
  });

  test('the result sees the write through associations', async () => {
    const data = await server.data(
      'mutation { insertBooksOne(object: { authorId: 3, title: "New" }) { author { books { title } } } }',
    );
    expect(data.insertBooksOne.author.books).toEqual([{ title: 'New' }]);
  });

  test('10,000 rows of 10 columns are one statement', async () => {
    const objects = Array.from({ length: 10_000 }, (_, i) => ({
      ...{ id: 100 + i, authorId: 1, title: `t${i}`, genre: 'essay', pages: i + 1, price: '1.10' },
      ...{ inPrint: i % 2 === 0, publishedOn: '2020-01-01', keywords: [`k${i}`], facts: { i } },
    }));
    const query = 'mutation ($objects: [BookInsertInput!]!) { insertBooks(objects: $objects) { affectedRows } }';
    const statements = await server.statementsOf(async () =>
      expect((await server.data(query, { objects })).insertBooks.affectedRows).toBe(10_000),
    );
    expect(statements).toHaveLength(1);
    expect(await server.sql('SELECT title, keywords, facts FROM book WHERE id = 10099')).toEqual([
      { title: 't9999', keywords: ['k9999'], facts: { i: 9999 } },
    ]);
  });

  test('an input requires a field that nothing else can supply', async () => {
    expect(await server.error('mutation { insertBooksOne(object: { authorId: 1 }) { id } }')).toMatchObject({
      code: 'GRAPHQL_VALIDATION_FAILED',
      message: expect.stringContaining('BookInsertInput.title'),
    });
  });

  test('an upsert overwrites only the fields listed, where its condition holds', async () => {
    const upsert = async (conflict: string) =>
      (
        await server.data(`mutation { insertAuthors(objects: [{ name: "Ash", country: "SE" }, { name: "Birch", country: "SE" }],
          onConflict: { constraint: author_name_key, ${conflict} }) { returning { id country mentorId } } }`)
      ).insertAuthors.returning;
    expect(await upsert('')).toEqual([]);
    expect(await upsert('updateColumns: [country], where: { country: { _eq: "PT" } }')).toEqual([
      { id: 2, country: 'SE', mentorId: 1 },
    ]);
  });
});

describe('nested inserts', () => {
  test('go both ways, and count every row', async () => {
    const { insertBooks } = await server.data(`mutation { insertBooks(objects: {
      title: "Roots", author: { data: { name: "Dogwood", mentor: { data: { name: "Elder" } } } }
      placements: { data: [{ shelfId: 1 }, { shelf: { data: { name: "hall" } } }] }
    }) { affectedRows returning { author { name mentor { name } } shelves { name } } } }`);
    expect(insertBooks).toEqual({
      affectedRows: 6,
      returning: [
        { author: { name: 'Dogwood', mentor: { name: 'Elder' } }, shelves: [{ name: 'window' }, { name: 'hall' }] },
      ],
    });
  });

  test('take as many statements for 1,000 parents as for 2, even where all upsert one row', async () => {
    const shelf = { data: { name: 'window' }, onConflict: { constraint: 'shelf_name_key', updateColumns: ['name'] } };
    const insert = (size: number) => {
      const objects = Array.from({ length: size }, (_, i) => ({
        name: `${size}/${i}`,
        books: { data: [{ title: `${size}/${i}`, placements: { data: [{ shelf }] } }] },
      }));
      return server.statementsOf(() =>
        server.data('mutation ($o: [AuthorInsertInput!]!) { insertAuthors(objects: $o) { affectedRows } }', {
          o: objects,
        }),
      );
    };
    expect((await insert(1000)).length).toBe((await insert(2)).length);
    expect(
      await count(
        'book JOIN author ON author.id = author_id AND name = title JOIN placement ON book_id = book.id AND shelf_id = 1',
      ),
    ).toBe(1002);
  });

  test.each([
    ['insertBooksOne(object: { title: "x", authorId: 1, author: { data: { name: "y" } } })', 'object.author'],
    ['insertAuthorsOne(object: { name: "y", books: { data: { title: "x", authorId: 1 } } })', 'object.books'],
  ])('refuse a key that the association sets: %s', async (field, argument) => {
    expect(await server.error(`mutation { ${field} { id } }`)).toMatchObject({ code: 'BAD_USER_INPUT', argument });
  });

  test('never attach children to the wrong parent when a conflict skips one', async () => {
    const error = await server.error(`mutation { insertAuthors(onConflict: { constraint: author_name_key }, objects: [
      { name: "Ash", books: { data: { title: "x" } } }, { name: "Fir" }]) { affectedRows } }`);
    expect(error.code).toBe('BAD_USER_INPUT');
    expect([await count('author'), await count('book')]).toEqual([3, 4]);
  });
});

describe('update and delete', () => {
  test.each([
    ['_set: { pages: null, title: "x" }', 'pages title', { pages: null, title: 'x' }],
    ['_inc: { pages: -20, price: "0.25" }', 'pages price', { pages: 300, price: '12.75' }],
    [
      '_append: { keywords: ["z"], facts: { prize: 1 } }',
      'keywords facts',
      { keywords: ['sea', 'cold', 'z'], facts: { prize: 1, tags: ['a', 'b'] } },
    ],
    [
      '_prepend: { keywords: ["z"], facts: { prize: 1 } }',
      'keywords facts(path: "prize")',
      { keywords: ['z', 'sea', 'cold'], facts: { year: 2002 } },
    ],
    ['_deleteKey: { facts: "prize" }', 'facts', { facts: { tags: ['a', 'b'] } }],
    ['_deleteAtPath: { facts: ["tags", "0"] }', 'facts(path: "$.tags")', { facts: ['b'] }],
    ['_set: {}', 'pages', { pages: 320 }],
  ])('%s', async (change, selection, expected) => {
    expect(await server.data(`mutation { updateBooksByPk(pkColumns: { id: 1 }, ${change}) { ${selection} } }`)).toEqual(
      { updateBooksByPk: expected },
    );
  });

  test('updateMany runs its updates in order', async () => {
    const { updateBooksMany } = await server.data(`mutation { updateBooksMany(updates: [
      { where: { author: { name: { _eq: "Birch" } } }, _set: { facts: [1, 2, 3] } }
      { where: { facts: { _contains: [3] } }, _deleteElem: { facts: -1 } }
      { where: { id: { _eq: 0 } }, _inc: { pages: 1 } }
    ]) { affectedRows returning { facts } } }`);
    expect(updateBooksMany.map(({ affectedRows, returning }) => [affectedRows, returning[0]?.facts])).toEqual([
      [2, [1, 2, 3]],
      [2, [1, 2]],
      [0, undefined],
    ]);
  });

  test('a delete returns rows and their associations as they were', async () => {
    const data = await server.data(
      'mutation { __typename deleteAuthorsByPk(id: 2) { name books { id } } again: deleteAuthorsByPk(id: 2) { name } }',
    );
    expect(data).toEqual({
      __typename: 'Mutation',
      deleteAuthorsByPk: { name: 'Birch', books: [{ id: 3 }, { id: 4 }] },
      again: null,
    });
    expect(await count('book')).toBe(2);
  });

  test.each([
    ['($id: Int) { deleteBooks(where: { id: { _eq: $id } })', {}],
    ['($id: Int) { deleteBooks(where: { id: { _eq: $id } })', { id: null }],
    ['($e: jsonb) { deleteBooks(where: { facts: { _contains: { editor: $e } } })', {}],
    ['($w: BookBoolExp!) { deleteBooks(where: $w)', { w: { author: { name: undefined } } }],
    ['($w: BookBoolExp!) { deleteBooks(where: $w)', { w: { _or: [{ id: { _eq: 1 } }, { title: undefined }] } }],
    ['($c: IntComparisonExp) { deleteBooks(where: { id: $c })', {}],
    ['($w: BookBoolExp) { deleteBooks(where: { _not: $w })', {}],
    ['($w: BookBoolExp!) { deleteBooks(where: $w)', { w: { id: { _eq: undefined } } }],
    ['($id: Int) { updateBooksMany(updates: { where: { author: { id: { _eq: $id } } }, _set: { title: "x" } })', {}],
    ['($id: Int) { updateAuthors(where: {}, _set: { books: { delete: { id: { _eq: $id } } } })', {}],
  ])('a condition that went missing changes nothing: %s with %j', async (operation, variables) => {
    expect(await server.error(`mutation ${operation} { affectedRows } }`, variables)).toMatchObject({
      code: 'BAD_USER_INPUT',
    });
    expect(await count("book WHERE title <> 'x'")).toBe(4);
  });

  test('"has none" needs no condition', async () => {
    expect(
      await server.data('mutation { deleteAuthors(where: { _not: { books: {} } }) { returning { name } } }'),
    ).toEqual({ deleteAuthors: { returning: [{ name: 'Cedar' }] } });
  });

  test('an unsent variable in _set leaves its field alone', async () => {
    const query =
      'mutation ($t: String, $p: Int) { updateBooksByPk(pkColumns: { id: 1 }, _set: { title: $t, pages: $p }) { title pages } }';
    expect((await server.data(query, { p: 7 })).updateBooksByPk).toEqual({ title: 'Winter Harbours', pages: 7 });
  });
});

describe('nested updates', () => {
  const update = (set: string) =>
    server.data(
      `mutation { updateAuthors(where: { id: { _eq: 1 } }, _set: { ${set} }) { affectedRows returning { books { title } } } }`,
    );

  test("insert, update and delete reach only the parent's own children", async () => {
    const data = await update(`country: "IS", books: {
      delete: [{ id: { _in: [2, 3] } }], update: { where: {}, _set: { title: "Kept" } }, insert: { title: "Added" } }`);
    expect(data.updateAuthors).toEqual({
      affectedRows: 4,
      returning: [{ books: [{ title: 'Kept' }, { title: 'Added' }] }],
    });
    expect(await titlesOf(2)).toEqual(['The Running Fox', 'On foxes and harbours, and foxes']);
  });

  test('replace upserts the rows given, keeps their other fields, and deletes the rest', async () => {
    await update('books: { replace: [{ id: 1, title: "Renamed" }, { title: "Added" }] }');
    expect(await titlesOf(1)).toEqual(['Renamed', 'Added']);
    expect(await count('book WHERE id = 1 AND pages = 320')).toBe(1);
    await update('books: { replace: [] }');
    expect([await titlesOf(1), await count('book')]).toEqual([[], 2]);
  });

  test('the result shows a row that a nested write changed again', async () => {
    const data = await server.data(
      'mutation { updateAuthors(where: {}, _set: { country: "A", pupils: { update: { where: {}, _set: { country: "B" } } } }) { returning { country } } }',
    );
    expect(data.updateAuthors.returning.map(({ country }) => country)).toEqual(['A', 'B', 'B']);
  });

  test('replace moves a row from another parent, but not to several', async () => {
    expect(
      await server.error(
        'mutation { updateAuthors(where: {}, _set: { books: { replace: { id: 3, title: "x" } } }) { affectedRows } }',
      ),
    ).toMatchObject({ code: 'BAD_USER_INPUT' });
    await update('books: { replace: { id: 3, title: "Moved" } }');
    expect([await titlesOf(1), await count('book')]).toEqual([['Moved'], 2]);
  });

  test('replace works on a junction table', async () => {
    const data = await server.data(
      'mutation { updateBooksByPk(pkColumns: { id: 3 }, _set: { placements: { replace: [{ shelfId: 2 }] } }) { shelves { name } } }',
    );
    expect(data.updateBooksByPk.shelves).toEqual([{ name: 'attic' }]);
    expect(await count('placement')).toBe(3);
  });

  test('a to-one association can be updated, inserted and deleted', async () => {
    const mentor = async (change: string) =>
      (
        await server.data(
          `mutation { updateAuthorsByPk(pkColumns: { id: 3 }, _set: { mentor: { ${change} } }) { mentor { name country } } }`,
        )
      ).updateAuthorsByPk.mentor;
    expect(await mentor('update: { _set: { country: "FI" } }')).toEqual({ name: 'Ash', country: 'FI' });
    expect(await mentor('insert: { name: "Gum" }')).toEqual({ name: 'Gum', country: null });
    expect(await mentor('delete: true')).toBeNull();
    expect(await count('author')).toBe(3);
  });
});

describe('a failed write', () => {
  test.each([
    [
      'insertAuthorsOne(object: { name: "Ash", country: "private" })',
      { code: 'UNIQUE_VIOLATION', constraint: 'author_name_key' },
    ],
    [
      'insertBooksOne(object: { authorId: 99, title: "private" })',
      { code: 'FOREIGN_KEY_VIOLATION', constraint: 'book_author_id_fkey' },
    ],
    ['deleteAuthorsByPk(id: 1)', { code: 'FOREIGN_KEY_VIOLATION', constraint: 'author_mentor_id_fkey' }],
    [
      'updateBooksByPk(pkColumns: { id: 1 }, _set: { pages: 0 })',
      { code: 'CHECK_VIOLATION', constraint: 'book_pages_check' },
    ],
    ['updateBooksByPk(pkColumns: { id: 1 }, _set: { title: null })', { code: 'NOT_NULL_VIOLATION', column: 'title' }],
    [
      'updateBooksByPk(pkColumns: { id: 1 }, _inc: { pages: 2147483647 })',
      { code: 'BAD_USER_INPUT', argument: '_inc.pages' },
    ],
    [
      'updateBooksByPk(pkColumns: { id: 1 }, _inc: { pages: 1 }, _set: { pages: 1 })',
      { code: 'BAD_USER_INPUT', argument: '_inc.pages' },
    ],
    [`insertAuthorsOne(object: { name: "${'x'.repeat(41)}" })`, { code: 'BAD_USER_INPUT', argument: 'object.name' }],
  ])('is a coded error that undoes the fields before it: %s', async (field, expected) => {
    const result = await server.run(
      `mutation { insertShelvesOne(object: { name: "new" }) { id } failing: ${field} { id } }`,
    );
    expect(result).toMatchObject({ data: null, errors: [{ extensions: expected }] });
    expect(JSON.stringify(result)).not.toMatch(/private|Winter|INSERT|UPDATE/);
    expect(await count('shelf')).toBe(2);
  });
});
