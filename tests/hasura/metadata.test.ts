import { join } from 'node:path';
import { expect, test } from 'vitest';
import { readMetadata } from '../../src/migrate/hasura/metadata.js';
import { createProject } from '../support/cli.js';

const TABLES = [{ table: { schema: 'public', name: 'a' } }, { table: 'b' }];
const A = 'table:\n  schema: public\n  name: a\n';
const V3 = { version: 3, sources: [{ name: 'main', kind: 'postgres', tables: TABLES }] };

const read = (files: Record<string, string | Uint8Array>, path = '') => readMetadata(join(createProject(files), path));

test.each([
  ['version 2', JSON.stringify({ version: 2, tables: TABLES })],
  ['version 3', JSON.stringify(V3)],
  ["the console's export", JSON.stringify({ resource_version: 4, metadata: V3 })],
  ['UTF-16', Buffer.from(`\uFEFF${JSON.stringify(V3, null, 2).replaceAll('\n', '\r\n')}`, 'utf16le')],
])('reads an exported file: %s', (_, text) => {
  expect(read({ 'm.json': text }, 'm.json')).toMatchObject({ tables: TABLES, notes: [] });
});

test('reads a folder of config v2', () => {
  const files = {
    'version.yaml': 'version: 2',
    'tables.yaml': '\uFEFF- table:\r\n    schema: public\r\n    name: a\r\n- table: b\r\n',
    'functions.yaml': '',
    'actions.yaml': 'actions:\n- name: pay\n',
  };
  expect(read(files)).toMatchObject({ tables: TABLES, functions: [], notes: ['Not imported: the action pay.'] });
});

test.each(['', 'metadata'])('reads a folder of config v3, with includes as text and as tags, from %j', (path) => {
  const files = {
    'metadata/version.yaml': 'version: 3',
    'metadata/api_limits.yaml': '{}',
    'metadata/allow_list.yaml': '- collection: allowed',
    'metadata/databases/databases.yaml':
      '- name: default\n  kind: postgres\n  tables: "!include default/tables/tables.yaml"',
    'metadata/databases/default/tables/tables.yaml': '- "!include public_a.yaml"\n- !include public b.yaml',
    'metadata/databases/default/tables/public_a.yaml': A,
    'metadata/databases/default/tables/public b.yaml': 'table: b',
  };
  expect(read(files, path)).toMatchObject({ tables: TABLES, notes: ['Not imported: the allow list allowed.'] });
});

test('keeps every digit of a number in YAML', () => {
  const [table] = read({ 'tables.yaml': '- table: a\n  n: 9007199254740993' }).tables;
  expect(String(table.n)).toBe('9007199254740993');
});

test.each([
  [{}, 'm.json', /There is no file .*m\.json/],
  [{}, '', /is not Hasura's metadata/],
  [{ 'm.json': '{"version":' }, 'm.json', /m\.json is not valid JSON/],
  [{ 'm.json': '{"version":9,"tables":[]}' }, 'm.json', /version 9/],
  [{ 'm.json': '{"sources":[{"kind":"mssql"}]}' }, 'm.json', /no PostgreSQL source/],
  [{ 'tables.yaml': 'table: a' }, '', /tables must be a list/],
  [{ 'tables.yaml': '- table: 7' }, '', /7 does not name a table/],
  [{ 'tables.yaml': '- table: a\n  table: b' }, '', /tables\.yaml is not valid YAML: .* line 2/],
  [{ 'tables.yaml': '&all [*all]' }, '', /an alias holds itself/],
  [{ 'tables.yaml': '- "!include gone.yaml"' }, '', /no file .*gone\.yaml, which .*tables\.yaml includes/],
  [{ 'tables.yaml': '- "!include a.yaml"', 'a.yaml': '"!include tables.yaml"' }, '', /includes itself/],
])('refuses %j', (files, path, message) => {
  expect(() => read(files, path)).toThrow(message);
});
