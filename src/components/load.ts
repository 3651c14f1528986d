// Adds the components in a folder to an API.
import { resolve } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { Api } from '../collections/api.js';
import { declareRoutes, isRestOn, type Route } from '../collections/api-options/rest.js';
import { relationOf } from '../collections/state.js';
import { displayPath } from '../files/display-path.js';
import { invalidModel, ScribeError } from '../model/errors.js';
import { type Component, componentOf } from './component.js';
import { declareComponent } from './declare.js';
import { type ComponentFolder, findComponents } from './folders.js';

type Importer = (path: string) => Promise<Readonly<Record<string, unknown>>>;

export interface LoadedComponent {
  readonly folder: ComponentFolder;
  readonly component: Component;
  readonly collection: object;
  /** All that its backend exports. */
  readonly exported: Readonly<Record<string, unknown>>;
}

export async function loadComponents(folders: readonly ComponentFolder[], load: Importer): Promise<LoadedComponent[]> {
  const loaded: LoadedComponent[] = [];
  for (const folder of folders) {
    const exported = folder.backendFile ? await load(folder.backendFile) : { default: declareComponent(folder) };
    loaded.push({ folder, exported, ...servedIn(exported, folder) });
  }
  return loaded;
}

/** For a server that has no project around it. Node itself must be able to import the backends. */
export async function withComponentsIn(folder: string | URL, api: Api): Promise<Api> {
  const root = resolve(folder instanceof URL ? fileURLToPath(folder) : folder);
  const folders = findComponents(root, console.error);
  if (folders.length === 0) throw new ScribeError('INVALID_SETTING', `There is no component in ${root}.`);
  return withComponents(api, await loadComponents(folders, (path) => import(pathToFileURL(path).href)));
}

function componentBehind(value: unknown): Component | undefined {
  const relation = relationOf(value);
  return relation && componentOf(relation.base.table);
}

/** Serving the wrong one of two collections could leave rules out, so there must be no doubt. */
function servedIn(
  exported: LoadedComponent['exported'],
  { names, path, backendFile = path }: ComponentFolder,
): Pick<LoadedComponent, 'component' | 'collection'> {
  const isOwn = (value: unknown): boolean => componentBehind(value)?.name === names.join('/');
  const [collection, ...others] = isOwn(exported.default)
    ? [exported.default]
    : new Set(Object.values(exported).filter(isOwn));
  const component = componentBehind(collection);
  if (others.length > 0)
    throw invalidModel(
      displayPath(backendFile),
      'it exports several collections of its component',
      'Make the one to serve the default export.',
    );
  if (component) return { component, collection: Object(collection) };
  throw invalidModel(
    displayPath(backendFile),
    "it does not export its component's collection",
    'Add: export default component(import.meta.url);',
  );
}

/** A component that the API lists itself, under the same key, is served as it is listed there. */
export function withComponents(api: Api | undefined, loaded: readonly LoadedComponent[]): Api {
  const definition = api?.definition ?? { models: {} };
  const models: Record<string, object> = { ...definition.models };
  const routes: Record<string, Route> = {};
  for (const { folder, component, collection, exported } of loaded) {
    const { key, name, path } = component;
    if (!Object.hasOwn(models, key)) models[key] = collection;
    const holder = componentBehind(models[key])?.name;
    if (holder !== name) {
      const other = holder ? `the component ${holder}` : `models.${key}`;
      throw invalidModel(
        displayPath(folder.path),
        `it would be served as ${key}, and so is ${other}`,
        'Rename one of them.',
      );
    }
    const where = `${displayPath(folder.backendFile ?? folder.path)}, routes`;
    for (const { method, segments, ...route } of declareRoutes(exported.routes ?? {}, where))
      routes[`${method} /${[path, ...segments].join('/')}`] = route;
  }
  if (!isRestOn(definition)) return new Api({ ...definition, models });
  const options = typeof definition.rest === 'object' ? definition.rest : {};
  return new Api({ ...definition, models, rest: { ...options, routes: { ...routes, ...options.routes } } });
}
