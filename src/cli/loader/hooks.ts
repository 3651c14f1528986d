// Node's module hooks. They run on a thread of their own, and ask the main thread for compiled code.
import { statSync } from 'node:fs';
import type { InitializeHook, LoadHook, ResolveHook } from 'node:module';
import { fileURLToPath } from 'node:url';
import type { MessagePort } from 'node:worker_threads';
import { readTextFile } from '../../files/text.js';

export interface CodeRequest {
  readonly id: number;
  readonly path: string;
}

export interface CodeReply {
  readonly id: number;
  readonly code?: string;
  readonly failure?: { readonly message: string };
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

export const resolve: ResolveHook = async (specifier, context, next) => {
  const { parentURL = OWN_CODE } = context;
  const resolved = await resolveForProject(specifier, context, next);
  if (isProjectFile(parentURL) || (SHARED.test(specifier) && !parentURL.startsWith(OWN_CODE)))
    ports.resolutions?.postMessage({ parentURL, specifier, url: resolved.url } satisfies Resolution);
  return resolved;
};

const resolveForProject: ResolveHook = async (specifier, context, next) => {
  if (SHARED.test(specifier)) return next(specifier, { ...context, parentURL: import.meta.url });
  const { parentURL } = context;
  if (!parentURL || !isProjectFile(parentURL)) return next(specifier, context);
  try {
    const resolved = await next(/^\.\.?(\/|$)/.test(specifier) ? findSource(specifier, parentURL) : specifier, context);
    const generation = new URL(parentURL).searchParams.get(GENERATION);
    if (!generation || !isProjectFile(resolved.url)) return resolved;
    const url = new URL(resolved.url);
    url.searchParams.set(GENERATION, generation);
    return { ...resolved, url: url.href };
  } catch (error) {
    const { code = '' } = error as NodeJS.ErrnoException;
    throw /MODULE_NOT_FOUND|DIR_IMPORT/.test(code) ? notFound(specifier, parentURL, code) : error;
  }
};

export const load: LoadHook = async (url, context, next) => {
  if (!isProjectFile(url)) return next(url, context);
  const id = ++requests;
  const { code, failure } = await new Promise<CodeReply>((settle) => {
    waiting.set(id, settle);
    ports.code.postMessage({ id, path: fileURLToPath(url) } satisfies CodeRequest);
  });
  if (failure) throw Object.assign(new Error(failure.message), failure);
  return code === undefined ? next(url, context) : { format: 'module', source: code, shortCircuit: true };
};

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
