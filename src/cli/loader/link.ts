// A build's modules as files that Node loads by itself. That spares `serve` the thread which module hooks run on.
import { hash } from 'node:crypto';
import { existsSync, mkdirSync, rmSync, writeFileSync } from 'node:fs';
import { dirname, isAbsolute, join, relative, sep } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { isProjectFile, type Resolution, SHARED } from './hooks.js';

const FOLDER = '.scribe/modules';
const SOURCE_MAP = '//# sourceMappingURL=data:application/json;base64,';

export interface Links {
  /** Names the files' folder, so that those of another build are never taken for these. */
  readonly digest: string;
  /** Where the files expect Scribe and its graphql, from the project. */
  readonly shared: Readonly<Record<string, string>>;
}

/** `modules` has each module's code by path. It writes nothing for a project that works only with the hooks. */
export async function link(
  root: string,
  modules: ReadonlyMap<string, string>,
  resolutions: readonly Resolution[],
): Promise<Links | undefined> {
  rmSync(join(root, FOLDER), { recursive: true, force: true });
  // Only the hooks can hand a package Scribe's own graphql.
  if (resolutions.some(({ parentURL }) => !isProjectFile(parentURL))) return undefined;
  const { importsIn } = await import('../../compiler/imports.js');
  const urls = new Map(resolutions.map((each) => [`${fileURLToPath(each.parentURL)}\0${each.specifier}`, each.url]));
  const digest = hash('sha256', JSON.stringify([...modules.values()])).slice(0, 12);
  const shared: Record<string, string> = {};
  const files = new Map<string, string>();

  for (const [path, code] of modules) {
    const { specifiers, readsOwnUrl, isDynamic } = importsIn(code);
    if (isDynamic || !findsPackagesAsRootDoes(root, dirname(path))) return undefined;
    const file = fileOf(root, digest, path);
    const urlOf = (target: string): string => relativeUrl(dirname(file), target);
    let linked = withSourceRoot(code, `${urlOf(dirname(path))}/`);
    for (const { text, start, end } of specifiers.toReversed()) {
      const url = urls.get(`${path}\0${text}`);
      if (url === undefined) return undefined;
      if (SHARED.test(text)) shared[text] = relativeUrl(root, fileURLToPath(url));
      else if (!isProjectFile(url) && !text.startsWith('.')) continue;
      const target = fileURLToPath(url);
      const specifier = urlOf(modules.has(target) ? fileOf(root, digest, target) : target);
      linked = linked.slice(0, start) + JSON.stringify(specifier) + linked.slice(end);
    }
    // On the first line, so that the others keep their numbers.
    const ownUrl = `import.meta.url = new URL(${JSON.stringify(urlOf(path))}, import.meta.url).href;`;
    files.set(file, readsOwnUrl ? ownUrl + linked.replace(/^#!.*/, '') : linked);
  }

  for (const [file, code] of files) {
    mkdirSync(dirname(file), { recursive: true });
    writeFileSync(file, code);
  }
  return { digest, shared };
}

/** Each module's linked file by its path, unless one is missing or Scribe is no longer where they expect it. */
export function linkedFiles(
  root: string,
  { digest, shared }: Links,
  paths: readonly string[],
): Map<string, string> | undefined {
  const files = new Map(paths.map((path) => [path, fileOf(root, digest, path)]));
  const isInPlace = Object.entries(shared).every(
    ([specifier, expected]) => relativeUrl(root, fileURLToPath(import.meta.resolve(specifier))) === expected,
  );
  return isInPlace && [...files.values()].every(existsSync) ? files : undefined;
}

function fileOf(root: string, digest: string, path: string): string {
  return join(root, FOLDER, digest, `${relative(root, path)}.mjs`);
}

/** Whether the folder is in the project, with no packages of its own. */
function findsPackagesAsRootDoes(root: string, folder: string): boolean {
  if (folder === root) return true;
  if (!folder.startsWith(root + sep) || existsSync(join(folder, 'node_modules'))) return false;
  return findsPackagesAsRootDoes(root, dirname(folder));
}

function relativeUrl(folder: string, target: string): string {
  const path = relative(folder, target);
  // On Windows, another drive has no relative path.
  if (isAbsolute(path)) return pathToFileURL(path).href;
  return `./${path.split(sep).map(encodeURIComponent).join('/')}`;
}

/** Stack traces must still name the source, which is no longer beside the code. */
function withSourceRoot(code: string, sourceRoot: string): string {
  const start = code.lastIndexOf(SOURCE_MAP) + SOURCE_MAP.length;
  const map = JSON.parse(Buffer.from(code.slice(start), 'base64').toString());
  return code.slice(0, start) + Buffer.from(JSON.stringify({ ...map, sourceRoot })).toString('base64');
}
