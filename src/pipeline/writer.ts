import { type Ambient, withAmbient } from '../db/ambient.js';
import { authorizeWrite } from '../query/access.js';
import { ADMIN, type Role } from '../query/roles/role.js';
import type { Bindings, Expr, Write } from '../query/tree.js';
import { type RemoveChange, toDelete } from '../query/writes/change.js';
import { isSoft } from '../query/writes/stamps.js';
import { narrowedTo } from '../query/writes/written.js';
import { hasHooks, writeWithHooks } from './hooks.js';
import { recordsOf, Statements, type WrittenRow } from './statements.js';
import { checkOfWritten } from './validate.js';

/** Whether the write is more than its one statement. */
export function needsWriter(write: Write): boolean {
  return hasHooks(write) || checkOfWritten(write) !== undefined;
}

/** Runs the statements of one change in one transaction, counting its rows. */
export class Writer {
  affected = 0;
  readonly statements: Statements;
  /** A model's own code is its author's, so no rules apply to it. Audit fields still name the caller. */
  readonly #forAuthor: Ambient;

  constructor(
    ambient: Ambient,
    private readonly role: Role,
    readonly bindings: Bindings,
  ) {
    const { session } = bindings;
    this.statements = new Statements(ambient.executor, bindings);
    this.#forAuthor = { ...ambient, caller: session && { role: ADMIN, session } };
  }

  /** An update that sets nothing only locks its rows. */
  async write(requested: Write, extras: readonly Expr[] = []): Promise<WrittenRow[]> {
    const write = authorizeWrite(requested, this.role);
    if (write.kind === 'update' && write.set.size === 0) return this.statements.lock(write, extras);
    const rows = await this.#perform(write, extras);
    this.affected += rows.length;
    return rows;
  }

  /** Deletes the relation's rows, or hands them to its `onRemove`. `see` gets them while their associations last. */
  async remove(change: Omit<RemoveChange, 'kind'>, see?: (rows: readonly string[]) => Promise<void>): Promise<void> {
    const { relation, purges } = change;
    const onRemove = purges ? undefined : relation.onRemove;
    const requested = { ...toDelete(relation), purges };
    if (!onRemove && (!see || isSoft(requested))) {
      const removed = await this.write(requested);
      return see?.(recordsOf(removed));
    }
    const write = authorizeWrite(requested, this.role);
    const rows = recordsOf(await this.statements.lock(write));
    this.affected += rows.length;
    await see?.(rows);
    if (rows.length === 0) return;
    const locked = narrowedTo(relation, rows);
    if (onRemove) await withAmbient(this.#forAuthor, async () => onRemove({ ...locked, onRemove: undefined }));
    else await this.#perform({ ...write, where: locked.query.where }, []);
  }

  async #perform(write: Write, extras: readonly Expr[]): Promise<WrittenRow[]> {
    const { statements, bindings } = this;
    const check = checkOfWritten(write);
    if (hasHooks(write))
      return writeWithHooks(write, { statements, bindings, ambient: this.#forAuthor, extras, check });
    const rows = await statements.write(write, extras);
    await check?.(await statements.decode(write.target, rows));
    return rows;
  }
}
