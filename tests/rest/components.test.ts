import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { Ajv2020 } from 'ajv/dist/2020.js';
import { printType } from 'graphql';
import { beforeEach, describe, expect, onTestFinished, test } from 'vitest';
import { findComponents } from '../../src/components/folders.js';
import { loadComponents, withComponents, withComponentsIn } from '../../src/components/load.js';
import { createScribe, defineApi, persist, serial } from '../../src/index.js';
import { pushTables } from '../../src/migrate/push.js';
import { createProject } from '../support/cli.js';
import { ADMIN_SECRET, as, schemaOf, serverForTest, useServer } from '../support/server.js';
import { hostOf, query, restOf } from './client.js';
import { Comets } from './sky/components/Comets/Comets.backend.js';

const FOLDER = fileURLToPath(new URL('sky/components', import.meta.url));
const api = await withComponentsIn(
  FOLDER,
  defineApi({
    models: {},
    rest: { adminRoutes: ['sql', 'delete-all', 'drop'] },
    typeDefs: 'extend type Query { brightest: Comets }',
    resolvers: { Query: { brightest: () => Comets.findById(1).get() } },
  }),
);
const server = useServer(api);
const { send, ok, error } = restOf(() => server.url);

const titles = (records) => records.map(({ data }) => data.title);
const listed = async (parameters: Record<string, unknown>) => titles(await ok(`GET /comets/all${query(parameters)}`));
const sql = (text: string, values?: unknown[]) => ok('POST /sql', { query: text, values });
const now = async () => (await sql('SELECT clock_timestamp() AS now'))[0].now;

beforeEach(async () => {
  await server.sql(`DELETE FROM comets; DELETE FROM comets_sightings;
    SELECT setval('comets_id_seq', 1, false), setval('comets_sightings_id_seq', 1, false)`);
  await server.sql('DELETE FROM scribe_history.comets');
  await ok('POST /comets', [
    {
      title: 'Biela',
      family: 'short',
      period: 7,
      magnitude: 4.1,
      lost: true,
      gases: ['CN', 'C2'],
      'first-pass': { year: 1772 },
    },
    {
      title: 'Biela A',
      family: 'short',
      period: 6,
      splitFrom: 1,
      observer: 'ana',
      passes: [{ year: 1846, sky: 'clear' }, { year: 1852 }],
    },
    { title: 'Andromedid', period: 12, splitFrom: 2, unlisted: [1] },
  ]);
});

