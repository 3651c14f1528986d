import { type Ambient, withAmbient } from '../db/current.js';
import type { TextRow } from '../db/database.js';
import { ScribeError } from '../model/errors.js';
import { authorizeWrite } from '../query/access.js';
import { toDelete } from '../query/change.js';
import { exists, not } from '../query/expr.js';
import { type Relation, selectAll } from '../query/relation.js';
import type { Role } from '../query/role.js';
import type { Bindings, Expr, Output, Write } from '../query/tree.js';
import { narrowedTo, writtenSource } from '../query/written.js';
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

/** Runs the statements of one change in one transaction, counting rows and keeping checks for the end. */
export class Writer {
  affected = 0;
  readonly #toCheck: { write: Exclude<Write, { kind: 'delete' }>; rows: string[] }[] = [];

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
    const rows = (await this.ambient.executor.run(statement, this.bindings)).map(toWrittenRow);
    if (locksOnly) return rows;
    this.affected += rows.length;
    if (write.kind !== 'delete' && rows.length > 0) this.#toCheck.push({ write, rows: recordsOf(rows) });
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

  /** Checks run last, because a condition may rest on a nested row that is written later. */
  async finish(): Promise<void> {
    for (const { write, rows } of this.#toCheck) {
      for (const { condition, code, message } of write.checks) {
        const failed: Output = {
          kind: 'value',
          expr: exists(selectAll(writtenSource(write.target, rows), [not(condition)])),
        };
        const answer = await runRead({ statement: compileRead(failed) }, this.ambient.executor, this.bindings);
        if (answer === 'true') throw new ScribeError(code, message);
      }
    }
  }
}

function toWrittenRow([record, ...extras]: TextRow): WrittenRow {
  return { record: record ?? '', extras };
}
