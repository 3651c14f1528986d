// The GraphQL schema as text, for code generators and editors.
import { existsSync, mkdirSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { printSchema } from 'graphql';
import { Tokens } from '../auth/tokens.js';
import type { Api } from '../collections/api.js';
import { readTextFile } from '../files/text.js';
import { resolveLimits } from '../graphql/limits.js';
import { Service } from '../graphql/service.js';
import type { Views } from '../graphql/views.js';
import { usingFiles } from '../migrate/file-errors.js';
import { ScribeError } from '../model/errors.js';
import { ADMIN } from '../query/roles/role.js';

export const SDL_FILE = 'schema/schema.graphql';

/** Every schema that Scribe prints has a model's filter, or else the field that stands in for models. */
const GENERATED = /^input \w+(BoolExp|_bool_exp) \{$|^ {2}_empty: Boolean$/m;

/** Each role's view of the API, with no database behind it. */
export function viewsOf(api: Api): Views {
  const database = (): never => {
    throw new Error('Printing a schema needs no database');
  };
  const [limits, errors] = [resolveLimits(api.definition.limits), { verbose: true, report: console.error }];
  return new Service({ api, database, tokens: new Tokens({}), limits, errors }).views;
}

export function sdlOf(views: Views, role: string): string {
  if (views.roleNames.includes(role)) return `${printSchema(views.of(role).schema)}\n`;
  throw new ScribeError('INVALID_SETTING', `No rule names the role ${JSON.stringify(role)}.`, {
    hint: `The roles are ${views.roleNames.join(', ')}.`,
  });
}

/** Leaves a file that is current untouched, so that whatever watches it stays quiet. */
export function writeSdl(path: string, sdl: string): void {
  usingFiles(() => {
    if (existsSync(path) && readTextFile(path) === sdl) return;
    mkdirSync(dirname(path), { recursive: true });
    writeFileSync(path, sdl);
  });
}

/** Writes the admin's SDL, and that of each role that has a `schema/schema.ROLE.graphql`. Gives their names. */
export function updateSdlFiles(root: string, views: Views): string[] {
  const ofRoles = views.roleNames.map((role) => [`schema/schema.${role}.graphql`, role] as const);
  const files = new Map([...ofRoles.filter(([name]) => existsSync(join(root, name))), [SDL_FILE, ADMIN.name]]);
  for (const [name, role] of files) {
    const path = join(root, name);
    const current = name === SDL_FILE && existsSync(path) ? usingFiles(() => readTextFile(path)) : '';
    if (current.trim() && !GENERATED.test(current)) {
      throw new ScribeError('INVALID_PROJECT', `${name} is left as it is, because Scribe did not write it.`, {
        hint: 'Rename it, and Scribe will keep the SDL there.',
      });
    }
    writeSdl(path, sdlOf(views, role));
  }
  return [...files.keys()].sort();
}
