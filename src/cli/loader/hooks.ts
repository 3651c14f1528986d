// The module hooks for a project's files. Before Node 24 they run on a thread of their own, and ask the main one for code.
import { statSync } from 'node:fs';
import type { InitializeHook, LoadFnOutput, LoadHook, ResolveHook } from 'node:module';
import { fileURLToPath } from 'node:url';
import type { MessagePort } from 'node:worker_threads';
import { type Detour, hookInThread, resolveOffThread } from '../../files/module-hooks.js';
import { readTextFile } from '../../files/text.js';

export interface CodeRequest {
  readonly id: number;
  readonly path: string;
}

export interface Code {
  /** Absent for a file that is left to Node. */
  readonly code?: string;
  readonly failure?: { readonly message: string };
}

export interface CodeReply extends Code {
  readonly id: number;
}

/** Where an import led. */
export interface Resolution {
  readonly parentURL: string;
  readonly specifier: string;
  readonly url: string;
}

export interface Ports {
  readonly code: MessagePort;
  /** For a build: gets each import by a project's file, and each of a shared package by any file but Scribe's. */
  readonly resolutions?: MessagePort;
}

/** Node never forgets a module, so each reload imports the project's files under new URLs. */
export const GENERATION = 'scribe-load';

const OWN_CODE = new URL('../..', import.meta.url).href;
/** These must exist once in a process, whatever the project has installed. */
export const SHARED = /^(scribeql|graphql)(\/|$)/;

const waiting = new Map<number, (reply: CodeReply) => void>();
let ports: Ports;
let requests = 0;

export const initialize: InitializeHook<Ports> = (given) => {
  ports = given;
  ports.code.on('message', (reply: CodeReply) => {
    waiting.get(reply.id)?.(reply);
    waiting.delete(reply.id);
  });
};

export const resolve: ResolveHook = resolveOffThread((specifier, parentURL) =>
  detourOf(specifier, parentURL, ports.resolutions),
);

export const load: LoadHook = async (url, context, next) => {
  if (!isProjectFile(url)) return next(url, context);
  const id = ++requests;
  const reply = await new Promise<CodeReply>((settle) => {
    waiting.set(id, settle);
    ports.code.postMessage({ id, path: fileURLToPath(url) } satisfies CodeRequest);
  });
  return moduleOf(reply) ?? next(url, context);
};

/** The same hooks, for the thread that compiles. */
export function hookProjectInThread(codeOf: (path: string) => Code, resolutions?: MessagePort): void {
  hookInThread(
    (specifier, parentURL) => detourOf(specifier, parentURL, resolutions),
    (url) => (isProjectFile(url) ? moduleOf(codeOf(fileURLToPath(url))) : undefined),
  );
}

function moduleOf({ code, failure }: Code): LoadFnOutput | undefined {
  if (failure) throw Object.assign(new Error(failure.message), failure);
  return code === undefined ? undefined : { format: 'module', source: code, shortCircuit: true };
}

function detourOf(specifier: string, parentURL = OWN_CODE, resolutions?: MessagePort): Detour | undefined {
  const record = (url: string): string => {
    if (!parentURL.startsWith(OWN_CODE)) resolutions?.postMessage({ parentURL, specifier, url } satisfies Resolution);
    return url;
  };
  if (SHARED.test(specifier)) return { parentURL: import.meta.url, urlOf: record };
  if (!isProjectFile(parentURL)) return undefined;
  return {
    specifier: /^\.\.?(\/|$)/.test(specifier) ? findSource(specifier, parentURL) : specifier,
    urlOf: (url) => record(inGenerationOf(parentURL, url)),
    errorOf: (error) => {
      const { code = '' } = error as NodeJS.ErrnoException;
      return /MODULE_NOT_FOUND|DIR_IMPORT/.test(code) ? notFound(specifier, parentURL, code) : error;
    },
  };
}

function inGenerationOf(parentURL: string, found: string): string {
  const generation = new URL(parentURL).searchParams.get(GENERATION);
  if (!generation || !isProjectFile(found)) return found;
  const url = new URL(found);
  url.searchParams.set(GENERATION, generation);
  return url.href;
}

export function isProjectFile(url: string): boolean {
  return url.startsWith('file:') && !url.startsWith(OWN_CODE) && !url.includes('/node_modules/');
}

/** The file that TypeScript takes a relative import to mean. */
function findSource(specifier: string, parentURL: string): string {
  const endings = ['', '.ts', '.js', '/index.ts', '/index.js'];
  const candidates = [specifier.replace(/\.(m?)js$/, '.$1ts'), ...endings.map((ending) => specifier + ending)];
  const isFile = (candidate: string): boolean => {
    try {
      return statSync(new URL(candidate, parentURL)).isFile();
    } catch {
      return false;
    }
  };
  return candidates.find(isFile) ?? specifier;
}

function notFound(specifier: string, parentURL: string, code: string): Error {
  const path = fileURLToPath(parentURL);
  const lines = readTextFile(path).split('\n');
  const line = lines.findIndex((text) => text.includes(`'${specifier}'`) || text.includes(`"${specifier}"`)) + 1;
  const hint = specifier.startsWith('.') ? 'Check the path.' : 'Install that package in the project.';
  const message = `${path}${line > 0 ? `:${line}` : ''}: Cannot find "${specifier}".`;
  return Object.assign(new Error(message), { name: 'ScribeError', code, hint });
}
