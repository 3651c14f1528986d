import { EventEmitter, once } from 'node:events';
import { GraphQLError, GraphQLScalarType } from 'graphql';
import { beforeEach, describe, expect, test } from 'vitest';
import { defineApi, messages, publish } from '../../src/index.js';
import { Authors, Books, models, Placements, RESET, Shelves } from '../support/library.js';
import { schemaOf, serverForTest, useServer } from '../support/server.js';

const subscribed = new EventEmitter();

const api = defineApi({
  models,
  typeDefs: `
    scalar Shout
    union Found = Author | Book
    type Pick { reason: String!, book: Book }
    extend type Author { initial: String!, label(prefix: String!): Shout, latest: Book }
    extend type Query { picks(count: Int!): [Pick!]!, find: [Found!]!, placed: [Placement!]!, broken: String, refused: String, when: timestamptz }
    type Mutation { addShelf(name: String!): Shelf!, announce(text: String!): Boolean }
    extend type Subscription { announcements: Pick! }
  `,
  resolvers: {
    Shout: new GraphQLScalarType({ name: 'Shout', serialize: (text) => String(text).toUpperCase() }),
    Found: { __resolveType: (row) => ('title' in row ? 'Book' : 'Author') },
    Author: {
      initial: { needs: ['name'], resolve: (author) => author.name[0] },
      label: {
        needs: ['name', 'country'],
        resolve: (author, { prefix }) => `${prefix} ${author.name} (${author.country})`,
      },
      latest: { needs: ['id'], resolve: (author) => (author.id < 3 ? { id: author.id * 2 } : null) },
    },
    Query: {
      picks: (_, { count }) =>
        Array.from({ length: count }, (_, index) => ({ reason: `#${index}`, book: { id: index + 1 } })),
      find: async () => [await Authors.findById(2).get(), await Books.findById(1).get()],
      placed: () => Placements.list(),
      broken: () => Promise.reject(new Error('a secret path')),
      refused: () => Promise.reject(new GraphQLError('Not today.', { extensions: { code: 'CLOSED' } })),
      when: () => new Date(0),
    },
    Mutation: {
      addShelf: async (_, { name }) => {
        await Shelves.append({ name });
        return Shelves.findByName(name).get();
      },
      announce: (_, { text }) => publish('news', { reason: text, book: { id: 3 } }),
    },
    Subscription: { announcements: { subscribe: () => messages('news').finally(() => subscribed.emit('ready')) } },
  },
});

const server = useServer(api);
beforeEach(() => server.sql(RESET));