describe('a component over HTTP', () => {
  test('creates a record that is wrapped in data, with its defaults and the four fields', async () => {
    const forged = { created_by: 'someone', date_created: '2001-01-01T00:00:00Z' };
    const [record] = await ok(
      'POST /comets',
      { data: { title: 'Encke', code: '2P' }, ...forged },
      as('astronomer', 'eva'),
    );
    expect(record).toEqual({
      id: 4,
      data: { title: 'Encke', code: '2P', family: 'unknown' },
      date_created: expect.not.stringContaining('2001-'),
      date_modified: record.date_created,
      created_by: 'eva',
      modified_by: 'eva',
    });
  });

  test('creates a bare record, and fetches it by its id in an array', async () => {
    const created = await ok('POST /comets', { title: 'Faye', unlisted: 1 });
    expect(created).toMatchObject([{ data: { title: 'Faye', unlisted: 1 } }]);
    expect(await ok(`GET /comets/${created[0].id}`)).toEqual(created);
  });

  test('serves a subcomponent beneath its parent, with every route', async () => {
    const data = { comet: 1, photo: 'https://sky.example/1.png', site: { peak: 'Teide', weather: {} } };
    expect(await ok('POST /comets/sightings', { data })).toMatchObject([
      { id: 1, data: { site: { weather: { clear: true } } } },
    ]);
    await ok('PUT /comets/sightings/1', { ...data, minutes: 5 });
    expect(await ok('GET /comets/sightings/all?filter={"site.peak":"Teide"}')).toMatchObject([
      { data: { minutes: 5 } },
    ]);
    expect(await ok('GET /comets/sightings/1/history')).toHaveLength(2);
    await ok('DELETE /comets/sightings/1');
    expect(await error('GET /comets/sightings/1')).toMatchObject({ status: 404 });
    expect(await listed({})).toHaveLength(3);
  });

  test('lists the records whose property has one of the values, whether or not the client escapes them', async () => {
    expect(await listed({ filter: { period: [6, 12, 99] } })).toEqual(['Biela A', 'Andromedid']);
    expect(titles(await ok('GET /comets/all?filter={"period":[7]}'))).toEqual(['Biela']);
    expect(await listed({ filter: { 'data.first-pass.year': 1772, id: [1, 2] } })).toEqual(['Biela']);
    expect(await listed({ filter: { gases: ['C2', 'OH'] } })).toEqual(['Biela']);
    expect(await listed({ where: { data: { period: { _gt: 6 } } }, sort: '-period' })).toEqual(['Andromedid', 'Biela']);
    const groups = await ok('GET /comets/all?groupBy=family');
    expect([titles(groups.short), titles(groups.unknown)]).toEqual([['Biela', 'Biela A'], ['Andromedid']]);
  });

  test('replaces a record with PUT, bare or as it came', async () => {
    const [before] = await ok('GET /comets/2');
    const [bare] = await ok('PUT /comets/2', { title: 'Biela B' });
    expect(bare).toMatchObject({ date_created: before.date_created, data: { family: 'unknown' } });
    expect([bare.data.period, bare.date_modified > before.date_modified]).toEqual([undefined, true]);
    expect(await ok('PUT /comets/2', before)).toMatchObject([{ data: before.data }]);
  });

  test('merges a PATCH at any depth, validates the whole, and loses none of many at once', async () => {
    const [{ data }] = await ok('PATCH /comets/1', { 'first-pass': { sky: 'hazy' }, gases: null, family: null });
    expect(data).toMatchObject({ title: 'Biela', family: 'unknown', 'first-pass': { year: 1772, sky: 'hazy' } });
    expect(data).not.toHaveProperty('gases');
    expect(await error('PATCH /comets/1', { title: null })).toMatchObject({
      status: 400,
      message: 'data.title is required.',
    });
    expect(await error('PATCH /comets/9', { period: 2 })).toMatchObject({ status: 404 });
    await Promise.all(
      Array.from({ length: 12 }, (_, n) => ok('PATCH /comets/3', { data: { notes: { [`n${n}`]: n } } })),
    );
    expect(Object.keys((await ok('GET /comets/3'))[0].data.notes)).toHaveLength(12);
  });

  test('refuses what its schema does not allow with 400, and lists every path', async () => {
    const { status, issues } = await error('POST /comets', { contact: 'nobody', code: 'X', passes: [{ year: 'old' }] });
    expect([status, issues.map(({ path }) => path)]).toEqual([
      400,
      ['data.title', 'data.contact', 'data.code', 'data.passes[0].year'],
    ]);
    expect(await error('PUT /comets/1', { data: [] })).toMatchObject({ status: 400, message: 'data must be object.' });
    expect(await listed({})).toEqual(['Biela', 'Biela A', 'Andromedid']);
  });

  test('lists whole versions newest first, also once the record is deleted, and restores one', async () => {
    await ok('PUT /comets/3', { title: 'Renamed' });
    await ok('DELETE /comets/3');
    const versions = await ok('GET /comets/3/history');
    expect(versions.map(({ id, data, _version }) => [id, data.title, _version.version, _version.operation])).toEqual([
      [3, 'Renamed', 3, 'delete'],
      [3, 'Renamed', 2, 'update'],
      [3, 'Andromedid', 1, 'insert'],
    ]);
    expect(await ok('GET /comets/3/history?limit=1&offset=2')).toEqual(versions.slice(2));
    expect(await error('GET /comets/9/history')).toMatchObject({ status: 404 });
    expect(await error('POST /comets/3/history/9/restore')).toMatchObject({ status: 404 });
    expect(await ok('POST /comets/3/history/1/restore')).toMatchObject([{ id: 3, data: versions[2].data }]);
  });

  test('shows the past with timeMachine: a record, a list and a walk', async () => {
    const then = await now();
    await ok('PUT /comets/2', { title: 'Moved' });
    await ok('DELETE /comets/3');
    const timeMachine = { key: 'date_modified', timestamp: then };
    expect(titles(await ok(`GET /comets/2${query({ timeMachine })}`))).toEqual(['Biela A']);
    expect(await listed({ timeMachine: then, filter: { period: [6, 12] } })).toEqual(['Biela A', 'Andromedid']);
    expect(titles(await ok(`GET /comets/3?parents=splitFrom&timeMachine=${then}`))).toEqual([
      'Andromedid',
      'Biela A',
      'Biela',
    ]);
    expect(await error('GET /comets/2?timeMachine=2001-01-01')).toMatchObject({ status: 404 });
    for (const bad of ['yesterday', '{"key":"id"}', '{', '2020-13-45'])
      expect(await error(`GET /comets/2?timeMachine=${bad}`)).toMatchObject({ status: 400 });
  });

  test('walks to parents and children by a property, past cycles and values that are no ids', async () => {
    const walked = async (path: string) => (await ok(`GET /comets/${path}`)).map(({ id, depth }) => [id, depth]);
    expect(await walked('3?parents=splitFrom')).toEqual([
      [3, 0],
      [2, 1],
      [1, 2],
    ]);
    expect(await walked('2?children=splitFrom')).toEqual([
      [2, 0],
      [3, 1],
    ]);
    expect(await walked('1?children=title')).toEqual([[1, 0]]);
    await ok('PATCH /comets/1', { splitFrom: 3 });
    expect(await walked('2?children=data.splitFrom')).toEqual([
      [2, 0],
      [3, 1],
      [1, 2],
    ]);
  });

  test('walks down a property to any depth, but only through readable records', async () => {
    await server.sql(`INSERT INTO comets (data, date_created, date_modified, created_by)
      SELECT jsonb_build_object('splitFrom', n), now(), now(), CASE WHEN n <> 53 THEN 'ada' END
      FROM generate_series(3, 102) AS n`);
    const walk = 'GET /comets/4?children=splitFrom&fields=id';
    expect((await ok(walk)).at(-1)).toEqual({ id: 103, depth: 99 });
    expect((await ok(walk, undefined, as('astronomer', 'ada'))).at(-1)).toEqual({ id: 53, depth: 49 });
  });

  test('is described by an OpenAPI document whose schemas fit real records', async () => {
    const document = await ok('GET /openapi.json');
    const ajv = new Ajv2020({ strict: false, validateFormats: false }).addSchema(document, 'api');
    const schemaAt = (path: string, rest: string) =>
      ajv.compile({
        $ref: `api#/paths/${encodeURIComponent(path.replaceAll('/', '~1'))}/${rest}/content/application~1json/schema`,
      });
    for (const path of ['/comets/all', '/comets/{id}', '/comets/{id}/history'])
      expect(schemaAt(path, 'get/responses/200')(await ok(`GET ${path.replace('{id}', '2')}`))).toBe(true);
    const body = schemaAt('/comets', 'post/requestBody');
    expect(
      [{ title: 'abc' }, { data: { title: 'abc' } }, { title: 'abc', passes: [{ year: 'old' }] }].map((each) =>
        body(each),
      ),
    ).toEqual([true, true, false]);
    expect(Object.keys(document.paths)).toEqual(
      expect.arrayContaining(['/sql', '/comets/sightings/{id}', '/comets/{id}/split']),
    );
    const ids = Object.values(document.paths).flatMap((methods) =>
      Object.values(methods).flatMap((each) => each.operationId ?? []),
    );
    expect(new Set(ids).size).toBe(ids.length);
  });
});

