// The compile step for one project.
import { basename } from 'node:path';
import { TypeProgram } from './program.js';
import { assertParsed } from './refusal.js';
import ts from './typescript.cjs';

const EMIT: ts.CompilerOptions = {
  target: ts.ScriptTarget.ES2023,
  module: ts.ModuleKind.ESNext,
  moduleDetection: ts.ModuleDetectionKind.Force,
  inlineSourceMap: true,
};

export class Compiler {
  readonly #program: TypeProgram;

  constructor(root: string, entries: readonly string[] = []) {
    this.#program = new TypeProgram(root, entries);
  }

  invalidate(entries?: readonly string[]): void {
    this.#program.invalidate(entries);
  }

  sources(): ReadonlyMap<string, string> {
    return this.#program.sources;
  }

  toJavaScript(path: string): string {
    const file = this.#program.parse(path);
    assertParsed(file);
    return ts.transpileModule(file.text, { fileName: basename(path), compilerOptions: EMIT }).outputText;
  }
}
