import { buildClientSchema, getIntrospectionQuery, validateSchema } from 'graphql';
import { describe, expect, test } from 'vitest';
import { defineApi } from '../../src/index.js';
import { models, RESET } from '../support/library.js';
import { useServer } from '../support/server.js';

const server = useServer(defineApi({ models }), { after: RESET });
const ids = async (args: string, variables?: object, declared = '') =>
  (await server.data(`query ${declared} { books(${args}) { id } }`, variables)).books.map(({ id }) => id);

describe('lists and associations', () => {
  test('a read of any depth, with several roots, is one statement', async () => {
    let data: unknown;
    const statements = await server.statementsOf(async () => {
      data = await server.data(`{
        authorsByPk(id: 2) { name mentor { name mentor { name } pupils { name } } books { title author { name } shelves { name } } }
        shelves { name booksAggregate { aggregate { count } } }
      }`);
    });
    expect(statements).toHaveLength(1);
    expect(statements[0]).toContain('JOIN LATERAL');
    expect(data).toEqual({
      authorsByPk: {
        name: 'Birch',
        mentor: { name: 'Ash', mentor: null, pupils: [{ name: 'Birch' }, { name: 'Cedar' }] },
        books: [
          { title: 'The Running Fox', author: { name: 'Birch' }, shelves: [{ name: 'window' }] },
          { title: 'On foxes and harbours, and foxes', author: { name: 'Birch' }, shelves: [] },
        ],
      },
      shelves: [
        { name: 'window', booksAggregate: { aggregate: { count: 2 } } },
        { name: 'attic', booksAggregate: { aggregate: { count: 1 } } },
      ],
    });
  });

  test('rows are found by a primary key, a composite key and a unique key', async () => {
    expect(
      await server.data(`{
        missing: authorsByPk(id: 99) { id }
        placementsByPk(shelfId: 2, bookId: 1) { book { id } }
        authorsByName(name: "Cedar") { id books { id } }
      }`),
    ).toEqual({ missing: null, placementsByPk: { book: { id: 1 } }, authorsByName: { id: 3, books: [] } });
  });

  test('limit and offset apply to each parent', async () => {
    const { authors } = await server.data(
      '{ authors(limit: 2) { books(orderBy: { id: DESC }, limit: 1, offset: 1) { id } } }',
    );
    expect(authors).toEqual([{ books: [{ id: 1 }] }, { books: [{ id: 3 }] }]);
  });

  test.each([
    ['orderBy: { pages: ASC }', [2, 3, 1, 4]],
    ['orderBy: { pages: DESC }', [4, 1, 3, 2]],
    ['orderBy: { pages: DESC_NULLS_LAST }', [1, 3, 2, 4]],
    ['orderBy: { pages: ASC_NULLS_FIRST }', [4, 2, 3, 1]],
    ['orderBy: { inPrint: DESC }', [1, 3, 4, 2]],
    ['orderBy: { price: DESC, id: ASC }', [4, 1, 3, 2]],
    ['orderBy: [{ author: { name: DESC } }, { price: ASC }]', [3, 4, 2, 1]],
    ['orderBy: { placementsAggregate: { count: DESC } }', [1, 3, 2, 4]],
    ['orderBy: [{ author: { booksAggregate: { max: { price: DESC } } } }]', [3, 4, 1, 2]],
    ['orderBy: { factsAtPath: { path: "prize.year", direction: ASC } }, where: { authorId: { _eq: 1 } }', [2, 1]],
    ['distinctOn: authorId, orderBy: [{ authorId: DESC }, { price: DESC }]', [4, 1]],
    ['distinctOn: [genre], offset: 1', [2, 4]],
    ['where: { title: { _search: "fox" } }, orderBy: { _rank: DESC }', [4, 3]],
    ['limit: 0', []],
  ])('books(%s)', async (args, expected) => expect(await ids(args)).toEqual(expected));

  test('the fields of an order sent as a variable count in the order written', async () => {
    expect(await ids('orderBy: $by', { by: { inPrint: 'ASC', id: 'DESC' } }, '($by: [BookOrderBy!])')).toEqual([
      2, 4, 3, 1,
    ]);
  });
});

