// `row.file(field)`: a file field's bytes, in the typed API.
import type { Readable } from 'node:stream';
import { type ByteRange, boundsOf, readChunks, streamOf } from '../../db/large-object.js';
import type { FileLabel, StoredFile } from '../../model/file.js';
import type { Column } from '../../model/table.js';
import { describeFile, type FileTarget, fileColumn, setFile, uploadFile } from '../../pipeline/file.js';
import type { Relation } from '../../query/relation.js';
import { fieldOf, misuse } from '../state.js';
import { currentContext } from './context.js';

type Piece = Uint8Array | string;

export class RowFile {
  readonly #relation: Relation;
  readonly #column: Column;

  /** @internal */
  constructor(relation: Relation, field: string) {
    fieldOf(relation, field);
    const column = fileColumn(relation, field);
    if (!column) throw misuse(`${relation.base.table.model}.${field} is not a file field.`, 'Declare it with file().');
    this.#relation = relation;
    this.#column = column;
  }

  /** The bytes, or null if there is no such row or it has no file. */
  async read(range: ByteRange = {}): Promise<Readable | null> {
    const [target, [start, end]] = [this.#target(), boundsOf(range)];
    const file = await describeFile(target);
    const { secured, database, executor } = target.ambient;
    return file && streamOf(readChunks(secured ? database : executor, file.id, start, Math.min(end, file.size)));
  }

  /** Stores the content, such as a Node or web stream, in place of any file that the row had. */
  async write(content: Piece | AsyncIterable<Piece>, { name, type }: FileLabel = {}): Promise<StoredFile> {
    const pieces = Symbol.asyncIterator in Object(content) ? (content as AsyncIterable<Piece>) : [content];
    return uploadFile(this.#target(), { name, type, content: pieces });
  }

  /** Sets the field to null, and deletes the bytes. */
  async remove(): Promise<void> {
    return setFile(this.#target(), null);
  }

  #target(): FileTarget {
    const { role, bindings, ambient } = currentContext();
    return { relation: this.#relation, column: this.#column, role, bindings, ambient: ambient() };
  }
}
