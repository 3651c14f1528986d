import { beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { defineApi } from '../../../src/index.js';
import { Authors, Books, models, Placements, RESET, Shelves } from '../../support/library.js';
import { installPackages } from '../../support/packages.js';
import { AS_ADMIN, serverForTest, useServer } from '../../support/server.js';

let libraries: typeof import('./libraries.js');
beforeAll(async () => {
  await installPackages(import.meta.dirname);
  libraries = await import('./libraries.js');
}, 300_000);

const BOOKS =
  'query Books($genre: Genre!) { books(where: { genre: { _eq: $genre } }) { id title price author { id name } } }';
const ADD = 'mutation Add($name: String!) { insertShelvesOne(object: { name: $name }) { id name } }';
const SHELVES = 'subscription Shelves($name: String!) { shelves(where: { name: { _startsWith: $name } }) { id name } }';
const POETRY = [{ __typename: 'Book', title: '100% Salt_water', price: '8.00', author: { name: 'Ash' } }];

describe('a GraphQL client', () => {
  const server = useServer(defineApi({ models }), { after: RESET });

  test('Apollo Client runs a query, a mutation and a subscription, and reads an error', async () => {
    const { ApolloClient, ApolloLink, GraphQLWsLink, gql, HttpLink, InMemoryCache } = libraries;
    const link = ApolloLink.split(
      ({ operationType }) => operationType === 'subscription',
      new GraphQLWsLink(server.socket()),
      new HttpLink({ uri: server.url, headers: AS_ADMIN }),
    );
    const client = new ApolloClient({ link, cache: new InMemoryCache() });
    const variables = { name: 'apollo' };

    expect((await client.query({ query: gql(BOOKS), variables: { genre: 'poetry' } })).data.books).toMatchObject(
      POETRY,
    );
    const seen = [];
    const live = client.subscribe({ query: gql(SHELVES), variables }).subscribe(({ data }) => seen.push(data.shelves));
    onTestFinished(() => live.unsubscribe());
    await expect.poll(() => seen, { timeout: 20_000 }).toEqual([[]]);
    const added = (await client.mutate({ mutation: gql(ADD), variables })).data.insertShelvesOne;
    expect(added).toMatchObject(variables);
    await expect.poll(() => seen, { timeout: 20_000 }).toEqual([[], [added]]);
    await expect(client.mutate({ mutation: gql(ADD), variables })).rejects.toMatchObject({
      errors: [{ extensions: { code: 'UNIQUE_VIOLATION' } }],
    });
  });

  test.each(['graphql-ws', 'server-sent events'])('urql does the same, subscribing by %s', async (name) => {
    const { cacheExchange, fetchExchange, subscriptionExchange, UrqlClient } = libraries;
    const overSocket = () => {
      const socket = server.socket();
      return subscriptionExchange({
        forwardSubscription: (request) => ({ subscribe: (sink) => ({ unsubscribe: socket.subscribe(request, sink) }) }),
      });
    };
    const client = new UrqlClient({
      url: server.url,
      fetchOptions: { headers: AS_ADMIN },
      fetchSubscriptions: name !== 'graphql-ws',
      exchanges: [cacheExchange, fetchExchange, ...(name === 'graphql-ws' ? [overSocket()] : [])],
    });

    expect((await client.query(BOOKS, { genre: 'poetry' })).data.books).toMatchObject(POETRY);
    const seen = [];
    const live = client.subscription(SHELVES, { name }).subscribe(({ data }) => seen.push(data.shelves));
    onTestFinished(() => live.unsubscribe());
    await expect.poll(() => seen, { timeout: 20_000 }).toMatchObject([[]]);
    const { id } = (await client.mutation(ADD, { name })).data.insertShelvesOne;
    await expect.poll(() => seen, { timeout: 20_000 }).toMatchObject([[], [{ id, name }]]);
    expect((await client.mutation(ADD, { name })).error.graphQLErrors[0].extensions.code).toBe('UNIQUE_VIOLATION');
  });
});

test.each([
  ['hasura-default', 'author_id'],
  ['graphql-default', 'authorId'],
] as const)(
  "refine's Hasura provider lists, filters, creates, updates and deletes, with %s names",
  async (naming, authorId) => {
    // It spells a resource's types after its root field, so each key is its model's name.
    const api = defineApi({ naming, models: { book: Books, author: Authors, shelf: Shelves, placement: Placements } });
    const server = await serverForTest(api, { after: RESET });
    const client = new libraries.GraphQLClient(server.url, { headers: AS_ADMIN });
    const provider = libraries.refineProvider(client, { namingConvention: naming, idType: 'Int' });
    const book = { resource: 'book', meta: { fields: ['id', 'title', { author: ['name'] }] } };
    const ids = async (options: object) => {
      const { data, total } = await provider.getList({ ...book, ...options });
      return { ids: data.map(({ id }) => id), total };
    };
    const where = (field: string, operator: string, value: unknown) => ({ field, operator, value });

    expect(await ids({})).toEqual({ ids: [1, 2, 3, 4], total: 4 });
    const secondPage = { sorters: [{ field: 'price', order: 'desc' }], pagination: { currentPage: 2, pageSize: 2 } };
    expect(await ids(secondPage)).toEqual({ ids: [3, 2], total: 4 });
    expect(await ids({ filters: [where('title', 'contains', 'FOX'), where('pages', 'gte', 100)] })).toEqual({
      ids: [3],
      total: 1,
    });
    const either = { operator: 'or', value: [where('author.name', 'eq', 'Ash'), where('pages', 'null', true)] };
    expect(await ids({ filters: [either] })).toEqual({ ids: [1, 2, 4], total: 3 });

    const created = await provider.create({ ...book, variables: { title: 'Tides', [authorId]: 3 } });
    expect(created.data).toEqual({ id: 5, title: 'Tides', author: { name: 'Cedar' } });
    expect((await provider.update({ ...book, id: 5, variables: { title: 'Neap Tides' } })).data.title).toBe(
      'Neap Tides',
    );
    expect((await provider.getOne({ ...book, id: 5 })).data.title).toBe('Neap Tides');
    expect((await provider.updateMany({ ...book, ids: [1, 5], variables: { pages: 7 } })).data).toHaveLength(2);
    await provider.deleteOne({ ...book, id: 1 });
    expect(await server.sql('SELECT title FROM book WHERE pages = 7')).toEqual([{ title: 'Neap Tides' }]);
  },
);
