import { join } from 'node:path';
import { expect } from 'vitest';
import ts from '../../dist/compiler/typescript.cjs';
import { ROOT } from './cli.js';

/** The type errors in a project's schema/, which must have more than `files` files. */
export function typeErrors(root: string, files: number) {
  const options = {
    strict: true,
    noUnusedLocals: true,
    skipLibCheck: true,
    lib: ['lib.es2023.d.ts'],
    types: [],
    module: ts.ModuleKind.Preserve,
    paths: { scribeql: [join(ROOT, 'dist/index.d.ts')] },
  };
  const program = ts.createProgram([join(root, 'schema/index.ts')], options);
  const pulled = program
    .getSourceFiles()
    .filter(({ fileName }) => fileName.includes('/schema/') && !fileName.includes('/dist/'));
  expect(pulled.length).toBeGreaterThan(files);
  const diagnostics = pulled.flatMap((file) => [
    ...program.getSyntacticDiagnostics(file),
    ...program.getSemanticDiagnostics(file),
  ]);
  return ts.formatDiagnostics(diagnostics, ts.createCompilerHost(options));
}
