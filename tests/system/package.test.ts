// The package as it is installed: from a tarball, in a folder outside the checkout.
import { mkdtempSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { codeBlocks } from '../../.ci/code-blocks.mjs';
import { launchBrowser } from '../support/browser.js';
import { createProject, ROOT, spawnProgram, urlOf, writeFiles } from '../support/cli.js';
import { createDatabase } from '../support/database.js';
import { pack, shell } from '../support/packages.js';
import { clientOf } from '../support/server.js';

const INSTALLING = 600_000;
const WAIT = { timeout: 60_000 };

const packed = mkdtempSync(join(tmpdir(), 'scribe-package-'));
let tarball: string;
beforeAll(async () => {
  tarball = await pack(packed);
});
afterAll(() => rmSync(packed, { recursive: true }));

const start = (project: string, program: string, args: string[]) =>
  spawnProgram(join(project, 'node_modules/.bin', program), args, { cwd: project, env: { NO_COLOR: '1' } });

async function expectLiveApi(url: string, headers = {}) {
  const client = clientOf(() => url);
  const ADD = 'mutation { insertTasksOne(object: { title: "Live" }) { id } }';
  const LIVE = '{ tasks(where: { title: { _eq: "Live" } }) { id } }';
  const next = client.subscribe(`subscription ${LIVE}`, {}, headers);
  expect(await next()).toEqual({ tasks: [] });
  const tasks = [(await client.data(ADD, {}, headers)).insertTasksOne];
  expect(await next()).toEqual({ tasks });
  expect(await (await fetch(`${url}?${new URLSearchParams({ query: LIVE })}`)).json()).toEqual({ data: { tasks } });
  await expect(client.socket(headers).iterate({ query: '{ nothing }' }).next()).rejects.toMatchObject([
    { extensions: { code: 'GRAPHQL_VALIDATION_FAILED' } },
  ]);
}

test(
  'publint and arethetypeswrong find no fault, and only what users need is packed',
  async () => {
    await shell(`node_modules/.bin/publint --strict "${tarball}"`, ROOT);
    await shell(`node_modules/.bin/attw --profile esm-only "${tarball}"`, ROOT);
    const names = (await shell(`tar -tzf "${tarball}"`, ROOT)).trim().split('\n');
    expect(names.filter((name) => !/^package\/(dist\/.*\.c?[jt]s|assets\/.*)$/.test(name)).sort()).toEqual([
      'package/LICENSE',
      'package/README.md',
      'package/package.json',
    ]);
  },
  INSTALLING,
);

test(
  'the tutorial works as it is written, from the tarball to a live, typed page',
  async () => {
    const project = createProject();
    const servers: Record<string, ReturnType<typeof start>> = {};
    let url = '';
    const client = clientOf(() => url);
    let [last, nextLive]: [unknown, () => Promise<unknown>] = [];

    // Its servers take any free port, and it is given this build's tarball. Nothing else is changed.
    const run = async (line: string) => {
      if (line === 'npx scribe dev') {
        servers.dev = start(project, 'scribe', ['dev', '--port', '0']);
        url = await urlOf(servers.dev);
      } else if (line === 'npx vite') servers.vite = start(project, 'vite', ['--port', '0', '--host', '127.0.0.1']);
      else last = await shell(line.replace(/path\/to\/\S+/, tarball), project);
    };
    const write = async (name: string, code: string) => {
      writeFiles(project, { [name]: code.replace('localhost:4000', new URL(url).host) });
      if (name.startsWith('schema/'))
        await expect.poll(() => readFileSync(join(project, 'schema/schema.graphql'), 'utf8'), WAIT).toContain('taskId');
    };
    for (const { language, name, code } of codeBlocks(readFileSync(join(ROOT, 'docs/tutorial.md'), 'utf8'))) {
      if (language === 'sh') for (const line of code.trim().split('\n')) await run(line);
      else if (language === 'text') expect(last).toBe(code);
      else if (language === 'json') expect(name === 'subscription' ? await nextLive() : last).toEqual(JSON.parse(code));
      else if (language !== 'graphql') await write(name, code);
      else if (code.startsWith('subscription')) {
        nextLive = client.subscribe(code, {}, {});
        last = await nextLive();
      } else last = await client.data(code, {}, {});
    }

    const pageUrl = () => /http:\S+/.exec(servers.vite.output.stdout)?.[0];
    await expect.poll(pageUrl, WAIT).toBeDefined();
    const page = await (await launchBrowser())(pageUrl());
    await page.getByText('○ Add a model of your own (1)').waitFor();
    await client.data('mutation { insertCommentsOne(object: { taskId: 3, name: "A", body: "B" }) { id } }', {}, {});
    await page.getByText('○ Add a model of your own (2)').waitFor();
    expect(readdirSync(join(project, 'migrations'))).toEqual([expect.stringMatching(/_init\.sql$/)]);

    // Each type that the page is given must be the one that its values have on the wire.
    writeFiles(project, { 'schema/every.ts': EVERY_TYPE });
    const index = readFileSync(join(project, 'schema/index.ts'), 'utf8');
    writeFiles(project, {
      'schema/index.ts': `import { Every } from './every.js';\n${index.replace('models: {', '$& every: Every,')}`,
    });
    await expect
      .poll(() => readFileSync(join(project, 'schema/schema.graphql'), 'utf8'), WAIT)
      .toContain('insertEvery');
    const fields = Object.keys(VALUES).join(' ');
    const insert = `mutation Every($objects: [EveryInsertInput!]!) { insertEvery(objects: $objects) { returning { ${fields} } } }`;
    const variables = { objects: [VALUES, { ...VALUES, doublePrecision: 'NaN', bigint: '2', numeric: '2.5' }] };
    writeFiles(project, {
      'src/every.ts': `
      import { graphql } from './gql/index.js';
      import type { EveryMutation, EveryMutationVariables } from './gql/graphql.js';
      graphql(\`${insert}\`);
      const sent: EveryMutationVariables = ${JSON.stringify(variables)};
      const received: EveryMutation = ${JSON.stringify(await client.data(insert, variables, {}))};
      type Row = NonNullable<EveryMutation['insertEvery']>['returning'][number];
      type Vague = { [K in keyof Row]: unknown extends Row[K] ? K : never }[keyof Row];
      const onlyJsonIsVague: Record<NonNullable<Vague>, 1> = { json: 1, jsonb: 1 };`,
    });
    await shell('npx graphql-codegen && npx tsc', project);
  },
  INSTALLING,
);

/** A value for each column builder. */
const VALUES = {
  smallint: 1,
  integer: 1,
  bigint: 1,
  numeric: 1.5,
  real: 1.5,
  doublePrecision: 1.5,
  text: 'a',
  char: 'a',
  boolean: true,
  uuid: '00000000-0000-4000-8000-000000000001',
  date: '2030-01-31',
  time: '09:30:00',
  timetz: '09:30:00+01',
  timestamp: '2030-01-31T09:30:00',
  timestamptz: '2030-01-31T09:30:00Z',
  interval: 'PT1H',
  json: [1],
  jsonb: { a: null },
  bytea: '\\x00',
  customType: '[1,3)',
};
const ARGUMENTS = { char: '1', customType: "'int4range'" };
const EVERY_TYPE = `
  import * as scribe from 'scribeql';
  export const Every = scribe.persist('Every', {
    ${Object.keys(VALUES).map((name) => `${name}: scribe.${name}(${ARGUMENTS[name] ?? ''})`)}
  });`;

test(
  "it works beside a project's own graphql and typescript, with no embedded PostgreSQL",
  async () => {
    const project = createProject({ 'package.json': '{}' });
    await shell(`npm install --omit=optional graphql@17 typescript@5.4 "${tarball}"`, project);
    await shell('npx scribe init && npx tsc', project);
    expect(await start(project, 'scribe', ['dev']).exited).toMatchObject({
      code: 1,
      stderr: expect.stringMatching(/embedded PostgreSQL .* is not installed.*DATABASE_URL/),
    });

    const db = await createDatabase();
    onTestFinished(db.drop);
    await expectLiveApi(await urlOf(start(project, 'scribe', ['dev', '--port', '0', '--database-url', db.url])));

    writeFiles(project, {
      'library.mjs': `
      import { createServer } from 'node:http';
      import { createScribe, defineApi, persist, serial, varchar } from 'scribeql';
      const Tasks = persist('Task', { id: serial(), title: varchar(200) }).primaryKey('id');
      await Tasks.all().remove();
      const api = defineApi({ models: { tasks: Tasks.access({ anonymous: { read: true, insert: true } }) } });
      const scribe = await createScribe({ api });
      const server = createServer(scribe.handler);
      scribe.attach(server);
      server.listen(0, '127.0.0.1', () => console.log('http://127.0.0.1:' + server.address().port + '/graphql'));`,
    });
    const library = spawnProgram(process.execPath, ['library.mjs'], { cwd: project, env: { DATABASE_URL: db.url } });
    await expectLiveApi(await urlOf(library));
  },
  INSTALLING,
);

test(
  'it works under pnpm, whose types resolve and can be declared, with no library skipped',
  async () => {
    const project = createProject({ 'package.json': '{}' });
    await shell(`"${ROOT}node_modules/.bin/pnpm" add "${tarball}"`, project);
    await shell(
      `node_modules/.bin/scribe init && "${ROOT}node_modules/.bin/tsc" --skipLibCheck false --declaration`,
      project,
    );
    await expectLiveApi(await urlOf(start(project, 'scribe', ['dev', '--port', '0'])));
  },
  INSTALLING,
);
