import fc from 'fast-check';
import { expect, test } from 'vitest';
import { defineApi, integer, persist, serial, session, text, to } from '../../src/index.js';
import { as, useServer } from '../support/server.js';

const OWN = { read: true, insert: { preset: { owner: session('userId') } } };

const Lists = persist('List', {
  id: serial(),
  owner: integer(),
  createdBy: integer().nullable(),
  code: text().default('NONE'),
  size: integer().nullable(),
  rank: integer().default(7),
})
  .primaryKey('id')
  .validate({ code: { normalize: 'uppercase' }, size: { min: 0 } })
  .audit();
const Items = persist('Item', { id: serial(), listId: integer(), owner: integer(), label: text().nullable() })
  .primaryKey('id')
  .foreignKey('listId', to('List', 'id'))
  .validate({ label: { normalize: 'trim' } });

const server = useServer(
  defineApi({ models: { lists: Lists.access({ user: OWN }), items: Items.access({ user: OWN }) } }),
);

const insert = (name: string) => `${name}: insertLists(objects: $rows) {
  returning { owner createdBy code size rank items(orderBy: { id: ASC }) { owner label } } }`;
const TWICE = `mutation ($rows: [ListInsertInput!]!) { ${insert('first')} ${insert('second')} }`;

const someOf = (fields) => fc.record(fields, { requiredKeys: [] });
const word = fc.stringMatching(/^[a-c ,"]{0,3}$/);
const flat = { code: word, size: fc.option(fc.nat(9)), rank: fc.nat(9) };
const items = fc.record({ data: fc.array(someOf({ label: fc.option(word) }), { maxLength: 3 }) });

test.each([
  ['in one statement', flat],
  ['with their children', { ...flat, items }],
])('rows that give different fields each keep their own values %s, under a rule and validation', async (_, fields) => {
  const property = fc.asyncProperty(fc.array(someOf(fields), { maxLength: 6 }), fc.nat(9), async (rows, user) => {
    const returning = rows.map(({ code = 'none', size = null, rank = 7, items = { data: [] } }) => ({
      ...{ owner: user, createdBy: user, code: code.toUpperCase(), size, rank },
      items: items.data.map(({ label }) => ({ owner: user, label: label?.trim() ?? null })),
    }));
    expect(await server.data(TWICE, { rows }, as('user', user))).toEqual({
      first: { returning },
      second: { returning },
    });
  });
  await fc.assert(property, { seed: 20261221, numRuns: 25 });
});

test('a bad value is named by its own row, whichever rows before it gave the same fields', async () => {
  const rows = [{ size: 1 }, { code: 'a' }, { size: -1 }, { size: 2, code: 'b' }, { size: -2, code: 'c' }];
  const { issues } = await server.error(TWICE, { rows }, as('user', 1));
  expect(issues.map(({ path }) => path)).toEqual(['objects[2].size', 'objects[4].size']);
});
