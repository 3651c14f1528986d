import { expect, test } from 'vitest';
import { encodeValue } from '../../src/model/values.js';

const encode = (shape: object) => encodeValue({ kind: 'custom', schema: 'public', name: 'geometry' }, shape, 'area');
const points = (...numbers: number[]) => numbers.map((number) => [number, number * number]);

test.each([
  [{ type: 'Point', coordinates: [1] }, 'two numbers'],
  [{ type: 'LineString', coordinates: points(1) }, 'two positions'],
  [{ type: 'MultiLineString', coordinates: points(1, 2) }, 'nested as its type needs'],
  [{ type: 'Polygon', coordinates: [points(0, 1, 0)] }, 'four positions'],
  [{ type: 'MultiPolygon', coordinates: [[points(0, 1, 2, 3)]] }, 'end where it starts'],
  [{ type: 'GeometryCollection', geometries: [{ type: 'MultiPoint', coordinates: [[1]] }] }, 'two numbers'],
])('%j is refused', (shape, problem) => {
  expect(() => encode(shape)).toThrow(new RegExp(`^area needs .*${problem}`));
});

test.each([
  { type: 'Polygon', coordinates: [points(0, 1, 2, 0)] },
  { type: 'LineString', coordinates: [] },
])('%j is a shape', (shape) => {
  expect(JSON.parse(encode(shape))).toMatchObject(shape);
});
