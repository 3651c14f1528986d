import { once } from 'node:events';
import { request } from 'node:http';
import { getIntrospectionQuery } from 'graphql';
import { describe, expect, test } from 'vitest';
import { defineApi } from '../../src/index.js';
import { Authors, models, RESET } from '../support/library.js';
import { OVERSIZED, times, WHERE } from '../support/oversized.mjs';
import { AS_ADMIN, as, serverForTest, useServer } from '../support/server.js';

const open = { ...models, authors: Authors.access({ user: { read: true }, anonymous: { read: true } }) };
const server = useServer(defineApi({ models: open }), { after: RESET });
const serve = (definition: object, settings = {}) =>
  serverForTest(defineApi({ models: open, ...definition }), { on: server.db, settings });

test.each(OVERSIZED)('input past %s is refused by name, before any SQL runs (%#)', async (limit, body) => {
  const statements = await server.statementsOf(async () => {
    const { errors } = await (await server.post(body)).json();
    expect(errors).toMatchObject([
      { message: expect.stringContaining(limit), extensions: { code: 'LIMIT_EXCEEDED', limit } },
    ]);
  });
  expect(statements).toEqual([]);
});

test('an update cannot multiply a nested insert without bound', async () => {
  const insert = Array(20_000).fill({ title: 'x' });
  const query =
    'mutation ($insert: [BookInsertInput!]) { updateAuthors(where: {}, _set: { books: { insert: $insert } }) { affectedRows } }';
  expect(await server.error(query, { insert })).toMatchObject({ code: 'LIMIT_EXCEEDED' });
});

test('the defaults sit above real use', async () => {
  await server.data(
    getIntrospectionQuery({
      descriptions: true,
      specifiedByUrl: true,
      directiveIsRepeatable: true,
      inputValueDeprecation: true,
    }),
  );
  await server.data('{ authors(limit: null) { books(limit: null) { shelves { name } } } }');
  await server.data('{ shelves { books { author { pupils { books { placements { bookId } } } } } } }');
  await server.data(WHERE, { w: { id: { _in: Array.from({ length: 100_000 }, (_, id) => id) } } });
  await server.data(
    `mutation { insertShelves(objects: [${times(10_000, (i) => `{ name: "${i}" }`)}]) { affectedRows } }`,
  );
});

