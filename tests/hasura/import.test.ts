import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { buildClientSchema, introspectionFromSchema, validateSchema } from 'graphql';
import { SignJWT } from 'jose';
import { afterAll, describe, expect, test } from 'vitest';
import { defineApi } from '../../src/index.js';
import { importHasura } from '../../src/migrate/hasura/import.js';
import { readMetadata } from '../../src/migrate/hasura/metadata.js';
import { toSources } from '../../src/migrate/pull/source.js';
import { writeSources } from '../../src/migrate/pull/write.js';
import { createDatabase } from '../support/database.js';
import { ADMIN_SECRET, clientOf, JWT_SECRET, schemaOf, serverForTest, startServer } from '../support/server.js';
import { metadataOf, SQL } from './shop.js';

const db = await createDatabase();
await db.database.query(SQL);

async function imported(metadata: object) {
  const root = mkdtempSync(join(tmpdir(), 'scribe-hasura-'));
  try {
    writeFileSync(join(root, 'metadata.json'), JSON.stringify(metadata));
    const { models, additions, notes } = await importHasura(db.database, readMetadata(join(root, 'metadata.json')));
    writeSources(root, toSources(models, additions), false);
    return { notes, api: (await import(join(root, 'schema/index.ts'))).default };
  } finally {
    rmSync(root, { recursive: true });
  }
}

const { api, notes } = await imported(metadataOf());
const server = await startServer(api, { on: db });
const { data, error, post, subscribe } = clientOf(() => server.url.replace('/graphql', '/v1/graphql'));
afterAll(async () => {
  await server.stop();
  await db.drop();
});

const ADMIN = { 'x-hasura-admin-secret': ADMIN_SECRET };
const as = (role: string, values = {}) => ({ ...ADMIN, 'x-hasura-role': role, ...values });
const BOB = as('customer', { 'x-hasura-user-id': '2' });
const fieldsOf = (type: string, role?: string) => Object.keys(schemaOf(api, role).getType(type)?.getFields() ?? {});

