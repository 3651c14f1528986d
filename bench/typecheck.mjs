// Times the type checker and the compile step on generated projects. Run `npm run build` first; it needs no database.
import { execFileSync } from 'node:child_process';
import { appendFileSync, mkdirSync, mkdtempSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { watchProject } from '../dist/cli/project-watch.js';
import { writeModels } from './models.mjs';

const ROOT = fileURLToPath(new URL('..', import.meta.url));

function createProject(models) {
  const folder = mkdtempSync(join(tmpdir(), 'scribe-bench-'));
  process.on('exit', () => rmSync(folder, { recursive: true }));
  mkdirSync(join(folder, 'node_modules'));
  symlinkSync(ROOT, join(folder, 'node_modules/scribeql'));
  const compilerOptions = { strict: true, noEmit: true, skipLibCheck: true, module: 'nodenext', lib: ['es2023'] };
  writeFileSync(join(folder, 'tsconfig.json'), JSON.stringify({ compilerOptions }));
  writeFileSync(join(folder, 'package.json'), '{ "type": "module" }');
  writeModels(folder, models);
  return folder;
}

async function report(label, runs, work) {
  const times = [];
  for (let run = 0; run < runs; run++) {
    const start = performance.now();
    await work();
    times.push((performance.now() - start) / 1000);
  }
  times.sort((a, b) => a - b);
  console.log(`${label}: ${times[runs >> 1].toFixed(2)} s (median of ${runs}; slowest ${times.at(-1).toFixed(2)} s)`);
}

const node = (...args) => execFileSync(process.execPath, args, { stdio: ['ignore', 'inherit', 'inherit'] });
const large = createProject(100);
const load = `await (await import('${new URL('../dist/cli/project.js', import.meta.url)}')).loadProject(process.argv[1])`;
await report('tsc, 100 models', 3, () => node(join(ROOT, 'node_modules/typescript/bin/tsc'), '-p', large));
await report('Start, 100 models, from source', 3, () => node('--input-type=module', '-e', load, large));

const small = createProject(5);
let reloaded;
const watched = await watchProject(small, {
  onLoad: () => reloaded.resolve(),
  onError: (error) => reloaded.reject(error),
});
const save = () =>
  new Promise((resolve, reject) => {
    reloaded = { resolve, reject };
    appendFileSync(join(small, 'schema/model0.ts'), '\n');
  });
await report('Save to reload, 5 models', 7, save);
await watched.close();
