// What the embedded database keeps in a project.
import {
  accessSync,
  constants,
  existsSync,
  mkdirSync,
  readFileSync,
  renameSync,
  statSync,
  writeFileSync,
} from 'node:fs';
import { join } from 'node:path';
import { ScribeError } from '../../model/errors.js';
import { giveTo, ownerOf } from './account.js';

const FORMAT = '1';

export const NAME_A_DATABASE = 'name a database with DATABASE_URL or --database-url.';

export interface Folder {
  readonly path: string;
  /** Tells this folder from every other on the machine, copies included. */
  readonly id: string;
  /** PostgreSQL's data directory. It appears only once it is complete. */
  readonly data: string;
  /** Holds the password and the last port. */
  readonly urlFile: string;
}

/** Creates `.scribe/postgres/` if it is missing, and checks that this user and this version can use it. */
export function openFolder(projectRoot: string): Folder {
  if (!statSync(projectRoot, { throwIfNoEntry: false })?.isDirectory()) {
    throw new ScribeError('INVALID_PROJECT', `${projectRoot} is not a folder.`, { hint: 'Check --project.' });
  }
  const parent = join(projectRoot, '.scribe');
  const path = join(parent, 'postgres');
  const data = join(path, 'data');
  const urlFile = join(path, 'url');
  try {
    for (const folder of [parent, path]) {
      if (mkdirSync(folder, { recursive: true })) giveTo(ownerOf(projectRoot) ?? {}, folder);
    }
    if (!existsSync(join(parent, '.gitignore'))) writeOwnFile(join(parent, '.gitignore'), '*\n', 0o644);
    if (!existsSync(join(path, 'format'))) writeOwnFile(join(path, 'format'), `${FORMAT}\n`, 0o644);
    for (const used of [path, data, urlFile].filter(existsSync)) accessSync(used, constants.R_OK | constants.W_OK);
    checkFormat(path);
  } catch (error) {
    throw error instanceof ScribeError ? error : unusable(parent, error as NodeJS.ErrnoException);
  }
  const { dev, ino } = statSync(path, { bigint: true });
  return { path, id: `scribe-${dev}-${ino}`, data, urlFile };
}

/** Writes a whole file or none of it, owned by its folder's owner. */
export function writeOwnFile(path: string, text: string, mode: number): void {
  const draft = `${path}.${process.pid}`;
  writeFileSync(draft, text, { mode, flush: true });
  giveTo(ownerOf(join(path, '..')) ?? {}, draft);
  renameSync(draft, path);
}

export function readUrl({ urlFile }: Folder): URL | undefined {
  const text = existsSync(urlFile) ? readFileSync(urlFile, 'utf8').trim() : '';
  return URL.canParse(text) ? new URL(text) : undefined;
}

function checkFormat(path: string): void {
  const format = readFileSync(join(path, 'format'), 'utf8').trim();
  if (format === FORMAT) return;
  throw new ScribeError('INVALID_PROJECT', `${path} has format ${format}, and this Scribe reads format ${FORMAT}.`, {
    hint: 'Use the version of Scribe that made it, or move the folder away to start with an empty database.',
  });
}

function unusable(path: string, error: NodeJS.ErrnoException): ScribeError {
  if (error.code === 'EACCES' && existsSync(path)) {
    return new ScribeError('INVALID_PROJECT', `The embedded database in ${path} belongs to another user.`, {
      hint: `Take it over with \`sudo chown -R "$(id -u)" .scribe\` in the project, or ${NAME_A_DATABASE}`,
      cause: error,
    });
  }
  return new ScribeError('INVALID_PROJECT', `The embedded database cannot be kept in ${path} (${error.code}).`, {
    hint: `Make that a folder that you can write to, or ${NAME_A_DATABASE}`,
    cause: error,
  });
}
