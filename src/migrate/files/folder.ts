// The SQL files in a project's migrations/.
import { createHash } from 'node:crypto';
import { existsSync, mkdirSync, readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { readTextFile } from '../../files/text.js';
import { ScribeError } from '../../model/errors.js';
import { snakeCase } from '../../model/names.js';
import { endsTransaction, type ScriptStatement, splitStatements } from '../../sql/raw/script.js';
import { usingFiles } from '../file-errors.js';

export interface Migration {
  /** The file's name. */
  readonly name: string;
  readonly text: string;
  /** It is the same whatever the file's encoding and line endings are. */
  readonly checksum: string;
}

export const NO_TRANSACTION = '-- scribe: no-transaction';

const FOLDER = 'migrations';
const MAX_NAME_LENGTH = 60;

export const inOrder = new Intl.Collator('en', { numeric: true }).compare;

export function pathOf(name: string): string {
  return `${FOLDER}/${name}`;
}

export function readMigrations(root: string): Migration[] {
  if (!existsSync(root)) throw new ScribeError('INVALID_PROJECT', `There is no folder ${root}.`);
  const folder = join(root, FOLDER);
  return usingFiles(() => {
    const names = existsSync(folder) ? readdirSync(folder).filter((name) => /^[^.].*\.sql$/i.test(name)) : [];
    return names.sort(inOrder).map((name) => {
      if (!/^\d/.test(name)) {
        const hint = 'Start its name with a number, which gives its place in the order.';
        throw new ScribeError('INVALID_PROJECT', `${pathOf(name)} has no number.`, { hint });
      }
      const text = readTextFile(join(folder, name));
      // macOS may spell an accent in a file's name differently.
      return { name: name.normalize(), text, checksum: createHash('sha256').update(text.trim()).digest('hex') };
    });
  });
}

/** The part of a file's name that follows its number. */
export function slugOf(title: string): string {
  const slug = [...snakeCase(title.replace(/\.sql$/i, ''))].slice(0, MAX_NAME_LENGTH).join('');
  if (slug) return slug;
  const hint = 'Use letters or digits, as in add_tags.';
  throw new ScribeError('INVALID_SETTING', `${JSON.stringify(title)} cannot name a migration.`, { hint });
}

/** Adds a file that sorts after all others, and gives its path. Numbers are times, so that branches rarely clash. */
export function writeMigration(root: string, slug: string, text: string): string {
  const last = BigInt(/^\d+/.exec(readMigrations(root).at(-1)?.name ?? '')?.[0] ?? 0);
  const now = BigInt(new Date().toISOString().replace(/\D/g, '').slice(0, 14));
  const name = `${now > last ? now : last + 1n}_${slug}.sql`;
  usingFiles(() => {
    mkdirSync(join(root, FOLDER), { recursive: true });
    writeFileSync(join(root, FOLDER, name), text, { flag: 'wx' });
  });
  return pathOf(name);
}

export interface Script {
  readonly statements: readonly ScriptStatement[];
  readonly inTransaction: boolean;
}

export function parseMigration({ name, text }: Migration): Script {
  const statements = splitStatements(text);
  if (/^[ \t]*--\s*scribe:\s*no-transaction\s*$/im.test(text)) return { statements, inTransaction: false };

  // A file that wraps itself in one transaction asks for what it gets anyway.
  const isWrapped =
    /^(BEGIN|START)\b/.test(statements[0]?.command ?? '') && /^(COMMIT|END)\b/.test(statements.at(-1)?.command ?? '');
  const inner = isWrapped ? statements.slice(1, -1) : statements;
  const stray = inner.find((statement) => /^(BEGIN|START)\b/.test(statement.command) || endsTransaction(statement));
  if (!stray) return { statements: inner, inTransaction: true };
  throw new ScribeError(
    'MIGRATION_FAILED',
    `${pathOf(name)}:${stray.line}: ${stray.command} would split the migration's transaction.`,
    {
      hint: `Remove it, or add the line "${NO_TRANSACTION}".`,
    },
  );
}
