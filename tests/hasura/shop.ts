// A small shop, as a database and as Hasura's metadata for it.
export const SQL = `
  CREATE TYPE mood AS ENUM ('good', 'so so');
  CREATE TYPE size AS (width int, height int);
  CREATE TABLE order_status (value text PRIMARY KEY);
  CREATE TABLE "user" (id serial PRIMARY KEY, full_name text NOT NULL UNIQUE, is_staff bool NOT NULL DEFAULT false,
    mood mood, "odd name" text);
  CREATE TABLE user_groups (user_id int REFERENCES "user", name text, PRIMARY KEY (user_id, name));
  CREATE TABLE profile (id int PRIMARY KEY REFERENCES "user", bio text);
  CREATE TABLE untracked (id int PRIMARY KEY);
  CREATE SCHEMA sales;
  CREATE TABLE sales.item (id serial PRIMARY KEY, sku bigint, price numeric, cost numeric, stock int, is_listed bool,
    tags jsonb, box size, lead_time interval, until timestamptz, deposit money DEFAULT 1);
  CREATE TABLE orders (id serial PRIMARY KEY, user_id int NOT NULL REFERENCES "user", item_id int REFERENCES sales.item,
    quantity int NOT NULL, status text NOT NULL DEFAULT 'open' REFERENCES order_status, note text, seen_at timestamptz,
    other_id int REFERENCES untracked);
  CREATE VIEW spending AS SELECT user_id, sum(quantity)::int AS total FROM orders GROUP BY 1;
  CREATE FUNCTION greeting(who "user", hasura_session json, word text DEFAULT 'Hi') RETURNS text STABLE LANGUAGE sql
    AS $$ SELECT word || ' ' || who.full_name || ' from ' || (hasura_session ->> 'x-hasura-role') $$;
  CREATE FUNCTION large_orders(at_least int, who "user") RETURNS SETOF orders STABLE LANGUAGE sql
    AS $$ SELECT * FROM orders WHERE user_id = who.id AND quantity >= at_least $$;
  CREATE FUNCTION find_orders(_least int) RETURNS SETOF orders STABLE LANGUAGE sql
    AS $$ SELECT * FROM orders WHERE quantity >= _least $$;
  CREATE FUNCTION close_orders() RETURNS SETOF orders LANGUAGE sql AS $$ UPDATE orders SET status = 'paid' RETURNING * $$;
  INSERT INTO order_status VALUES ('open'), ('paid');
  INSERT INTO "user" (full_name, is_staff, mood) VALUES ('Ann', true, 'so so'), ('Bob', false, 'good');
  INSERT INTO sales.item VALUES
    (1, 9007199254740993, 2.50, 1, 5, true, '["new"]', (2, 3), '1 day 2 hours', '2999-01-01'),
    (2, 2, 1, 3, 0, false, '["old"]', null, null, '2000-01-01');
  INSERT INTO orders (user_id, item_id, quantity, status, note)
    VALUES (1, 1, 1, 'open', 'a'), (2, 1, 4, 'paid', 'b'), (2, 2, 2, 'open', 'c');`;

const ITEM = { schema: 'sales', name: 'item' };
const MINE = { user_id: 'X-Hasura-User-Id' };
const IS_STAFF = { _exists: { _table: 'user', _where: { id: 'X-HASURA-USER-ID', is_staff: true } } };

const grant = (role: string, permission: object) => ({ role, permission });
const readIds = (role: string, filter: object, more = {}) => grant(role, { columns: ['id'], filter, ...more });
const manual = (name: string, remote_table: unknown, column_mapping: object) => ({
  name,
  using: { manual_configuration: { remote_table, column_mapping } },
});

