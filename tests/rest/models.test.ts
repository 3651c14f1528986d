import express from 'express';
import { beforeEach, describe, expect, onTestFinished, test } from 'vitest';
import {
  bigint,
  createScribe,
  defineApi,
  enumeration,
  file,
  integer,
  jsonb,
  numeric,
  persist,
  serial,
  session,
  text,
  timestamptz,
  to,
  varchar,
} from '../../src/index.js';
import { ADMIN_SECRET, AS_ADMIN, as, serverForTest, useServer } from '../support/server.js';
import { hostOf, query, restOf } from './client.js';

const own = { keeper: { _eq: session('userId') } };
const Plots = persist('Plot', {
  id: serial(),
  name: varchar(12),
  stage: enumeration('Stage', ['bare', 'in bloom']).default('bare'),
  area: numeric(8, 2).nullable(),
  seeds: bigint().nullable(),
  tags: text().array().nullable(),
  soil: jsonb().nullable(),
  withinId: integer().nullable(),
  keeper: text().nullable(),
  code: text().nullable(),
  createdAt: timestamptz(),
})
  .primaryKey('id')
  .uniqueIndexBy('name')
  .foreignKey('withinId', to('Plot', 'id'), { as: 'within', inverse: 'parts' })
  .validate({ area: { min: 0 }, code: { pattern: /^[A-Z]+$/ } })
  .audit()
  .access({
    anonymous: { read: { fields: ['id', 'name'], limit: 2 } },
    keeper: {
      read: { where: own, fields: ['id', 'name', 'area', 'withinId'] },
      insert: { fields: ['name', 'area'], preset: { keeper: session('userId') } },
      update: { where: own, fields: ['name', 'area', 'code'] },
      delete: { where: own },
    },
  });
const Beds = persist('Bed', { row: integer(), label: text(), note: text().nullable() })
  .primaryKey('row', 'label')
  .access({ visitor: { insert: true } });
const Tools = persist('Tool', { name: text(), deletedAt: timestamptz().nullable() }).primaryKey('name').softDelete();

const models = { plots: Plots, raisedBeds: Beds, tools: Tools };
const server = useServer(defineApi({ models }));
const { send, ok, error } = restOf(() => server.url);

const names = async (path: string, headers?: object) =>
  (await ok(`GET ${path}`, undefined, headers)).map(({ name }) => name);
const listed = (parameters: Record<string, unknown>) => names(`/plots/all${query(parameters)}`);
/** Another API over the same rows. */
async function restWith(definition: object, settings = {}) {
  const other = await serverForTest(defineApi({ models, ...definition }), { on: server.db, settings });
  return { ...restOf(() => other.url), server: other };
}

beforeEach(async () => {
  await server.sql(`DELETE FROM "Plot"; DELETE FROM "Bed"; DELETE FROM "Tool"; SELECT setval('"Plot_id_seq"', 1, false);
    INSERT INTO "Plot" (name, stage, area, tags, soil, "withinId", keeper, code) VALUES
      ('field', 'bare', 90, '{open,dry}', '{"ph": 6, "top": {"kind": "loam"}}', NULL, 'ines', 'A'),
      ('north', 'in bloom', 40, '{dry}', '{"ph": 7, "top": {"kind": "clay"}}', 1, 'omar', 'B'),
      ('south', 'in bloom', 50, NULL, '{"ph": 10}', 1, 'ines', NULL),
      ('corner', 'bare', NULL, NULL, NULL, 2, 'ines', NULL)`);
});

