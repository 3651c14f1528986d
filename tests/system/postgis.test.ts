import { describe, expect, test } from 'vitest';
import { customType, defineApi, persist, serial, text } from '../../src/index.js';
import { serverForTest, useServer } from '../support/server.js';

const Places = persist('Place', {
  id: serial(),
  name: text(),
  shape: customType('geometry').nullable(),
  spot: customType('geography').nullable(),
}).primaryKey('id');
const models = { places: Places };
const server = useServer(defineApi({ models }), {
  before: 'CREATE EXTENSION postgis',
  after: `INSERT INTO "Place" (name, shape, spot) VALUES
    ('field', 'SRID=4326;POLYGON((0 0, 4 0, 4 4, 0 4, 0 0))', NULL), ('path', 'SRID=4326;LINESTRING(-1 2, 5 2)', NULL),
    ('well', 'SRID=4326;POINT(1 1)', 'POINT(1 1)'), ('mast', 'SRID=4326;POINT(9 9 30)', 'POINT(1 2)')`,
});

const point = (...coordinates: number[]) => ({ type: 'Point', coordinates });
const square = (from: number, to: number) => ({
  type: 'Polygon',
  coordinates: [
    [
      [from, from],
      [to, from],
      [to, to],
      [from, to],
      [from, from],
    ],
  ],
});
const WHERE = 'query ($where: PlaceBoolExp) { places(where: $where) { name } }';

describe('filters', () => {
  test.each([
    [{ shape: { _stContains: point(1, 1) } }, ['field', 'well']],
    [{ shape: { _stCrosses: square(0, 4) } }, ['path']],
    [{ shape: { _stEquals: square(4, 0) } }, ['field']],
    [{ shape: { _stOverlaps: square(3, 6) } }, ['field']],
    [{ shape: { _stTouches: square(4, 6) } }, ['field']],
    [{ shape: { _stWithin: square(0.5, 1.5) } }, ['well']],
    [{ shape: { _stIntersects: point(2, 2) } }, ['field', 'path']],
    [{ shape: { _stDWithin: { from: point(9, 8), distance: 1.5 } } }, ['mast']],
    [{ shape: { _st3dIntersects: point(9, 9, 30) } }, ['mast']],
    [{ shape: { _st3dDWithin: { from: point(9, 9, 0), distance: 29 } } }, ['field', 'path', 'well']],
    [{ shape: { _in: [point(1, 1), point(7, 7)] } }, ['well']],
    [{ shape: { _cast: { geography: { _stDWithin: { from: point(9, 9.001), distance: 200 } } } } }, ['mast']],
    [{ spot: { _stIntersects: square(0.5, 1.5) } }, ['well']],
    // One degree of latitude here is 110.6 km on the spheroid, and 111.2 km on the sphere.
    [{ spot: { _stDWithin: { from: point(1, 1), distance: 111_000 } } }, ['well', 'mast']],
    [{ spot: { _stDWithin: { from: point(1, 1), distance: 111_000, useSpheroid: false } } }, ['well']],
    [{ spot: { _cast: { geometry: { _stEquals: point(1, 2) } } } }, ['mast']],
  ])('%j', async (where, expected) => {
    expect((await server.data(WHERE, { where })).places.map(({ name }) => name)).toEqual(expected);
  });

  test('are spelled as in Hasura there', async () => {
    const hasura = await serverForTest(defineApi({ models, naming: 'hasura-default' }), { on: server.db });
    const query = `query ($at: geometry!, $near: st_d_within_geography_input) { places(where: { _or: [
      { shape: { _st_3d_d_within: { from: $at, distance: 1 }, _st_3d_intersects: $at } }, { spot: { _st_d_within: $near } }] }) { name } }`;
    const { places } = await hasura.data(query, {
      at: point(9, 9, 30),
      near: { from: point(1, 1), distance: 1, use_spheroid: false },
    });
    expect(places).toEqual([{ name: 'well' }, { name: 'mast' }]);
  });
});

test('shapes are written and read as GeoJSON, and are live', async () => {
  const next = server.subscribe(
    'subscription ($area: geometry) { places(where: { shape: { _stWithin: $area } }) { shape spot } }',
    { area: square(50, 60) },
  );
  expect(await next()).toEqual({ places: [] });
  const objects = [
    { name: 'a', shape: square(51, 52), spot: point(10.123456789012, 59) },
    { name: 'b', shape: 'SRID=4326;POINT(55 55)' },
  ];
  await server.data('mutation ($objects: [PlaceInsertInput!]!) { insertPlaces(objects: $objects) { affectedRows } }', {
    objects,
  });
  expect((await next()).places).toMatchObject([
    { shape: square(51, 52), spot: point(10.123456789012, 59) },
    { shape: point(55, 55), spot: null },
  ]);
});

test("a bad shape is the caller's error, which names the argument", async () => {
  const bad = { type: 'Blob', coordinates: [] };
  expect(await server.error(WHERE, { where: { shape: { _stContains: bad } } })).toMatchObject({
    code: 'BAD_USER_INPUT',
    argument: 'where.shape._stContains',
  });
  const insert = 'mutation ($objects: [PlaceInsertInput!]!) { insertPlaces(objects: $objects) { affectedRows } }';
  expect(await server.error(insert, { objects: [{ name: 'a' }, { name: 'b', spot: bad }] })).toMatchObject({
    code: 'BAD_USER_INPUT',
    argument: 'objects[].spot',
  });
  expect(await server.error(WHERE, { where: { shape: { _stIntersects: 'SRID=3857;POINT(1 1)' } } })).toMatchObject({
    code: 'BAD_USER_INPUT',
  });
  expect(server.faults).toEqual([]);
});
