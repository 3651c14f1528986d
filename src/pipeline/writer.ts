import { type Ambient, withAmbient } from '../db/current.js';
import type { TextRow } from '../db/database.js';
import { authorizeWrite } from '../query/access.js';
import { toDelete } from '../query/change.js';
import type { Relation } from '../query/relation.js';
import type { Role } from '../query/role.js';
import type { Bindings, Expr, TableSource, Write } from '../query/tree.js';
import { currentRecords, narrowedTo } from '../query/written.js';
import { compileRead } from '../sql/read.js';
import { compileLock, compileWrite } from '../sql/write.js';
import { runRead } from './read.js';

/** A written row as text, and the values that were asked for with it. */
export interface WrittenRow {
  readonly record: string;
  readonly extras: readonly (string | null)[];
}

export function recordsOf(rows: readonly WrittenRow[]): string[] {
  return rows.map((row) => row.record);
}

/** Runs the statements of one change in one transaction, counting its rows. */
export class Writer {
  affected = 0;

  constructor(
    private readonly ambient: Ambient,
    private readonly role: Role,
    readonly bindings: Bindings,
  ) {}

  /** An update that sets nothing only locks its rows. */
  async write(requested: Write, extras: readonly Expr[] = []): Promise<WrittenRow[]> {
    const write = authorizeWrite(requested, this.role);
    const locksOnly = write.kind === 'update' && write.set.size === 0;
    const statement = locksOnly ? compileLock(write, extras) : compileWrite(write, extras);
    const rows = (await this.ambient.executor.run(statement, this.bindings)).map((row) =>
      toWrittenRow(row.slice(0, 1 + extras.length)),
    );
    if (!locksOnly) this.affected += rows.length;
    return rows;
  }

  /** Deletes the relation's rows, or hands them to its `onRemove`. `before` sees them first. */
  async remove(relation: Relation, before?: (rows: readonly string[]) => Promise<void>): Promise<void> {
    const { onRemove } = relation;
    if (!onRemove) return void (await this.write(toDelete(relation)));
    const lock = compileLock(authorizeWrite(toDelete(relation), this.role), []);
    const rows = recordsOf((await this.ambient.executor.run(lock, this.bindings)).map(toWrittenRow));
    this.affected += rows.length;
    await before?.(rows);
    if (rows.length === 0) return;
    await withAmbient(this.ambient, async () => onRemove({ ...narrowedTo(relation, rows), onRemove: undefined }));
  }

  /** Written rows as they are now, since a nested write or its triggers may have changed them again. */
  async current(base: TableSource, rows: readonly string[]): Promise<readonly string[]> {
    if (!base.table.primaryKey || rows.length === 0) return rows;
    return JSON.parse(
      await runRead({ statement: compileRead(currentRecords(base, rows)) }, this.ambient.executor, this.bindings),
    );
  }
}

function toWrittenRow([record, ...extras]: TextRow): WrittenRow {
  return { record: record ?? '', extras };
}
