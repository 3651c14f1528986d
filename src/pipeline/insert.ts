// Nested inserts, a level at a time: the number of statements follows the input's shape, not its size.
import { getOrCreate } from '../model/get-or-create.js';
import type { Column } from '../model/table.js';
import { columnOf, parameter } from '../query/expr.js';
import { filter } from '../query/relation.js';
import {
  type Assignments,
  type Bindings,
  Encoded,
  type Expr,
  type OnConflict,
  type TableSource,
} from '../query/tree.js';
import { overlay } from '../query/writes/assignments.js';
import {
  type Association,
  type InsertChange,
  type NestedInsert,
  type NewRow,
  toInsert,
} from '../query/writes/change.js';
import { type Link, linksOf, type Reference, referencesTo, unlinkable } from '../query/writes/links.js';
import { unmatchedBy, upsertGroups } from '../query/writes/upsert.js';
import { childrenOf } from '../query/writes/written.js';
import { toParameter } from '../sql/statement.js';
import type { WrittenRow } from './statements.js';
import type { Writer } from './writer.js';

type Target = NestedInsert['target'];

const SKIPPED_HINT = 'A row that onConflict leaves as it is is not returned. List a column to update.';

export async function insertRows(
  writer: Writer,
  change: InsertChange,
  extras: readonly Expr[] = [],
): Promise<WrittenRow[]> {
  const rows = await insertLevel(writer, change, extras, false);
  return rows.filter((row) => row !== undefined);
}

/** Writes the rows that a parent refers to, and gives the parent's columns for each. */
export async function insertReferenced(
  writer: Writer,
  target: Target,
  references: readonly Reference[],
  rows: readonly NewRow[],
): Promise<Assignments[]> {
  const keys = references.map(({ to }) => columnOf(target.relation.base.row, to));
  const written = rows.length > 0 ? await insertLevel(writer, { ...target, kind: 'insert', rows }, keys, true) : [];
  return written.map((row) => {
    if (!row) throw unlinkable(target, 'its row was not written', SKIPPED_HINT);
    return new Map(references.map(({ from }, index) => cell(from, row.extras[index])));
  });
}

/** Rows for one parent, with the values that tie them to it. */
export function linked(
  target: Target,
  rows: readonly NewRow[],
  links: readonly Link[],
  values: WrittenRow['extras'],
): NewRow[] {
  if (rows.length > 0 && values.includes(null))
    throw unlinkable(target, 'the value that ties it to its parent is null');
  const cells = new Map(links.map(({ column }, index) => cell(column, values[index])));
  return rows.map((row) => ({ ...row, values: overlay(row.values, cells) }));
}

export async function insertChildren(writer: Writer, target: Target, rows: readonly NewRow[]): Promise<void> {
  const written = rows.length > 0 ? await insertLevel(writer, { ...target, kind: 'insert', rows }, [], true) : [];
  if (target.conflict === 'upsert' && written.includes(undefined))
    throw unlinkable(target, 'a row with that key exists, and cannot be changed');
}

/** Removes the parents' children that none of `kept` would merge into. */
export function removeOthers(
  writer: Writer,
  { relation }: Association,
  kept: readonly NewRow[],
  parent: TableSource,
  parents: readonly string[],
): Promise<void> {
  const unmatched = unmatchedBy(
    relation,
    kept.map((row) => row.values),
  );
  return writer.remove({ relation: childrenOf(filter(relation, unmatched), parent, parents) });
}

function cell(column: Column, text: string | null = null): [Column, Expr] {
  return [column, parameter(new Encoded(text), column.type, column.field)];
}