describe('a backend', () => {
  const eva = as('astronomer', 'eva');

  test('gives rules, which can name a property, and without one only the admin has access', async () => {
    expect(titles(await ok('GET /comets/all', undefined, as('guest', 'ana')))).toEqual(['Biela A']);
    for (const route of ['GET /comets/1', 'GET /comets/1/history'])
      expect(await error(route, undefined, eva)).toMatchObject({ status: 404 });
    expect(await error('PATCH /comets/1', { period: 0 }, eva)).toMatchObject({ status: 404 });
    expect(await error('GET /comets/sightings/all', undefined, eva)).toMatchObject({ status: 403 });
    expect(await error('GET /comets/all', undefined, {})).toMatchObject({ status: 401 });
  });

  test('gives hooks', async () => {
    expect(await error('DELETE /comets/1')).toMatchObject({ status: 400, message: 'A lost comet stays on record.' });
  });

  test("gives routes, which run under the caller's rules in one transaction", async () => {
    expect((await send('POST /comets/1/split', { titles: ['Left', 'Right'] }, eva)).status).toBe(204);
    expect(await error('POST /comets/1/split', { titles: ['Kept?', 'x'] }, eva)).toMatchObject({ status: 400 });
    expect(await send('POST /comets/1/split', { titles: ['Alone'] }, eva)).toMatchObject({
      status: 422,
      json: { problem: 'too few' },
    });
    expect([await ok('GET /comets/count', undefined, eva), await ok('GET /comets/count')]).toEqual([
      { comets: 2 },
      { comets: 5 },
    ]);
    expect(await error('GET /comets/count', undefined, as('reporter'))).toMatchObject({
      message: expect.stringContaining('read Comets'),
    });
  });

  test('keeps a route to its roles and guards', async () => {
    expect((await send('GET /comets/a%20b/label?prefix=C/')).text).toBe('C/a b');
    expect(await error('GET /comets/1/label', undefined, eva)).toMatchObject({ status: 403 });
    expect(await error('GET /comets/sealed')).toMatchObject({ status: 403, guard: 'absent' });
    expect(Object.keys((await ok('GET /openapi.json', undefined, as('reporter'))).paths)).toEqual(['/comets/count']);
  });
});

