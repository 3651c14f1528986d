import { describe, expect, it } from 'vitest';
import { bigint, customType, enumeration, integer, numeric, persist, text, uuid } from '../../src/index.js';
import { BOOL, INT4, INT8 } from '../../src/model/column-type.js';
import { planRead, type ReadPlan } from '../../src/pipeline/read.js';
import { columnOf, integer as constant, equals, exists, not, parameter, scalar, within } from '../../src/query/expr.js';
import { arrange, filter, ordering, selectAll } from '../../src/query/relation.js';
import { aggregateOver } from '../../src/query/relations/aggregates.js';
import { join } from '../../src/query/relations/join.js';
import { EVERYTHING, type Role } from '../../src/query/roles/role.js';
import type { Expr, Output } from '../../src/query/tree.js';
import {
  BODIES,
  field,
  intInput,
  linked,
  list,
  MEMBER,
  MESSAGE,
  object,
  one,
  PERSON,
  ROOM,
  rows,
  setUp,
  startSentinel,
  tableOf,
  value,
} from './fixture.js';

interface Case {
  readonly query: Output | ReadPlan;
  /** Writes that must refetch nothing. */
  readonly ignores?: string;
  /** Writes that each change the result. */
  readonly follows: readonly string[];
}

/** Subscribes with the input 1. A second subscription, to a table of its own, shows when the log has been read. */
async function check({ query, ignores, follows }: Case, options: Parameters<typeof setUp>[0] = {}) {
  const { database, engine, watch } = await setUp(options);
  const sentinel = await startSentinel(database, watch);
  const subscription = watch(query, 1);
  await subscription.catchesUp();
  if (ignores) {
    const before = engine.stats.refetches;
    await database.query(ignores);
    await sentinel.passes();
    expect(engine.stats.refetches - before).toBe(1);
  }
  for (const sql of follows) {
    const before = subscription.texts.at(-1);
    await database.query(sql);
    expect(await subscription.fresh(), sql).not.toBe(before);
    await subscription.catchesUp();
  }
  expect(engine.stats.polled).toBe(0);
}

const rename = (table: string, id: number) => `UPDATE ${table} SET name = name || '!' WHERE id = ${id}`;
const edit = (id: number) => `UPDATE message SET body = body || '!' WHERE id = ${id}`;
const OTHER_ROOMS = `${edit(2)}; ${rename('room', 2)}; ${rename('person', 2)}; INSERT INTO member VALUES (3, 2)`;