describe('records', () => {
  test('are created bare, wrapped or several at once, and come back in an array', async () => {
    expect(await ok('POST /plots', { name: 'east', stage: 'in bloom' })).toMatchObject([{ id: 5, stage: 'in bloom' }]);
    expect(await ok('POST /plots', { data: { name: 'west' } })).toMatchObject([{ name: 'west', stage: 'bare' }]);
    expect(await ok('POST /plots?fields=name', [{ name: 'b' }, { data: { name: 'a' } }])).toEqual([
      { name: 'b' },
      { name: 'a' },
    ]);
    expect(await ok('GET /plots/5')).toMatchObject([{ name: 'east' }]);
  });

  test('keep every digit of a number', async () => {
    await ok(
      'POST /plots',
      '{"name": "exact", "area": 2.30, "seeds": 1000000000000000001, "soil": [0.12345678901234567890]}',
    );
    const { text } = await send('GET /plots/5?fields=area,seeds,soil');
    expect(text).toBe('[{"area":"2.30","seeds":"1000000000000000001","soil":[0.12345678901234567890]}]');
  });

  test('are written with their associated rows', async () => {
    await ok('POST /plots', { name: 'orchard', parts: { data: [{ name: 'pears' }] } });
    expect(await listed({ filter: { 'within.name': 'orchard' } })).toEqual(['pears']);
  });

  test('are replaced by PUT, which takes a record back as it came', async () => {
    const [north] = await ok('GET /plots/2');
    expect(await ok('PUT /plots/2', { ...north, name: 'n' })).toEqual([{ ...north, name: 'n' }]);
    expect(await ok('PUT /plots/2', { name: 'm' })).toMatchObject([
      { stage: 'bare', area: null, createdAt: north.createdAt },
    ]);
    expect(await error('PUT /plots/2', { area: 1 })).toMatchObject({ status: 400, argument: 'name' });
    expect(await error('PUT /plots/2', { id: 3, name: 'x' })).toMatchObject({ status: 400, argument: 'id' });
  });

  test('keep what PATCH leaves out', async () => {
    expect(await ok('PATCH /plots/2', { area: null })).toMatchObject([{ name: 'north', area: null, code: 'B' }]);
    expect(await ok('PATCH /plots/2', {})).toMatchObject([{ name: 'north' }]);
  });

  test('are returned by DELETE, and are then missing for every method', async () => {
    expect(await ok('DELETE /plots/4')).toMatchObject([{ name: 'corner' }]);
    for (const id of ['4', 'four', '99999999999']) {
      for (const [method, body] of [
        ['GET'],
        ['DELETE'],
        ['PUT', { name: 'x' }],
        ['PATCH', { name: 'x' }],
        ['PATCH', {}],
      ])
        expect(await error(`${method} /plots/${id}`, body)).toMatchObject({ status: 404, code: 'NOT_FOUND' });
    }
  });

  test('are found by a composite key, and by a text that is also a route', async () => {
    await ok('POST /raisedbeds', { row: 3, label: 'a,b/c' });
    expect(await ok('PATCH /raisedBeds/3,a%2Cb%2Fc', { note: 'shady' })).toEqual([
      { row: 3, label: 'a,b/c', note: 'shady' },
    ]);
    expect(await error('GET /raisedbeds/3')).toMatchObject({ status: 400, message: 'The id of Bed is row,label.' });
    await ok('POST /tools', [{ name: 'all' }, { name: 'hoe' }]);
    expect(await names('/tools/%61ll')).toEqual(['all']);
    await ok('POST /tools', [{ name: 'ALL' }, { name: 'Deleted' }]);
    for (const name of ['ALL', 'Deleted']) expect(await ok(`DELETE /tools/${name}`)).toMatchObject([{ name }]);
  });

  test('with soft delete are listed, restored and purged', async () => {
    await ok('POST /tools', [{ name: 'hoe' }, { name: 'rake' }, { name: 'spade' }]);
    for (const name of ['hoe', 'rake', 'spade']) await ok(`DELETE /tools/${name}`);
    expect(await ok('POST /tools/hoe/restore')).toEqual([{ name: 'hoe', deletedAt: null }]);
    expect(await error('DELETE /tools/hoe/purge')).toMatchObject({ status: 404 });
    await ok('DELETE /tools/rake/purge');
    expect([await names('/tools/all'), await names('/tools/deleted')]).toEqual([['hoe'], ['spade']]);
    expect(await error('DELETE /tools/deleted')).toMatchObject({ status: 400, argument: 'before' });
    expect(await ok('DELETE /tools/deleted?before=2001-01-01')).toEqual([]);
    expect(await ok('DELETE /tools/deleted?before=2999-01-01T00:00:00+02:00')).toMatchObject([{ name: 'spade' }]);
  });
});

