import { beforeEach, describe, expect, it } from 'vitest';
import { asAdmin, defineApi, integer, persist, serial, sql, text, timestamptz } from '../../src/index.js';
import { as, useServer } from '../support/server.js';

let hooks = {};
const calls: unknown[][] = [];
const NAMES = [
  'beforeCreate',
  'afterCreate',
  'beforeUpdate',
  'afterUpdate',
  'beforeDelete',
  'afterDelete',
  'afterCommit',
];
const recording = Object.fromEntries(
  NAMES.map((name) => [
    name,
    (row, context) => {
      calls.push([name, row, ...(context.old ? [context.old] : [])]);
      return hooks[name]?.(row, context);
    },
  ]),
);

const Items = persist('Item', { id: serial(), sku: text(), stock: integer().default(0) })
  .primaryKey('id')
  .uniqueIndexBy('sku')
  .validate({ stock: { max: 100 } })
  .hooks(recording)
  .access({
    user: { read: true, insert: { fields: ['sku'] }, update: { where: { stock: { _lt: 50 } } } },
  });
const Notes = persist('Note', {
  id: serial(),
  body: text(),
  createdAt: timestamptz(),
  createdBy: text().nullable(),
})
  .primaryKey('id')
  .audit();
const Chains = persist('Chain', { id: serial(), text: text() })
  .primaryKey('id')
  .hooks({ beforeCreate: (row) => ({ ...row, text: `${row.text}b` }) })
  .hooks({ beforeCreate: (row) => ({ text: `${row.text}c` }) });

const server = useServer(
  defineApi({
    models: { items: Items, notes: Notes, chains: Chains },
    typeDefs: 'extend type Mutation { note: Int }',
    resolvers: { Mutation: { note: { roles: ['user'], resolve: () => asAdmin(() => Notes.append({ body: 'a' })) } } },
  }),
);

beforeEach(async () => {
  await server.sql(
    `TRUNCATE "Item", "Note" RESTART IDENTITY; INSERT INTO "Item" (sku, stock) VALUES ('a', 1), ('b', 60)`,
  );
  hooks = {};
  calls.length = 0;
});

const called = (name) => calls.filter(([each]) => each === name).map((call) => call.slice(1));
const stocks = async () => (await Items.list()).map(({ sku, stock }) => `${sku}${stock}`);

describe('before hooks', () => {
  it('see values that are given as SQL, and those that earlier hooks returned', async () => {
    await Items.append({ sku: sql`'c' || 'd'` });
    expect(called('beforeCreate')).toEqual([[{ sku: 'cd' }]]);
    expect(await Chains.append({ text: 'a' }).returning('text')).toEqual({ text: 'abc' });
  });

  it('see the outcome of a relative update, and can amend some rows of it', async () => {
    hooks.beforeUpdate = ({ stock }) => (stock > 50 ? { sku: 'full' } : undefined);
    await server.data('mutation { updateItems(where: {}, _inc: { stock: 2 }) { affectedRows } }');
    expect(called('beforeUpdate').map(([changes, old]) => [old.stock, changes])).toEqual([
      [1, { stock: 3 }],
      [60, { stock: 62 }],
    ]);
    expect(await stocks()).toEqual(['a3', 'full62']);
  });

  it("can write a field that the caller may not, but not past the rule's check", async () => {
    hooks.beforeCreate = () => ({ stock: 7 });
    await server.data('mutation { insertItemsOne(object: { sku: "c" }) { id } }', {}, as('user', 1));
    hooks.beforeUpdate = () => ({ stock: 70 });
    const update = 'mutation { updateItems(where: {}, _inc: { stock: 1 }) { affectedRows } }';
    expect((await server.error(update, {}, as('user', 1))).code).toBe('FORBIDDEN');
    expect(await stocks()).toEqual(['a1', 'b60', 'c7']);
  });

  it('never see a row that the rule keeps from the caller', async () => {
    await server.data(
      `mutation {
        updateItems(where: {}, _inc: { stock: 1 }) { affectedRows }
        insertItems(objects: { sku: "b" }, onConflict: { constraint: Item_sku_key, updateColumns: [stock] }) { affectedRows }
      }`,
      {},
      as('user', 1),
    );
    expect(called('beforeUpdate').map(([, old]) => old.sku)).toEqual(['a']);
    expect(await stocks()).toEqual(['a2', 'b60']);
  });

  it('fail loudly when they assign to the row or return an unknown field', async () => {
    hooks.beforeCreate = (row) => {
      row.stock = 1;
    };
    await expect(Items.append({ sku: 'c' })).rejects.toThrow(/not extensible/);
    hooks.beforeCreate = () => ({ stok: 1 });
    await expect(Items.append({ sku: 'c' })).rejects.toThrow('A hook returned stok, which Item cannot write.');
  });
});

