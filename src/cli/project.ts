// A project is a folder with a schema/ of TypeScript modules, a components/ of JSON Schemas, or both.
import { existsSync, readdirSync, realpathSync, statSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { isDeepStrictEqual } from 'node:util';
import { Api } from '../collections/api.js';
import { placeOfTable } from '../collections/models/declare.js';
import { at } from '../collections/place.js';
import { relationOf } from '../collections/state.js';
import { writesFinished } from '../collections/writes.js';
import { componentOf } from '../components/component.js';
import { COMPONENTS, findComponents } from '../components/folders.js';
import { loadComponents, withComponents } from '../components/load.js';
import { remoteAmong, schemaCopies } from '../components/remote.js';
import { displayPath } from '../files/display-path.js';
import { checkedApis } from '../graphql/schema/checked.js';
import { ScribeError } from '../model/errors.js';
import type { Table } from '../model/table.js';
import { validateTables } from '../model/table-checks.js';
import type { Relation } from '../query/relation.js';
import { tablesReadBy } from '../query/relations/tables-read.js';
import { openBuild } from './loader/build.js';
import { linkedFiles } from './loader/link.js';
import { isSourceFile, loaderFor, type ModuleLoader } from './loader/modules.js';
import { withProgress } from './terminal.js';

export interface Project {
  /** The tables of every exported collection, and of all that those and the API read. */
  readonly tables: readonly Table[];
  /** The default export of schema/index.ts, with the components added. */
  readonly api?: Api;
}

/** Loads the project from its build if that is fresh, and otherwise from its sources. */
export async function loadProject(root: string): Promise<Project> {
  const loader = projectLoader(root);
  const built = openBuild(loader.root);
  loader.linked = built?.links && linkedFiles(loader.root, built.links, [...built.modules.keys()]);
  const project = await importProject(loader, built?.modules);
  if (built?.isSchemaChecked && project.api && !hasComponents(project.api)) checkedApis.add(project.api);
  return project;
}

/** `loadProject` for a command that a person waits for. */
export function loadWithProgress(root: string): Promise<Project> {
  return withProgress('Compiling the models', () => loadProject(root));
}

export function apiOf({ api }: Project): Api {
  if (api) return api;
  throw new ScribeError('INVALID_PROJECT', 'schema/index.ts does not say what to serve.', {
    hint: 'Add: export default defineApi({ models: { … } });',
  });
}

/** A component's JSON Schema is no part of a build, and may change after it. */
export function hasComponents({ relations }: Api): boolean {
  return [...relations.values()].some(({ base }) => componentOf(base.table));
}

/** Runs a file in this process. It shares the modules of a project that is already loaded. */
export async function runFile(root: string, file: string): Promise<void> {
  await projectLoader(root).import(findFile(resolve(root, file)), { again: true });
  await writesFinished();
}

export function findFile(path: string): string {
  if (isFile(path)) return realpathSync(path);
  throw new ScribeError('INVALID_PROJECT', `There is no file ${displayPath(path)}.`);
}

export function projectLoader(root: string): ModuleLoader {
  if (!existsSync(root)) throw new ScribeError('INVALID_PROJECT', `There is no folder ${resolve(root)}.`);
  return loaderFor(realpathSync(root));
}

export async function importProject(loader: ModuleLoader, built?: ReadonlyMap<string, string>): Promise<Project> {
  const folders = findComponents(join(loader.root, COMPONENTS), console.error);
  const paths = schemaModules(loader.root, folders.length > 0);
  loader.restart(
    [...paths, ...folders.flatMap(({ backendFile }) => backendFile ?? [])].map((path) => realpathSync(path)),
    built,
  );
  const values: unknown[] = [];
  let api: Api | undefined;
  for (const path of paths) {
    const exported = await loader.import(path);
    const isIndex = path.replace(/\.m?[jt]s$/, '') === join(loader.root, 'schema', 'index');
    if (isIndex && exported.default instanceof Api) api = exported.default;
    values.push(...Object.values(exported));
  }
  if (folders.length > 0) {
    const components = await loadComponents(folders, (path) => loader.import(path));
    api = withComponents(api, components);
    values.push(...components.flatMap(({ exported }) => Object.values(exported)));
    if (remoteAmong(api).length > 0) values.push(schemaCopies());
  }
  const tables = tablesOf([...values.flatMap((value) => relationOf(value) ?? []), ...(api ? servedBy(api) : [])]);
  if (tables.length === 0 && !api) {
    throw new ScribeError('INVALID_PROJECT', `No module in ${join(loader.root, 'schema')} exports a collection.`, {
      hint: 'Write, for example: export const Users = persist<User>();',
    });
  }
  checkTables(tables);
  return { tables, api };
}

export function schemaModules(root: string, mayBeNone = false): string[] {
  const folder = join(root, 'schema');
  const exists = statSync(folder, { throwIfNoEntry: false })?.isDirectory();
  const paths = exists ? modulesIn(folder) : [];
  if (paths.length > 0 || mayBeNone) return paths;
  throw new ScribeError('INVALID_PROJECT', exists ? `${folder} holds no modules.` : `There is no folder ${folder}.`, {
    hint: 'Run `scribe init` for a new project, or name the project with --project.',
  });
}

function modulesIn(folder: string): string[] {
  const names = readdirSync(folder).filter((name) => !name.startsWith('.') && name !== 'node_modules');
  return names.sort().flatMap((name) => {
    const path = join(folder, name);
    if (statSync(path, { throwIfNoEntry: false })?.isDirectory()) return modulesIn(path);
    return isFile(path) && isSourceFile(name) && !/\.(test|spec)\.\w+$/.test(name) ? path : [];
  });
}

function isFile(path: string): boolean {
  return statSync(path, { throwIfNoEntry: false })?.isFile() ?? false;
}

function servedBy({ relations, functions }: Api): Relation[] {
  const results = [...functions.values()].flatMap((fields) => [...fields.values()].map(({ returns }) => returns));
  return [...relations.values(), ...results.flatMap((result) => ('relation' in result ? result.relation : []))];
}

/** A table that is declared twice in the same way counts once. */
function tablesOf(relations: readonly Relation[]): Table[] {
  const firstByModel = new Map<string, Table>();
  return tablesReadBy(relations).filter((table) => {
    const first = firstByModel.get(table.model);
    if (!first) firstByModel.set(table.model, table);
    return !isDeepStrictEqual(first, table);
  });
}

function checkTables(tables: readonly Table[]): void {
  try {
    validateTables(tables);
  } catch (error) {
    // The message of an invalid model starts with its name.
    const model = /^\w+/.exec((error as Error).message)?.[0];
    const table = tables.findLast((candidate) => candidate.model === model);
    throw at(table && placeOfTable(table), error);
  }
}
