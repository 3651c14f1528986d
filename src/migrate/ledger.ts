// The ledger lists what the models described when they were last applied. An object that is in the ledger and no
// longer in the models was removed from them. An object that is in neither is someone else's, and is left alone.
import type { Executor } from '../db/executor.js';
import type { QualifiedName } from '../model/table.js';
import {
  createOwnTable,
  type DescribedRow,
  deleteDescribed,
  insertDescribed,
  READ_DESCRIBED,
} from '../sql/ddl/bookkeeping.js';
import { hasOwnTable } from './bookkeeping.js';
import { idOf } from './names.js';
import type { Step } from './step.js';

/** An `index` may be a primary key. A `rename` is a `renamedFrom` that has had its effect. */
export type EntryKind = 'table' | 'column' | 'default' | 'index' | 'constraint' | 'rename' | 'enum' | 'label';

export function entry({ schema, name: owner }: QualifiedName, kind: EntryKind, name = ''): DescribedRow {
  return { schema, owner, kind, name };
}

/** What a table's or a column's rename is called in the ledger. */
export function renameName(kind: 'table' | 'column', from: string, to: string): string {
  return `${kind} ${JSON.stringify(from)} to ${JSON.stringify(to)}`;
}

export class Ledger {
  readonly #ids: ReadonlySet<string>;

  constructor(
    readonly entries: readonly DescribedRow[],
    readonly exists = true,
  ) {
    this.#ids = new Set(entries.map(entryId));
  }

  has(owner: QualifiedName, kind: EntryKind, name?: string): boolean {
    return this.#ids.has(entryId(entry(owner, kind, name)));
  }

  owners(kind: 'table' | 'enum'): QualifiedName[] {
    return this.entries.filter((row) => row.kind === kind).map(({ schema, owner }) => ({ schema, name: owner }));
  }

  stepsToBecome(next: Ledger): Step[] {
    const added = next.entries.filter((row) => !this.#ids.has(entryId(row)));
    const removed = this.entries.filter((row) => !next.#ids.has(entryId(row)));
    const statements = [
      ...(this.exists || added.length === 0 ? [] : [createOwnTable('described')]),
      ...(removed.length > 0 ? [deleteDescribed(removed)] : []),
      ...(added.length > 0 ? [insertDescribed(added)] : []),
    ];
    const description = 'Record what the models describe';
    return statements.length > 0 ? [{ description, sql: statements.join(';\n'), bookkeeping: true }] : [];
  }
}

export async function readLedger(executor: Executor): Promise<Ledger> {
  const exists = await hasOwnTable(executor, 'described');
  return new Ledger(exists ? await executor.query<DescribedRow>(READ_DESCRIBED) : [], exists);
}

function entryId({ schema, owner, kind, name }: DescribedRow): string {
  return idOf({ schema, name: owner }, `${kind} ${name}`);
}
