// Updates with writes to associations: the parents first, then each association for all of them at once.
import { ScribeError } from '../model/errors.js';
import { exists, not, nullOf } from '../query/expr.js';
import { filter, type Relation, selectAll } from '../query/relation.js';
import type { Assignments } from '../query/tree.js';
import {
  type Association,
  type NestedChange,
  type NewRow,
  ownUpdate,
  type RemoveChange,
  toUpdate,
  type UpdateChange,
} from '../query/writes/change.js';
import { linksOf, type Reference, referencesTo, unlinkable } from '../query/writes/links.js';
import { upsertGroups } from '../query/writes/upsert.js';
import { childrenOf, narrowedTo } from '../query/writes/written.js';
import { insertChildren, insertReferenced, linked, removeOthers } from './insert.js';
import { recordsOf } from './statements.js';
import type { Writer } from './writer.js';

/** Gives the updated rows, as they are once everything nested is written. */
export async function updateRows(writer: Writer, update: UpdateChange): Promise<string[]> {
  const { relation, nested } = update;
  const { base } = relation;
  const steps = nested.map((step) => ({ step, links: linksOf(step.association, base) }));
  const extras = steps.flatMap(({ links }) => links.map((link) => link.value));
  const parents = await writer.write(ownUpdate(update), extras);
  let records = recordsOf(parents);
  if (records.length === 0) return records;

  let start = 0;
  for (const { step, links } of steps) {
    const { association, change } = step;
    const references = referencesTo(association, base);
    const offset = start;
    start += links.length;
    if (change.kind === 'update') {
      await updateRows(writer, { ...change, relation: childrenOf(change.relation, base, records) });
    } else if (references) {
      records = await relink(writer, relation, records, association, change, references);
    } else if (change.kind === 'remove') {
      await writer.remove({ relation: childrenOf(change.relation, base, records) });
    } else {
      const target = targetOf(association, change);
      assertCanRepeat(association, change, parents.length);
      if (change.kind === 'replace') await removeOthers(writer, association, change.rows, base, records);
      const rows = parents.flatMap((parent) => linked(target, change.rows, links, parent.extras.slice(offset, start)));
      await insertChildren(writer, target, rows);
    }
  }
  return records;
}

const MAX_REPEATED_ROWS = 50_000;

/** The same children are written for each parent. */
function assertCanRepeat(association: Association, { kind, rows }: Adding, parents: number): void {
  if (parents < 2) return;
  if (kind === 'replace' && rows.some((row) => namesItself(association, row))) {
    throw unlinkable(
      association,
      'a row with its own key cannot belong to several parents',
      'Update one parent at a time.',
    );
  }
  if (parents * countRows(rows) > MAX_REPEATED_ROWS) {
    throw new ScribeError(
      'LIMIT_EXCEEDED',
      `An update can add at most ${MAX_REPEATED_ROWS} rows of ${association.name} across its parents.`,
    );
  }
}

function countRows(rows: readonly NewRow[]): number {
  return rows.reduce((sum, { nested }) => nested.reduce((own, child) => own + countRows(child.rows), sum + 1), 0);
}

type Adding = Extract<NestedChange['change'], { kind: 'insert' | 'replace' }>;

function targetOf(association: Association, change: Adding) {
  return {
    ...association,
    confined: change.confined,
    conflict: change.kind === 'replace' ? ('upsert' as const) : change.conflict,
  };
}

/** Changes the row that the parents refer to. Gives the parents as they are afterwards. */
async function relink(
  writer: Writer,
  relation: Relation,
  records: readonly string[],
  association: Association,
  change: Adding | RemoveChange,
  references: readonly Reference[],
): Promise<string[]> {
  const parents = narrowedTo(relation, records);
  const point = async (rows: Relation, set: Assignments): Promise<string[]> =>
    recordsOf(await writer.write(toUpdate(rows, set)));
  const isLinked = exists(association.relation.query);
  const unlink = async (): Promise<string[]> => {
    await point(filter(parents, isLinked), new Map(references.map(({ from }) => [from, nullOf(from.type)])));
    return point(parents, new Map());
  };

  if (change.kind === 'remove') {
    const unlinked = await unlink();
    await writer.remove({ relation: childrenOf(change.relation, relation.base, records) });
    return unlinked;
  }
  const [row] = change.rows;
  if (!row) return unlink();

  const link = async (rows: Relation): Promise<string[]> => {
    const [key = new Map()] = await insertReferenced(writer, targetOf(association, change), references, [row]);
    return point(rows, key);
  };
  if (change.kind === 'insert' || namesItself(association, row)) return link(parents);

  // A row given without its key is the one already linked, or a new one for parents that have none.
  const nested = row.nested.map(
    ({ target, rows }): NestedChange => ({ association: target, change: { kind: 'replace', rows } }),
  );
  const current = childrenOf(association.relation, relation.base, records);
  await updateRows(writer, { kind: 'update', relation: current, set: row.values, nested });
  const lonely = filter(parents, not(isLinked));
  if ((await point(lonely, new Map())).length === 0) return [...records];
  await link(lonely);
  return point(parents, new Map());
}

function namesItself({ relation }: Association, row: NewRow): boolean {
  const unfiltered = { ...relation, query: selectAll(relation.base) };
  return upsertGroups(unfiltered, [row.values])[0]?.conflict !== undefined;
}
