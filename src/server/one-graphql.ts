// Beside a project's own graphql of another version, npm gives Scribe a second copy, but gives Scribe's libraries the
// project's. Neither copy knows the other's types or errors, so those libraries are loaded anew with Scribe's.
import { existsSync, realpathSync } from 'node:fs';
import { createRequire, type ResolveHook, register } from 'node:module';
import { join } from 'node:path';
import { type Detour, HOOKS_RUN_IN_THREAD, hookInThread, resolveOffThread } from '../files/module-hooks.js';

const OWN_CODE = new URL('..', import.meta.url).href;
const LIBRARIES = /^graphql-(yoga|ws)$/;

/** Marks the modules that are loaded for Scribe, so that the project's own use of them is unaffected. */
const MARK = '?for-scribe';

let isChecked = false;

/** Call it before the server is imported. With one copy of graphql, it does nothing. */
export function useOneGraphql(): void {
  if (isChecked) return;
  isChecked = true;
  const folders = createRequire(import.meta.url).resolve.paths('graphql') ?? [];
  const copies = folders.map((folder) => join(folder, 'graphql')).filter(existsSync);
  const isSplit = new Set(copies.map((copy) => realpathSync(copy))).size > 1;
  // In a bundle this is no file of its own, and the bundler has settled the imports.
  if (!isSplit || !import.meta.url.endsWith('/one-graphql.js')) return;
  if (HOOKS_RUN_IN_THREAD) hookInThread(detourOf);
  else register(import.meta.url);
}

/** Node calls this on the thread for module hooks. */
export const resolve: ResolveHook = resolveOffThread(detourOf);

function detourOf(specifier: string, parentURL = ''): Detour | undefined {
  const isForScribe = parentURL.endsWith(MARK) || (parentURL.startsWith(OWN_CODE) && LIBRARIES.test(specifier));
  if (!isForScribe) return undefined;
  if (/^graphql(\/|$)/.test(specifier)) return { parentURL: import.meta.url };
  return { urlOf: (url) => (url.startsWith('file:') ? url + MARK : url) };
}
