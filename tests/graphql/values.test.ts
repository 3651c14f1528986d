import { describe, expect, test } from 'vitest';
import * as s from '../../src/index.js';
import { useServer } from '../support/server.js';

process.env.TZ = 'Pacific/Auckland';

const mood = () => s.enumeration('Role', ['', '3 weeks', '通知', 'a_b', 'a-b', 'null']);
const columns = {
  small: s.smallint(),
  int: s.integer(),
  big: s.bigint(),
  exact: s.numeric(),
  money: s.numeric(5, 2),
  real: s.real(),
  double: s.doublePrecision(),
  text: s.text(),
  short: s.varchar(3),
  flag: s.boolean(),
  uuid: s.uuid(),
  day: s.date(),
  time: s.time(),
  timetz: s.timetz(),
  local: s.timestamp(),
  instant: s.timestamptz(),
  span: s.interval(),
  json: s.json(),
  jsonb: s.jsonb(),
  bytes: s.bytea(),
  mood: mood(),
  moods: mood().array(),
  bigs: s.bigint().array(),
  texts: s.text().array(),
  documents: s.jsonb().array(),
  range: s.customType('int4range', { schema: 'pg_catalog' }),
  point: s.customType('point', { schema: 'pg_catalog' }),
  address: s.customType('inet', { schema: 'pg_catalog' }),
  path: s.customType('ltree'),
  email: s.customType('citext'),
};
const nullable = Object.fromEntries(Object.entries(columns).map(([name, column]) => [name, column.nullable()]));
const Samples = s
  .persist('Sample', { id: s.bigserial(), parentId: s.bigint().nullable(), ...nullable })
  .primaryKey('id')
  .foreignKey('parentId', s.to('Sample', 'id'), { inverse: 'children' });

const LONG = 'n'.repeat(61);
const Odd = s
  .persist(
    'Odd',
    {
      [`${LONG}_a`]: s.serial(),
      [`${LONG}_b`]: s.integer().default(2),
      'two words': s.text().column('"; DROP --').default("it's \\"),
    },
    { table: `${LONG}"é`.slice(1), schema: 'odd.schema' },
  )
  .primaryKey(`${LONG}_a`)
  .indexBy(`${LONG}_b`);

const server = useServer(s.defineApi({ models: { samples: Samples, odd: Odd } }), {
  before: `CREATE EXTENSION ltree; CREATE EXTENSION citext;
    DO $$ BEGIN EXECUTE format('ALTER DATABASE %I SET timezone = ''Asia/Kolkata''', current_database());
      EXECUTE format('ALTER DATABASE %I SET datestyle = ''SQL, DMY''', current_database()); END $$`,
});

const INSERT = (selection: string, count = 'One') =>
  count === 'One'
    ? `mutation ($o: SampleInsertInput!) { rows: insertSamplesOne(object: $o) { ${selection} } }`
    : `mutation ($o: [SampleInsertInput!]!) { rows: insertSamples(objects: $o) { returning { ${selection} } } }`;

describe.each([
  ['small', -32768],
  ['int', 2147483647],
  ['big', '1000000000000000001'],
  ['exact', '2.30'],
  ['exact', '0.1234567890123456789012345678901234567890'],
  ['money', 2.3, '2.30'],
  ['real', 0.5],
  ['double', 0.1 + 0.2],
  ['double', 'NaN'],
  ['double', '-Infinity'],
  ['text', `"quoted" 'single' back\\slash \n $1 -- ; 😀 \u2028 NULL`],
  ['short', '😀😀😀'],
  ['flag', false],
  ['uuid', 'A0EEBC99-9C0B-4EF8-BB6D-6BB9BD380A11', 'a0eebc99-9c0b-4ef8-bb6d-6bb9bd380a11'],
  ['day', '2024-02-01'],
  ['time', '23:59:59.999999'],
  ['timetz', '01:02:03+05:45'],
  ['local', '2024-03-31T02:30:00.123456'],
  ['instant', '2024-01-01T00:00:00.000001Z', '2024-01-01T05:30:00.000001+05:30'],
  ['span', 'P1Y2DT3H'],
  ['json', { b: [1, null], a: 'x' }],
  ['jsonb', 'just a string'],
  ['jsonb', [{ a: { b: '"' } }]],
  ['bytes', '\\x00ff'],
  ['mood', '_3_weeks'],
  ['moods', ['_', 'u901au77e5', 'a_b', 'a_b_', 'null_']],
  ['bigs', ['9223372036854775807', '-1']],
  ['texts', ['NULL', '', '{a,b}', '"\\']],
  ['documents', [{ a: '"' }, [1]]],
  ['range', 'empty'],
  ['range', '[1,5]', '[1,6)'],
  ['address', '10.0.0.1'],
  ['path', 'a.b'],
  ['email', 'A@example.com'],
])('%s = %j', (field, value, expected = value) => {
  test('is written alone and in bulk, read at any depth, and found again', async () => {
    const { rows: parent } = await server.data(INSERT(`id ${field}`), { o: { [field]: value } });
    expect(parent[field]).toEqual(expected);
    const child = { parentId: parent.id, [field]: value };
    const { rows } = await server.data(INSERT(`${field} parent { ${field} }`, 'Many'), { o: [child, child] });
    expect(rows.returning[1]).toEqual({ [field]: expected, parent: { [field]: expected } });

    // Introspection beside the data sends it through graphql-js, which must change nothing.
    for (const extra of ['', '__schema { __typename }']) {
      const query = `query ($id: bigint!, $w: SampleBoolExp) { samplesByPk(id: $id) { children(where: $w) { ${field} } } ${extra} }`;
      const { samplesByPk } = await server.data(query, { id: parent.id, w: { [field]: { _eq: value } } });
      expect(samplesByPk.children).toEqual([{ [field]: expected }, { [field]: expected }]);
    }
  });
});