export const TABLES = [
  { table: 'order_status', is_enum: true },
  {
    table: 'user_groups',
    insert_permissions: [grant('customer', { check: MINE })],
    update_permissions: [grant('customer', { columns: [], filter: MINE })],
  },
  { table: 'profile' },
  { table: 'spending', object_relationships: [manual('user', 'user', { user_id: 'id' })] },
  {
    table: { schema: 'public', name: 'user' },
    object_relationships: [
      manual('spending', 'spending', { id: 'user_id' }),
      { name: 'profile', using: { foreign_key_constraint_on: { table: 'profile', column: 'id' } } },
    ],
    array_relationships: [
      { name: 'purchases', using: { foreign_key_constraint_on: { table: 'orders', columns: ['user_id'] } } },
    ],
    computed_fields: [
      { name: 'greeting', definition: { function: 'greeting', session_argument: 'hasura_session' } },
      { name: 'large_orders', definition: { function: 'large_orders', table_argument: 'who' } },
    ],
    select_permissions: [
      grant('customer', { columns: ['full_name'], computed_fields: ['greeting'], filter: { id: 'X-Hasura-User-Id' } }),
      readIds('counter', {}),
      grant('anonymous', { columns: ['full_name'], filter: {} }),
    ],
    event_triggers: [{ name: 'welcome' }],
  },
  {
    table: 'orders',
    configuration: {
      custom_name: 'Order',
      custom_root_fields: { select: 'allOrders', insert_one: { name: 'placeOrder' } },
      column_config: { note: { custom_name: 'Remark', comment: "The buyer's words" } },
    },
    object_relationships: [
      { name: 'buyer', using: { foreign_key_constraint_on: 'user_id' } },
      { name: 'item', using: { foreign_key_constraint_on: ['item_id'] } },
    ],
    select_permissions: [
      grant('customer', { columns: ['id', 'quantity', 'status', 'note', 'seen_at'], filter: MINE }),
      readIds('staff', IS_STAFF, { limit: 2, allow_aggregations: true }),
      grant('counter', { columns: [], filter: { status: 'open' }, allow_aggregations: true }),
      readIds('link', {}, { query_root_fields: ['select_by_pk'], subscription_root_fields: [] }),
    ],
    insert_permissions: [
      grant('customer', {
        columns: ['item_id', 'quantity'],
        set: { ...MINE, note: null },
        check: { item: { stock: { _cgte: ['$', 'quantity'] } } },
        backend_only: false,
      }),
      grant('staff', { columns: '*', check: {}, backend_only: true }),
    ],
    update_permissions: [
      grant('customer', {
        columns: ['status'],
        filter: { $and: [MINE, { status: 'open' }] },
        check: null,
        set: { seen_at: 'NOW()' },
      }),
      grant('staff', { columns: '*', filter: {}, validate_input: { type: 'http', definition: {} } }),
    ],
  },
  {
    table: ITEM,
    select_permissions: [
      readIds('profit', { price: { $cgt: 'cost' } }),
      readIds('excluding', { id: { _nin: 'X-Hasura-Ids' } }),
      readIds('flagged', { is_listed: 'X-Hasura-Flag' }),
      readIds('tagged', { tags: { _contains: 'X-Hasura-Tags' } }),
      readIds('current', { _or: [{ until: { _gt: 'now()' } }, { sku: { _in: [7] }, stock: { $ne: '1' } }] }),
      readIds('__proto__', { _not: { is_listed: true } }),
      readIds('null_operand', { stock: { _neq: null } }),
      readIds('unknown_operator', { stock: { _near: 1 } }),
      readIds('unknown_column', { gone: 1 }),
      readIds('untracked_table', { _exists: { _table: 'untracked', _where: {} } }),
      readIds('two_spellings', { stock: { _ne: 0, _neq: 5 } }),
      readIds('variable_in_list', { id: { _nin: ['X-Hasura-User-Id'] } }),
      readIds('no_rows', {}, { limit: 0 }),
      grant('no_filter', { columns: '*' }),
    ],
  },
];

export function metadataOf(source = {}) {
  const functions = [
    { function: 'find_orders' },
    { function: 'close_orders', configuration: { exposed_as: 'mutation' } },
  ];
  return {
    version: 3,
    sources: [
      { name: 'archive', kind: 'mssql', tables: [] },
      { name: 'default', kind: 'postgres', tables: TABLES, functions, ...source },
    ],
    actions: [{ name: 'pay' }],
    remote_schemas: [{ name: 'cms' }],
    cron_triggers: [{ name: 'nightly' }],
    inherited_roles: [{ role_name: 'both', role_set: ['customer', 'staff'] }],
    rest_endpoints: [{ name: 'one order' }],
  };
}
