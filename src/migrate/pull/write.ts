// Puts pulled files in schema/ without losing anyone's edits.
import { createHash } from 'node:crypto';
import { existsSync, mkdirSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { readTextFile } from '../../files/text.js';
import { ScribeError } from '../../model/errors.js';

/** Holds the checksum of each file as it was last pulled. */
const MANIFEST = '.pulled.json';

export interface Written {
  readonly written: readonly string[];
  /** Files whose tables are gone, and which nobody had edited. */
  readonly removed: readonly string[];
  /** Files whose tables are gone, and which were kept for their edits. */
  readonly orphaned: readonly string[];
}

export function writeSources(root: string, sources: ReadonlyMap<string, string>, force: boolean): Written {
  const folder = join(root, 'schema');
  const pulled = readManifest(join(folder, MANIFEST));
  const onDisk = (name: string): string | undefined =>
    existsSync(join(folder, name)) ? checksum(readTextFile(join(folder, name))) : undefined;
  const isEdited = (name: string): boolean => ![undefined, pulled.get(name)].includes(onDisk(name));

  // An edited file is no obstacle while its table is as it was.
  const due = [...sources].filter(
    ([name, text]) =>
      force || (onDisk(name) !== checksum(text) && (!isEdited(name) || pulled.get(name) !== checksum(text))),
  );
  const conflicts = force ? [] : due.filter(([name]) => isEdited(name)).map(([name]) => `schema/${name}`);
  if (conflicts.length > 0) {
    throw new ScribeError(
      'INVALID_PROJECT',
      `Pulling would overwrite changes in ${conflicts.join(', ')}. Nothing was written.`,
      {
        hint: 'Pass --force to overwrite them, or pull into another folder with --project and merge.',
      },
    );
  }

  mkdirSync(folder, { recursive: true });
  const stale = readdirSync(folder).filter((name) => pulled.has(name) && !sources.has(name));
  const orphaned = stale.filter(isEdited);
  const removed = stale.filter((name) => !orphaned.includes(name));
  for (const [name, text] of due) writeFileSync(join(folder, name), text);
  for (const name of removed) rmSync(join(folder, name));
  const files = Object.fromEntries([...sources].map(([name, text]) => [name, checksum(text)]));
  writeFileSync(join(folder, MANIFEST), `${JSON.stringify(files, null, 2)}\n`);
  return { written: due.map(([name]) => name), removed, orphaned };
}

function readManifest(path: string): Map<string, unknown> {
  try {
    return new Map(Object.entries(JSON.parse(readTextFile(path))));
  } catch {
    // Without it, every file counts as edited, which errs on the safe side.
    return new Map();
  }
}

function checksum(text: string): string {
  return createHash('sha256').update(text.trim()).digest('hex').slice(0, 16);
}
