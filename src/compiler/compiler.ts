// The compile step for one project.
import { basename, relative } from 'node:path';
import remapping from '@jridgewell/remapping';
import { CallbackLowering } from './callbacks.js';
import { Edits, type Lowered } from './edits.js';
import { modelCode, modelName } from './models.js';
import { TypeProgram } from './program.js';
import { assertParsed } from './refusal.js';
import { candidatesIn, isCallback, ownFunctionCalled } from './sites.js';
import ts from './typescript.cjs';

const EMIT: ts.CompilerOptions = {
  target: ts.ScriptTarget.ES2023,
  module: ts.ModuleKind.ESNext,
  moduleDetection: ts.ModuleDetectionKind.Force,
  sourceMap: true,
};

export class Compiler {
  readonly #root: string;
  readonly #program: TypeProgram;

  constructor(root: string, entries: readonly string[] = []) {
    this.#root = root;
    this.#program = new TypeProgram(root, entries);
  }

  /** Makes the next call read the files again. */
  invalidate(entries?: readonly string[]): void {
    this.#program.invalidate(entries);
  }

  /** The text of each file that the results so far depend on, by path. */
  sources(): ReadonlyMap<string, string> {
    return this.#program.sources;
  }

  /** The project's files that a lowered file imports, directly or not. */
  importsOf(path: string): string[] {
    return this.#program.importsOf(path);
  }

  /** Lowers models and callbacks, and leaves all else as it is written. Gives nothing if the file has neither. */
  lower(path: string, text?: string): Lowered | undefined {
    const file = this.#program.parse(path, text);
    const { calls, functions } = candidatesIn(file);
    if (calls.length === 0 && functions.length === 0) return undefined;

    assertParsed(file);
    const checker = this.#program.checkerFor(file);
    const edits = new Edits(file);
    const callbacks = new CallbackLowering(edits, checker, relative(this.#root, path));
    const lowered: ts.Node[] = [];
    const isInside = (node: ts.Node, outer?: ts.Node): boolean =>
      outer !== undefined && node.pos >= outer.pos && node.end <= outer.end;
    for (const node of functions) {
      if (isInside(node, lowered.at(-1)) || !isCallback(node, checker)) continue;
      callbacks.function(node);
      lowered.push(node);
    }
    const typed = calls.filter(
      (call) => !lowered.some((outer) => isInside(call, outer)) && lowerTypedCall(call, checker, edits),
    );
    return lowered.length + typed.length > 0 ? edits.finish() : undefined;
  }

  /** An ES module, with a source map inside it. */
  toJavaScript(path: string): string {
    const file = this.#program.parse(path);
    assertParsed(file);
    const lowered = this.lower(path);
    const name = basename(path);
    const source = lowered?.code ?? file.text;
    const { outputText, sourceMapText = '' } = ts.transpileModule(source, { fileName: name, compilerOptions: EMIT });
    const { mappings, names } = remapping(lowered ? [sourceMapText, lowered.map] : sourceMapText, () => null);
    // The source is named relative to the module, so that a build can be moved.
    const map = JSON.stringify({ version: 3, sources: [encodeURIComponent(name)], names, mappings });
    const code = outputText.slice(0, outputText.lastIndexOf('//# sourceMappingURL='));
    return `${code}//# sourceMappingURL=data:application/json;base64,${Buffer.from(map).toString('base64')}`;
  }
}

/** Lowers `persist<User>(…)` or `to<User>(…)`, and says whether the call was one of those. */
function lowerTypedCall(call: ts.CallExpression, checker: ts.TypeChecker, edits: Edits): boolean {
  const name = ownFunctionCalled(call, checker);
  const [type] = call.typeArguments ?? [];
  const open = call.arguments.pos;
  if (!type) return false;
  if (name === 'to') edits.after(open, `${JSON.stringify(modelName(type, checker))}, `);
  else if (name === 'persist' && call.arguments.length < 2)
    edits.replace(call.getStart(), open, `${modelCode(type, checker)}(`);
  else return false;
  return true;
}