describe('filters', () => {
  test.each([
    ['{ pages: { _eq: 64 } }', [2]],
    ['{ pages: { _neq: 64 } }', [1, 3]],
    ['{ pages: { _gt: 64, _lte: 210 } }', [3]],
    ['{ price: { _gte: 12.5 } }', [1, 4]],
    ['{ price: { _lt: "9.991" } }', [2, 3]],
    ['{ publishedOn: { _between: ["1999-12-31", "2001-03-04"] } }', [1, 2]],
    ['{ genre: { _in: [poetry, essay] } }', [2, 4]],
    ['{ genre: { _nin: [novel] } }', [2, 4]],
    ['{ pages: { _isNull: true } }', [4]],
    ['{ pages: { _in: [] } }', []],
    ['{ pages: { _nin: [] } }', [1, 2, 3, 4]],
    ['{ _or: [] }', []],
    ['{ _and: [] }', [1, 2, 3, 4]],
    ['{ _or: [{ id: { _eq: 1 } }, { _not: { inPrint: { _eq: true } } }] }', [1, 2]],
    ['{ title: { _like: "%ox%" } }', [3, 4]],
    ['{ title: { _nlike: "%Fox" } }', [1, 2, 4]],
    ['{ title: { _ilike: "%HARBOURS%" } }', [1, 4]],
    ['{ title: { _nilike: "%harbours%" } }', [2, 3]],
    ['{ title: { _similar: "(The|On) %" } }', [3, 4]],
    ['{ title: { _nsimilar: "(The|On) %" } }', [1, 2]],
    ['{ title: { _regex: "^[0-9]+" } }', [2]],
    ['{ title: { _nregex: "s$" } }', [2, 3]],
    ['{ title: { _iregex: "^the" } }', [3]],
    ['{ title: { _niregex: "FOX" } }', [1, 2]],
    ['{ title: { _includes: "%" } }', [2]],
    ['{ title: { _includes: "t_w" } }', [2]],
    ['{ title: { _includes: "r_H" } }', []],
    ['{ title: { _startsWith: "100% " } }', [2]],
    ['{ title: { _endsWith: "fox" } }', []],
    ['{ title: { _iendsWith: "fox" } }', [3]],
    ['{ title: { _istartsWith: "on" } }', [4]],
    ['{ title: { _iincludes: "SALT_" } }', [2]],
    ['{ title: { _search: "harbour -fox" } }', [1]],
    ['{ title: { _search: "run or salt" } }', [2, 3]],
    ['{ keywords: { _contains: ["sea"] } }', [1, 2]],
    ['{ keywords: { _containedIn: ["sea", "fox"] } }', [2, 3, 4]],
    ['{ keywords: { _overlaps: ["cold", "fox"] } }', [1, 4]],
    ['{ keywords: { _in: [["sea"], []] } }', [2, 3]],
    ['{ facts: { _contains: { prize: { year: 2002 } } } }', [1]],
    ['{ facts: { _containedIn: { prize: { year: true }, more: 1 } } }', [4]],
    ['{ facts: { _hasKey: "editor" } }', [2]],
    ['{ facts: { _hasKeysAny: ["editor", "tags"] } }', [1, 2]],
    ['{ facts: { _hasKeysAll: ["prize", "tags"] } }', [1]],
    ['{ facts: { _cast: { String: { _ilike: "%elm%" } } } }', [2]],
    ['{ facts: { _atPath: { path: "$.prize.year", _gt: 1990 } } }', [1]],
    ['{ facts: { _atPath: [{ path: "tags[1]", _eq: "b" }, { path: "editor", _isNull: true }] } }', [1]],
    ['{ facts: { _atPath: { path: "editor", _startsWith: "E" } } }', [2]],
    ['{ author: { mentor: { name: { _eq: "Ash" } } } }', [3, 4]],
    ['{ shelves: { name: { _eq: "attic" } } }', [1]],
    ['{ _not: { shelves: {} } }', [2, 4]],
    ['{ shelvesAggregate: { count: { predicate: { _gt: 1 } } } }', [1]],
    ['{ author: { booksAggregate: { sum: { arguments: pages, predicate: { _gt: 300 } } } } }', [1, 2]],
    ['{ author: { booksAggregate: { boolAnd: { arguments: inPrint, predicate: { _eq: true } } } } }', [3, 4]],
    ['{ author: { booksAggregate: { count: { filter: { genre: { _eq: essay } }, predicate: { _eq: 0 } } } } }', [1, 2]],
  ])('%s', async (where, expected) => expect(await ids(`where: ${where}`)).toEqual(expected));

  test('an unsent variable drops its condition, and a null one is an error', async () => {
    const query = 'query ($id: Int) { books(where: { id: { _eq: $id } }) { id } }';
    expect((await server.data(query, { id: 3 })).books).toEqual([{ id: 3 }]);
    expect((await server.data(query)).books).toHaveLength(4);
    expect(await server.error(query, { id: null })).toMatchObject({ code: 'BAD_USER_INPUT', argument: 'where.id._eq' });
  });

  test.each([
    ['_or: [{ id: { _eq: $unsent } }, { id: { _eq: 2 } }]', [2]],
    ['_or: [{ id: { _eq: $unsent } }], id: { _gt: 2 }', [3, 4]],
    ['_not: { id: { _eq: $unsent } }', [1, 2, 3, 4]],
    ['shelves: { id: { _eq: $unsent } }', [1, 2, 3, 4]],
    ['shelvesAggregate: { count: { predicate: { _gt: $unsent } } }', [1, 2, 3, 4]],
  ])('an unsent variable drops just its condition from %s', async (where, expected) => {
    expect(await ids(`where: { ${where} }`, {}, '($unsent: Int)')).toEqual(expected);
  });

  test.each([
    ['where: { title: { _regex: "(" } }', 'where.title._regex'],
    ['limit: -1', 'limit'],
    ['offset: -1', 'offset'],
    ['limit: "3"', 'limit'],
    ['where: { id: { _eq: 3000000000 } }', 'where.id._eq'],
    ['where: { author: null }', 'where.author'],
    ['where: { price: { _eq: "cheap" } }', 'where.price._eq'],
    ['where: { publishedOn: { _eq: "2021-02-30" } }', 'where.publishedOn._eq'],
    ['where: { publishedOn: { _in: ["2021-02-03", "2021-02-30"] } }', 'where.publishedOn._in'],
    ['where: { publishedOn: { _eq: "01/02/2021" } }', 'where.publishedOn._eq'],
    ['where: { pages: { _between: [1] } }', 'where.pages._between'],
    ['where: { title: { _like: "a\\\\" } }', 'where.title._like'],
    ['where: { facts: { _atPath: { path: "a[", _eq: 1 } } }', 'where.facts._atPath[0].path'],
    ['orderBy: { _rank: DESC }', 'orderBy._rank'],
    ['distinctOn: genre, orderBy: { price: ASC }', 'distinctOn'],
  ])('books(%s) names its argument', async (args, argument) => {
    const error = await server.error(`{ books(${args}) { id } }`);
    expect(error).toMatchObject({ argument, code: expect.stringMatching(/BAD_USER_INPUT|GRAPHQL_VALIDATION_FAILED/) });
    expect(error.message).toContain(argument);
  });

  test('a negative limit in a variable is refused on a cached plan too', async () => {
    const query = 'query ($n: Int) { books(limit: $n) { id } }';
    expect((await server.data(query, { n: 1 })).books).toHaveLength(1);
    expect(await server.error(query, { n: -1 })).toMatchObject({ code: 'BAD_USER_INPUT', argument: 'limit' });
  });
});