/** Gives each row's result, in order. If a conflict skipped some, the gaps are at the end. */
async function insertLevel(
  writer: Writer,
  change: InsertChange,
  extras: readonly Expr[],
  nested: boolean,
): Promise<(WrittenRow | undefined)[]> {
  const { base } = change.relation;
  const values = change.rows.map((row) => row.values);
  const children: { target: Target; links: Link[]; byParent: Map<number, readonly NewRow[]> }[] = [];

  for (const [target, byParent] of byTarget(change.rows)) {
    const references = referencesTo(target, base);
    if (!references) {
      children.push({ target, links: linksOf(target, base), byParent });
      continue;
    }
    const keys = await insertReferenced(writer, target, references, [...byParent.values()].flat());
    const referring = [...byParent].flatMap(([parent, own]) => own.map(() => parent));
    for (const [position, parent] of referring.entries()) {
      const [own, key] = [values[parent], keys[position]];
      if (own && key) values[parent] = overlay(own, key);
    }
  }

  const linkValues = children.flatMap(({ links }) => links.map((link) => link.value));
  const written = await writeLevel(writer, change, values, [...extras, ...linkValues], nested);

  let start = extras.length;
  for (const { target, links, byParent } of children) {
    const hasWork = target.conflict === 'upsert' || [...byParent.values()].some((own) => own.length > 0);
    if (hasWork && written.includes(undefined)) throw unlinkable(target, 'a parent was not written', SKIPPED_HINT);
    if (change.conflict && target.conflict === 'upsert') {
      for (const [parent, own] of byParent)
        await removeOthers(writer, target, own, base, [written[parent]?.record ?? '']);
    }
    const rows = [...byParent].flatMap(([parent, own]) =>
      linked(target, own, links, written[parent]?.extras.slice(start, start + links.length) ?? []),
    );
    await insertChildren(writer, target, rows);
    start += links.length;
  }
  return written;
}

function byTarget(rows: readonly NewRow[]): Map<Target, Map<number, readonly NewRow[]>> {
  const targets = new Map<Target, Map<number, readonly NewRow[]>>();
  for (const [index, row] of rows.entries()) {
    for (const { target, rows: children } of row.nested) {
      getOrCreate(targets, target, () => new Map()).set(index, children);
    }
  }
  return targets;
}

async function writeLevel(
  writer: Writer,
  change: InsertChange,
  rows: readonly Assignments[],
  extras: readonly Expr[],
  nested: boolean,
): Promise<(WrittenRow | undefined)[]> {
  const { conflict, relation } = change;
  const groups = conflict === 'upsert' ? upsertGroups(relation, rows) : [{ indexes: [...rows.keys()], conflict }];
  const results = new Array<WrittenRow | undefined>(rows.length).fill(undefined);
  for (const group of groups) {
    const members = group.indexes.flatMap((index) => rows[index] ?? []);
    const { unique, places } = mergeRepeats(members, nested ? group.conflict : undefined, writer.bindings);
    const written = await writer.write(toInsert(change, unique, group.conflict), extras);
    for (const [member, index] of group.indexes.entries()) results[index] = written[places[member] ?? member];
  }
  return results;
}

/** Many parents may upsert the same row, which one statement cannot do twice. This merges them as if done in turn. */
function mergeRepeats(
  rows: readonly Assignments[],
  conflict: OnConflict | undefined,
  bindings: Bindings,
): { unique: readonly Assignments[]; places: number[] } {
  const key = conflict?.key;
  if (!key) return { unique: rows, places: [] };
  const unique: Assignments[] = [];
  const seen = new Map<string, number>();
  const places = rows.map((row) => {
    const texts = key.map((column) => {
      const value = row.get(column);
      return value?.kind === 'value' ? toParameter(value).read(bindings) : null;
    });
    const id = JSON.stringify(texts);
    const place = texts.includes(null) ? undefined : seen.get(id);
    if (place === undefined) {
      seen.set(id, unique.length);
      return unique.push(row) - 1;
    }
    unique[place] = new Map([
      ...(unique[place] ?? []),
      ...[...row].filter(([column]) => conflict.merge.includes(column)),
    ]);
    return place;
  });
  return { unique, places };
}
