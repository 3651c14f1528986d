// Times the type checker and the compile step on generated projects. Run `npm run build` first; it needs no database.
import { execFileSync } from 'node:child_process';
import { appendFileSync, mkdirSync, mkdtempSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { watchProject } from '../dist/cli/project-watch.js';

const ROOT = fileURLToPath(new URL('..', import.meta.url));

/** A model of ten fields with keys, an association, a join, a grouping, and reads and writes on them. */
function model(index) {
  const parent = Math.floor(index / 2);
  const imports = index > 0 ? `import { type Model${parent}, Rows${parent} } from './model${parent}.js';` : '';
  return `import { count, type Float, persist, type Serial, sum, to, type Varchar } from 'scribeql';
${imports}
export type Model${index} = {
  id: Serial; parentId: number | null; code: Varchar<20>; title${index}: string; amount: number; ratio: Float;
  status: 'draft' | 'live' | 'gone'; tags: string[]; createdAt: Date; settings: { theme: string; size?: number };
};
export const Rows${index} = persist<Model${index}>()
  .primaryKey('id').uniqueIndexBy('code').indexBy('status', 'amount')
  .foreignKey('parentId', to<Model${parent}>('id')).defaults({ amount: 0 });
export const Linked${index} = Rows${index}
  .filter((row) => row.status !== 'gone' && row.settings.theme === 'dark')
  .extend((row) => ({ ...row, isBig: row.amount > 10, parent: Rows${parent}.findById(row.parentId) }))
  .private('ratio');
export const Totals${index} = Rows${index}
  .leftJoin((row) => Rows${parent}.filterById(row.parentId))
  .groupBy('status')
  .extend((rows) => ({ ...rows, total: count(), amount: sum(rows.amount) }));
export async function use${index}() {
  const added = await Rows${index}.append({ code: '', title${index}: '', ratio: 1, status: 'live', tags: [], createdAt: new Date(), settings: { theme: '' } }).returning();
  await Linked${index}.findById(added.id).set((row) => ({ amount: row.amount + 1 }));
  return [(await Linked${index}.list())[0]?.parent?.code, (await Totals${index}.list())[0]?.total];
}
`;
}

function createProject(models) {
  const folder = mkdtempSync(join(tmpdir(), 'scribe-bench-'));
  process.on('exit', () => rmSync(folder, { recursive: true }));
  for (const name of ['schema', 'node_modules']) mkdirSync(join(folder, name));
  symlinkSync(ROOT, join(folder, 'node_modules/scribeql'));
  const compilerOptions = { strict: true, noEmit: true, skipLibCheck: true, module: 'nodenext', lib: ['es2023'] };
  writeFileSync(join(folder, 'tsconfig.json'), JSON.stringify({ compilerOptions }));
  writeFileSync(join(folder, 'package.json'), '{ "type": "module" }');
  for (let index = 0; index < models; index++) writeFileSync(join(folder, `schema/model${index}.ts`), model(index));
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
node(join(ROOT, 'dist/cli/main.js'), 'build', '--project', large);
await report('Start, 100 models, built', 3, () => node('--input-type=module', '-e', load, large));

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
