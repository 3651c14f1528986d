// Hasura's metadata as one value, from an exported file or from the folder that its CLI keeps.
import { existsSync, statSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { isNumber } from 'lossless-json';
import { parseDocument, visit } from 'yaml';
import { readTextFile } from '../../files/text.js';
import { ScribeError } from '../../model/errors.js';
import { exactNumber, isPlainObject, parseJson } from '../../model/json.js';

/** The files of a folder that each hold the exported key of the same name. */
const SAME_NAMED = [
  'tables',
  'functions',
  'remote_schemas',
  'cron_triggers',
  'inherited_roles',
  'rest_endpoints',
  'api_limits',
  'graphql_schema_introspection',
];

const INCLUDE = '!include';

export function badMetadata(message: string, hint?: string): ScribeError {
  return new ScribeError('INVALID_PROJECT', message, { hint });
}

export function readMetadataFiles(path: string): unknown {
  if (!statSync(path, { throwIfNoEntry: false })?.isDirectory()) return readFile(path, []);
  const folder = existsSync(join(path, 'metadata', 'version.yaml')) ? join(path, 'metadata') : path;
  const read = (name: string): unknown => {
    const file = join(folder, `${name}.yaml`);
    return existsSync(file) ? readFile(file, []) : undefined;
  };
  return {
    ...Object.fromEntries(SAME_NAMED.map((name) => [name, read(name)])),
    version: Object(read('version')).version,
    sources: read(join('databases', 'databases')),
    actions: Object(read('actions')).actions,
    allowlist: read('allow_list'),
  };
}

/** `within` holds the files that led to this one. */
function readFile(path: string, within: readonly string[]): unknown {
  const from = within.length > 0 ? `, which ${within.at(-1)} includes` : '';
  if (!statSync(path, { throwIfNoEntry: false })?.isFile()) throw badMetadata(`There is no file ${path}${from}.`);
  if (within.some((earlier) => resolve(earlier) === resolve(path))) throw badMetadata(`${path} includes itself.`);
  const text = readTextFile(path);
  const isJson = /\.json$/i.test(path);
  let value: unknown;
  try {
    value = isJson ? parseJson(text) : parseYaml(text);
  } catch (error) {
    const [reason = ''] = (error as Error).message.split('\n');
    throw badMetadata(`${path} is not valid ${isJson ? 'JSON' : 'YAML'}: ${reason.replace(/[:.]$/, '')}.`);
  }
  const include = (part: unknown): unknown => {
    if (typeof part === 'string' && part.startsWith(`${INCLUDE} `)) {
      const name = part
        .slice(INCLUDE.length)
        .trim()
        .replace(/^"(.*)"$/, '$1');
      return readFile(join(dirname(path), name), [...within, path]);
    }
    if (Array.isArray(part)) return part.map(include);
    return isPlainObject(part)
      ? Object.fromEntries(Object.entries(part).map(([key, item]) => [key, include(item)]))
      : part;
  };
  return isJson ? value : include(value);
}

function parseYaml(text: string): unknown {
  // Hasura's CLI writes an include as a string, and reads it as a tag too.
  const customTags = [{ tag: INCLUDE, resolve: (name: string) => `${INCLUDE} ${name}` }];
  const document = parseDocument(text, { customTags, merge: true });
  const [problem] = [...document.errors, ...document.warnings];
  if (problem) throw problem;
  visit(document, {
    Scalar: (_key, node) => {
      if (typeof node.value === 'number' && node.source && isNumber(node.source)) node.value = exactNumber(node.source);
    },
    Alias: (_key, alias, ancestors) => {
      if (ancestors.some((ancestor) => ancestor === alias.resolve(document))) throw new Error('an alias holds itself');
    },
  });
  return document.toJS();
}