describe('configured limits', () => {
  test('words in strings and comments are not tokens', async () => {
    const words = 'a " b \\\\ '.repeat(50);
    const query = `# ${words}\n{ authors(where: { name: { _in: [${JSON.stringify(words)}, """${words} \\""" ${words}"""] } }) { id } }`;
    expect(await (await serve({ limits: { maxTokens: 25 } })).data(query)).toEqual({ authors: [] });
  });

  test('a chunked body is cut off, and so is a socket message', async () => {
    const small = await serve({}, { limits: { maxBodyBytes: 1000 } });
    const posting = request(small.url, {
      method: 'POST',
      headers: { ...AS_ADMIN, 'content-type': 'application/json' },
    }).on('error', () => {});
    posting.write(' '.repeat(2000));
    expect((await once(posting, 'response'))[0].statusCode).toBe(413);
    posting.destroy();
    await expect(
      small
        .socket()
        .iterate({ query: `{ __typename ${' '.repeat(2000)} }` })
        .next(),
    ).rejects.toMatchObject({ code: 1009 });
  });

  test('a slow statement is stopped', async () => {
    const hasty = await serve({ limits: { statementTimeoutMs: 100 } });
    await server.db.database.transaction(async (holder) => {
      await holder.query('LOCK book');
      expect(await hasty.error('{ books { id } }')).toMatchObject({
        code: 'TIMEOUT',
        message: expect.stringContaining('statementTimeoutMs'),
      });
    });
  });

  test('a huge result is cut off, and the server goes on', async () => {
    const small = await serve({ limits: { maxResultBytes: 100_000 } });
    await server.sql("INSERT INTO book (author_id, title) VALUES (3, repeat('x', 1000000))");
    expect(await small.error('{ books { title } }')).toMatchObject({ code: 'LIMIT_EXCEEDED', limit: 'maxResultBytes' });
    await expect(small.subscribe('subscription { books { title } }')()).rejects.toMatchObject([
      { extensions: { limit: 'maxResultBytes' } },
    ]);
    expect((await small.data('{ books { id } }')).books).toHaveLength(5);
  });

  test('a write whose result is cut off is undone', async () => {
    const small = await serve({ limits: { maxResultBytes: 5000 } });
    expect(
      await small.error(
        `mutation { updateBooks(where: {}, _set: { title: "${'y'.repeat(3000)}" }) { returning { title } } }`,
      ),
    ).toMatchObject({ limit: 'maxResultBytes' });
    expect(await server.sql("SELECT FROM book WHERE title LIKE 'y%'")).toEqual([]);
  });

  test('a socket has only so many subscriptions at a time', async () => {
    const client = (await serve({ limits: { maxSubscriptions: 2 } })).socket();
    const start = (id: number) => client.iterate({ query: `subscription { booksByPk(id: ${id}) { id } }` });
    const [first, second] = [start(1), start(2)];
    await Promise.all([first.next(), second.next()]);
    await expect(start(3).next()).rejects.toMatchObject([{ extensions: { limit: 'maxSubscriptions' } }]);
    await first.return();
    await expect.poll(async () => (await start(3).next()).value.data).toEqual({ booksByPk: { id: 3 } });
  });

  test('the request rate counts each user apart, and each operation of a batch or a socket', async () => {
    const rated = await serve({ limits: { requestsPerMinute: 3 } });
    const query = '{ authors { id } }';
    expect((await rated.post([{ query }, { query }], as('user', 1))).status).toBe(200);
    await rated.socket(as('user', 1)).iterate({ query }).next();
    expect([
      (await rated.post({ query }, as('user', 1))).status,
      (await rated.post({ query }, as('user', 2))).status,
    ]).toEqual([429, 200]);
  });

  test('an address is taken from X-Forwarded-For only as far as proxies are trusted', async () => {
    const statuses = async (trustedProxies: number, forwarded: string[]) => {
      const rated = await serve({ limits: { requestsPerMinute: 1 } }, { trustedProxies });
      const all = [];
      for (const value of forwarded)
        all.push((await rated.post({ query: '{ __typename }' }, { 'x-forwarded-for': value })).status);
      return all;
    };
    expect(await statuses(0, ['a', 'b'])).toEqual([200, 429]);
    expect(await statuses(1, ['x, a', 'b', 'y, a'])).toEqual([200, 200, 429]);
  });

  test('a limit that does not exist or makes no sense is refused at start-up', async () => {
    await expect(serve({ limits: { maxDeep: 3 } })).rejects.toThrow('There is no limit maxDeep');
    await expect(serve({ limits: { maxDepth: 0 } })).rejects.toThrow('maxDepth must be');
  });
});

test('an allow-list admits only its operations, by text or by id, on every transport', async () => {
  const listed = '{ authorsByPk(id: 1) { name } }';
  const strict = await serve({ persistedOperations: { first: listed } });
  const data = { authorsByPk: { name: 'Ash' } };
  const post = async (body: unknown) => (await strict.post(body, {})).json();
  for (const body of [
    { query: listed },
    { documentId: 'first' },
    { extensions: { persistedQuery: { version: 1, sha256Hash: 'first' } } },
  ]) {
    expect([await post(body), await post([body])]).toEqual([{ data }, [{ data }]]);
  }
  const refused = { errors: [{ extensions: { code: 'FORBIDDEN' } }] };
  for (const body of [
    { query: '{ authors { id } }' },
    { documentId: 'constructor' },
    { documentId: 'first', query: '{ authors { id } }' },
  ]) {
    expect([await post(body), await post([body])]).toMatchObject([refused, [refused]]);
  }
  expect(await (await fetch(`${strict.url}?query={authors{id}}`)).json()).toMatchObject(refused);
  await expect(strict.socket({}).iterate({ query: '{ authors { id } }' }).next()).rejects.toMatchObject(refused.errors);
  await strict.data('{ authors { id } }');
});

test('introspection can be turned off for all but the admin, along with suggestions', async () => {
  const closed = await serve({ introspection: false });
  expect(await closed.error('{ __schema { types { name } } }', {}, {})).toMatchObject({
    code: 'GRAPHQL_VALIDATION_FAILED',
  });
  expect((await closed.error('{ authors { nam } }', {}, {})).message).toBe(
    'Cannot query field "nam" on type "Author".',
  );
  expect((await closed.error(WHERE, { w: { nam: {} } }, {})).message).not.toContain('name');
  await closed.data('{ __schema { types { name } } }');
});
