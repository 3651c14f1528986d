import { join } from 'node:path';
import { expect, test } from 'vitest';
import ts from '../../dist/compiler/typescript.cjs';
import { ROOT } from '../support/cli.js';

test('results have exact types, and misuse does not compile, against the published declarations', () => {
  const options = {
    strict: true,
    noEmit: true,
    target: ts.ScriptTarget.ES2023,
    lib: ['lib.es2023.d.ts'],
    types: [],
    module: ts.ModuleKind.NodeNext,
  };
  const program = ts.createProgram([join(import.meta.dirname, 'types.check.ts')], options);
  const own = program.getSourceFiles().filter(({ fileName }) => /(tests|dist)\/collections\/(?!api)/.test(fileName));
  expect(own.map(({ fileName }) => fileName)).toContain(join(ROOT, 'dist/collections/surface.d.ts'));
  const diagnostics = own.flatMap((file) => program.getSemanticDiagnostics(file));
  expect(ts.formatDiagnostics(diagnostics, ts.createCompilerHost(options))).toBe('');
});