describe('aggregates and groups', () => {
  test('aggregates come beside their rows, exact where the column is', async () => {
    const { booksAggregate } = await server.data(`{
      booksAggregate(where: { id: { _lt: 9 } }) {
        aggregate {
          count withPages: count(columns: pages) genres: count(columns: [genre], distinct: true)
          sum { pages price } avg { pages } min { title publishedOn genre } max { price } varPop { authorId } boolOr { inPrint }
        }
        nodes { id }
      }
    }`);
    expect(booksAggregate).toEqual({
      aggregate: {
        count: 4,
        withPages: 3,
        genres: 3,
        sum: { pages: '594', price: '50.49' },
        avg: { pages: 198 },
        min: { title: '100% Salt_water', publishedOn: '1999-12-31', genre: 'novel' },
        max: { price: '20.00' },
        varPop: { authorId: 0.25 },
        boolOr: { inPrint: true },
      },
      nodes: [{ id: 1 }, { id: 2 }, { id: 3 }, { id: 4 }],
    });
  });

  test('an aggregate follows a limit, and has a row even when there are none', async () => {
    expect(
      await server.data(`{
        two: booksAggregate(orderBy: { price: DESC }, limit: 2) { aggregate { sum { price } } nodes { id } }
        none: booksAggregate(where: { id: { _eq: 0 } }) { aggregate { __typename count max { id } } }
      }`),
    ).toEqual({
      two: { aggregate: { sum: { price: '32.50' } }, nodes: [{ id: 4 }, { id: 1 }] },
      none: { aggregate: { __typename: 'BookAggregateFields', count: 0, max: { id: null } } },
    });
  });

  test('groups are filtered before and after grouping, and ordered by an aggregate', async () => {
    const { booksGroups } = await server.data(`{
      booksGroups(by: [genre], where: { inPrint: { _eq: true } }, having: { _or: [{ count: { _gt: 1 } }, { max: { price: { _gte: 20 } } }] },
        orderBy: { aggregate: { avg: { price: DESC } } }) { key { genre } aggregate { count sum { price } } }
    }`);
    expect(booksGroups).toEqual([
      { key: { genre: 'essay' }, aggregate: { count: 1, sum: { price: '20.00' } } },
      { key: { genre: 'novel' }, aggregate: { count: 2, sum: { price: '22.49' } } },
    ]);
    expect(await server.error('{ booksGroups(by: [genre]) { key { title } } }')).toMatchObject({
      argument: 'key.title',
    });
  });
});

