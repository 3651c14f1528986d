// The type checker's view of a project. Parsed files outlive each program, so that a reload is quick.
import { existsSync, readFileSync } from 'node:fs';
import { dirname, join, resolve, sep } from 'node:path';
import { fileURLToPath } from 'node:url';
import { readTextFile } from '../files/text.js';
import ts from './typescript.cjs';

const OWN_CODE = fileURLToPath(new URL('..', import.meta.url));
const OWN_TYPES = join(OWN_CODE, existsSync(join(OWN_CODE, 'index.d.ts')) ? 'index.d.ts' : 'index.ts');

/** What a model means must not depend on the project's settings: `| null` needs `strict`, for one. */
const OPTIONS: ts.CompilerOptions = {
  target: ts.ScriptTarget.ES2023,
  lib: ['lib.es2023.d.ts'],
  module: ts.ModuleKind.ESNext,
  moduleResolution: ts.ModuleResolutionKind.Bundler,
  moduleDetection: ts.ModuleDetectionKind.Force,
  jsx: ts.JsxEmit.Preserve,
  types: [],
  strict: true,
  allowJs: true,
  allowImportingTsExtensions: true,
  noEmit: true,
};

const LIBRARIES = dirname(resolve(ts.getDefaultLibFilePath(OPTIONS))) + sep;

/** TypeScript's libraries and Scribe's declarations never change, so all programs share them. */
const fixedFiles = new Map<string, ts.SourceFile>();

export function isOwnCode(path: string): boolean {
  return resolve(path).startsWith(OWN_CODE);
}

export class TypeProgram {
  /** The text of each of the project's files that was read since the last `invalidate`. */
  readonly sources = new Map<string, string>();
  readonly #parsed = new Map<string, ts.SourceFile>();
  readonly #imports = new Map<string, string[]>();
  readonly #root: string;
  #entries: Set<string>;
  #program: ts.Program | undefined;

  /** Files that are known to be needed go in `entries`, so that one program covers them all. */
  constructor(root: string, entries: readonly string[]) {
    this.#root = root;
    this.#entries = new Set(entries);
  }

  invalidate(entries: readonly string[] = [...this.#entries]): void {
    this.sources.clear();
    this.#entries = new Set(entries);
    this.#program = undefined;
  }

  /** Parses a file, with no types. `text` stands in for what is on disk. */
  parse(name: string, text?: string): ts.SourceFile {
    const path = resolve(name);
    const isFixed = path.startsWith(LIBRARIES) || isOwnCode(path);
    const cache = isFixed ? fixedFiles : this.#parsed;
    const parsed = cache.get(path);
    if (parsed && isFixed) return parsed;
    const current = text ?? this.sources.get(path) ?? (isFixed ? readFileSync(path, 'utf8') : readTextFile(path));
    if (!isFixed) this.sources.set(path, current);
    if (parsed?.text === current) return parsed;
    const jsDocParsingMode = isFixed ? ts.JSDocParsingMode.ParseNone : ts.JSDocParsingMode.ParseAll;
    const file = ts.createSourceFile(
      name,
      current,
      { languageVersion: ts.ScriptTarget.Latest, jsDocParsingMode },
      true,
    );
    cache.set(path, file);
    return file;
  }

  /** A checker that knows this very file. */
  checkerFor(file: ts.SourceFile): ts.TypeChecker {
    if (this.#program?.getSourceFile(file.fileName) !== file) {
      this.#entries.add(file.fileName);
      const options = { ...OPTIONS, ...this.#pathOptions() };
      this.#program = ts.createProgram([...this.#entries], options, this.#host(options));
    }
    return this.#program.getTypeChecker();
  }

  importsOf(path: string): string[] {
    const found = new Set([resolve(path)]);
    for (const importer of found) for (const imported of this.#imports.get(importer) ?? []) found.add(imported);
    return [...found].slice(1);
  }

  /** The project's own ways to name its modules. */
  #pathOptions(): ts.CompilerOptions {
    const path = join(this.#root, 'tsconfig.json');
    if (!existsSync(path)) return {};
    const readFile = (name: string): string | undefined => {
      if (!existsSync(name)) return undefined;
      const text = readTextFile(name);
      this.sources.set(resolve(name), text);
      return text;
    };
    const host = { ...ts.sys, readFile, readDirectory: () => [], onUnRecoverableConfigFileDiagnostic: () => {} };
    const { paths, pathsBasePath, baseUrl } = ts.getParsedCommandLineOfConfigFile(path, {}, host)?.options ?? {};
    return { paths, pathsBasePath, baseUrl };
  }

  #host(options: ts.CompilerOptions): ts.CompilerHost {
    const host = ts.createCompilerHost(options);
    const cache = ts.createModuleResolutionCache(this.#root, host.getCanonicalFileName, options);
    const find = (name: string, importer: string): ts.ResolvedModuleWithFailedLookupLocations => {
      // Scribe's own dependencies have no say in what a model or a callback is.
      if (isOwnCode(importer) && !name.startsWith('.')) return { resolvedModule: undefined };
      if (name === 'scribeql') return ts.resolveModuleName('./index.js', OWN_TYPES, options, host, cache);
      return ts.resolveModuleName(
        name,
        /^(scribeql|graphql)(\/|$)/.test(name) ? OWN_TYPES : importer,
        options,
        host,
        cache,
      );
    };
    return {
      ...host,
      getSourceFile: (name) => (existsSync(name) || this.sources.has(resolve(name)) ? this.parse(name) : undefined),
      // Nor have Node's types, which Scribe's declarations ask for.
      resolveTypeReferenceDirectiveReferences: (references, importer) =>
        references.map((reference) => {
          if (isOwnCode(importer)) return { resolvedTypeReferenceDirective: undefined };
          const name = typeof reference === 'string' ? reference : reference.fileName;
          return ts.resolveTypeReferenceDirective(name, importer, options, host);
        }),
      resolveModuleNameLiterals: (names, importer) => {
        const results = names.map(({ text }) => find(text, importer));
        const paths = results.flatMap(({ resolvedModule: found }) =>
          found && !found.isExternalLibraryImport ? resolve(found.resolvedFileName) : [],
        );
        this.#imports.set(
          resolve(importer),
          paths.filter((path) => !isOwnCode(path)),
        );
        return results;
      },
    };
  }
}
