// Imports run one way: a folder of src/ may use only those listed before it. Biome checks for cycles.
import { readdirSync, readFileSync } from 'node:fs';
import { dirname, join, relative, sep } from 'node:path';
import ts from 'typescript';

const LAYERS = [
  'client',
  'model',
  'files',
  'query',
  'sql',
  'db',
  'pipeline',
  'live',
  'migrate',
  'auth',
  'collections',
  'components',
  'graphql',
  'rest',
  'server',
  'index',
  'compiler',
  'cli',
];

const layerOf = (path) =>
  relative('src', path)
    .split(sep)[0]
    .replace(/\.\w+$/, '');
const problems = [];
const files = readdirSync('src', { recursive: true }).filter((name) => /\.c?ts$/.test(name));

for (const file of files.map((name) => join('src', name))) {
  const from = layerOf(file);
  if (!LAYERS.includes(from)) problems.push(`${file} is in no layer`);
  const text = readFileSync(file, 'utf8');
  for (const { fileName, pos } of ts.preProcessFile(text, true, true).importedFiles) {
    if (!fileName.startsWith('.')) continue;
    const to = layerOf(join(dirname(file), fileName));
    if (LAYERS.indexOf(to) > LAYERS.indexOf(from))
      problems.push(`${file} imports ${fileName}, from the layer ${to} above it`);
    const isLazy = /import\($|^import type [^;]*$/m.test(text.slice(text.lastIndexOf('import', pos), pos));
    const isBuildCommand = file === join('src', 'cli', 'commands', 'build.ts');
    if (to === 'compiler' && from !== to && !isLazy && !isBuildCommand)
      problems.push(`${file} loads the compiler at start-up`);
  }
}

console.log(problems.join('\n') || `Imports run one way in ${files.length} files.`);
process.exit(problems.length > 0 ? 1 : 0);