describe('a list', () => {
  test.each([
    [{ stage: 'in bloom' }, ['north', 'south']],
    [{ id: [1, '3'], keeper: 'ines' }, ['field', 'south']],
    [{ id: [] }, []],
    [{ code: ['A', null] }, ['field', 'south', 'corner']],
    [{ tags: 'open' }, ['field']],
    [{ 'soil.ph': [7, 10] }, ['north', 'south']],
    [{ 'soil.top.kind': 'loam' }, ['field']],
    [{ 'soil.top': null }, ['south', 'corner']],
    [{ name: "x' OR '1'='1" }, []],
    [{ 'soil["\'); --"]': 1 }, []],
  ])('is filtered by %j', async (filter, expected) => {
    expect(await listed({ filter })).toEqual(expected);
  });

  test('takes the whole where object, beside a filter', async () => {
    const where = { _or: [{ area: { _gt: 45 } }, { parts: { name: { _like: 'c%' } } }] };
    expect(await listed({ where })).toEqual(['field', 'north', 'south']);
    expect(await listed({ where, filter: { keeper: 'omar' } })).toEqual(['north']);
  });

  test('is sorted and paged', async () => {
    expect(await listed({ sort: '-stage,name', limit: 2, offset: 1 })).toEqual(['south', 'corner']);
    expect(await listed({ sort: 'soil.ph' })).toEqual(['field', 'north', 'south', 'corner']);
    expect(await listed({ orderBy: { area: 'DESC_NULLS_LAST' } })).toEqual(['field', 'south', 'north', 'corner']);
  });

  test('has every record unless it is given a limit', async () => {
    await server.sql(`INSERT INTO "Tool" SELECT n::text FROM generate_series(1, 150) AS n`);
    expect(await ok('GET /tools')).toHaveLength(150);
  });

  test('is grouped by a field or a path, whatever the values are', async () => {
    await ok('PATCH /plots/3', { soil: { top: { kind: '__proto__' } } });
    expect((await send('GET /plots/all?groupBy=soil.top.kind&fields=id')).text).toBe(
      '{"loam":[{"id":1}],"clay":[{"id":2}],"__proto__":[{"id":3}],"null":[{"id":4}]}',
    );
    expect(await ok('GET /plots/all?groupBy=keeper&fields=id&sort=-id&limit=3')).toEqual({
      ines: [{ id: 4 }, { id: 3 }],
      omar: [{ id: 2 }],
    });
  });

  test('is one statement, which is the same for other values', async () => {
    const statementsFor = (name: string) => server.statementsOf(() => listed({ filter: { name } }));
    const first = await statementsFor('north');
    expect(first).toHaveLength(1);
    expect(await statementsFor('south')).toEqual(first);
    expect(await listed({ filter: { name: 'south' } })).toEqual(['south']);
  });
});

describe('a self-reference', () => {
  const walked = async (path: string, headers?: object) =>
    (await ok(`GET /plots/${path}`, undefined, headers)).map(({ name, depth }) => `${name} ${depth}`);

  test('is walked up and down, from the record itself', async () => {
    expect(await walked('4?parents=withinId')).toEqual(['corner 0', 'north 1', 'field 2']);
    expect(await walked('1?children=withinId')).toEqual(['field 0', 'north 1', 'south 1', 'corner 2']);
    expect(await walked('1?children=withinId&limit=1&offset=2')).toEqual(['south 1']);
    expect(await error('GET /plots/9?parents=withinId')).toMatchObject({ status: 404 });
    expect(await error('GET /plots/1?parents=name')).toMatchObject({ status: 400, argument: 'parents' });
  });

  test.each([1, 2, 3, 5, 8, 1000])('gives each row once where a cycle has %i rows', async (size) => {
    // Rows 101 on make the cycle, and the walk up from row 4 enters it from outside.
    await server.sql(`INSERT INTO "Plot" (id, name, "withinId") SELECT 100 + n, n::text, 101 + n % ${size} FROM generate_series(1, ${size}) AS n;
      UPDATE "Plot" SET "withinId" = 101 WHERE id = 4`);
    const cycle = Array.from({ length: size }, (_, index) => index + 1);
    expect(await walked('4?parents=withinId')).toEqual(['corner 0', ...cycle.map((n) => `${n} ${n}`)]);
    expect((await walked('101?children=withinId')).sort()).toEqual(
      ['corner 1', ...cycle.map((n) => `${n} ${(size + 1 - n) % size}`)].sort(),
    );
  });

  test('ends at a row that the caller cannot read', async () => {
    expect(await walked('1?children=withinId', as('keeper', 'ines'))).toEqual(['field 0', 'south 1']);
    expect(await walked('4?parents=withinId', as('keeper', 'ines'))).toEqual(['corner 0']);
    expect(await error('GET /plots/2?children=withinId', undefined, as('keeper', 'ines'))).toMatchObject({
      status: 404,
    });
  });
});

