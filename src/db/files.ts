// The bytes of file fields. A file is written once, before any row refers to it, and never changes.
import { createHash } from 'node:crypto';
import { ScribeError } from '../model/errors.js';
import type { StoredFile } from '../model/file.js';
import type { Column, Table } from '../model/table.js';
import { APPEND_TO_OBJECT } from '../sql/large-objects.js';
import { ABANDON, BEGIN_FILE, MOST_UNLINKED, SWEEP_FILES } from '../sql/triggers/files.js';
import type { Executor } from './executor.js';
import { CHUNK_BYTES } from './large-object.js';

export type FileBytes = Pick<StoredFile, 'id' | 'size' | 'sha256'>;

/** Stores the content, and has `attach` make a row refer to it. If either fails, the bytes are removed. */
export async function storeFile<T>(
  executor: Executor,
  [table, column]: readonly [Table, Column],
  content: AsyncIterable<Buffer>,
  attach: (bytes: FileBytes) => Promise<T>,
): Promise<T> {
  const [row] = await executor.query<{ id: number }>(BEGIN_FILE, [table.schema, table.name, column.name]);
  const id = Number(row?.id);
  try {
    const digest = createHash('sha256');
    let size = 0;
    for await (const chunk of inChunks(content)) {
      digest.update(chunk);
      // After a failover, the new primary may lack the last chunks, and writing on would leave zeros in their place.
      if ((await executor.query(APPEND_TO_OBJECT, [id, size, chunk])).length === 0)
        throw new ScribeError('DATABASE_UNAVAILABLE', 'The database lost a part of the file.', { hint: 'Try again.' });
      size += chunk.length;
    }
    return await attach({ id, size, sha256: digest.digest('hex') });
  } catch (error) {
    // If this fails too, a later sweep finds the file.
    await executor.query(ABANDON, [id]).catch(() => {});
    throw error;
  }
}

/** Unlinks what commits have left: files beyond the most that one may unlink, and uploads that never ended. */
export async function sweepFiles(executor: Executor): Promise<void> {
  for (let swept = MOST_UNLINKED; swept === MOST_UNLINKED; )
    swept = (await executor.query<{ swept: number }>(SWEEP_FILES))[0]?.swept ?? 0;
}

/** Each chunk is the same buffer, filled again, so it must be used before the next is asked for. */
async function* inChunks(content: AsyncIterable<Buffer>): AsyncGenerator<Buffer, void> {
  const chunk = Buffer.allocUnsafe(CHUNK_BYTES);
  let filled = 0;
  for await (const piece of content) {
    for (let offset = 0; offset < piece.length; ) {
      const copied = piece.copy(chunk, filled, offset);
      offset += copied;
      filled = (filled + copied) % CHUNK_BYTES;
      if (filled === 0) yield chunk;
    }
  }
  if (filled > 0) yield chunk.subarray(0, filled);
}
