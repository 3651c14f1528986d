import fc from 'fast-check';
import jsonPatch from 'fast-json-patch';
import { expect, test } from 'vitest';
import { resultPatcher, withDeltas } from '../../src/client/index.js';
import { defineApi } from '../../src/index.js';
import { patchBetween } from '../../src/live/json-patch.js';
import { models, RESET } from '../support/library.js';
import { AS_ADMIN, useServer } from '../support/server.js';

const server = useServer(defineApi({ models }), { after: RESET });
const QUERY = '{ books(orderBy: { id: DESC }, limit: 4) { id title price publishedOn author { name } } }';

test('a patch turns one result into the next, in the client helper and in another implementation', () => {
  const { value } = fc.letrec((tie) => ({
    value: fc.oneof(
      { maxDepth: 3 },
      fc.constantFrom(null, 1, 2, 'a'),
      fc.array(tie('value'), { maxLength: 6 }),
      fc.record({ 'a/~b': tie('value'), '': tie('value') }, { requiredKeys: [''] }),
    ),
  }));
  const padding = 'x'.repeat(5000);
  const property = fc.property(fc.array(value), fc.array(value), (from, to) => {
    const [before, after] = [from, to].map((rows) => JSON.stringify({ padding, rows }));
    const patch = JSON.parse(JSON.stringify(patchBetween(before, after)));
    expect(JSON.stringify(jsonPatch.applyPatch(JSON.parse(before), structuredClone(patch), true).newDocument)).toBe(
      after,
    );
    const patcher = resultPatcher();
    const first = patcher({ data: JSON.parse(before) });
    expect(JSON.stringify(patcher({ extensions: { patch } }).data)).toBe(after);
    expect(JSON.stringify(first.data)).toBe(before);
  });
  fc.assert(property, { seed: 20261220, numRuns: 500 });
});

test('a deep value is replaced whole, and one too deep for the stack gets no patch', () => {
  const nested = (depth: number, leaf: number) =>
    `{"padding":"${'x'.repeat(5000)}","value":${'['.repeat(depth)}${leaf}${']'.repeat(depth)}}`;
  expect(patchBetween(nested(33, 1), nested(33, 2))).toEqual([
    { op: 'replace', path: `/value${'/0'.repeat(31)}`, value: [[2]] },
  ]);
  expect(patchBetween(nested(50_000, 1), nested(50_000, 2))).toBeUndefined();
});

test('a subscriber that asks gets the result whole, then patches, and whole again where that is shorter', async () => {
  const results = server.socket().iterate({ query: `subscription ${QUERY}`, extensions: { deltas: true } });
  const next = async (sql?: string) => {
    if (sql) await server.sql(sql);
    return (await results.next()).value;
  };
  expect(await next()).toEqual({ data: await server.data(QUERY) });
  expect(await next('UPDATE book SET price = 1 WHERE id = 3')).toEqual({
    extensions: { patch: [{ op: 'replace', path: '/books/1/price', value: '1.00' }] },
  });
  expect((await next("INSERT INTO book (author_id, title) VALUES (3, 'New')")).extensions.patch).toMatchObject([
    { op: 'add', path: '/books/0' },
    { op: 'remove', path: '/books/4' },
  ]);
  expect(await next('DELETE FROM book')).toEqual({ data: { books: [] } });
});

test('withDeltas hands on whole results, in which unchanged rows are the same objects', async () => {
  await server.sql(RESET);
  const results = [];
  withDeltas(server.socket()).subscribe(
    { query: `subscription ${QUERY}` },
    { next: ({ data }) => results.push(data), error: () => {}, complete: () => {} },
  );
  await expect.poll(() => results.length, { timeout: 20_000 }).toBe(1);
  await server.sql("UPDATE book SET title = 'Renamed' WHERE id = 1");
  await expect.poll(() => results.length, { timeout: 20_000 }).toBe(2);
  expect(results[1]).toEqual(await server.data(QUERY));
  expect(results[1].books[0]).toBe(results[0].books[0]);
});

test('server-sent events carry patches too', async () => {
  const response = await server.post(
    { query: `subscription ${QUERY}`, extensions: { deltas: true } },
    { ...AS_ADMIN, accept: 'text/event-stream' },
  );
  let text = '';
  for await (const chunk of response.body.pipeThrough(new TextDecoderStream())) {
    if (chunk.includes('"books"')) await server.sql('UPDATE book SET price = 2 WHERE id = 4');
    text += chunk;
    if (text.includes('patch')) break;
  }
  expect(text).toContain('data: {"extensions":{"patch":[{"op":"replace","path":"/books/0/price","value":"2.00"}]}}');
});