describe('the schema', () => {
  test("has only what is tracked and declared, under Hasura's names", () => {
    expect(fieldsOf('query_root')).toEqual(
      expect.arrayContaining(['allOrders', 'Order_by_pk', 'sales_item_aggregate', 'find_orders_aggregate']),
    );
    expect(fieldsOf('query_root').filter((name) => /untracked|close_orders|^Order$/.test(name))).toEqual([]);
    expect(fieldsOf('user').join(' ')).toBe(
      'id full_name is_staff mood spending profile purchases purchases_aggregate greeting large_orders large_orders_aggregate',
    );
    expect(fieldsOf('user_groups')).toEqual(['user_id', 'name']);
    expect(String(schemaOf(api).getQueryType().getFields().user_groups.type)).toBe('[user_groups!]!');
    expect(schemaOf(api).getType('Order').getFields().Remark.description).toBe("The buyer's words");
  });

  test('follows relationships in cycles, and into views', async () => {
    expect(
      await data(
        '{ spending(where: { total: { _gt: 1 } }) { user { spending { total } purchases { buyer { id } } } } }',
      ),
    ).toEqual({
      spending: [{ user: { spending: { total: 6 }, purchases: [{ buyer: { id: 2 } }, { buyer: { id: 2 } }] } }],
    });
  });

  test('writes numbers, intervals and composites as Hasura does', async () => {
    const response = await post({ query: '{ sales_item_by_pk(id: 1) { sku price box lead_time } }' }, ADMIN);
    expect(await response.text()).toBe(
      '{"data":{"sales_item_by_pk":{"sku":9007199254740993,"price":2.50,"box":{"width":2,"height":3},"lead_time":"1 day 02:00:00"}}}',
    );
  });

  test('writes numbers as strings on request', async () => {
    const other = await serverForTest(defineApi({ ...api.definition, hasura: { stringifyNumericTypes: true } }), {
      on: db,
    });
    expect(
      await other.data('{ sales_item_aggregate { aggregate { avg { stock } max { sku price stock } } } }'),
    ).toEqual({
      sales_item_aggregate: {
        aggregate: { avg: { stock: '2.5' }, max: { sku: '9007199254740993', price: '2.50', stock: 5 } },
      },
    });
  });

  test('lets lists with no limit nest', async () => {
    const query = `{ user { ${'purchases { buyer { '.repeat(4)} id ${'} } '.repeat(4)} } }`;
    expect((await data(query)).user).toHaveLength(2);
  });

  test('tells a client that sends only a hash to send its text', async () => {
    const response = await post({ extensions: { persistedQuery: { version: 1, sha256Hash: 'abc' } } });
    expect((await response.json()).errors[0].message).toBe('PersistedQueryNotSupported');
  });

  test('keeps numbers exact in an operation that has a resolver', async () => {
    const resolvers = { Query: { large: () => '9007199254740995' } };
    const extended = defineApi({ ...api.definition, typeDefs: 'extend type Query { large: bigint }', resolvers });
    const response = await (await serverForTest(extended, { on: db })).post({
      query: '{ large sales_item_by_pk(id: 1) { sku } }',
    });
    expect(await response.text()).toBe(
      '{"data":{"large":9007199254740995,"sales_item_by_pk":{"sku":9007199254740993}}}',
    );
  });

  test("makes an enum of an enum table, and a scalar of PostgreSQL's enum", async () => {
    const query = `query ($status: order_status_enum) {
      allOrders(where: { status: { _eq: $status } }) { status }
      user(where: { mood: { _eq: "so so" } }) { mood } }`;
    expect(await data(query, { status: 'paid' })).toEqual({
      allOrders: [{ status: 'paid' }],
      user: [{ mood: 'so so' }],
    });
    expect((await error(query, { status: 'lost' })).message).toContain('order_status_enum');
  });

  test('serves functions with their own argument names, under the rules of their rows', async () => {
    const query = `query ($args: find_orders_args!, $least: Int) { find_orders(args: $args) { id }
      user { greeting large_orders(args: { at_least: $least }) { id } } }`;
    expect(await data(query, { args: { _least: 1 }, least: 3 }, BOB)).toEqual({
      find_orders: [{ id: 2 }, { id: 3 }],
      user: [{ greeting: 'Hi Bob from customer', large_orders: [{ id: 2 }] }],
    });
    expect(fieldsOf('greeting_user_args')).toEqual(['word']);
    expect(fieldsOf('user', 'anonymous')).toEqual(['full_name']);
  });

  test("follows the source's graphql-default convention", async () => {
    const camel = await imported(metadataOf({ customization: { naming_convention: 'graphql-default' } }));
    const query = `query ($where: SalesItemBoolExp, $args: findOrdersArgs!) { __typename
      salesItem(where: $where, orderBy: { id: DESC }) { __typename isListed }
      findOrders(args: $args, where: { status: { _eq: PAID } }) { status buyer { fullName } } }`;
    const { data: ask } = await serverForTest(camel.api, { on: db });
    expect(await ask(query, { where: { leadTime: { _isNull: false } }, args: { _least: 1 } })).toEqual({
      __typename: 'query_root',
      salesItem: [{ __typename: 'SalesItem', isListed: true }],
      findOrders: [{ status: 'PAID', buyer: { fullName: 'Bob' } }],
    });
  });
});

