import { execFile } from 'node:child_process';
import { cpSync, mkdirSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { promisify } from 'node:util';
import { expect, onTestFinished, test } from 'vitest';
import { createProject, ROOT, runScribe } from '../support/cli.js';
import { createDatabase } from '../support/database.js';

const node = (args: string[], options = {}) => promisify(execFile)(process.execPath, args, options);

/** Runs `body` in a process of its own, because loading installs module hooks, and gives what it returns. */
async function inProcess(body: string) {
  const from = (path: string) => JSON.stringify(pathToFileURL(join(ROOT, 'dist/cli', path)));
  const script = `import fs from 'node:fs'; import { createRequire } from 'node:module';
    import { loadProject, runFile } from ${from('project.js')}; import { watchProject } from ${from('project-watch.js')};
    const columns = ({ tables }) => tables.map((table) => table.model + ': ' + table.columns.map((column) => column.name));
    const hasTypeScript = () => Object.keys(createRequire(${from('main.js')}).cache).some((path) => /typescript.js$/.test(path));
    console.log(JSON.stringify(await (async () => { ${body} })()));`;
  const { stdout, stderr } = await node(['--input-type=module', '--eval', script]);
  return { result: JSON.parse(stdout), stderr };
}

const USERS = `import { persist } from 'scribeql';\nimport type { User } from '../lib/user';\nexport const Users = persist<User>();\n`;
const userType = (fields: string) => `export type User = { ${fields} };\n`;

test('a bare folder loads: every module, any import style and encoding, and each table once', async () => {
  const root = createProject({
    'schema/index.ts': `\uFEFFimport { defineApi, persist, text } from 'scribeql';\r\nimport { GraphQLError } from 'graphql';\r
      import { Users } from './users.js';\r\nimport { name } from '../lib';\r\nimport legacy from '../lib/legacy.cjs';\r
      const Hidden = persist(name + legacy + GraphQLError.name.length, { é: text() });\r
      export { Users };\r\nexport default defineApi({ models: { users: Users.extend((user) => ({ ...user, hidden: Hidden })) } });`,
    'schema/users.ts': Buffer.from(`\uFEFF${USERS}`, 'utf16le'),
    'schema/deep/notes.js': `import { persist, text } from 'scribeql'; import { Users } from '../users.ts';
      export const Notes = persist('Note', { body: text() }).filter((note) => Users.some((user) => user.name === note.body));`,
    'schema/users.test.ts': 'throw new Error()',
    'lib/index.ts': `export const name: string = 'Hidden';`,
    'lib/legacy.cjs': `module.exports = 'Js';`,
    'lib/user.ts': userType('name: string'),
    'seed.ts': `import { Users } from './schema/users'; globalThis.seen.push(Users);`,
  });
  const { result } = await inProcess(`const root = ${JSON.stringify(root)};
    const project = await loadProject(root);
    globalThis.seen = [];
    await runFile(root, 'seed.ts');
    await runFile(root, 'seed.ts');
    return [columns(project).sort(), [...project.api.relations.keys()], seen.map((users) => project.tables.includes(users.state.relation.base.table))];`);
  expect(result).toEqual([['HiddenJs12: é', 'Note: body', 'User: name'], ['users'], [true, true]]);
});

test('each way to break a project is one ScribeError that names the place', async () => {
  const head = `import { integer, persist, to } from 'scribeql';\n`;
  const cases: [Record<string, string | Uint8Array>, RegExp][] = [
    [{}, /There is no folder .*schema\.$/],
    [{ 'schema/README.md': '' }, /schema holds no modules/],
    [{ 'schema/a.ts': 'export const a = 1' }, /No module in .* exports a collection/],
    [{ 'schema/a.ts': `${head}const a = (;` }, /a\.ts:2: Expression expected/],
    [{ 'schema/a.ts': `${head}import './gone.js';` }, /a\.ts:2: Cannot find "\.\/gone\.js"/],
    [{ 'schema/a.ts': Buffer.from('\n// caf\xe9', 'latin1') }, /a\.ts:2 is not UTF-8/],
    [
      { 'schema/a.ts': `${head}type A = {\n  n: symbol };\nexport const As = persist<A>();` },
      /a\.ts:3: A\.n: the type symbol/,
    ],
    [
      { 'schema/a.ts': `${head}type A = { n: number | null };\nexport const As = persist<A>()\n  .primaryKey('n');` },
      /a\.ts:4: A\.n: a primary key cannot be nullable/,
    ],
    [
      { 'schema/a.ts': `${head}\nexport const As = persist('A', { n: integer() }).foreignKey('n', to('B', 'id'));` },
      /a\.ts:3: A\.n: it refers to B/,
    ],
    [
      { 'schema/a.ts': `${head}export const A = persist('A', { n: integer() });\nexport const B = A.indexBy('n');` },
      /a\.ts:3: A: it is defined twice/,
    ],
  ];
  const { result } = await inProcess(`const failures = [];
    for (const root of ${JSON.stringify(cases.map(([files]) => createProject(files)))})
      await loadProject(root).catch((error) => failures.push(error.constructor.name + ' ' + error.message));
    return failures;`);
  expect(result).toEqual(
    cases.map(([, message]) => expect.stringMatching(new RegExp(`^ScribeError .*${message.source}`))),
  );
});

test('a watched project reloads on each save, one load at a time, and outlives a broken one', async () => {
  const root = createProject({ 'schema/users.ts': USERS, 'lib/user.ts': userType('a: string') });
  const { result } = await inProcess(`const root = ${JSON.stringify(root)};
    const save = (path, text) => fs.writeFileSync(root + '/' + path, text);
    const log = [];
    let wake;
    const after = (action) => new Promise((resolve) => { wake = resolve; action(); });
    const watched = await watchProject(root, {
      onLoad: async (project) => {
        log.push(columns(project).join(' '));
        if (!log.at(-1).endsWith('slow')) return wake();
        save('lib/user.ts', ${JSON.stringify(userType('c: string'))});
        await new Promise((resolve) => setTimeout(resolve, 400));
        log.push('slow load ended');
      },
      onError: (error) => wake(log.push(error.message.replace(root, ''))),
    });
    await after(() => save('lib/user.ts', ${JSON.stringify(userType('slow: string'))}));
    await after(() => save('schema/users.ts', 'export const = 1'));
    await after(() => save('schema/users.ts', ${JSON.stringify(USERS)}));
    await after(() => save('schema/more.ts', "import { persist, text } from 'scribeql'; export default persist('More', { d: text() })"));
    await after(() => fs.rmSync(root + '/schema/users.ts'));
    await watched.close();
    return [...columns(watched.project), ...log];`);
  expect(result).toEqual([
    'User: a',
    'User: slow',
    'slow load ended',
    'User: c',
    expect.stringMatching(/users\.ts:1: /),
    'User: c',
    'More: d User: c',
    'More: d',
  ]);
});

test('a build starts without TypeScript, even when moved, and is dropped aloud once a type changes', async () => {
  const built = createProject({ 'schema/users.ts': USERS, 'lib/user.ts': userType('a: string') });
  expect(await runScribe(['build', '--project', built])).toMatchObject({ code: 0, stderr: '' });
  const root = createProject();
  cpSync(built, root, { recursive: true });
  const { result, stderr } = await inProcess(`const root = ${JSON.stringify(root)};
    const load = async () => [...columns(await loadProject(root)), hasTypeScript()];
    const fresh = await load();
    fs.writeFileSync(root + '/lib/user.ts', ${JSON.stringify(userType('b: string'))});
    const stale = await load();
    fs.writeFileSync(root + '/.scribe/build.json', '{"ver');
    return [fresh, stale, await load()];`);
  expect(result).toEqual([
    ['User: a', false],
    ['User: b', true],
    ['User: b', true],
  ]);
  expect(stderr).toMatch(/^scribe: .*lib\/user\.ts has changed.*\nscribe: .*damaged.*\n$/);
});

const SCRIPT = `import { persist, sql } from 'scribeql';
type Note = { body: string };
const Notes = persist<Note>();
await sql\`CREATE TABLE IF NOT EXISTS "Note" (body text)\`;
`;

test('scribe run gives a file the database and its arguments, and waits for all that it starts', async () => {
  const { url, database, drop } = await createDatabase();
  onTestFinished(drop);
  const root = createProject({
    'add.ts': `${SCRIPT}setTimeout(() => void Notes.append({ body: process.argv.slice(2).join() }), 100);`,
  });
  expect(await runScribe(['run', '--project', root, '--database-url', url, 'add.ts', '--', 'a', '-b'])).toMatchObject({
    code: 0,
    stderr: '',
  });
  expect(await database.query('SELECT body FROM "Note"')).toEqual([{ body: 'a,-b' }]);
  expect(await runScribe(['run', 'gone.ts'], { cwd: root })).toMatchObject({
    code: 1,
    stderr: 'scribe: There is no file gone.ts.\n',
  });
});

test('scribeql/register compiles under plain node, with stack traces at the source', async () => {
  const { url, drop } = await createDatabase();
  onTestFinished(drop);
  const root = createProject({
    'app.ts': `${SCRIPT}console.log(await Notes.filter((note) => note.body !== '').count());
function fail(): never { throw new Error('mine'); }
Notes.filter((note) => note.body === '' ||
      fail());`,
  });
  mkdirSync(join(root, 'node_modules'));
  symlinkSync(ROOT, join(root, 'node_modules/scribeql'));
  const failure = await node(['--import', 'scribeql/register', 'app.ts'], {
    cwd: root,
    env: { DATABASE_URL: url },
  }).catch((error) => error);
  expect(failure).toMatchObject({ code: 1, stdout: '0\n' });
  expect(failure.stderr).toMatch(/at fail \(.*app\.ts:6:32\)\n(.*\n)*?.*app\.ts:8:\d+\)\n(.*\n)*?.*app\.ts:7:7\)/);
});