describe('data in GraphQL', () => {
  test('is a typed object', () => {
    const printed = printType(schemaOf(api).getType('CometsData'));
    for (const line of [
      'title: String',
      'period: Int',
      'magnitude: Float',
      'lost: Boolean',
      'gases: [String]',
      'As it is catalogued.',
    ])
      expect(printed).toContain(line);
  });

  test('gives what is selected, in one statement, with or without resolvers', async () => {
    const selection = 'data { __typename name: title gases first_pass { year sky } passes { year } }';
    const first = {
      data: {
        __typename: 'CometsData',
        name: 'Biela',
        gases: ['CN', 'C2'],
        first_pass: { year: 1772, sky: null },
        passes: null,
      },
    };
    const statements = await server.statementsOf(async () => {
      const { comets } = await server.data(`{ comets { ${selection} } }`);
      expect(comets[0]).toEqual(first);
      expect(comets[1].data).toMatchObject({ first_pass: null, passes: [{ year: 1846 }, { year: 1852 }] });
    });
    expect(statements).toHaveLength(1);
    expect(await server.data(`{ brightest { ${selection} } cometsByPk(id: 1) { ${selection} } }`)).toEqual({
      brightest: first,
      cometsByPk: first,
    });
    expect((await server.data('{ cometsByPk(id: 3) { data { _json } } }')).cometsByPk.data._json.unlisted).toEqual([1]);
  });

  test.each([
    ['where: { data: { period: { _gte: 7 }, title: { _ilike: "b%" } } }', [1]],
    ['where: { data: { magnitude: { _eq: 4.1 }, lost: { _eq: true } } }', [1]],
    ['where: { data: { first_pass: { year: { _in: [1772] } } } }', [1]],
    ['where: { data: { first_pass: { _isNull: true } } }', [2, 3]],
    ['where: { data: { gases: { _contains: ["CN"] } } }', [1]],
    ['where: { data: { _hasKey: "unlisted" } }', [3]],
    ['orderBy: { data: { period: DESC } }', [3, 1, 2]],
  ])('picks rows by %s', async (args, ids) => {
    expect((await server.data(`{ comets(${args}) { id } }`)).comets).toEqual(ids.map((id) => ({ id })));
  });

  test('takes a stored value of another type for null, and does not fail', async () => {
    await server.sql(
      `UPDATE comets SET data = '{"title": "Odd", "period": "long", "lost": 1, "passes": {}, "gases": [1]}' WHERE id = 1`,
    );
    const { comets } = await server.data(
      '{ comets(where: { data: { period: { _isNull: true } } }) { data { period lost passes { year } gases } } }',
    );
    expect(comets).toEqual([{ data: { period: null, lost: null, passes: null, gases: [null] } }]);
  });

  test('is validated when it is written, and is live', async () => {
    const next = server.subscribe(
      'subscription { comets(where: { data: { period: { _gt: 50 } } }) { data { family } } }',
    );
    expect(await next()).toEqual({ comets: [] });
    const insert = 'mutation ($data: jsonb!) { insertCometsOne(object: { data: $data }) { id } }';
    expect(await server.error(insert, { data: { title: 'x' } })).toMatchObject({ argument: 'object.data.title' });
    await server.data(insert, { data: { title: 'Halley', period: 76 } });
    expect(await next()).toEqual({ comets: [{ data: { family: 'unknown' } }] });
  });
});