test('enum labels that are not GraphQL names are stored as they are', async () => {
  const { rows } = await server.data(INSERT('id'), { o: { moods: ['_', 'u901au77e5', 'a_b_'] } });
  expect(await server.sql('SELECT moods::text[] FROM "Sample" WHERE id = $1', [rows.id])).toEqual([
    { moods: ['', '通知', 'a-b'] },
  ]);
});

test.each(['', '__schema { __typename }'])('a real that is NaN leaves its list whole, beside "%s"', async (extra) => {
  await server.sql(`INSERT INTO "Sample" (text, real) SELECT 'nan${extra.length}', unnest('{NaN,1}'::real[])`);
  const { samples } = await server.data(
    `{ samples(where: { text: { _eq: "nan${extra.length}" } }) { real } ${extra} }`,
  );
  expect(samples).toEqual([{ real: 'NaN' }, { real: 1 }]);
});

test('large numbers stay exact as literals, as JSON numbers and inside JSON', async () => {
  const [big, fraction] = ['1000000000000000001', '0.12345678901234567890123'];
  const expected = `{"data":{"rows":{"big":"${big}","exact":"${fraction}","jsonb":{"n":${big}}}}}`;
  const send = async (body: unknown) => (await (await server.post(body)).text()).replaceAll(' ', '');
  expect(
    await send({
      query: `mutation { rows: insertSamplesOne(object: { big: ${big}, exact: ${fraction}, jsonb: { n: ${big} } }) { big exact jsonb } }`,
    }),
  ).toBe(expected);
  expect(
    await send(
      `{"query":"${INSERT('big exact jsonb')}","variables":{"o":{"big":${big},"exact":${fraction},"jsonb":{"n":${big}}}}}`,
    ),
  ).toBe(expected);
  expect(
    await send({
      query: `{ samples(where: { big: { _eq: ${big} }, jsonb: { _hasKey: "n" } }, limit: 1) { jsonb } __schema { __typename } }`,
    }),
  ).toContain(`{"n":${big}}`);
});

test.each([
  ['small', 32768],
  ['big', '9223372036854775808'],
  ['big', 1.5],
  ['money', '1.234'],
  ['money', 1000],
  ['exact', 'ten'],
  ['real', 1e50],
  ['short', 'four'],
  ['text', 'nul\0'],
  ['text', 'half \ud83d'],
  ['jsonb', { 'nul\0': 1 }],
  ['texts', ['\ud83d'], '[0]'],
  ['uuid', 'nope'],
  ['day', '2023-02-29'],
  ['day', '2020-01-01T23:30:00'],
  ['time', '25:00'],
  ['time', '10:00+05'],
  ['local', '2020-01-01T10:00:00-05:00'],
  ['instant', 1700000000],
  ['bytes', 'AP8='],
  ['range', '[5,1]'],
  ['path', 'a..b'],
])('%s = %j is refused by name', async (field, value, index = '') => {
  expect(await server.error(INSERT('id'), { o: { [field]: value } })).toMatchObject({
    code: 'BAD_USER_INPUT',
    argument: `object.${field}${index}`,
  });
  const inBulk = await server.error(INSERT('id', 'Many'), { o: [{}, { [field]: value }] });
  expect(inBulk).toMatchObject({
    code: 'BAD_USER_INPUT',
    argument: expect.stringMatching(`^objects\\[1?\\]\\.${field}`),
  });
});

