// Where each model is served. The server needs this much to route a request, before the rest of REST is loaded.
import type { Api } from '../collections/api.js';
import { componentOf } from '../components/component.js';
import { getOrCreate } from '../model/get-or-create.js';

export const OPENAPI_PATH = 'openapi.json';
export const SQL_PATH = 'sql';

/** Deeper than components are ever nested, and it bounds the work for a long path. */
const MOST_SEGMENTS = 32;

const known = new WeakMap<Api, ReadonlyMap<string, string>>();

/** The models' keys, by path. Of two keys that differ only in case, the one with capitals keeps them. */
export function keysByPath(api: Api): ReadonlyMap<string, string> {
  return getOrCreate(known, api, () => assignPaths(api));
}

function assignPaths(api: Api): Map<string, string> {
  const keys = new Map<string, string>();
  for (const [key, { base }] of api.relations) {
    const component = componentOf(base.table);
    const isComponent = component && component.path.replace(/[/_-]/g, '') === key.toLowerCase();
    const path = isComponent ? component.path : key.toLowerCase();
    keys.set(path !== key && (keys.has(path) || api.relations.has(path)) && !isComponent ? key : path, key);
  }
  return keys;
}

/** The model with the longest path that the segments start with, in any case. */
export function matchModel(
  api: Api,
  segments: readonly string[],
): { key: string; path: string; rest: string[] } | undefined {
  const keys = keysByPath(api);
  let found: { key: string; path: string; rest: string[] } | undefined;
  let asked = '';
  for (const [index, segment] of segments.slice(0, MOST_SEGMENTS).entries()) {
    asked += (index > 0 ? '/' : '') + segment;
    const path = keys.has(asked) ? asked : asked.toLowerCase();
    const key = keys.get(path);
    if (key !== undefined) found = { key, path, rest: segments.slice(index + 1) };
  }
  return found;
}

/** The values of a pattern's `:name` parts, still percent-encoded, if the segments fit it. */
export function matchPattern(
  pattern: readonly string[],
  segments: readonly string[],
  { anyCase = true } = {},
): Map<string, string> | undefined {
  if (pattern.length !== segments.length) return undefined;
  const params = new Map<string, string>();
  for (const [index, part] of pattern.entries()) {
    const segment = segments[index] ?? '';
    if (part.startsWith(':') && segment !== '') params.set(part.slice(1), segment);
    else if (anyCase ? part.toLowerCase() !== segment.toLowerCase() : part !== segment) return undefined;
  }
  return params;
}

/** Whether the path could be one of this API's, for any caller. */
export function isOwnPath(api: Api, segments: readonly string[]): boolean {
  return (
    [OPENAPI_PATH, SQL_PATH].includes(segments.join('/')) ||
    matchModel(api, segments) !== undefined ||
    api.routes.some((route) => matchPattern(route.segments, segments))
  );
}