describe('permissions', () => {
  test.each([
    ['profit', {}, [1]],
    ['excluding', { 'x-hasura-ids': '{7, "8", 1}' }, [2]],
    ['excluding', { 'x-hasura-ids': '{}' }, [1, 2]],
    ['flagged', { 'x-hasura-flag': 'false' }, [2]],
    ['tagged', { 'x-hasura-tags': '["old"]' }, [2]],
    ['current', {}, [1]],
    ['__proto__', {}, [2]],
  ])('the filter of %s, with %j, admits %j', async (role, values, ids) => {
    expect(await data('{ sales_item { id } }', {}, as(role, values))).toEqual({
      sales_item: ids.map((id) => ({ id })),
    });
  });

  test.each([undefined, '1', '{1', '{1,}', '{1}}', '{{1}}', '{NULL}'])('the list %j is refused', async (ids) => {
    const { code } = await error('{ sales_item { id } }', {}, as('excluding', ids && { 'x-hasura-ids': ids }));
    expect(code).toBe(ids ? 'BAD_USER_INPUT' : 'FORBIDDEN');
  });

  test('_exists sees a table that the role cannot read, and a limit caps rows but not their count', async () => {
    const query = '{ Order_aggregate { aggregate { count } nodes { id } } }';
    expect(await data(query, {}, as('staff', { 'x-hasura-user-id': '1' }))).toEqual({
      Order_aggregate: { aggregate: { count: 3 }, nodes: [{ id: 1 }, { id: 2 }] },
    });
    expect((await data(query, {}, as('staff', { 'x-hasura-user-id': '2' }))).Order_aggregate.nodes).toEqual([]);
  });

  test('a relationship shows although its key is hidden, and aggregates are off unless allowed', async () => {
    expect(await data('{ user { purchases { Remark } } }', {}, BOB)).toEqual({
      user: [{ purchases: [{ Remark: 'b' }, { Remark: 'c' }] }],
    });
    expect(fieldsOf('query_root', 'customer').filter((name) => /aggregate|groups/.test(name))).toEqual([]);
  });

  test('a role that may read no column can count, and has a valid schema', async () => {
    const query = '{ Order_aggregate { aggregate { count } } user { purchases_aggregate { aggregate { count } } } }';
    const one = { purchases_aggregate: { aggregate: { count: 1 } } };
    expect(await data(query, {}, as('counter'))).toEqual({
      Order_aggregate: { aggregate: { count: 2 } },
      user: [one, one],
    });
    expect(validateSchema(buildClientSchema(introspectionFromSchema(schemaOf(api, 'counter'))))).toEqual([]);
  });

  test('a role whose root fields are listed gets no others', () => {
    expect(fieldsOf('query_root', 'link').filter((name) => /Order/.test(name))).toEqual(['Order_by_pk']);
    expect(fieldsOf('subscription_root', 'link').filter((name) => /Order/.test(name))).toEqual([]);
  });

  test('what cannot be translated is listed, and denied', async () => {
    const roles = [
      'null_operand',
      'unknown_operator',
      'unknown_column',
      'untracked_table',
      'two_spellings',
      'variable_in_list',
      'no_rows',
      'no_filter',
    ];
    for (const role of roles) {
      expect(notes).toContainEqual(
        expect.stringContaining(`Left out the select permission of ${role} on sales.item: `),
      );
      expect(await error('{ sales_item { id } }', {}, as(role))).toMatchObject({ code: 'FORBIDDEN' });
    }
    expect(schemaOf(api, 'staff').getMutationType()).toBeUndefined();
    expect(notes).toContainEqual(expect.stringContaining('INFER_FUNCTION_PERMISSIONS=false'));
    expect(notes.filter((note) => !/select permission|environment/.test(note))).toEqual([
      'Not imported: the source archive.',
      'Not imported: the action pay.',
      'Not imported: the remote schema cms.',
      'Not imported: the cron trigger nightly.',
      'Not imported: the inherited role both.',
      'Not imported: the REST endpoint "one order".',
      'Not imported: the event trigger welcome on user.',
      'Left out the function close_orders: it is a mutation, which needs a resolver.',
      'Left out the insert permission of staff on orders: Scribe has nothing like backend_only.',
      'Left out the update permission of staff on orders: Scribe has nothing like validate_input.',
    ]);
  });

  test.each([
    [{ queryRootFields: { Ordr: {} } }, 'there is no Ordr'],
    [{ queryRootFields: { Order: { lnk: [] } } }, 'there is no lnk'],
    [{ subscriptionRootFields: { Order: { link: ['by_pk'] } } }, 'each role needs a list'],
    [{ unauthorizedRole: 'admin' }, 'it cannot be the admin'],
    [{ unauthorisedRole: 'x' }, 'there is no unauthorisedRole'],
  ])('the option %j is refused', (hasura, message) => {
    expect(() => defineApi({ ...api.definition, hasura })).toThrow(message);
  });
});

