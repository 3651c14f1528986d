// Imports a project's TypeScript into this process.
import { realpathSync } from 'node:fs';
import { createRequire, register } from 'node:module';
import { pathToFileURL } from 'node:url';
import { MessageChannel, type MessagePort, receiveMessageOnPort } from 'node:worker_threads';
import { at, placeIn } from '../../collections/place.js';
import type { Compiler } from '../../compiler/compiler.js';
import { HOOKS_RUN_IN_THREAD } from '../../files/module-hooks.js';
import { readTextFile } from '../../files/text.js';
import { ScribeError } from '../../model/errors.js';
import {
  type Code,
  type CodeReply,
  type CodeRequest,
  GENERATION,
  hookProjectInThread,
  type Ports,
  type Resolution,
} from './hooks.js';

export function isSourceFile(path: string): boolean {
  return /\.m?[jt]s$/.test(path) && !/\.d\.m?ts$/.test(path);
}

/** Whether Scribe compiles the file. CommonJS and JSON are left to Node. */
function isCompiled(path: string): boolean {
  return isSourceFile(path) && (!path.endsWith('.js') || /^\s*(import|export)\b[\s{*'"]/m.test(readTextFile(path)));
}

type CompilerModule = { readonly Compiler: typeof Compiler };

/** It is loaded only once something needs compiling. */
let compilerModule: CompilerModule | undefined;
let active: ModuleLoader | undefined;
let generations = 0;
let runs = 0;

export class ModuleLoader {
  /** The code of each module since the last restart, by path. */
  compiled = new Map<string, string>();
  /** Files to import in place of these sources, with no hooks. Nothing that the hooks load shares their modules. */
  linked: ReadonlyMap<string, string> | undefined;
  readonly #imported = new Set<string>();
  #compiler: Compiler | undefined;
  #entries: readonly string[] = [];
  #generation = 0;
  #resolutions: MessagePort | undefined;

  constructor(readonly root: string) {}

  /** Makes this the loader of the process. */
  activate(): void {
    if (!active) registerHooks(this.#resolutions);
    active = this;
  }

  /** Call it before the first import. The function that it gives takes the imports that have been resolved since. */
  recordResolutions(): () => Resolution[] {
    const { port1: ours, port2: theirs } = new MessageChannel();
    this.#resolutions = theirs;
    return () => {
      const taken: Resolution[] = [];
      for (let next = receiveMessageOnPort(ours); next; next = receiveMessageOnPort(ours)) taken.push(next.message);
      return taken;
    };
  }

  /** Forgets all that was imported. `built` holds code that needs no compiling, by path. */
  restart(entries: readonly string[], built: ReadonlyMap<string, string> = new Map()): void {
    this.#entries = entries;
    this.compiled = new Map(built);
    // A module that is newer than the build needs the hooks, and so then do those that it imports.
    if (!entries.every((path) => this.linked?.has(path))) this.linked = undefined;
    this.#generation = ++generations;
    this.#compiler?.invalidate(entries);
  }

  /** With `again`, the file runs even if it already has, while the modules that it imports do not. */
  async import(path: string, { again = false } = {}): Promise<Record<string, unknown>> {
    const linked = this.linked?.get(realpathSync(path));
    if (linked) process.setSourceMapsEnabled(true);
    else this.activate();
    const url = pathToFileURL(linked ?? path);
    if (this.#generation > 0 && !linked) url.searchParams.set(GENERATION, String(this.#generation));
    if (again) url.searchParams.set('run', String(++runs));
    try {
      return await import(url.href);
    } catch (error) {
      if (error instanceof ScribeError) throw at(placeIn(error), error);
      // An error from the hooks has lost its class.
      if (!(error instanceof Error) || error.name !== 'ScribeError') throw error;
      const { code, hint } = error as ScribeError;
      throw new ScribeError(code === 'INVALID_MODEL' ? code : 'INVALID_PROJECT', error.message, { hint });
    }
  }

  needsCompiler(path: string): boolean {
    return !this.compiled.has(path) && isCompiled(path);
  }

  codeOf(path: string): string | undefined {
    this.#imported.add(path);
    if (this.needsCompiler(path)) this.compiled.set(path, this.#compilerNow().toJavaScript(path));
    return this.compiled.get(path);
  }

  async compiler(): Promise<Compiler> {
    await importCompiler();
    return this.#compilerNow();
  }

  /** Every file that was imported, or read for its types. */
  files(): string[] {
    return [...new Set([...this.#imported, ...(this.#compiler?.sources().keys() ?? [])])];
  }

  #compilerNow(): Compiler {
    // Only hooks in this thread find it missing. They cannot wait, and their Node can require an ES module.
    compilerModule ??= createRequire(import.meta.url)('../../compiler/compiler.js') as CompilerModule;
    this.#compiler ??= new compilerModule.Compiler(this.root, this.#entries);
    return this.#compiler;
  }
}

async function importCompiler(): Promise<void> {
  compilerModule ??= await import('../../compiler/compiler.js');
}

/** The loader that imported the project at `root`, so that its modules are shared, or else a new one. */
export function loaderFor(root: string): ModuleLoader {
  return active?.root === root ? active : new ModuleLoader(root);
}

function registerHooks(resolutions?: MessagePort): void {
  process.setSourceMapsEnabled(true);
  if (HOOKS_RUN_IN_THREAD) hookProjectInThread(codeOf, resolutions);
  else hookOffThread(resolutions);
}

function hookOffThread(resolutions?: MessagePort): void {
  const { port1: hooks, port2: theirs } = new MessageChannel();
  hooks.on('message', async ({ id, path }: CodeRequest) => {
    const code = await codeOnceLoaded(path).catch(failed);
    hooks.postMessage({ id, ...code } satisfies CodeReply);
  });
  hooks.unref();
  const data: Ports = { code: theirs, resolutions };
  register('./hooks.js', {
    parentURL: import.meta.url,
    data,
    transferList: resolutions ? [theirs, resolutions] : [theirs],
  });
}

async function codeOnceLoaded(path: string): Promise<Code> {
  if (active?.needsCompiler(path)) await importCompiler();
  return codeOf(path);
}

function codeOf(path: string): Code {
  try {
    return { code: active?.codeOf(path) };
  } catch (error) {
    return failed(error);
  }
}

function failed(error: unknown): Code {
  const { name, message, stack, code, hint } = error as ScribeError;
  const failure = { name, message, code, hint, stack: error instanceof ScribeError ? `${name}: ${message}` : stack };
  return { failure };
}