describe('read sets', () => {
  it('narrows by a key, and follows rows in and out', () =>
    check({
      query: BODIES,
      ignores: OTHER_ROOMS,
      follows: [edit(1), 'UPDATE message SET room = 1 WHERE id = 2', 'UPDATE message SET room = 3 WHERE id = 1'],
    }));

  it('narrows associations whose keys are not selected, as those keys change', () => {
    const room = linked(ROOM, 'id', intInput());
    const messages = linked(MESSAGE, 'room', field(room, 'id'));
    const author = one(linked(PERSON, 'id', field(messages, 'author')), 'name');
    return check({
      query: one(room, object({ messages: list(messages, object({ author })) })),
      ignores: OTHER_ROOMS,
      follows: [
        rename('person', 1),
        'UPDATE message SET author = 4 WHERE id = 1',
        rename('person', 4),
        'DELETE FROM person WHERE id = 4',
      ],
    });
  });

  it('narrows by a list and by alternatives', () =>
    check({
      query: list(rows(MESSAGE, { _or: [{ room: { _in: [1, 3] } }, { author: { _eq: 4 } }] }), 'body'),
      ignores: OTHER_ROOMS,
      follows: [edit(1), edit(3), edit(4), 'UPDATE message SET author = 4 WHERE id = 5'],
    }));

  it('reads the whole table when one alternative has no key, or the key is negated', async () => {
    const follows = [`UPDATE message SET body = 'x' WHERE id = 2`];
    await check({
      query: list(rows(MESSAGE, { _or: [{ room: { _eq: 1 } }, { body: { _eq: 'x' } }] }), 'body'),
      follows,
    });
    await check({ query: list(rows(MESSAGE, { _not: { room: { _eq: 1 } } }), 'body'), follows });
  });

  it('narrows a filter through an association, by rows that are not returned', () => {
    const messages = linked(MESSAGE, 'room', intInput());
    const named = linked(PERSON, 'id', field(messages, 'author'), { name: { _like: '%!' } });
    return check({
      query: list(filter(messages, exists(named.query)), 'body'),
      ignores: OTHER_ROOMS,
      follows: [rename('person', 1), `INSERT INTO message VALUES (6, 1, 5, 'new'); ${edit(1)}`, rename('person', 5)],
    });
  });

  it('reads the whole table behind a filter that has too many candidates', () => {
    const messages = linked(MESSAGE, 'room', intInput());
    const named = linked(PERSON, 'id', field(messages, 'author'), { name: { _like: '%!' } });
    return check({
      query: list(filter(messages, exists(named.query)), 'body'),
      follows: [
        `INSERT INTO message SELECT n, 1, CASE n WHEN 700 THEN 5 ELSE 2 END, '' FROM generate_series(6, 700) n; ${rename('person', 1)}`,
        rename('person', 5),
      ],
    });
  });

  it('narrows orderings, computed fields and aggregates', () => {
    const messages = linked(MESSAGE, 'room', intInput());
    const author = linked(PERSON, 'id', field(messages, 'author'));
    const byAuthor = arrange(messages, {
      orderBy: [ordering(scalar(author.query, field(author, 'name')), false)],
      limit: constant(1),
    });
    const memberships = aggregateOver(linked(MEMBER, 'person', field(messages, 'author')), 'count', []);
    return check({
      query: list(byAuthor, object({ id: value(field(messages, 'id')), memberships: value(memberships) })),
      ignores: OTHER_ROOMS,
      follows: [
        `INSERT INTO message VALUES (6, 1, 5, ''); INSERT INTO member VALUES (2, 1)`,
        `UPDATE person SET name = 'a' WHERE id = 5`,
        'DELETE FROM member WHERE person = 5',
      ],
    });
  });

  it('narrows through an access rule, and shows a row only while the rule allows it', () => {
    const where = (row: symbol): Expr => {
      const membership = linked(MEMBER, 'room', columnOf(row, MESSAGE.columns[1]));
      return exists(filter(membership, equals(field(membership, 'person'), intInput())).query);
    };
    const role: Role = { name: 'user', grant: ({ rules }) => (rules ? { ...EVERYTHING, where } : EVERYTHING) };
    const messages = rows(MESSAGE);
    const guarded = { ...messages, query: selectAll({ ...messages.base, rules: {} }) };
    return check({
      query: planRead(list(guarded, 'body'), role),
      ignores: OTHER_ROOMS,
      follows: ['INSERT INTO member VALUES (4, 1)', edit(4), 'DELETE FROM member WHERE room = 1'],
    });
  });

  it('narrows both sides of a join', () => {
    const messages = linked(MESSAGE, 'room', intInput());
    return check({
      query: list(join(messages, linked(PERSON, 'id', field(messages, 'author')), 'left'), 'name'),
      ignores: OTHER_ROOMS,
      follows: [rename('person', 1), 'UPDATE message SET author = 3 WHERE id = 1', rename('person', 3)],
    });
  });

  it("does not narrow an outer join's outer side by its condition", () => {
    const messages = rows(MESSAGE);
    const people = filter(rows(PERSON), equals(field(messages, 'room'), intInput()));
    return check({ query: list(join(messages, people, 'left'), 'body'), follows: [edit(2)] });
  });

  it('does not narrow by a condition that follows a limit or a window function', async () => {
    const first = arrange(rows(MESSAGE), { limit: constant(1), offset: constant(1) });
    const follows = [`INSERT INTO message VALUES (0, 2, 2, '')`];
    await check({ query: list(filter(first, equals(field(first, 'room'), intInput())), 'body'), follows });

    const all = rows(MESSAGE);
    const row = Symbol('counted');
    const total = within(row, {
      kind: 'sql',
      strings: ['count(*) OVER ()'],
      operands: [],
      reads: [],
      type: INT4,
      nullable: false,
    });
    const query = selectAll({ kind: 'derived', row, query: all.query }, [equals(field(all, 'room'), intInput())]);
    await check({ query: { kind: 'list', query, item: value(total) }, follows });
  });

  it('does not narrow by a subquery that must find nothing', () => {
    const rooms = rows(ROOM);
    const joined = linked(MEMBER, 'room', field(rooms, 'id'), { person: { _eq: 1 } });
    return check({
      query: list(filter(rooms, not(exists(joined.query))), 'name'),
      follows: [rename('room', 2), 'INSERT INTO member VALUES (2, 1)'],
    });
  });

  it('narrows by the other columns when a statement changes many rows in one room', () =>
    check({
      query: BODIES,
      ignores: `INSERT INTO message SELECT n, 2, 2, '' FROM generate_series(10, 2000) n`,
      follows: ['UPDATE message SET room = 1 WHERE id > 1000'],
    }));

  it('reads the whole of a table that a fragment declares', () => {
    const named: Expr = {
      kind: 'sql',
      strings: [`EXISTS (SELECT FROM room WHERE name LIKE '%!')`],
      operands: [],
      reads: [ROOM],
      type: BOOL,
      nullable: false,
    };
    return check({
      query: object({ named: value(named), room: one(linked(ROOM, 'id', intInput()), 'name') }),
      ignores: edit(1),
      follows: [rename('room', 2)],
    });
  });

  it('leaves text that looks like its own marks alone', () =>
    check({ query: BODIES, follows: [`UPDATE message SET body = E'{"":\\x01;0,1,"":,"":\\x02}'`] }));
});

