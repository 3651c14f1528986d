// One row's file field. Its description is read and written like any column, so the same rules and hooks apply.
import type { Ambient } from '../db/ambient.js';
import { storeFile } from '../db/files.js';
import { toBuffer } from '../db/large-object.js';
import { limitExceeded, ScribeError } from '../model/errors.js';
import { type FileLabel, readLabel, type StoredFile } from '../model/file.js';
import type { Column } from '../model/table.js';
import { authorizeWrite } from '../query/access.js';
import { columnOf, exists, nullOf, parameter } from '../query/expr.js';
import { baseColumn, firstRow, type Relation, selectAll } from '../query/relation.js';
import { ADMIN, type Role } from '../query/roles/role.js';
import type { Bindings, Output } from '../query/tree.js';
import { ownUpdate, type UpdateChange } from '../query/writes/change.js';
import { planChange } from './change.js';
import { planRead, runRead } from './read.js';

export interface FileTarget {
  /** At most one row. */
  readonly relation: Relation;
  readonly column: Column;
  readonly role: Role;
  readonly bindings: Bindings;
  readonly ambient: Ambient;
}

export interface Upload extends FileLabel {
  /** Pieces of bytes or text. */
  readonly content: AsyncIterable<unknown> | Iterable<unknown>;
  /** The size that the uploader announced. */
  readonly size?: number;
  /** A limit besides the field's own. */
  readonly maxFileBytes?: number;
}

/** The column behind a field, if that is a file. */
export function fileColumn(relation: Relation, name: string): Column | undefined {
  const column = baseColumn(relation, relation.fields.get(name));
  return column?.file && column;
}

/** Null where the caller can read no such row, or it has no file. */
export async function describeFile({
  relation,
  column,
  role,
  bindings,
  ambient,
}: FileTarget): Promise<StoredFile | null> {
  const item: Output = { kind: 'value', expr: columnOf(relation.base.row, column) };
  const plan = planRead({ kind: 'one', query: firstRow(relation), item }, role);
  return JSON.parse(await runRead(plan, ambient.executor, bindings));
}

/** No content is read until the caller is known to be allowed. The rule is applied again when the row is written. */
export async function uploadFile(target: FileTarget, upload: Upload): Promise<StoredFile> {
  const { relation, column, role, bindings, ambient } = target;
  const label = readLabel(upload);
  const { where } = authorizeWrite(ownUpdate(changeTo(target, null)), role);
  assertWithinLimits(upload.size ?? 0, column, upload);
  // `where` has the rules in it already.
  const reachable = planRead({ kind: 'value', expr: exists(selectAll(relation.base, where)) }, ADMIN);
  if ((await runRead(reachable, ambient.executor, bindings)) !== 'true') throw noSuchRow(relation);

  async function* measured(): AsyncGenerator<Buffer, void> {
    let size = 0;
    for await (const piece of upload.content) {
      const bytes = toBuffer(piece);
      size += bytes.length;
      assertWithinLimits(size, column, upload);
      yield bytes;
    }
  }
  // A caller's PostgreSQL role has no rights to large objects, so they are written as the server's own login.
  const executor = ambient.secured ? ambient.database : ambient.executor;
  return storeFile(executor, [relation.base.table, column], measured(), async (bytes) => {
    const file = { ...bytes, ...label };
    await setFile(target, file);
    return file;
  });
}

/** The file that the row had is unlinked when this commits. */
export async function setFile(target: FileTarget, file: StoredFile | null): Promise<void> {
  const { relation, role, ambient, bindings } = target;
  const plan = planChange(changeTo(target, file), (_written, expr) => ({ kind: 'value', expr }), role);
  if ((await plan.run(ambient, bindings)) === '0') throw noSuchRow(relation);
}

function changeTo({ relation, column }: FileTarget, file: StoredFile | null): UpdateChange {
  const value = file ? parameter(file, column.type, column.field) : nullOf(column.type);
  return { kind: 'update', relation, set: new Map([[column, value]]), nested: [] };
}

function assertWithinLimits(size: number, { field, file }: Column, { maxFileBytes = Infinity }: Upload): void {
  const own = file?.maxBytes ?? Infinity;
  if (size <= Math.min(own, maxFileBytes)) return;
  throw limitExceeded('maxFileBytes', Math.min(own, maxFileBytes), `The size of ${field}`);
}

function noSuchRow({ base }: Relation): ScribeError {
  return new ScribeError('NOT_FOUND', `There is no such ${base.table.model} that the caller can update.`);
}
