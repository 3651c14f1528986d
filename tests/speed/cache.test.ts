import { parse } from 'graphql';
import { expect, test } from 'vitest';
import { defineApi } from '../../src/index.js';
import { Authors, models, RESET } from '../support/library.js';
import { times } from '../support/oversized.mjs';
import { AS_ADMIN, as, serverForTest, useServer } from '../support/server.js';

const open = { ...models, authors: Authors.access({ user: { read: true } }) };
const server = useServer(defineApi({ models: open }), { after: RESET });
const serve = (definition: object) => serverForTest(defineApi({ models: open, ...definition }), { on: server.db });
const withCacheOf = (maxCacheBytes: number) => serve({ limits: { maxCacheBytes } });

test("the cache holds fewer large documents than small ones, REST's plans too, and always the one in use", async () => {
  const small = await withCacheOf(200_000);
  const { documents, cache } = small.endpoint.site.service;
  const IN_USE = '{ books { id } }';
  const keptOf = async (fields: string) => {
    for (let n = 0; n < 60; n++)
      await small.data(n % 3 ? `query Q${Math.floor(n / 3)} { authors { ${fields} } }` : IN_USE);
    const { hits, size } = documents.planStats;
    await small.data(IN_USE);
    expect(documents.planStats.hits).toBe(hits + 1);
    return size;
  };
  expect(await keptOf('id')).toBeGreaterThan(15);
  expect(await keptOf(times(60, () => 'id'))).toBeLessThan(10);
  // A comment is no longer than a field, but each is a token that the document keeps.
  expect(await keptOf(`id ${times(60, () => '#\n')}`)).toBeLessThan(10);

  expect((await fetch(new URL('/api/authors', small.url), { headers: AS_ADMIN })).status).toBe(200);
  expect(cache.shelf('REST plans').count()).toBe(1);
});

test.each([
  [
    'literals',
    `updateAuthors(where: { _and: [$w, { _or: [${times(20, (n) => `{ id: { _eq: ${-n} } }`)}] }] }, _set: { name: "a" })`,
  ],
  ['long text', `deleteAuthors(where: { _and: [$w, { name: { _like: "${'a'.repeat(12_000)}" } }] })`],
  [
    'uses of a variable',
    `${times(5, (n) => `a${n}: deleteAuthors(where: $w) { affectedRows }`)} deleteAuthors(where: $w)`,
  ],
])("each of a document's plans is charged for its %s", async (_, field) => {
  const small = await withCacheOf(300_000);
  for (let shape = 0; shape < 32; shape++) {
    const _and = [0, 1, 2, 3, 4].map((bit) => ({ name: { _isNull: (shape >> bit) % 2 === 1 } }));
    await small.data(`mutation ($w: AuthorBoolExp!) { ${field} { affectedRows } }`, { w: { id: { _eq: 0 }, _and } });
  }
  const { size } = small.endpoint.site.service.documents.planStats;
  expect(size).toBeGreaterThan(1);
  expect(size).toBeLessThan(12);
});

test("a plugin's document gets a plan kept only once that very document has come again", async () => {
  const stored = parse('{ authors { id } }', { noLocation: true });
  const parseFn = (source) => (source === 'stored' ? stored : parse(source, { noLocation: true }));
  const plugged = await serve({ plugins: [{ onParse: ({ setParseFn }) => setParseFn(parseFn) }] });
  for (let again = 0; again < 4; again++) for (const query of ['stored', '{ books { id } }']) await plugged.data(query);
  expect(plugged.endpoint.site.service.documents.planStats).toEqual({ hits: 2, misses: 6, size: 1 });
});

test('with no room in the cache, every answer is still right', async () => {
  const none = await withCacheOf(1);
  for (const id of [1, 2, 1])
    expect(await none.data('query ($id: Int!) { authorsByPk(id: $id) { id } }', { id })).toEqual({
      authorsByPk: { id },
    });
  expect(none.endpoint.site.service.documents.planStats).toEqual({ hits: 0, misses: 3, size: 0 });
});

test("a kept document's errors are not kept with it, and being valid for one role does not carry to another", async () => {
  const { documents, views } = server.endpoint.site.service;
  const query = '{ books { id } }';
  for (let again = 0; again < 3; again++) {
    await server.data(query);
    expect(await server.error(query, {}, as('user'))).toMatchObject({ code: 'GRAPHQL_VALIDATION_FAILED' });
  }
  const errorOf = () => documents.validate(views.of('user'), documents.parse(query))[0];
  expect(errorOf()).not.toBe(errorOf());
});