describe('bad input', () => {
  test.each([
    ['?filter={name', 'filter is not valid JSON.'],
    ['?filter=[1]', 'filter must be an object'],
    ['?filter={"colour":1}', 'filter.colour names no field of Plot.'],
    ['?filter={"id":"one"}', 'filter.id must be an integer'],
    ['?filter={"stage":"ripe"}', 'filter.stage must be one of "bare", "in bloom".'],
    ['?filter={"area":{"_gt":1}}', 'filter.area must be a value or a list of values.'],
    ['?filter={"name":"%5Cu0000"}', 'filter.name contains a NUL'],
    ['?where={"id":{"_is":1}}', 'where.id._is is not a field that can be given here.'],
    ['?where={"id":1}', 'where.id must be an object of conditions.'],
    ['?where={"id":{"_eq":null}}', 'where.id._eq is null.'],
    ['?sort=height', 'sort "height" names no field of Plot.'],
    ['?limit=-1', 'limit must be a whole number'],
    ['?limit=100001', 'maxListRows'],
    ['?limit=1&limit=2', 'The parameter limit is given twice.'],
    ['?filtre={}', 'There is no parameter "filtre" here.'],
    ['?timeMachine=2020-01-01', 'There is no parameter "timeMachine" here.'],
    ['?fields=name,__proto__', 'fields "__proto__" names no field of Plot.'],
    [`?where=${'{"_not":'.repeat(50)}{}${'}'.repeat(50)}`, 'maxInputDepth'],
    ['/%ff', 'percent-encoded'],
  ])('in %s is 400, with its cause', async (rest, cause) => {
    expect(await error(`GET /plots${rest}`)).toMatchObject({ status: 400, message: expect.stringContaining(cause) });
  });

  test.each([
    ['{"name":', 'The body is not valid JSON.'],
    ['', 'The body must be a JSON object.'],
    ['[{"name":"a"},3]', 'Item 1 of the body must be a JSON object.'],
    [new Uint8Array([0x22, 0xe9, 0x22]), 'The body is not UTF-8.'],
    [
      { stage: 'ripe', height: 1 },
      'stage must be one of "bare", "in bloom". height is not a field that can be given here. name is required.',
    ],
    [{ name: 'a', createdAt: '2020-01-01' }, 'createdAt is not a field that can be given here.'],
    [[{ name: 'a' }, { name: 'b', area: -1 }], '[1].area must be at least 0.'],
  ])('in the body %j is 400, and writes nothing', async (body, message) => {
    expect(await error('POST /plots', body)).toMatchObject({ status: 400, message });
    expect(await names('/plots')).toHaveLength(4);
  });

  test('lists each failing field by its path in the body', async () => {
    const { issues } = await error('PATCH /plots/1', { name: 'far too long a name', area: -1, code: 'x' });
    expect(issues.map(({ path }) => path)).toEqual(['name', 'area', 'code']);
  });

  test('that the database refuses is 409, and undoes the rest', async () => {
    expect(await error('POST /plots', [{ name: 'new' }, { name: 'north' }])).toMatchObject({
      status: 409,
      code: 'UNIQUE_VIOLATION',
    });
    expect(await error('DELETE /plots/1')).toMatchObject({ status: 409, code: 'FOREIGN_KEY_VIOLATION' });
    expect(await names('/plots')).toHaveLength(4);
  });

  test('in the path or the method is 404 or 405', async () => {
    expect(await error('GET /ponds/1')).toMatchObject({ status: 404 });
    expect(await error('GET /plots/1/history')).toMatchObject({ status: 404 });
    const { status, headers } = await send('POST /plots/1', {});
    expect([status, headers.get('allow')]).toEqual([405, 'GET, PUT, PATCH, DELETE']);
  });

  test('from a form on another site is 415', async () => {
    const form = { ...AS_ADMIN, 'content-type': 'text/plain' };
    expect(await error('POST /plots', '{"name":"a"}', form)).toMatchObject({ status: 415 });
    expect(
      await error('POST /tools/hoe/restore', undefined, { ...AS_ADMIN, origin: 'https://other.example' }),
    ).toMatchObject({ status: 415 });
  });
});

