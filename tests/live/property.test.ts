// Random subscriptions under random concurrent transactions, compared with fresh queries.
import { setTimeout as sleep } from 'node:timers/promises';
import fc from 'fast-check';
import { expect, it } from 'vitest';
import { isAhead, parseSnapshot } from '../../src/live/snapshot.js';
import { BOOL, TEXT } from '../../src/model/column-type.js';
import type { Table } from '../../src/model/table.js';
import { planRead } from '../../src/pipeline/read.js';
import { and, binary, equals, exists, integer, not, or, scalar } from '../../src/query/expr.js';
import { arrange, filter, firstRow, ordering, type Relation, unordered } from '../../src/query/relation.js';
import { aggregateOver } from '../../src/query/relations/aggregates.js';
import { join } from '../../src/query/relations/join.js';
import { ADMIN } from '../../src/query/roles/role.js';
import type { Expr, Output } from '../../src/query/tree.js';
import {
  CHAT,
  connect,
  field,
  intInput,
  linked,
  list,
  MEMBER,
  MESSAGE,
  object,
  PERSON,
  ROOM,
  rows,
  setUp,
  value,
} from './fixture.js';

const IDS = 12;

const LINKS: [from: Table, field: string, to: Table, field: string][] = [
  [MESSAGE, 'room', ROOM, 'id'],
  [MESSAGE, 'author', PERSON, 'id'],
  [MEMBER, 'room', ROOM, 'id'],
  [MEMBER, 'person', PERSON, 'id'],
  [MEMBER, 'room', MESSAGE, 'room'],
  [MESSAGE, 'author', MESSAGE, 'id'],
];

/** Makes random trees and transactions from a seed. */
function generator(seed: number) {
  const numbers = fc.sample(fc.noBias(fc.nat()), { seed, numRuns: 20_000 });
  const below = (count: number) => (numbers.pop() as number) % count;
  const pick = <T>(choices: readonly T[]) => choices[below(choices.length)] as T;
  const either = <T>(...choices: (() => T)[]) => pick(choices)();
  const id = () => 1 + below(IDS);

  const numberOf = (relation: Relation) =>
    pick([...relation.fields.keys()].filter((name) => !['name', 'body'].includes(name)));
  const anyValue = (relation: Relation) => field(relation, pick([...relation.fields.keys()]));
  const pinned = (relation: Relation) => equals(field(relation, numberOf(relation)), intInput(below(2)));

  function related(parent: Relation, depth: number): Relation {
    const ways = LINKS.flatMap(([a, x, b, y]) => [[a, x, b, y] as const, [b, y, a, x] as const]);
    const [, own, table, other] = pick(ways.filter(([from]) => from === parent.base.table));
    return refine(linked(table, other, field(parent, own)), depth - 1);
  }

  function condition(relation: Relation, depth: number): Expr {
    const compared = () => binary(field(relation, numberOf(relation)), pick(['<', '>', '<>']), integer(id()), BOOL);
    if (depth <= 0) return either(compared, compared, () => pinned(relation));
    return either(
      compared,
      () => exists(unordered(related(relation, depth))),
      () => exists(unordered(related(relation, depth))),
      () => not(condition(relation, depth)),
      () => pick([and, or])([condition(relation, depth - 1), condition(relation, depth)]),
      () => binary(aggregateOver(related(relation, depth), 'count', []), '>', integer(below(2))),
    );
  }

  function computed(relation: Relation, depth: number): Expr {
    if (depth <= 0) return anyValue(relation);
    const other = related(relation, depth);
    return either(
      () => scalar(firstRow(other), anyValue(other)),
      () => aggregateOver(other, 'max', [computed(other, depth - 1)]),
    );
  }

  const page = (relation: Relation, depth: number) =>
    arrange(relation, { orderBy: [ordering(computed(relation, depth), below(2) === 0)], limit: integer(1 + below(5)) });

  function refine(relation: Relation, depth: number): Relation {
    const step = (from: Relation) =>
      either(
        () => from,
        () => from,
        () => filter(from, condition(from, depth)),
        () => page(from, depth),
        () => (depth > 0 ? join(from, related(from, depth), pick(['inner', 'left'] as const)) : from),
      );
    return step(step(relation));
  }

  function select(relation: Relation, depth: number): Output {
    const entries = Object.fromEntries(
      [...relation.fields.keys()].filter(() => below(3) > 0).map((name) => [name, value(field(relation, name))]),
    );
    if (depth > 0)
      entries.more = either(
        () => select(related(relation, depth), depth - 1),
        () => value(computed(relation, depth)),
      );
    return list(relation, object(entries));
  }

  function query(): Output {
    const all = rows(pick(CHAT));
    const keyed = () => filter(all, pinned(all));
    const outer = () => {
      const [, own, table, other] = pick(LINKS.filter(([from]) => from === MESSAGE));
      const left = rows(MESSAGE);
      const joined = join(left, linked(table, other, field(left, own)), pick(['right', 'full'] as const));
      return filter(joined, pinned(joined));
    };
    const late = () => filter(page(all, 0), pinned(all));
    return select(refine(either(keyed, keyed, keyed, late, outer), below(3)), below(3));
  }

  const word = () => `'${below(1000)}'`;
  const statement = () =>
    either(
      () => `INSERT INTO room VALUES (${id()}, ${word()}) ON CONFLICT (id) DO UPDATE SET name = excluded.name`,
      () => `INSERT INTO person VALUES (${id()}, ${word()}) ON CONFLICT (id) DO UPDATE SET name = excluded.name`,
      () => `INSERT INTO member VALUES (${id()}, ${id()})`,
      () =>
        `INSERT INTO message VALUES (${id()}, ${id()}, ${id()}, ${word()}) ON CONFLICT (id) DO UPDATE SET body = excluded.body`,
      () => `UPDATE message SET ${pick(['room', 'author'])} = ${id()} WHERE id = ${id()}`,
      () => `UPDATE member SET person = ${id()} WHERE room = ${id()}`,
      () =>
        either(
          () => `DELETE FROM ${pick(['room', 'person', 'message'])} WHERE id = ${id()}`,
          () => `UPDATE room SET id = ${id()} WHERE id = ${id()}`,
          () => `UPDATE message SET body = ${word()} WHERE id > ${id()}`,
          () => `SAVEPOINT s; DELETE FROM room WHERE id = ${id()}; ROLLBACK TO s`,
        ),
    );
  const transaction = () => [
    'BEGIN',
    ...Array.from({ length: 1 + below(2) }, statement),
    below(6) ? 'COMMIT' : 'ROLLBACK',
  ];
  return { below, id, query, transaction };
}