describe('callers', () => {
  const NAMESPACE = 'https://hasura.io/jwt/claims';
  const CLAIMS = {
    'x-hasura-default-role': 'customer',
    'x-hasura-allowed-roles': ['customer', 'staff'],
    'X-Hasura-User-Id': '1',
  };
  const bearer = async (payload: object) => ({
    authorization: `Bearer ${await new SignJWT(payload).setProtectedHeader({ alg: 'HS256' }).sign(Buffer.from(JWT_SECRET))}`,
  });
  const QUERY = '{ allOrders { id } }';

  test('a token has its default role or an allowed one, and headers cannot change its values', async () => {
    const token = await bearer({ [NAMESPACE]: CLAIMS });
    expect(await data(QUERY, {}, { ...token, 'x-hasura-user-id': '2' })).toEqual({ allOrders: [{ id: 1 }] });
    expect((await data(QUERY, {}, { ...token, 'x-hasura-role': 'staff' })).allOrders).toHaveLength(2);
    expect(await data(QUERY, {}, token)).toEqual({ allOrders: [{ id: 1 }] });
    for (const header of ['x-hasura-role', 'x-scribe-role'])
      expect(await error(QUERY, {}, { ...token, [header]: 'admin' })).toMatchObject({ code: 'FORBIDDEN' });
  });

  test("a token needs Hasura's claims, and a default role that they allow", async () => {
    expect(await error(QUERY, {}, await bearer({ role: 'admin' }))).toMatchObject({ code: 'UNAUTHENTICATED' });
    const claims = { ...CLAIMS, 'x-hasura-default-role': 'admin' };
    expect(await error(QUERY, {}, await bearer({ [NAMESPACE]: claims }))).toMatchObject({ code: 'FORBIDDEN' });
  });

  test('a caller with no credentials or wrong ones is refused, although a role is named anonymous', async () => {
    for (const headers of [{}, { 'x-hasura-role': 'anonymous' }, { 'x-hasura-admin-secret': 'wrong' }])
      expect(await error('{ user { full_name } }', {}, headers)).toMatchObject({ code: 'UNAUTHENTICATED' });
  });

  test('the unauthorized role takes nothing from headers, and claims can be text in another namespace', async () => {
    const hasura = { ...api.definition.hasura, unauthorizedRole: 'customer', claimsNamespace: 'own' };
    const other = await serverForTest(defineApi({ ...api.definition, hasura }), { on: db });
    const { message } = await other.error(QUERY, {}, { 'x-hasura-user-id': '1', 'x-hasura-role': 'admin' });
    expect(message).toContain('needs the session value "userId"');
    expect(await other.data(QUERY, {}, await bearer({ own: JSON.stringify(CLAIMS) }))).toEqual({
      allOrders: [{ id: 1 }],
    });
  });

  test("a socket sends Hasura's headers when it connects", async () => {
    expect(await subscribe('subscription { user { greeting } }', {}, BOB)()).toEqual({
      user: [{ greeting: 'Hi Bob from customer' }],
    });
  });

  test("without the option, neither Hasura's path nor its headers mean anything", async () => {
    const plain = await serverForTest(defineApi({ models: { item: api.definition.models.sales_item } }), { on: db });
    expect(await plain.error('{ item { id } }', {}, ADMIN)).toMatchObject({ code: 'UNAUTHENTICATED' });
    expect((await fetch(plain.url.replace('/graphql', '/v1/graphql'))).status).toBe(404);
  });
});

describe('writes', () => {
  test('an insert gets its presets, and must pass a check that compares two tables', async () => {
    const place =
      'mutation ($count: Int) { placeOrder(object: { item_id: 1, quantity: $count }) { Remark buyer { full_name } } }';
    expect(await error(place, { count: 6 }, BOB)).toMatchObject({ code: 'FORBIDDEN' });
    expect(await data(place, { count: 5 }, BOB)).toEqual({ placeOrder: { Remark: null, buyer: { full_name: 'Bob' } } });
  });

  test('an update with no values writes only presets, and one with no check may leave its filter', async () => {
    const update = (set: string) =>
      `mutation { update_Order(where: { id: { _eq: 3 } }, _set: { ${set} }) { affected_rows returning { seen_at } } }`;
    expect(await data(update(''))).toEqual({ update_Order: { affected_rows: 0, returning: [] } });
    expect(await data(update(''), {}, BOB)).toEqual({
      update_Order: { affected_rows: 1, returning: [{ seen_at: expect.any(String) }] },
    });
    expect((await data(update('status: paid'), {}, BOB)).update_Order.affected_rows).toBe(1);
    expect((await data(update(''), {}, BOB)).update_Order.affected_rows).toBe(0);
  });

  test('an upsert can name no columns where the role may update none', async () => {
    const upsert = `mutation { insert_user_groups(objects: { user_id: 2, name: "a" },
      on_conflict: { constraint: user_groups_pkey, update_columns: [] }) { affected_rows } }`;
    for (const affected_rows of [1, 0])
      expect(await data(upsert, {}, BOB)).toEqual({ insert_user_groups: { affected_rows } });
  });

  test('each operation of a batch sees the writes before it', async () => {
    const add = {
      query: 'mutation { update_sales_item_by_pk(pk_columns: { id: 2 }, _inc: { stock: 1, deposit: 0.5 }) { id } }',
    };
    const read = { query: '{ item: sales_item_by_pk(id: 2) { stock deposit } }' };
    const results = await (await post([add, read, add, add, read])).json();
    expect([results[1].data.item, results[4].data.item]).toEqual([
      { stock: 1, deposit: expect.stringContaining('1.50') },
      { stock: 3, deposit: expect.stringContaining('2.50') },
    ]);
  });

  test('a nested insert writes each row after the one that it refers to', async () => {
    const insert = `mutation { placeOrder(object: { quantity: 1, buyer: { data: { full_name: "Cy", profile: { data: { bio: "New" } } } } }) {
      buyer { full_name profile { bio } } } }`;
    expect(await data(insert)).toEqual({ placeOrder: { buyer: { full_name: 'Cy', profile: { bio: 'New' } } } });
  });
});
