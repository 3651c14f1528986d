import { appendFileSync, existsSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { displayPath } from '../../files/display-path.js';
import { usingFiles } from '../../migrate/file-errors.js';
import { ScribeError } from '../../model/errors.js';
import { type ProjectFlags, projectCommand } from '../command.js';
import { apiOf, loadWithProgress } from '../project.js';
import { SDL_FILE, updateSdlFiles, viewsOf } from '../sdl.js';
import { paint } from '../terminal.js';

const TEMPLATE = new URL('../../../assets/project/', import.meta.url);
const CLI = fileURLToPath(new URL('../main.js', import.meta.url));
const FILES = ['schema/index.ts', 'schema/tasks.ts', 'seed.ts', 'codegen.yml', 'tsconfig.json'];
const IGNORED = ['node_modules/', '.scribe/', '.env'];

export const command = projectCommand('init')
  .description('write a small working project')
  .argument('[dir]', 'the folder to write it in, which is made if it is missing')
  .action(init);

async function init(dir: string | undefined, { project }: ProjectFlags): Promise<void> {
  const root = resolve(project, dir ?? '.');
  usingFiles(() => {
    refuseProject(root);
    for (const name of FILES) copy(name, root);
    ignore(root);
  });
  updateSdlFiles(root, viewsOf(apiOf(await loadWithProgress(root))));
  console.log(`${paint('green', 'Wrote')} ${SDL_FILE}`);

  const where = displayPath(root);
  const isInstalled = isInstalledIn(root);
  // Where this package is not installed, `npx scribe` would fetch another one of that name.
  const scribe = isInstalled ? 'npx scribe' : `node ${shellWord(CLI)}`;
  const steps = [...(where ? [`cd ${shellWord(where)}`] : []), `${scribe} dev`];
  console.log(`\nNext:\n${steps.map((step) => `  ${paint('cyan', step)}`).join('\n')}`);
  if (!isInstalled) console.log('\nFor types in your editor, install the scribeql package in the project.');
}

function shellWord(path: string): string {
  return /^[\w./-]+$/.test(path) ? path : `"${path}"`;
}

function refuseProject(root: string): void {
  const schema = join(root, 'schema');
  if (!existsSync(schema) || readdirSync(schema).every((name) => name.startsWith('.'))) return;
  throw new ScribeError('INVALID_PROJECT', `${displayPath(schema)} is not empty. Nothing was written.`, {
    hint: 'Use `scribe add NAME` for another model, or name another folder.',
  });
}

function copy(name: string, root: string): void {
  const path = join(root, name);
  if (existsSync(path)) {
    console.log(`${paint('yellow', 'Kept')}  ${name}, which was there already`);
    return;
  }
  mkdirSync(dirname(path), { recursive: true });
  // Not `copyFile`, which would keep the mode of a read-only installation.
  writeFileSync(path, readFileSync(new URL(name, TEMPLATE)));
  console.log(`${paint('green', 'Wrote')} ${name}`);
}

/** Adds what .gitignore lacks. */
function ignore(root: string): void {
  const path = join(root, '.gitignore');
  // Git reads bytes, so the encoding of the lines that are there does not matter.
  const text = existsSync(path) ? readFileSync(path, 'utf8') : '';
  const bare = (line: string): string => line.trim().replace(/^\/|\/$/g, '');
  const missing = IGNORED.filter((line) => !text.split('\n').map(bare).includes(bare(line)));
  if (missing.length === 0) return;
  const lines = [...(text === '' || text.endsWith('\n') ? [] : ['']), ...missing, ''];
  appendFileSync(path, lines.join(text.includes('\r\n') ? '\r\n' : '\n'));
  console.log(`${paint('green', text ? 'Added' : 'Wrote')} ${text ? `${missing.join(', ')} to ` : ''}.gitignore`);
}

function isInstalledIn(root: string): boolean {
  const folders = createRequire(join(root, 'index.js')).resolve.paths('scribeql') ?? [];
  return folders.some((folder) => existsSync(join(folder, 'scribeql')));
}
