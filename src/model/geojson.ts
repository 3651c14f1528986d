// PostGIS stores a line of one point or an open ring without complaint, and fails later on whatever meets it.
import { badInput } from './errors.js';

type Check = (coordinates: unknown[]) => string | undefined;

const each =
  (check: Check): Check =>
  (items) => {
    for (const item of items) {
      const problem = Array.isArray(item) ? check(item) : 'coordinates that are nested as its type needs';
      if (problem) return problem;
    }
    return undefined;
  };

const position: Check = (numbers) => (numbers.length < 2 ? 'at least two numbers in a position' : undefined);

const line: Check = (points) => (points.length < 2 ? 'at least two positions in a line' : each(position)(points));

const ring: Check = (points) => {
  if (points.length < 4) return 'at least four positions in a ring';
  return String(points[0]) === String(points.at(-1)) ? line(points) : 'each ring to end where it starts';
};

const CHECKS: ReadonlyMap<unknown, Check> = new Map([
  ['Point', position],
  ['MultiPoint', each(position)],
  ['LineString', line],
  ['MultiLineString', each(line)],
  ['Polygon', each(ring)],
  ['MultiPolygon', each(each(ring))],
]);

/** Refuses coordinates that make no shape. An empty list is an empty shape, and PostGIS checks all else. */
export function assertShape(shape: unknown, path: string): void {
  const { type, coordinates, geometries } = Object(shape);
  if (Array.isArray(geometries)) for (const part of geometries) assertShape(part, path);
  const problem = Array.isArray(coordinates) && coordinates.length > 0 && CHECKS.get(type)?.(coordinates);
  if (problem) throw badInput(path, `needs ${problem}`);
}