it('runs the create or the update hooks for each row of an upsert', async () => {
  const rows = [
    { sku: 'c', stock: 3 },
    { sku: 'a', stock: 4 },
  ];
  expect(await Items.upsert(rows).returning('sku', 'stock')).toEqual(rows);
  expect(called('afterCreate').map(([row]) => row.sku)).toEqual(['c']);
  expect(called('afterUpdate')).toEqual([
    [
      { id: 1, sku: 'a', stock: 4 },
      { id: 1, sku: 'a', stock: 1 },
    ],
  ]);
});

it('pairs each row with its old self when the key changes', async () => {
  await server.data('mutation { updateItems(where: {}, _inc: { id: 10 }) { affectedRows } }');
  expect(called('afterUpdate').map(([row, old]) => [old.id, row.id])).toEqual([
    [1, 11],
    [2, 12],
  ]);
});

it('tells no after hook of a row that fails validation', async () => {
  await server.error('mutation { updateItems(where: {}, _inc: { stock: 41 }) { affectedRows } }');
  expect([...called('afterUpdate'), ...called('afterCommit')]).toEqual([]);
});

it('gives the deleted rows, and stops a delete that a hook refuses', async () => {
  expect(await Items.findBySku('a').remove().returning()).toEqual({ id: 1, sku: 'a', stock: 1 });
  expect(calls.map(([name]) => name)).toEqual(['beforeDelete', 'afterDelete', 'afterCommit']);
  hooks.afterDelete = () => Promise.reject(new Error('No'));
  await expect(Items.all().remove()).rejects.toThrow('No');
  expect(await stocks()).toEqual(['b60']);
});

it("runs a hook's own writes in the transaction, free of rules, and in the caller's name", async () => {
  hooks.afterCreate = (row, { session }) => Notes.append({ body: `${session.role} ${row.sku}` });
  const insert = (sku) => `insertItemsOne(object: { sku: "${sku}" }) { id }`;
  await server.data(`mutation { ${insert('c')} }`, {}, as('user', 7));
  await server.error(`mutation { first: ${insert('d')} second: ${insert('a')} }`, {}, as('user', 7));
  await server.data('mutation { note }', {}, as('user', 8));
  expect(await Notes.list()).toMatchObject([
    { body: 'user c', createdBy: '7' },
    { body: 'a', createdBy: '8' },
  ]);
  expect(called('afterCommit').map(([{ row }]) => row.sku)).toEqual(['c']);
});

it('runs afterCommit once others can see the row, and reports its failure without failing the write', async () => {
  let visible: unknown;
  hooks.afterCommit = async () => {
    visible = await server.sql(`SELECT sku FROM "Item" WHERE sku = 'c'`);
    await Notes.append({ body: 'later' });
    throw new Error('The mail is down');
  };
  await server.data('mutation { insertItemsOne(object: { sku: "c" }) { id } }');
  expect([visible, await Notes.count()]).toEqual([[{ sku: 'c' }], 1]);
  expect(server.faults.splice(0)).toMatchObject([{ message: 'The mail is down' }]);
});

it('stops hooks that set each other off for ever', async () => {
  hooks.afterUpdate = ({ id }) => Items.findById(id).set({ stock: 2 });
  await expect(Items.findById(1).set({ stock: 2 })).rejects.toThrow('Hooks that write Item are 20 deep.');
  expect(await stocks()).toEqual(['a1', 'b60']);
});

it('leaves a write one statement where no hook is for it', async () => {
  for (const write of [
    'updateChains(where: {}, _set: { text: "x" })',
    'insertNotes(objects: [{ body: "a" }, { body: "b" }])',
  ])
    expect(await server.statementsOf(() => server.data(`mutation { ${write} { affectedRows } }`))).toHaveLength(1);
});