describe('a role', () => {
  const ines = as('keeper', 'ines');

  test('gets only its rows and fields, up to its limit', async () => {
    expect(await ok('GET /plots/all', undefined, {})).toEqual([
      { id: 1, name: 'field' },
      { id: 2, name: 'north' },
    ]);
    expect(await names('/plots/all', ines)).toEqual(['field', 'south', 'corner']);
    for (const [method, body] of [['GET'], ['PATCH', { name: 'x' }], ['DELETE']])
      expect(await error(`${method} /plots/2`, body, ines)).toMatchObject({ status: 404 });
  });

  test.each([
    '?filter={"code":"A"}',
    '?where={"code":{"_eq":"A"}}',
    '?sort=code',
    '?groupBy=code',
    '?fields=code',
    '/1?parents=code',
  ])('cannot tell a hidden field from a missing one by %s', async (rest) => {
    const hidden = await send(`GET /plots${rest}`, undefined, ines);
    const missing = await send(`GET /plots${rest.replace('code', 'nope')}`, undefined, ines);
    expect([hidden.status, hidden.text.replaceAll('code ', 'nope ').replace(/(\.|\\")code/g, '$1nope')]).toEqual([
      400,
      missing.text,
    ]);
  });

  test('writes under its presets, and its PUT spares what it cannot see', async () => {
    await ok('POST /plots', { name: 'mine' }, ines);
    expect(await error('POST /plots', { name: 'gift', keeper: 'omar' }, ines)).toMatchObject({ status: 400 });
    await ok('PUT /plots/1', { name: 'renamed' }, ines);
    expect(await ok('GET /plots?filter={"id":[1,5]}&fields=area,code,keeper')).toEqual([
      { area: null, code: 'A', keeper: 'ines' },
      { area: null, code: null, keeper: 'ines' },
    ]);
  });

  test('that can only insert gets no record back', async () => {
    expect(await ok('POST /raisedbeds', { row: 1, label: 'a' }, as('visitor'))).toEqual([]);
    expect(await error('GET /raisedbeds/all', undefined, as('visitor'))).toMatchObject({ status: 403 });
    expect(await ok('GET /raisedbeds/all')).toHaveLength(1);
  });

  test('is refused with 401 if it gave no credentials, and otherwise 403, whether or not the model exists', async () => {
    const { status, headers } = await send('POST /plots', { name: 'a' }, {});
    expect([status, headers.get('www-authenticate')]).toEqual([401, 'Bearer']);
    expect(await error('GET /plots', undefined, { authorization: 'Bearer nonsense' })).toMatchObject({ status: 401 });
    const [hidden, missing] = [await send('GET /tools', undefined, ines), await send('GET /ponds', undefined, ines)];
    expect([hidden.status, hidden.text.replace('tools', 'ponds')]).toEqual([403, missing.text]);
  });

  test('sees the routes of the file fields that it may use', async () => {
    const Maps = persist('Map', { id: serial(), scan: file(), draft: file() })
      .primaryKey('id')
      .access({ keeper: { read: { fields: ['id', 'scan'] }, update: { fields: ['draft'] } } });
    const { paths } = await (await restWith({ models: { maps: Maps } })).ok('GET /openapi.json', undefined, ines);
    expect([paths['/maps/{id}/scan'], paths['/maps/{id}/draft']].map(Object.keys)).toEqual([
      ['get'],
      ['put', 'delete'],
    ]);
  });

  test('sees only its own routes and fields in the OpenAPI document', async () => {
    const { paths, components } = await ok('GET /openapi.json', undefined, {});
    expect(Object.entries(paths).map(([path, methods]) => `${Object.keys(methods)} ${path}`)).toEqual([
      'get /plots',
      'get /plots/all',
      'get /plots/{id}',
    ]);
    expect(components.schemas).toEqual({
      Plot: {
        type: 'object',
        properties: { id: { type: 'integer', format: 'int32' }, name: { type: 'string', maxLength: 12 } },
      },
    });
    const { schemas } = (await ok('GET /openapi.json', undefined, ines)).components;
    expect(Object.keys(schemas['Plot.create'].properties)).toEqual(['name', 'area']);
  });
});

describe('what narrows GraphQL narrows REST:', () => {
  const ines = as('keeper', 'ines');

  test("guards, which get the root field's arguments in the API's spelling", async () => {
    const seen: unknown[] = [];
    const guarded = [
      'plots',
      'plots_by_pk',
      'insert_plots',
      'insert_plots_one',
      'update_plots_by_pk',
      'delete_plots_by_pk',
    ];
    const rest = await restWith({
      naming: 'hasura-default',
      guards: { closed: (_, { args }) => void seen.push(args) },
      guarded: Object.fromEntries(guarded.map((name) => [name, ['closed']])),
    });
    const requests = [
      ['GET /plots?filter={"stage":"in%20bloom"}'],
      ['GET /plots/01'],
      ['POST /plots', [{ name: 'a' }]],
      ['POST /plots', { name: 'a' }],
      ['PATCH /plots/1', { name: 'a' }],
      ['DELETE /plots/4'],
    ];
    for (const [route, body] of requests)
      expect(await rest.error(route, body)).toMatchObject({ status: 403, guard: 'closed' });
    expect(seen).toEqual([
      { where: { stage: { _eq: 'in bloom' } }, limit: null },
      { id: 1 },
      { objects: [{ name: 'a' }] },
      { object: { name: 'a' } },
      { pk_columns: { id: 1 }, _set: { name: 'a' } },
      { id: 4 },
    ]);
    expect(await names('/plots')).toEqual(['field', 'north', 'south', 'corner']);
  });

  test('a guarded or withheld list, which a walk would get round', async () => {
    const guarded = await restWith({ guarded: { plots: ['absent'] } });
    const withheld = await restWith({ hasura: { queryRootFields: { plots: { keeper: ['select_by_pk'] } } } });
    for (const rest of [guarded, withheld]) {
      expect(await rest.ok('GET /plots/1', undefined, ines)).toHaveLength(1);
      for (const path of ['/plots/all', '/plots/1?children=withinId'])
        expect(await rest.error(`GET ${path}`, undefined, ines)).toMatchObject({ status: 403 });
    }
  });

  test('persisted operations and introspection', async () => {
    const rest = await restWith({ persistedOperations: { one: '{ plots { id } }' }, introspection: false });
    for (const route of ['GET /plots/1', 'GET /openapi.json']) {
      expect(await rest.error(route, undefined, ines)).toMatchObject({ status: 403 });
      await rest.ok(route);
    }
  });

  test('plugins, beside which it is off until it is asked for', async () => {
    for (const [definition, status] of [
      [{ plugins: [{}] }, 404],
      [{ plugins: [{}], rest: true }, 200],
      [{ rest: false }, 404],
    ])
      expect((await (await restWith(definition)).send('GET /plots')).status).toBe(status);
  });

  test('limits, the request rate and CORS', async () => {
    const limits = { requestsPerMinute: 2, maxBodyBytes: 50, maxFilterTerms: 3 };
    const rest = await restWith({ limits, cors: { origins: ['https://app.example'] } });
    expect(await rest.error('POST /plots', { name: 'x'.repeat(50) })).toMatchObject({ status: 413 });
    expect(await rest.error('GET /plots?filter={"id":1,"name":"a"}')).toMatchObject({ limit: 'maxFilterTerms' });
    await rest.server.data('{ plots { id } }', {}, ines);
    await rest.ok('GET /plots', undefined, ines);
    expect(await rest.error('GET /plots', undefined, ines)).toMatchObject({ status: 429 });
    const methodsFor = async (origin: string) =>
      (await rest.send('OPTIONS /plots/1', undefined, { origin })).headers.get('access-control-allow-methods');
    expect([await methodsFor('https://app.example'), await methodsFor('https://other.example')]).toEqual([
      expect.stringContaining('PATCH'),
      null,
    ]);
  });

  test("row-level security's role", async () => {
    const rest = await restWith({ postgresSession: () => ({ role: 'pg_monitor' }) });
    for (const [route, body] of [['GET /plots'], ['GET /plots/1?children=withinId'], ['POST /plots', { name: 'a' }]])
      expect(await rest.error(route, body, ines)).toMatchObject({
        status: 403,
        message: expect.stringContaining('database'),
      });
  });
});

describe('the prefix', () => {
  test('is a setting', async () => {
    const { server: moved, send } = await restWith({}, { restPrefix: '/v2/data' });
    expect((await send('GET /plots')).status).toBe(404);
    expect(await restOf(() => moved.url, '/v2/data').ok('GET /openapi.json')).toMatchObject({
      servers: [{ url: '/v2/data' }],
    });
  });

  test.each([
    [undefined, ['host', 'host']],
    ['/api', ['scribe', 'host']],
  ])("of an app's own is shared only if it is given: %s", async (restPrefix, expected) => {
    const options = { databaseUrl: server.db.url, adminSecret: ADMIN_SECRET, restPrefix };
    const scribe = await createScribe({ api: defineApi({ models }), ...options });
    const app = express().use(express.json(), scribe.handler, (_request, response) => response.json('host'));
    onTestFinished(scribe.close);
    const origin = await hostOf(app);
    const rest = restOf(() => origin);
    const answers = [await rest.ok('POST /plots', { name: 'a' }), await rest.ok('GET /weather')];
    expect(answers.map((answer) => (answer === 'host' ? answer : 'scribe'))).toEqual(expected);
  });
});