describe('POST /sql', () => {
  beforeEach(() =>
    ok(
      'POST /comets/sightings',
      [
        [1, 10],
        [1, 20],
        [2, 45],
      ].map(([comet, minutes]) => ({ comet, minutes, photo: 'urn:plate' })),
    ),
  );
  const joined = "comets c JOIN comets_sightings s ON (s.data->>'comet')::int = c.id";
  const minutes = "sum((s.data->>'minutes')::int)::int";

  test.each([
    [
      'a join',
      `SELECT c.id, s.id AS seen FROM ${joined} ORDER BY s.id DESC LIMIT 2`,
      [
        { id: 2, seen: 3 },
        { id: 1, seen: 2 },
      ],
    ],
    [
      'groups',
      `SELECT c.id, count(*), ${minutes} AS total FROM ${joined} GROUP BY 1 HAVING count(*) > 1`,
      [{ id: 1, count: '2', total: 30 }],
    ],
    [
      'a window',
      `SELECT c.id, rank() OVER (ORDER BY ${minutes} DESC)::int FROM ${joined} GROUP BY 1 ORDER BY 1`,
      [
        { id: 1, rank: 2 },
        { id: 2, rank: 1 },
      ],
    ],
    [
      'JSON operators',
      "SELECT data->'gases' AS gases FROM comets WHERE (data->>'magnitude')::float < 5",
      [{ gases: ['CN', 'C2'] }],
    ],
    ['intervals', "SELECT count(*)::int FROM comets WHERE date_created > now() - interval '1 day'", [{ count: 3 }]],
    [
      'dates, exactly',
      "SET timezone = 'UTC'; SELECT '2020-02-03'::date AS day, '2020-02-03 04:05:06.123456+01'::timestamptz AS at",
      [{ day: '2020-02-03', at: '2020-02-03T03:05:06.123456+00:00' }],
    ],
  ])('runs %s', async (_, text, rows) => {
    expect(await sql(text)).toEqual(rows);
  });

  test('runs a recursive query with a parameter', async () => {
    const text = `WITH RECURSIVE piece AS (SELECT id FROM comets WHERE id = $1
      UNION ALL SELECT c.id FROM comets c JOIN piece ON c.data->'splitFrom' = to_jsonb(piece.id)) TABLE piece`;
    expect(await sql(text, [2])).toEqual([{ id: 2 }, { id: 3 }]);
  });

  test("answers a failure with 400 and PostgreSQL's reason, undoes it all, and leaves no setting behind", async () => {
    expect(await error('POST /sql', { query: 'DELETE FROM comets; SELECT nothing' })).toMatchObject({
      status: 400,
      sqlState: '42703',
    });
    expect(await error('POST /sql', {})).toMatchObject({ status: 400, message: 'query is required.' });
    await sql('SET default_transaction_read_only = on');
    expect(await ok('POST /comets', { title: 'Still' })).toMatchObject([{ id: 4 }]);
    expect(await listed({})).toHaveLength(4);
  });
});

