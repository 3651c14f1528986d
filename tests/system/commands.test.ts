import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { CLI, createProject, ROOT, runScribe, spawnProgram, writeFiles } from '../support/cli.js';
import { createDatabase } from '../support/database.js';

const ESCAPE = '\u001B[';

test('init and add write a project beside the files that are there, and overwrite nothing', async () => {
  const project = createProject({ 'tsconfig.json': '{}', '.gitignore': '/node_modules\r\ndist' });
  const scribe = (...args: string[]) => runScribe(args, { cwd: project });
  const read = (name: string) => readFileSync(join(project, name), 'utf8');

  expect(await scribe('add', 'note')).toMatchObject({ code: 1, stderr: expect.stringContaining('scribe init') });
  expect(await scribe('init')).toMatchObject({ code: 0, stdout: expect.stringContaining('Kept  tsconfig.json') });
  expect([read('tsconfig.json'), read('.gitignore')]).toEqual(['{}', '/node_modules\r\ndist\r\n.scribe/\r\n.env\r\n']);
  expect((await scribe('add', 'invoice lines')).code).toBe(0);
  expect((await scribe('schema')).stdout).toMatch(/^ {2}invoiceLinesByPk\(id: Int!\): InvoiceLine$/m);

  writeFiles(project, { 'schema/more.ts': "export const Old = persist('Memo', {});" });
  const before = [readdirSync(join(project, 'schema')), read('schema/index.ts')];
  const refusals = await Promise.all(
    [['init'], ['add', 'Task'], ['add', 'memos'], ['add', '../up'], ['add', 'query']].map((args) => scribe(...args)),
  );
  expect(refusals.map(({ code }) => code)).toEqual([1, 1, 1, 2, 2]);
  expect(refusals[2].stderr).toContain('schema/more.ts already has the model Memo');
  expect([readdirSync(join(project, 'schema')), read('schema/index.ts')]).toEqual(before);
}, 180_000);

test('the help of every command has examples', async () => {
  const { stdout } = await runScribe(['--help']);
  const names = [...stdout.matchAll(/^ {2}(?!help|scribe)([a-z]+) /gm)].map(([, name]) => name);
  expect(names).toContain('init');
  for (const help of await Promise.all(names.map((name) => runScribe([name, '--help']))))
    expect(help).toMatchObject({ code: 0, stdout: expect.stringMatching(/^Examples:\n {2}scribe /m) });
}, 180_000);

test('the exit code tells wrong usage from failure, and on request what failed', async () => {
  const db = await createDatabase();
  onTestFinished(db.drop);
  const notes = (columns: string) => ({
    'schema/index.ts': `import { defineApi, persist, text } from 'scribeql';
      export default defineApi({ models: { notes: persist('Note', { ${columns} }) } });`,
  });
  const project = createProject(notes('a: text(), b: text()'));
  const codeOf = async (...args: string[]) =>
    (await runScribe(args, { cwd: project, env: { DATABASE_URL: db.url } })).code;
  const DETAILED = '--detailed-exit-codes';

  expect(await codeOf('push', '--no-such-flag')).toBe(2);
  expect(await codeOf('migrate', 'up', DETAILED, '--database-url', `${db.url}_missing`)).toBe(3);
  expect(await codeOf('serve', DETAILED)).toBe(5);
  expect(await codeOf('push', DETAILED)).toBe(0);
  await db.database.query(`INSERT INTO "Note" VALUES ('a', 'b')`);
  writeFiles(project, notes('a: text()'));
  expect([await codeOf('push'), await codeOf('push', DETAILED)]).toEqual([1, 4]);
}, 180_000);

test('a reader that stops early causes no error', async () => {
  const line = `"${process.execPath}" "${CLI}" schema | head -1`;
  expect(await spawnProgram('sh', ['-c', line], { cwd: ROOT }).exited).toMatchObject({
    stdout: 'type Query {\n',
    stderr: '',
  });
});

test('colour and progress appear at a terminal, and nowhere else', async () => {
  // `script` gives a command a terminal.
  const atTerminal = async (env: object) => {
    const line = `env -u CI "${process.execPath}" "${CLI}" init`;
    const options = {
      cwd: createProject(),
      env: { TERM: 'xterm', NO_COLOR: undefined, FORCE_COLOR: undefined, ...env },
    };
    return (await spawnProgram('script', ['-qec', line, '/dev/null'], options).exited).stdout;
  };
  const [colored, plain, piped] = await Promise.all([
    atTerminal({}),
    atTerminal({ NO_COLOR: '1' }),
    runScribe(['init'], { cwd: createProject(), env: { FORCE_COLOR: '1', NO_COLOR: undefined } }),
  ]);
  expect(colored).toContain(`${ESCAPE}32mWrote`);
  expect(colored).toContain('Compiling the models');
  expect(plain).toContain('Wrote seed.ts');
  expect(plain).not.toContain(`${ESCAPE}32m`);
  expect(piped).toMatchObject({ stderr: '', stdout: expect.not.stringContaining(ESCAPE) });
}, 180_000);