describe('resolvers', () => {
  test('on a model get the fields that they need, selected or not, from the one statement', async () => {
    const statements = await server.statementsOf(async () =>
      expect(
        await server.data(
          '{ books(limit: 1) { author { name: id initial label(prefix: "by") } } shelvesByPk(id: 1) { name } when }',
        ),
      ).toEqual({
        books: [{ author: { name: 1, initial: 'A', label: 'BY ASH (NO)' } }],
        shelvesByPk: { name: 'window' },
        when: '1970-01-01T00:00:00.000Z',
      }),
    );
    expect(statements).toHaveLength(1);
  });

  test('that return rows get the rest in one statement a level, however many rows there are', async () => {
    await server.sql(
      "INSERT INTO book (author_id, title) SELECT 1 + n % 2, 'Volume ' || n FROM generate_series(5, 500) n",
    );
    const query =
      'query ($count: Int!) { picks(count: $count) { reason book { title price shelves { name } author { initial latest { title } } } } }';
    let data: unknown;
    const few = await server.statementsOf(async () => {
      data = await server.data(query, { count: 1 });
    });
    expect(data.picks).toEqual([
      {
        reason: '#0',
        book: {
          title: 'Winter Harbours',
          price: '12.50',
          shelves: [{ name: 'window' }, { name: 'attic' }],
          author: { initial: 'A', latest: { title: '100% Salt_water' } },
        },
      },
    ]);
    const many = await server.statementsOf(async () =>
      expect((await server.data(query, { count: 500 })).picks[499].book.title).toBe('Volume 500'),
    );
    expect([few.length, many.length]).toEqual([2, 2]);
  });

  test('that return the key of a row that is gone get a coded error', async () => {
    expect(await server.error('{ picks(count: 5) { book { title } } }')).toMatchObject({ code: 'NOT_FOUND' });
  });

  test('can return rows in a union, and rows with composite keys', async () => {
    expect(
      await server.data(
        '{ find { ... on Author { initial books(limit: 1) { id } } ... on Book { genre author { id } } } placed { shelf { name } } }',
      ),
    ).toEqual({
      find: [
        { initial: 'B', books: [{ id: 3 }] },
        { genre: 'novel', author: { id: 1 } },
      ],
      placed: [{ shelf: { name: 'window' } }, { shelf: { name: 'window' } }, { shelf: { name: 'attic' } }],
    });
  });

  test('that fail are masked and reported, unless they throw a GraphQL error, and the other fields survive', async () => {
    const result = await server.run('{ broken refused shelvesByPk(id: 1) { id } }');
    expect(result.data).toEqual({ broken: null, refused: null, shelvesByPk: { id: 1 } });
    expect(result.errors.map(({ message, path, extensions }) => [message, path, extensions.code])).toEqual([
      ['Unexpected error.', ['broken'], 'INTERNAL_SERVER_ERROR'],
      ['Not today.', ['refused'], 'CLOSED'],
    ]);
    expect(server.faults).toEqual([new Error('a secret path')]);
  });

  test("in a mutation share the operation's transaction", async () => {
    const add = 'addShelf(name: "hall") { id placements { bookId } }';
    const failed = await server.run(`mutation { deleteShelvesByPk(id: 1) { id } ${add} again: ${add} }`);
    expect(failed).toMatchObject({
      data: null,
      errors: [{ path: ['again'], extensions: { code: 'UNIQUE_VIOLATION' } }],
    });
    expect((await Shelves.list()).map(({ name }) => name)).toEqual(['window', 'attic']);

    const data = await server.data(
      `mutation { ${add} insertPlacementsOne(object: { shelfId: 5, bookId: 4 }) { shelf { name } book { author { initial } } } }`,
    );
    expect(data).toEqual({
      addShelf: { id: 5, placements: [] },
      insertPlacementsOne: { shelf: { name: 'hall' }, book: { author: { initial: 'B' } } },
    });
  });

  test('on a model run for each result of a live query and of a stream', async () => {
    const live = server.subscribe('subscription { authorsByPk(id: 3) { initial } }');
    const stream = server.subscribe(
      'subscription { authorsStream(batchSize: 1, cursor: { initialValue: { id: 2 } }) { initial } }',
    );
    expect([await live(), await stream()]).toEqual([
      { authorsByPk: { initial: 'C' } },
      { authorsStream: [{ initial: 'C' }] },
    ]);
    await Authors.findById(3).set({ name: 'Zelkova' });
    expect(await live()).toEqual({ authorsByPk: { initial: 'Z' } });
  });

  test('for a subscription hear what another server publishes, once it commits', async () => {
    const other = await serverForTest(api, { on: server.db });
    const next = server.subscribe('subscription { announcements { reason book { title } } }');
    const first = next();
    await once(subscribed, 'ready');
    await other.error('mutation { announce(text: "undone") addShelf(name: "attic") { id } }');
    await other.data('mutation { announce(text: "kept") }');
    expect(await first).toEqual({ announcements: { reason: 'kept', book: { title: 'The Running Fox' } } });
  });

  test.each([
    [{ typeDefs: 'extend type Query { a: Int }' }, 'Query.a: it is in typeDefs, but has no resolver'],
    [{ typeDefs: 'type {' }, 'typeDefs: Syntax Error'],
    [{ typeDefs: 'extend type Query { a: Missing }' }, 'typeDefs: Unknown type "Missing"'],
    [{ resolvers: { Query: { a: () => 1 } } }, 'resolvers.Query.a: typeDefs has no such field'],
    [{ resolvers: { Author: { name: () => 1 } } }, 'resolvers.Author.name: it is a generated field'],
    [{ typeDefs: 'extend type Author { a: Int }', resolvers: { Author: { a: { needs: ['age'] } } } }, 'it needs age'],
    [
      { typeDefs: 'extend type Author { a: Int }', resolvers: { Author: { a: { guard: ['x'] } } } },
      'there is no option guard',
    ],
    [{ typeDefs: 'type Payload { query: Query }' }, 'Query can only be a root'],
    [{ guarded: { deleteBook: ['x'] } }, 'guarded.deleteBook: there is no such root field'],
    [{ resolver: {} }, 'there is no option resolver'],
  ])('a mistake is named at start-up: %j', (definition, message) => {
    expect(() => schemaOf(defineApi({ models, ...definition }))).toThrow(message);
  });
});

test('a Yoga plugin sees every operation, and can change its context and its result', async () => {
  const plugin = {
    onContextBuilding: ({ extendContext }) => extendContext({ greeting: 'hello' }),
    onValidate: ({ addValidationRule }) =>
      addValidationRule((context) => ({
        Field: (node) => void (node.name.value === 'books' && context.reportError(new GraphQLError('No books.'))),
      })),
    onExecute: () => ({
      onExecuteDone: ({ result, setResult }) =>
        setResult({ ...result, extensions: { keys: Object.keys(result.data) } }),
    }),
  };
  const definition = {
    models,
    plugins: [plugin],
    typeDefs: 'extend type Query { greeting: String }',
    resolvers: { Query: { greeting: (_, __, { greeting }) => greeting } },
  };
  const plugged = await serverForTest(defineApi(definition), { on: server.db });
  expect(await plugged.run('{ shelvesByPk(id: 1) { name } }')).toEqual({
    data: { shelvesByPk: { name: 'window' } },
    extensions: { keys: ['shelvesByPk'] },
  });
  expect(await plugged.data('{ greeting }')).toEqual({ greeting: 'hello' });
  expect((await plugged.error('{ books { id } }')).message).toBe('No books.');
});