describe('the routes for the admin', () => {
  const ROUTES = [['POST /sql', { query: 'DELETE FROM comets' }], ['DELETE /comets/all'], ['DELETE /comets']];

  test('are off unless enabled, and are never for another role', async () => {
    const plain = await serverForTest(defineApi({ models: api.definition.models }), { on: server.db });
    for (const [route, body] of ROUTES) {
      expect(await restOf(() => plain.url).error(route, body)).toMatchObject({
        status: 403,
        message: expect.stringContaining('is off'),
      });
      expect(await error(route, body, as('astronomer', 'eva'))).toMatchObject({ status: 403 });
    }
    expect(await listed({})).toHaveLength(3);
  });

  test('delete all records, through their hooks', async () => {
    expect(await error('DELETE /comets/all')).toMatchObject({ status: 400 });
    await ok('PATCH /comets/1', { lost: false });
    expect(await ok('DELETE /comets/all')).toHaveLength(3);
    expect(await listed({})).toEqual([]);
  });

  test('drop a component with its history, until push makes it again', async () => {
    await ok('POST /comets/sightings', { comet: 1, photo: 'urn:plate' });
    expect(await error('DELETE /comets/sightings/')).toMatchObject({ status: 404 });
    await ok('DELETE /comets/sightings');
    expect(await sql("SELECT FROM pg_tables WHERE tablename = 'comets_sightings'")).toEqual([]);
    expect(await error('GET /comets/sightings/all')).toMatchObject({
      status: 404,
      message: expect.stringContaining('dropped'),
    });
    await pushTables(
      server.db.database,
      [...api.relations.values()].map(({ base }) => base.table),
    );
    await ok('POST /comets/sightings', { comet: 2, photo: 'urn:plate' });
    expect(await ok('GET /comets/sightings/1/history')).toMatchObject([{ data: { comet: 2 } }]);
  });
});

test('createScribe serves a folder of components, also as middleware', async () => {
  const scribe = await createScribe({ components: FOLDER, databaseUrl: server.db.url, adminSecret: ADMIN_SECRET });
  onTestFinished(scribe.close);
  const url = await hostOf((request, response) =>
    scribe.handler(request, response, () => response.writeHead(418).end()),
  );
  expect(await restOf(() => url).ok('GET /comets/count')).toEqual({ comets: 3 });
  expect((await restOf(() => url).send('GET /planets')).status).toBe(418);
});

