import { once } from 'node:events';
import { readdirSync, rmSync } from 'node:fs';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { restOf } from '../rest/client.js';
import { createProject, runScribe, spawnScribe, urlOf, writeFiles } from '../support/cli.js';
import { createDatabase } from '../support/database.js';
import { ADMIN_SECRET, as, clientOf } from '../support/server.js';

const schemaOf = (...required: string[]) =>
  JSON.stringify({ required, properties: Object.fromEntries(required.map((name) => [name, { type: 'string' }])) });

const BACKEND = `
  import { component } from 'scribeql';
  export const Kites = component<{ flyer: string }>(import.meta.url).access({
    pilot: { read: { where: (kite, me) => kite.data.flyer === me.userId } },
  });`;

async function environment(more = {}) {
  const db = await createDatabase();
  onTestFinished(db.drop);
  return { DATABASE_URL: db.url, SCRIBE_ADMIN_SECRET: ADMIN_SECRET, ...more };
}

async function start(command: string, project: string, env: object) {
  const server = spawnScribe([command, '--project', project, '--host', '127.0.0.1', '--port', '0'], { env });
  const url = await urlOf(server);
  return { ...server, ...restOf(() => url), graphql: clientOf(() => url) };
}

test('a project of only components is printed, migrated, built and served, with its remote schemas down', async () => {
  const schemas = createServer((_, response) => response.end(schemaOf('knot'))).listen(0, '127.0.0.1');
  onTestFinished(() => void schemas.close());
  await once(schemas, 'listening');
  const SCRIBE_SCHEMA_BASE_URL = `http://127.0.0.1:${(schemas.address() as AddressInfo).port}`;
  const env = await environment({ SCRIBE_SCHEMA_BASE_URL, SCRIBE_ADMIN_ROUTES: 'sql' });
  const project = createProject({
    'components/Kites/Kites.schema.json': schemaOf('flyer'),
    'components/Kites/Kites.backend.ts': BACKEND,
    'components/Kites/Lines/Lines.backend.ts':
      "import { component } from 'scribeql'; export default component(import.meta.url);",
    'seed.ts':
      "import Lines from './components/Kites/Lines/Lines.backend.js'; await Lines.append({ data: { knot: 'reef' } });",
  });
  const run = async (...args: string[]) => {
    const result = await runScribe([...args, '--project', project], { env });
    expect(result, result.stderr).toMatchObject({ code: 0 });
    return result.stdout;
  };
  await run('build');
  expect(await run('schema')).toMatch(/type KitesLinesData \{\n {2}knot: String/);
  await run('migrate', 'generate', 'first');
  expect(readdirSync(join(project, 'migrations'))).toHaveLength(1);
  await run('migrate', 'up');
  expect(await run('push', '--dry-run')).toBe('');
  await run('run', join(project, 'seed.ts'));

  schemas.close().closeAllConnections();
  const { ok, error } = await start('serve', project, env);
  await ok('POST /kites', [{ flyer: 'ada' }, { flyer: 'bo' }]);
  expect(await ok('GET /kites/all', undefined, as('pilot', 'bo'))).toMatchObject([{ id: 2 }]);
  expect(await error('POST /kites/lines', {})).toMatchObject({ status: 400, message: 'data.knot is required.' });
  expect(await ok('POST /sql', { query: 'SELECT data FROM kites_lines' })).toEqual([{ data: { knot: 'reef' } }]);
}, 180_000);

test('dev follows a saved schema, a broken one and a new component, beside ordinary models', async () => {
  const project = createProject({
    'schema/index.js': `import { defineApi, persist, serial } from 'scribeql';
      export default defineApi({ models: { winds: persist('Wind', { id: serial() }).primaryKey('id') } });`,
  });
  const dev = await start('dev', project, await environment());
  const statusOf = (route: string, body?: object) =>
    expect.poll(async () => (await dev.send(route, body, {})).status, { timeout: 60_000 });
  const FILE = 'components/Kites/Kites.schema.json';

  writeFiles(project, { [FILE]: schemaOf('flyer') });
  await statusOf('POST /kites', { flyer: 'ada' }).toBe(200);
  writeFiles(project, { [FILE]: schemaOf('flyer', 'colour') });
  await statusOf('POST /kites', { flyer: 'ada' }).toBe(400);
  const kite = { data: { flyer: 'ada', colour: null } };
  expect(await dev.graphql.data('{ winds { id } kitesByPk(id: 1) { data { flyer colour } } }')).toEqual({
    winds: [],
    kitesByPk: kite,
  });

  writeFiles(project, { [FILE]: '{ "required": "flyer" }' });
  await expect.poll(() => dev.output.stderr, { timeout: 60_000 }).toMatch(/Kites\.schema\.json: .*#\/required/);
  await statusOf('GET /kites/1').toBe(200);
  rmSync(join(project, 'components/Kites'), { recursive: true });
  await statusOf('GET /kites/1').toBe(404);
}, 180_000);