describe('the specification', () => {
  const text = async (query: string, variables?: object) => (await server.post({ query, variables })).text();

  test('fragments that select one field are merged in order', async () => {
    expect(
      await text(`{ authorsByPk(id: 2) { ...A name ...B } }
        fragment A on Author { mentor { name } id } fragment B on Author { ... { mentor { id name } } country }`),
    ).toBe('{"data":{"authorsByPk":{"mentor":{"name":"Ash","id":1},"id":2,"name":"Birch","country":"PT"}}}');
  });

  test('one association under two aliases gives two results', async () => {
    const { authorsByPk } = await server.data(
      '{ authorsByPk(id: 1) { a: books(limit: 1) { id } b: books(offset: 1) { id } } }',
    );
    expect(authorsByPk).toEqual({ a: [{ id: 1 }], b: [{ id: 2 }] });
  });

  test('@skip and @include are honoured on every call of a cached plan', async () => {
    const query = `query ($a: Boolean!, $b: Boolean = true) { authorsByPk(id: 1) { id @skip(if: $a) ...N @include(if: $b) } }
      fragment N on Author { name }`;
    for (const [variables, expected] of [
      [{ a: false }, { id: 1, name: 'Ash' }],
      [{ a: true }, { name: 'Ash' }],
      [{ a: true, b: false }, {}],
      [{ a: false }, { id: 1, name: 'Ash' }],
    ]) {
      expect((await server.data(query, variables)).authorsByPk).toEqual(expected);
    }
  });

  test.each(['', '__type(name: "Shelf") { name }'])(
    'aliases such as __proto__ are ordinary keys, beside "%s"',
    async (introspection) => {
      const reply = await text(
        `{ __typename constructor: shelvesByPk(id: 1) { __proto__: name toString: __typename } ${introspection} }`,
      );
      const tail = introspection && ',"__type":{"name":"Shelf"}';
      expect(reply).toBe(
        `{"data":{"__typename":"Query","constructor":{"__proto__":"window","toString":"Shelf"}${tail}}}`,
      );
    },
  );

  test('one plan and one statement text serve all values of a variable', async () => {
    const query = 'query ($where: BookBoolExp) { books(where: $where) { id } }';
    const statements = await server.statementsOf(async () => {
      expect((await server.data(query, { where: { id: { _in: [1] } } })).books).toEqual([{ id: 1 }]);
      expect((await server.data(query, { where: { id: { _in: [2, 3] } } })).books).toEqual([{ id: 2 }, { id: 3 }]);
    });
    expect(new Set(statements).size).toBe(1);
    expect((await server.data(query, { where: { pages: { _in: [64] } } })).books).toEqual([{ id: 2 }]);
  });

  test('the operation is chosen by name', async () => {
    const query = 'query A { shelvesByPk(id: 1) { name } } query B { shelvesByPk(id: 2) { name } }';
    expect(await (await server.post({ query, operationName: 'B' })).json()).toEqual({
      data: { shelvesByPk: { name: 'attic' } },
    });
    expect((await server.error(query)).message).toContain('operationName');
  });

  test('introspection gives a valid schema, which shows the default limit', async () => {
    const schema = buildClientSchema(await server.data(getIntrospectionQuery()));
    expect(validateSchema(schema)).toEqual([]);
    expect(
      schema
        .getQueryType()
        .getFields()
        .books.args.find(({ name }) => name === 'limit').defaultValue,
    ).toBe(100);
  });
});
