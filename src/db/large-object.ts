// Large objects, a chunk to a statement. Outside a transaction, no connection is held between chunks.
import { Readable, Writable } from 'node:stream';
import { badInput, ScribeError } from '../model/errors.js';
import {
  CREATE_OBJECT,
  OBJECT_SIZE,
  READ_OBJECT,
  TRUNCATE_OBJECT,
  UNLINK_OBJECT,
  WRITE_OBJECT,
} from '../sql/large-objects.js';
import { scopedAmbient } from './ambient.js';
import { currentAmbient } from './current.js';
import type { Database } from './database.js';
import { sqlStateOf } from './errors/refusals.js';
import type { Executor } from './executor.js';
import { toObjects, toWire } from './wire/values.js';

export const CHUNK_BYTES = 2 ** 18;
const MAX_OID = 2 ** 32 - 1;
const UNDEFINED_OBJECT = '42704';

/** As in `fs.createReadStream`, `end` is the last byte that is read. */
export interface ByteRange {
  readonly start?: number;
  readonly end?: number;
}

/** Each method joins the transaction that it is called in. No access rule applies. */
export class LargeObject {
  readonly #database: Database;
  #position = 0;

  /** @internal */
  constructor(readonly id: number) {
    if (!Number.isInteger(id) || id < 1 || id > MAX_OID)
      throw badInput("A large object's id", `must be a whole number from 1 to ${MAX_OID}`);
    this.#database = currentAmbient().database;
  }

  /** Where `read` and `write` go on from, and where a stream starts by default. */
  get position(): number {
    return this.#position;
  }

  /** Gives the new position. It may be past the end, and a write there leaves zeros between. */
  async seek(offset: number, from: 'start' | 'current' | 'end' = 'start'): Promise<number> {
    const base = from === 'end' ? await this.size() : { start: 0, current: this.#position }[from];
    this.#position = byteCount('The position', base + offset);
    return this.#position;
  }

  async size(): Promise<number> {
    return Number(await resultOf<string>(this.#executor(), OBJECT_SIZE, this.id));
  }

  /** Gives fewer bytes only at the end. */
  async read(length: number): Promise<Buffer> {
    const [start, chunks] = [this.#position, [] as Buffer[]];
    const end = start + byteCount('The length', length);
    for await (const chunk of readChunks(this.#executor(), this.id, start, end)) chunks.push(chunk);
    const bytes = Buffer.concat(chunks);
    this.#position = start + bytes.length;
    return bytes;
  }

  async write(content: Uint8Array | string): Promise<void> {
    const [start, bytes] = [this.#position, toBuffer(content)];
    this.#position += bytes.length;
    await writeChunks(this.#executor(), this.id, start, bytes);
  }

  /** Cuts it to this size, or fills it up with zeros. */
  async truncate(size = 0): Promise<void> {
    await resultOf(this.#executor(), TRUNCATE_OBJECT, this.id, byteCount('The size', size));
  }

  /** Deletes it. */
  async unlink(): Promise<void> {
    await resultOf(this.#executor(), UNLINK_OBJECT, this.id);
  }

  /** A stream has a position of its own. */
  createReadStream({ start = this.#position, end }: ByteRange = {}): Readable {
    return streamOf(readChunks(this.#executor(), this.id, ...boundsOf({ start, end })));
  }

  /** It writes over what is there, and keeps whatever lies beyond. */
  createWriteStream({ start = this.#position }: Pick<ByteRange, 'start'> = {}): Writable {
    const executor = this.#executor();
    let position = byteCount('start', start);
    return new Writable({
      highWaterMark: CHUNK_BYTES,
      writev: (writes, done) => {
        const bytes = Buffer.concat(writes.map(({ chunk }) => chunk));
        writeChunks(executor, this.id, position, bytes).then(() => done(), done);
        position += bytes.length;
      },
    });
  }

  #executor(): Executor {
    const scoped = scopedAmbient();
    return scoped?.database === this.#database ? scoped.executor : this.#database;
  }
}

/** The large object with this id. Nothing is run, so one that does not exist fails when it is used. */
export function largeObject(id: number): LargeObject {
  return new LargeObject(id);
}

/** A new, empty large object. It stays until it is unlinked. */
export async function createLargeObject(): Promise<LargeObject> {
  const [row] = await currentAmbient().executor.query<{ result: number }>(CREATE_OBJECT);
  return new LargeObject(Number(row?.result));
}

/** The bytes from `start` up to but not including `end`, or as many as there are. */
export async function* readChunks(
  executor: Executor,
  id: number,
  start: number,
  end: number,
  chunkBytes = CHUNK_BYTES,
): AsyncGenerator<Buffer, void> {
  for (let position = start; position < end; position += chunkBytes) {
    const length = Math.min(chunkBytes, end - position);
    const chunk = await resultOf<Buffer>(executor, READ_OBJECT, id, position, length);
    if (chunk.length > 0) yield chunk;
    if (chunk.length < length) return;
  }
}

export function boundsOf({ start = 0, end }: ByteRange): [start: number, end: number] {
  return [byteCount('start', start), end === undefined ? Infinity : byteCount('end', end) + 1];
}

export function streamOf(chunks: AsyncIterable<Buffer>): Readable {
  return Readable.from(chunks, { objectMode: false });
}

/** It shares the memory of bytes. */
export function toBuffer(content: unknown): Buffer {
  if (typeof content === 'string') return Buffer.from(content);
  if (content instanceof Uint8Array) return Buffer.from(content.buffer, content.byteOffset, content.length);
  throw badInput('The content', 'must be bytes or text');
}

async function writeChunks(executor: Executor, id: number, start: number, bytes: Buffer): Promise<void> {
  for (let offset = 0; offset < bytes.length; offset += CHUNK_BYTES)
    await resultOf(executor, WRITE_OBJECT, id, start + offset, bytes.subarray(offset, offset + CHUNK_BYTES));
}

async function resultOf<T>(executor: Executor, text: string, id: number, ...values: unknown[]): Promise<T> {
  try {
    const isRead = text === READ_OBJECT || text === OBJECT_SIZE;
    const [answer] = await executor.send([{ text, values: toWire([id, ...values]), isRead, needsPrimary: true }]);
    // Each of these statements gives one row.
    return (answer && toObjects(answer)[0]?.result) as T;
  } catch (error) {
    if (sqlStateOf(error) !== UNDEFINED_OBJECT) throw error;
    throw new ScribeError('NOT_FOUND', `There is no large object ${id}.`, { cause: (error as Error).cause });
  }
}

function byteCount(name: string, value: number): number {
  if (Number.isSafeInteger(value) && value >= 0) return value;
  throw badInput(name, 'must be a whole number, 0 or more');
}
