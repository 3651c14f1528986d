import { cpSync, existsSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { createProject, runScribe, writeFiles } from '../support/cli.js';

const FILES = {
  'schema/index.ts': `import { readFileSync } from 'node:fs';
    import { GraphQLError } from 'graphql';
    import { defineApi, ScribeError } from 'scribeql';
    import { greeting } from 'greeter';
    import legacy from '../lib/legacy.cjs';
    import { Notes } from '../lib/my notes';
    const beside = readFileSync(new URL('./beside.txt', import.meta.url), 'utf8');
    const [place] = /[^(\\s]+:\\d+(?=:\\d+)/.exec(new Error().stack!)!;
    console.error(JSON.stringify([greeting, legacy, beside, place, GraphQLError.name, ScribeError.name]));
    export default defineApi({ models: { notes: Notes.filter((note) => note.body !== '') } });`,
  'schema/beside.txt': 'beside',
  'lib/my notes.ts': `import { persist } from 'scribeql';\ntype Note = { body: string };\nexport const Notes = persist<Note>();`,
  'lib/legacy.cjs': `module.exports = 'legacy';`,
  'node_modules/greeter/package.json': '{ "type": "module", "exports": "./index.js" }',
  'node_modules/greeter/index.js': `export const greeting = 'hello';`,
};

async function build(files: Record<string, string>) {
  const root = createProject(files);
  expect((await runScribe(['build', '--project', root])).code).toBe(0);
  return root;
}

/** Prints the SDL, and tells what the project saw as it loaded. */
async function load(root: string) {
  const { code, stdout, stderr } = await runScribe(['schema', '--project', root]);
  expect(code, stderr).toBe(0);
  const [seen = '', ...rest] = stderr.trim().split('\n');
  const index = join(root, 'schema/index.ts');
  expect(JSON.parse(seen)).toEqual(['hello', 'legacy', 'beside', `${index}:8`, 'GraphQLError', 'ScribeError']);
  return { sdl: stdout, rest };
}

test('a build behaves as its sources do, from its own files where they fit and otherwise through the hooks', async () => {
  const root = await build(FILES);
  const [linked] = readdirSync(join(root, '.scribe/modules'), { recursive: true }).filter((name) =>
    /index.ts.mjs$/.test(name),
  );
  const file = join('.scribe/modules', linked);
  writeFiles(root, { [file]: `${readFileSync(join(root, file))}\nconsole.error('linked');` });
  const { sdl, rest } = await load(root);
  expect(rest).toEqual(['linked']);

  // From another depth, the files' paths to Scribe lead nowhere.
  const deeper = join(createProject(), 'one/two');
  cpSync(root, deeper, { recursive: true });
  expect(await load(deeper)).toEqual({ sdl, rest: [] });

  rmSync(join(root, file));
  expect(await load(root)).toEqual({ sdl, rest: [] });
});

test.each([
  ['calls import()', { 'schema/later.ts': `export const later = () => import('../lib/my notes');` }],
  [
    'has a package that needs graphql',
    { 'node_modules/greeter/index.js': `import 'graphql'; export const greeting = 'hello';` },
  ],
])('a project that %s is left to the hooks', async (_, files) => {
  const root = await build({ ...FILES, ...files });
  expect(existsSync(join(root, '.scribe/modules'))).toBe(false);
  await load(root);
});