const SEEDS = Array.from({ length: Number(process.env.SCRIBE_TEST_SEEDS ?? 2) }, (_, index) => index + 1);
const fragment = (sql: string) =>
  value({ kind: 'sql', strings: [sql], operands: [], reads: [], type: TEXT, nullable: false });
/** Slows the engine's fetches, so that changes arrive during them. */
const SLOW_WHEN_LIVE = `pg_sleep(CASE WHEN current_query() LIKE '%hash_' || 'array%' THEN 0.012 ELSE 0 END)::text`;
const KILL_LISTENER = `SELECT pg_terminate_backend(pid) FROM pg_stat_activity
  WHERE datname = current_database() AND application_name = 'scribe listener'`;

it.each(SEEDS)('keeps every subscriber equal to a fresh query, and never goes back (seed %i)', async (seed) => {
  const { below, id, query, transaction } = generator(seed);
  const { url, database, engine, watch } = await setUp();
  await database.query(`INSERT INTO room SELECT n, n FROM generate_series(6, ${IDS - 1}) n;
    INSERT INTO person SELECT n, n FROM generate_series(6, ${IDS - 1}) n;
    INSERT INTO message SELECT n, n % 7 + 1, n % 9 + 1, n FROM generate_series(6, ${IDS}) n;
    INSERT INTO member SELECT n % 11 + 1, n % 7 + 6 FROM generate_series(1, 15) n; ANALYZE room, person, message, member`);
  const writers = await Promise.all([connect(url), connect(url), connect(url)]);
  for (const writer of writers) await writer.query(`SET deadlock_timeout = '20ms'`);
  const trees = Array.from({ length: 12 }, query);
  const plans = trees.map((tree) => planRead(object({ tree, slow: fragment(SLOW_WHEN_LIVE) }), ADMIN));
  const all = plans.flatMap((plan) => [1, 2, 3].map(() => watch(plan, id(), id())));
  // These also return the snapshot that they were read in, which puts their results in order.
  const stamped = trees
    .slice(0, 6)
    .map((tree) => watch(object({ tree, snapshot: fragment('pg_current_snapshot()::text') }), id(), id()));

  for (let round = 0; round < 20; round++) {
    const scripts = writers.map(() => Array.from({ length: round % 5 === 0 ? 5 : below(2) }, transaction).flat());
    if (round === 15) scripts[0]?.splice(0, 0, KILL_LISTENER);
    await Promise.all(
      writers.map(async (writer, index) => {
        // A constraint or a deadlock may undo a transaction, which is one more case.
        for (const sql of scripts[index] ?? []) {
          await writer.query(sql).catch((error) => expect(error.code).toMatch(/^(23|25P02|40P01)/));
          await sleep(2 * index);
        }
      }),
    );
    await Promise.all(all.map((subscription) => subscription.catchesUp()));
  }
  expect(engine.stats.polled).toBe(0);
  expect(stamped.flatMap(({ texts }) => texts).length).toBeGreaterThan(2 * stamped.length);
  for (const { texts } of stamped) {
    const snapshots = texts.map((json) => parseSnapshot(JSON.parse(json).snapshot));
    expect(snapshots.slice(1).filter((next, index) => isAhead(snapshots[index], next))).toEqual([]);
  }
});
