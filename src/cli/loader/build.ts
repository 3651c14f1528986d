// What `scribe build` writes: the compiled modules, and a digest of every file that they were made from.
import { createHash } from 'node:crypto';
import { existsSync, mkdirSync, readFileSync, renameSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join, relative, resolve, sep } from 'node:path';
import { readTextFile } from '../../files/text.js';
import type { Links } from './link.js';

const BUILD_FILE = '.scribe/build.json';

/** What lets `serve` skip work at start-up. */
export interface Shortcuts {
  readonly links?: Links;
  /** Whether the GraphQL schema has been made in full, and may be made lazily from now on. */
  readonly isSchemaChecked?: boolean;
}

export interface Built extends Shortcuts {
  /** Each module's code, by path. */
  readonly modules: ReadonlyMap<string, string>;
}

/** Paths are relative to the project, so that a build can be moved with it. */
interface Build extends Shortcuts {
  readonly version: string;
  readonly sources: Readonly<Record<string, string>>;
  readonly modules: Readonly<Record<string, string>>;
}

const { version }: { version: string } = createRequire(import.meta.url)('../../../package.json');

/** Both maps go from a path to text. Gives the file's path. */
export function writeBuild(
  root: string,
  sources: ReadonlyMap<string, string>,
  modules: ReadonlyMap<string, string>,
  shortcuts: Shortcuts,
): string {
  const portable = (path: string): string => relative(root, path).replaceAll(sep, '/');
  const build: Build = {
    version,
    ...shortcuts,
    sources: Object.fromEntries([...sources].map(([path, text]) => [portable(path), digest(text)])),
    modules: Object.fromEntries([...modules].map(([path, code]) => [portable(path), code])),
  };
  const file = join(root, BUILD_FILE);
  mkdirSync(dirname(file), { recursive: true });
  writeFileSync(`${file}.${process.pid}`, JSON.stringify(build));
  renameSync(`${file}.${process.pid}`, file);
  return file;
}

/** A build that no longer matches the sources is reported, and not used. */
export function openBuild(root: string): Built | undefined {
  const file = join(root, BUILD_FILE);
  if (!existsSync(file)) return undefined;
  const build = parseBuild(file);
  const problem = build ? staleness(root, build) : 'it is damaged';
  if (build && !problem)
    return {
      ...build,
      modules: new Map(Object.entries(build.modules).map(([path, code]) => [resolve(root, path), code])),
    };
  console.error(`scribe: ${BUILD_FILE} is not used, because ${problem}. Run \`scribe build\` to start faster.`);
  return undefined;
}

function parseBuild(file: string): Build | undefined {
  try {
    const build: Partial<Build> = JSON.parse(readFileSync(file, 'utf8'));
    return build.sources && build.modules ? (build as Build) : undefined;
  } catch {
    return undefined;
  }
}

function staleness(root: string, build: Build): string | undefined {
  if (build.version !== version) return `Scribe ${build.version} wrote it`;
  for (const [name, expected] of Object.entries(build.sources)) {
    const path = resolve(root, name);
    if (existsSync(path)) {
      if (digest(readTextFile(path)) !== expected) return `${name} has changed`;
    } else if (!/(^|\/)(node_modules\/|tsconfig[^/]*\.json$)/.test(name)) {
      // A deployment may leave out development packages and settings, but not the project's own sources.
      return `${name} is gone`;
    }
  }
  return undefined;
}

function digest(text: string): string {
  return createHash('sha256').update(text).digest('base64url');
}
