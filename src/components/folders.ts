// Finds components: each is a folder under components/ with a schema or a backend that is named after it.
import { readdirSync, realpathSync, statSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { displayPath } from '../files/display-path.js';
import { invalidModel } from '../model/errors.js';

export const COMPONENTS = 'components';

export interface ComponentFolder {
  readonly path: string;
  /** The names of the folders from components/ down to it. */
  readonly names: readonly string[];
  readonly schemaFile?: string;
  readonly backendFile?: string;
}

const SCHEMA = /\.schema\.json$/i;
const BACKEND = /\.backend\.m?[jt]s$/i;
/** After a component's path, these are routes. */
const RESERVED = ['all', 'deleted'];

export function isComponentFile(path: string): boolean {
  return SCHEMA.test(path) || BACKEND.test(path);
}

/** Other folders, such as a front end's components, are passed over. `warn` hears of a file that is misplaced. */
export function findComponents(root: string, warn: (message: string) => void): ComponentFolder[] {
  const visit = (path: string, above: readonly string[]): ComponentFolder[] => {
    if (!statSync(path, { throwIfNoEntry: false })?.isDirectory() || above.includes(realpathSync(path))) return [];
    const entries = entriesOf(path);
    const own = path === root ? [] : entries.filter((name) => isOwnFile(path, name));
    for (const name of entries.filter((each) => isComponentFile(each) && !own.includes(each))) {
      const expected = join(COMPONENTS, '…', name.replace(/\..*/, ''), name);
      warn(
        `${displayPath(join(path, name))} is not used, because a component's files are named after its folder, as in ${expected}.`,
      );
    }
    const below = entries.flatMap((name) => visit(join(path, name), [...above, realpathSync(path)]));
    return own.length > 0 ? [componentFolder(path), ...below] : below;
  };
  return visit(root, []);
}

export function componentFolder(path: string): ComponentFolder {
  const names: string[] = [];
  for (let folder = path; basename(folder) !== COMPONENTS; folder = dirname(folder)) {
    if (folder === dirname(folder))
      throw invalidModel(displayPath(path), `a component must be in a folder named ${COMPONENTS}`);
    names.unshift(basename(folder));
  }
  if (names.length === 0 || !names.every((name) => /^[A-Za-z][\w-]*$/.test(name)))
    throw invalidModel(
      displayPath(path),
      "a component's folders must be named with a letter, then letters, digits, _ and -",
    );
  const reserved = names.slice(1).find((name) => RESERVED.includes(name.toLowerCase()));
  if (reserved)
    throw invalidModel(
      displayPath(path),
      `${reserved} is a route of its parent, so no subcomponent can have that name`,
    );
  const own = entriesOf(path).filter((name) => isOwnFile(path, name));
  const fileOf = (kind: RegExp): string | undefined => {
    // Where a backend has been compiled in place, its source is the one that is up to date.
    const name = own.filter((each) => kind.test(each)).find((each, _, all) => all.length === 1 || /ts$/.test(each));
    return name && join(path, name);
  };
  return { path, names, schemaFile: fileOf(SCHEMA), backendFile: fileOf(BACKEND) };
}

function entriesOf(folder: string): string[] {
  return readdirSync(folder)
    .filter((name) => !name.startsWith('.') && name !== 'node_modules')
    .sort();
}

function isOwnFile(folder: string, name: string): boolean {
  const stem = name.replace(SCHEMA, '').replace(BACKEND, '');
  return stem !== name && stem.toLowerCase() === basename(folder).toLowerCase();
}
