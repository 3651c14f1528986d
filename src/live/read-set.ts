// What a result was computed from, and an index from changes to the results that they may touch.
import { familyOf } from '../model/column-type.js';
import { getOrCreate } from '../model/get-or-create.js';
import { ANY_VALUE, stripMarks } from '../sql/live/marks.js';
import type { Coverage } from './coverage.js';
import { digestsAlike } from './keys.js';
import type { Shape } from './shape.js';

/** The rows of a table whose column `tag` has one of these digests. */
interface Read {
  readonly table: string;
  readonly tag: number;
  readonly digests: readonly number[];
}

export type ReadSet = readonly Read[];

/** A change to a table. Of a column that is not among `tags`, any value may have changed. */
export interface TableChange {
  readonly table: string;
  readonly tags: readonly number[];
  readonly digests: readonly number[];
}

/** No change lists this tag, so every change matches it. */
const WHOLE_TABLE = -1;
const MAX_DIGESTS = 2000;

/** Whether the database compares the shape's keys as its models say, so that equal values have equal digests. */
export function canNarrow({ tables, slots }: Shape, coverage: Coverage): boolean {
  const columnsOf = (table: string): Readonly<Record<string, string | null>> =>
    coverage.tables.get(table)?.columns ?? {};
  if (!slots.every(({ table, column }) => digestsAlike(column.type, columnsOf(table)[column.name] ?? ''))) return false;
  // A loose collation on either side of an equality decides it.
  const isLoose = [...tables.keys()].some((table) => Object.values(columnsOf(table)).includes(null));
  return !isLoose || slots.every(({ column }) => familyOf(column.type) !== 'text');
}

/** Splits what a fetch returned into the result and its read set. */
export function unmark(text: string, { tables, slots }: Shape, narrowed: boolean): { json: string; reads: ReadSet } {
  const found = slots.map(() => new Set<string>());
  const json = slots.length > 0 ? stripMarks(text, (slot, digest) => found[slot]?.add(digest)) : text;
  const whole = new Set(tables.keys());
  const reads: Read[] = [];
  for (const [index, { table, tag }] of narrowed ? slots.entries() : []) {
    const digests = found[index] ?? new Set();
    whole.delete(table);
    if (digests.has(ANY_VALUE) || digests.size > MAX_DIGESTS) reads.push({ table, tag: WHOLE_TABLE, digests: [] });
    else if (digests.size > 0) reads.push({ table, tag, digests: Array.from(digests, Number) });
  }
  return { json, reads: reads.concat(Array.from(whole, (table) => ({ table, tag: WHOLE_TABLE, digests: [] }))) };
}

export function sameReads(a: ReadSet, b: ReadSet): boolean {
  const same = ({ table, tag, digests }: Read, other?: Read): boolean =>
    table === other?.table &&
    tag === other.tag &&
    digests.length === other.digests.length &&
    digests.every((digest, index) => digest === other.digests[index]);
  return a.length === b.length && a.every((read, index) => same(read, b[index]));
}

interface ColumnIndex<T> {
  readonly all: Set<T>;
  readonly byDigest: Map<number, Set<T>>;
}

export class ReadIndex<T> {
  readonly #tables = new Map<string, Map<number, ColumnIndex<T>>>();

  add(reader: T, reads: ReadSet): void {
    for (const { table, tag, digests } of reads) {
      const columns = getOrCreate(this.#tables, table, () => new Map<number, ColumnIndex<T>>());
      const { all, byDigest } = getOrCreate(columns, tag, () => ({ all: new Set<T>(), byDigest: new Map() }));
      all.add(reader);
      for (const digest of digests) getOrCreate(byDigest, digest, () => new Set<T>()).add(reader);
    }
  }

  remove(reader: T, reads: ReadSet): void {
    for (const { table, tag, digests } of reads) {
      const column = this.#tables.get(table)?.get(tag);
      column?.all.delete(reader);
      for (const digest of digests) {
        const readers = column?.byDigest.get(digest);
        if (readers?.delete(reader) && readers.size === 0) column?.byDigest.delete(digest);
      }
    }
  }

  /** The readers that the changes may touch. No other is visited. */
  match(changes: readonly TableChange[]): Set<T> {
    const groups = new Set<ReadonlySet<T> | undefined>();
    for (const { table, tags, digests } of changes) {
      for (const [tag, { all, byDigest }] of this.#tables.get(table) ?? []) {
        if (!tags.includes(tag)) groups.add(all);
        else for (const digest of digests) groups.add(byDigest.get(digest));
      }
    }
    const readers = new Set<T>();
    for (const group of groups) for (const reader of group ?? []) readers.add(reader);
    return readers;
  }
}