describe('keys that are equal but spelled differently', () => {
  const CASELESS = `CREATE COLLATION caseless (provider = icu, locale = 'und-u-ks-level2', deterministic = false);`;
  const ID = 'a0eebc99-9c0b-4ef8-bb6d-6bb9bd380a11';
  it.each([
    { type: 'numeric', column: numeric(), asked: '1.50', stored: '1.5000', other: '2' },
    { type: 'int8', column: bigint(), asked: '-007', stored: '-7', other: '7' },
    {
      type: 'uuid',
      column: uuid(),
      asked: ID.toUpperCase().replaceAll('-', ''),
      stored: ID,
      other: ID.replace('a', 'b'),
    },
    {
      type: 'citext',
      column: customType('citext'),
      asked: 'ADA',
      stored: 'Ada',
      other: 'Bob',
      first: 'CREATE EXTENSION citext;',
    },
    {
      type: 'mood',
      column: enumeration('mood', ['up', 'down']),
      asked: 'up',
      stored: 'up',
      other: 'down',
      first: `CREATE TYPE mood AS ENUM ('up', 'down');`,
    },
    { type: 'small', column: integer(), asked: 3, stored: '3', other: '4', first: 'CREATE DOMAIN small AS int2;' },
    { type: 'text COLLATE caseless', column: text(), asked: 'ADA', stored: 'Ada', first: CASELESS },
    // The model is wrong about this one.
    { type: 'numeric(5, 2)', column: integer(), asked: 3, stored: '3' },
  ])('$type', ({ type, column, asked, stored, other, first = '' }) => {
    const table = tableOf(persist('item', { key: column }).primaryKey('key'));
    const query = value(aggregateOver(rows(table, { key: { _eq: asked } }), 'count', []));
    const insert = (key: string) => `INSERT INTO item VALUES ('${key}')`;
    return check(
      { query, ignores: other && insert(other), follows: [insert(stored)] },
      { sql: `${first} CREATE TABLE item (key ${type})`, tables: [table] },
    );
  });

  it('int4 against int8', () =>
    check({
      query: list(linked(MESSAGE, 'room', parameter('1', INT8, 'room')), 'body'),
      ignores: OTHER_ROOMS,
      follows: [edit(1)],
    }));
});
