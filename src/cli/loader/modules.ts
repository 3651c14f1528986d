// Imports a project's TypeScript into this process.
import { register } from 'node:module';
import { pathToFileURL } from 'node:url';
import { MessageChannel } from 'node:worker_threads';
import { at, placeIn } from '../../collections/place.js';
import type { Compiler } from '../../compiler/compiler.js';
import { readTextFile } from '../../files/text.js';
import { ScribeError } from '../../model/errors.js';
import { type CodeReply, type CodeRequest, GENERATION } from './hooks.js';

export function isSourceFile(path: string): boolean {
  return /\.m?[jt]s$/.test(path) && !/\.d\.m?ts$/.test(path);
}

/** Whether Scribe compiles the file. CommonJS and JSON are left to Node. */
function isCompiled(path: string): boolean {
  return isSourceFile(path) && (!path.endsWith('.js') || /^\s*(import|export)\b[\s{*'"]/m.test(readTextFile(path)));
}

let active: ModuleLoader | undefined;
let generations = 0;
let runs = 0;

export class ModuleLoader {
  /** The code of each module since the last restart, by path. */
  compiled = new Map<string, string>();
  readonly #imported = new Set<string>();
  #compiler: Promise<Compiler> | undefined;
  #entries: readonly string[] = [];
  #generation = 0;

  constructor(readonly root: string) {}

  /** Makes this the loader of the process. */
  activate(): void {
    if (!active) registerHooks();
    active = this;
  }

  /** Forgets all that was imported. `built` holds code that needs no compiling, by path. */
  async restart(entries: readonly string[], built: ReadonlyMap<string, string> = new Map()): Promise<void> {
    this.#entries = entries;
    this.compiled = new Map(built);
    this.#generation = ++generations;
    (await this.#compiler)?.invalidate(entries);
  }

  /** With `again`, the file runs even if it already has, while the modules that it imports do not. */
  async import(path: string, { again = false } = {}): Promise<Record<string, unknown>> {
    this.activate();
    const url = pathToFileURL(path);
    if (this.#generation > 0) url.searchParams.set(GENERATION, String(this.#generation));
    if (again) url.searchParams.set('run', String(++runs));
    try {
      return await import(url.href);
    } catch (error) {
      if (error instanceof ScribeError) throw at(placeIn(error), error);
      // An error loses its class on the way from the hooks' thread.
      if (!(error instanceof Error) || error.name !== 'ScribeError') throw error;
      const { code, hint } = error as ScribeError;
      throw new ScribeError(code === 'INVALID_MODEL' ? code : 'INVALID_PROJECT', error.message, { hint });
    }
  }

  async codeOf(path: string): Promise<string | undefined> {
    this.#imported.add(path);
    if (!this.compiled.has(path) && isCompiled(path))
      this.compiled.set(path, (await this.compiler()).toJavaScript(path));
    return this.compiled.get(path);
  }

  compiler(): Promise<Compiler> {
    this.#compiler ??= import('../../compiler/compiler.js').then(
      ({ Compiler }) => new Compiler(this.root, this.#entries),
    );
    return this.#compiler;
  }

  /** Every file that was imported, or read for its types. */
  async files(): Promise<string[]> {
    return [...new Set([...this.#imported, ...((await this.#compiler)?.sources().keys() ?? [])])];
  }
}

/** The loader that imported the project at `root`, so that its modules are shared, or else a new one. */
export function loaderFor(root: string): ModuleLoader {
  return active?.root === root ? active : new ModuleLoader(root);
}

function registerHooks(): void {
  const { port1: hooks, port2: theirs } = new MessageChannel();
  hooks.on('message', async (request: CodeRequest) => hooks.postMessage(await answer(request)));
  hooks.unref();
  process.setSourceMapsEnabled(true);
  register('./hooks.js', { parentURL: import.meta.url, data: theirs, transferList: [theirs] });
}

async function answer({ id, path }: CodeRequest): Promise<CodeReply> {
  try {
    return { id, code: await active?.codeOf(path) };
  } catch (error) {
    const { name, message, stack, code, hint } = error as ScribeError;
    const failure = { name, message, code, hint, stack: error instanceof ScribeError ? `${name}: ${message}` : stack };
    return { id, failure };
  }
}
