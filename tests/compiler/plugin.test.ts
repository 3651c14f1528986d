import { execFileSync } from 'node:child_process';
import { mkdirSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import * as esbuild from 'esbuild';
import * as vite from 'vite';
import { expect, onTestFinished, test } from 'vitest';
import scribe from '../../dist/compiler/plugin.js';
import { createProject, ROOT, writeFiles } from '../support/cli.js';

function createApp() {
  const root = createProject({
    'tsconfig.json': '\uFEFF{ "compilerOptions": { "paths": { "@/*": ["./types/*"] } } }',
    'types/pet.ts': 'export type Pet = { age: number };',
    'app.ts': `import { persist } from 'scribeql';
      import type { Pet } from '@/pet';
      const { text, parameters } = persist<Pet>().filter((pet) => pet.age > 3).list().toSQL();
      console.log(text.match(/WHERE \\S+ >/)?.[0], parameters, [1, 5].filter((age) => age > 3));`,
  });
  mkdirSync(join(root, 'node_modules'));
  symlinkSync(ROOT, join(root, 'node_modules/scribeql'));
  return root;
}

const run = (file: string) => execFileSync(process.execPath, [file], { encoding: 'utf8', env: {} });
const OUTPUT = /^WHERE \(t\d\."age" > \[ '3' \] \[ 5 \]\n$/;

test('Vite builds an app', async () => {
  const root = createApp();
  await vite.build({
    root,
    configFile: false,
    logLevel: 'silent',
    plugins: [scribe.vite({ root })],
    ssr: { external: ['scribeql'] },
    build: { ssr: 'app.ts', rollupOptions: { output: { entryFileNames: 'app.mjs' } } },
  });
  expect(run(join(root, 'dist/app.mjs'))).toMatch(OUTPUT);
});

test("Vite's server compiles a model again when only its type changes", async () => {
  const root = createApp();
  const server = await vite.createServer({
    root,
    configFile: false,
    logLevel: 'silent',
    plugins: [scribe.vite({ root })],
    server: { middlewareMode: true, ws: false },
    optimizeDeps: { noDiscovery: true },
  });
  onTestFinished(() => server.close());
  const code = async () => (await server.environments.ssr.transformRequest('/app.ts')).code;
  expect(await code()).toContain('columns.integer()');
  const afterSave = () => {
    writeFiles(root, { 'types/pet.ts': 'export type Pet = { age: Date };' });
    return code();
  };
  await expect.poll(afterSave, { interval: 200, timeout: 20_000 }).toContain('columns.timestamptz()');
});

test('esbuild bundles an app, and reports a bad model at its line', async () => {
  const root = createApp();
  const outfile = join(root, 'app.mjs');
  const options = {
    entryPoints: [join(root, 'app.ts')],
    outfile,
    bundle: true,
    platform: 'node',
    format: 'esm',
    packages: 'external',
    logLevel: 'silent',
    plugins: [scribe.esbuild({ root })],
  } as const;
  await esbuild.build(options);
  expect(run(outfile)).toMatch(OUTPUT);
  writeFiles(root, { 'types/pet.ts': '\nexport type Pet = { age: bigint };' });
  await expect(esbuild.build(options)).rejects.toThrow(/pet\.ts:2: Pet\.age/);
});