describe('a folder of components', () => {
  const SCHEMA = '{\n  "type": "object",\n  "properties": { "größe": { "type": "integer" } }\n}\n';
  async function load(files: Record<string, string | Uint8Array>, { models = {}, exported = {} } = {}) {
    const warnings: string[] = [];
    const folders = findComponents(join(createProject(files), 'components'), (message) => warnings.push(message));
    const loaded = await loadComponents(folders, async () => exported);
    return { warnings, loaded, api: withComponents(defineApi({ models }), loaded) };
  }

  test.each([
    ['a byte-order mark and CRLF', `\uFEFF${SCHEMA.replaceAll('\n', '\r\n')}`],
    ['UTF-16', Buffer.from(`\uFEFF${SCHEMA}`, 'utf16le')],
  ])('may have a file with %s', async (_, content) => {
    const { loaded } = await load({ 'components/Moons/Moons.schema.json': content });
    expect(loaded[0].component.schema.json).toEqual(JSON.parse(SCHEMA));
  });

  test.each([
    ['{\n  "type": "object",\n}', /Moons\.schema\.json:3:1: it is not valid JSON/],
    ['', /Moons\.schema\.json:1:1: it is not valid JSON/],
    ['{ "type": "object", "type": "array" }', /Moons\.schema\.json:1:\d+: .*Duplicate key/],
    ['[]', /Moons\.schema\.json: a schema must be an object/],
    ['{ "properties": { "a": { "type": "text" } } }', /Moons\.schema\.json: .*#\/properties\/a\/type/],
    ['{ "properties": { "a": { "format": "colour" } } }', /Moons\.schema\.json: .*"colour".*#\/properties\/a/],
    ['{ "properties": { "a": { "pattern": "(" } } }', /Moons\.schema\.json: .*#\/properties\/a\/pattern/],
    ['{ "properties": { "a": { "$ref": "#/nowhere" } } }', /Moons\.schema\.json: .*#\/properties\/a\/\$ref/],
  ])('names the file and the place of the fault in %j', async (content, message) => {
    await expect(load({ 'components/Moons/Moons.schema.json': content })).rejects.toThrow(message);
  });

  test('is searched at any depth, past what is no component, with a word about a misnamed file', async () => {
    const { api, warnings } = await load({
      'components/Button/Button.tsx': '',
      'components/Outer/ice-moons/Ice-Moons.schema.json': SCHEMA,
      'components/Rings/Ring.schema.json': SCHEMA,
    });
    expect([...api.relations].map(([key, { base }]) => [key, base.table.name])).toEqual([
      ['outerIceMoons', 'outer_ice_moons'],
    ]);
    expect(warnings).toEqual([expect.stringContaining('Ring.schema.json is not used')]);
  });

  test('is refused where it is unclear what to serve', async () => {
    const moons = { 'components/Moons/Moons.schema.json': SCHEMA };
    await expect(load({ ...moons, 'components/Moons/Moons.backend.ts': '' })).rejects.toThrow('does not export');
    await expect(load(moons, { models: { moons: persist('Moon', { id: serial() }) } })).rejects.toThrow(
      'so is models.moons',
    );
    await expect(load({ 'components/Moons/All/All.schema.json': SCHEMA })).rejects.toThrow('is a route of its parent');
  });

  test('gives valid GraphQL for any property names and any combination of schemas', async () => {
    const inner = { properties: { n: { type: 'integer', maximum: 2 ** 40 } } };
    const properties = {
      'a-b': inner,
      a_b: inner,
      '': { const: 1 },
      __x: {},
      _eq: true,
      _json: { type: 'string' },
      either: { type: ['string', 'number'] },
      self: { $ref: '#' },
      maybe: { anyOf: [{ type: 'null' }, { type: 'string' }] },
    };
    const schema = { allOf: [{ properties }, { properties: { more: { type: 'array', items: { type: 'array' } } } }] };
    const { api } = await load({ 'components/Moons/Moons.schema.json': JSON.stringify(schema) });
    const fields = Object.values(schemaOf(api).getType('MoonsData').getFields());
    expect(fields.map(({ name, type }) => `${name}: ${type}`)).toEqual([
      'a_b_: MoonsData_AB',
      'a_b: MoonsData_AB_',
      '_: Float',
      '_x: jsonb',
      '_eq: jsonb',
      '_json_: String',
      'either: jsonb',
      'self: jsonb',
      'maybe: String',
      'more: [[jsonb]]',
      '_json: jsonb',
    ]);
  });
});
