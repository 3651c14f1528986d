// A file field's value. The column holds this description as jsonb, and a large object holds the bytes.
import { badInput, invalidModel } from './errors.js';
import type { Column, Table } from './table.js';

export type StoredFile = {
  /** The large object. Each upload makes a new one. */
  id: number;
  name: string | null;
  /** The media type that the uploader claimed. */
  type: string;
  /** In bytes. */
  size: number;
  /** The content's digest, in hexadecimal. */
  sha256: string;
};

/** What an uploader says of a file. */
export interface FileLabel {
  readonly name?: string;
  readonly type?: string;
}

export const UNKNOWN_TYPE = 'application/octet-stream';
const MAX_LENGTH = 255;

/** Of a type's parameters only the charset is kept, and of a path only its last part. */
export function readLabel({ name, type }: FileLabel): Pick<StoredFile, 'name' | 'type'> {
  const given = type || UNKNOWN_TYPE;
  const essence = /^[\w!#$&^.+-]+\/[\w!#$&^.+-]+(?=\s*(;|$))/.exec(given)?.[0];
  if (!essence || given.length > MAX_LENGTH)
    throw badInput("The file's type", 'must be a media type such as image/png');
  const charset = /;\s*charset="?([\w-]+)/i.exec(given)?.[1];
  const base = name?.split(/[/\\]/).at(-1) || null;
  if (base !== null && (base.length > MAX_LENGTH || /\p{Cc}/u.test(base) || !base.isWellFormed()))
    throw badInput("The file's name", `must be at most ${MAX_LENGTH} characters, with no control character`);
  return { name: base, type: (charset ? `${essence}; charset=${charset}` : essence).toLowerCase() };
}

export function checkFileField(where: string, table: Table, column: Column): void {
  const { maxBytes = 1 } = column.file ?? {};
  if (!Number.isSafeInteger(maxBytes) || maxBytes < 1)
    throw invalidModel(where, "a file's most bytes must be a whole number above 0");
  if (table.kind !== 'table') throw invalidModel(where, 'a view cannot have a file field');
  if (column.type.kind === 'array' || column.default || column.domain)
    throw invalidModel(where, 'a file field cannot be an array, or have a default or a domain');
}