test.each([
  ['path: { _ancestor: "top.mid.leaf" }', ['top', 'top.mid']],
  ['path: { _ancestorAny: ["top.x", "other"] }', ['top']],
  ['path: { _descendant: "top.mid" }', ['top.mid']],
  ['path: { _descendantAny: ["top.side", "none"] }', ['top.side']],
  ['path: { _matches: "top.*{1}" }', ['top.mid', 'top.side']],
  ['path: { _matchesAny: ["*.side", "top"] }', ['top', 'top.side']],
  ['path: { _matchesFulltext: "top & !mid" }', ['top', 'top.side']],
  ['range: { _overlaps: "[4,6)" }', ['top', 'top.mid']],
  ['range: { _contains: "[6,7)" }', ['top.mid']],
  ['email: { _eq: "TOP@x" }', ['top']],
  ['email: { _like: "TOP.%" }', ['top.mid', 'top.side']],
])('where { %s }', async (where, expected) => {
  await server.sql(`DELETE FROM "Sample" WHERE int = -7; INSERT INTO "Sample" (int, path, range, email)
    SELECT -7, p::ltree, r::int4range, p || '@x' FROM (VALUES ('top', '[1,5)'), ('top.mid', '[5,9)'), ('top.side', 'empty')) v(p, r)`);
  const { samples } = await server.data(`{ samples(where: { int: { _eq: -7 }, ${where} }) { path } }`);
  expect(samples.map(({ path }) => path)).toEqual(expected);
});

test("comparing a type that has no order is the caller's error", async () => {
  expect(await server.error('{ samples(orderBy: { point: ASC }) { id } }')).toMatchObject({ code: 'BAD_USER_INPUT' });
  expect(await server.error('{ samples(where: { point: { _eq: "(1,2)" } }) { id } }')).toMatchObject({
    code: 'BAD_USER_INPUT',
  });
});

test('a Float takes any JSON number, and reals are summed as doubles', async () => {
  for (const extra of ['', '__schema { __typename }']) {
    const query = `query ($f: Float, $w: SampleBoolExp) { a: samples(where: { real: { _gt: $f } }) { id } b: samples(where: $w, limit: 0) { id } ${extra} }`;
    const response = await server.post(
      `{"query":"${query}","variables":{"f":100000000000000000000,"w":{"real":{"_in":[0.10000000000000001]}}}}`,
    );
    expect((await response.json()).errors).toBeUndefined();
  }
  await server.sql(`INSERT INTO "Sample" (text, real) SELECT 'sum', unnest('{16777216,1,1,1}'::real[])`);
  const data = await server.data(
    '{ samplesAggregate(where: { text: { _eq: "sum" } }) { aggregate { sum { real } } } }',
  );
  expect(data.samplesAggregate.aggregate.sum.real).toBe(16777219);
});

test('long and odd names are neither cut nor run as SQL', async () => {
  const data = await server.data(
    `mutation { insertOdd(objects: [{}, { two_words: "x" }]) { returning { ${LONG}_a ${LONG}_b two_words } } }`,
  );
  expect(data.insertOdd.returning).toEqual([
    { [`${LONG}_a`]: 1, [`${LONG}_b`]: 2, two_words: "it's \\" },
    { [`${LONG}_a`]: 2, [`${LONG}_b`]: 2, two_words: 'x' },
  ]);
});

test('140 fields with aliases of 80 characters come back, at depth', async () => {
  const aliases = Array.from({ length: 140 }, (_, index) => `${'a'.repeat(77)}${100 + index}`);
  const fields = aliases.map((alias) => `${alias}: int`).join(' ');
  const data = await server.data(INSERT(`children { parent { ${fields} } }`), {
    o: { int: 4, children: { data: [{}] } },
  });
  expect(Object.entries(data.rows.children[0].parent)).toEqual(aliases.map((alias) => [alias, 4]));
});

test('2,000 ordered children with associations of their own keep their order, 16 levels down', async () => {
  const { rows: parent } = await server.data(INSERT('id'), { o: {} });
  await server.sql(
    'INSERT INTO "Sample" ("parentId", int) SELECT $1, n * 7919 % 2000 FROM generate_series(1, 2000) n',
    [parent.id],
  );
  await server.sql('CREATE INDEX ON "Sample" ("parentId"); ANALYZE');
  const list = 'children(orderBy: { int: DESC }, limit: 2000) { int parent { id } children { id } }';
  let { samplesByPk: row } = await server.data(
    `{ samplesByPk(id: ${parent.id}) { ${'children(limit: 1) { parent { '.repeat(8)}${list}${'} }'.repeat(8)} } }`,
  );
  for (let level = 0; level < 8; level++) row = row.children[0].parent;
  expect(row.children.map(({ int }) => int)).toEqual(Array.from({ length: 2000 }, (_, index) => 1999 - index));
});
