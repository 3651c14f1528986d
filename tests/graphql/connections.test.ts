import { expect, test } from 'vitest';
import { defineApi, integer, persist, serial, text, timestamptz, to } from '../../src/index.js';
import { useServer } from '../support/server.js';

const Events = persist('Event', {
  id: serial(),
  at: timestamptz(),
  rank: integer().nullable(),
  name: text(),
  causeId: integer().nullable(),
})
  .primaryKey('id')
  .foreignKey('causeId', to('Event', 'id'));

const server = useServer(defineApi({ models: { events: Events } }), {
  after: `INSERT INTO "Event" (at, rank, name, "causeId")
    SELECT '2026-01-01'::timestamptz + n * 7 % 5 * interval '1 microsecond', nullif(n % 4, 0), 'é"' || n % 3, nullif(n / 4, 0)
    FROM generate_series(1, 23) n`,
});

const PAGE = `query ($first: Int, $after: String, $last: Int, $before: String, $orderBy: [EventOrderBy!]) {
  eventsConnection(first: $first, after: $after, last: $last, before: $before, orderBy: $orderBy, where: { id: { _neq: 5 } }) {
    totalCount edges { cursor node { id } } pageInfo { hasNextPage hasPreviousPage startCursor endCursor }
  }
}`;
const page = async (variables: object) => (await server.data(PAGE, variables)).eventsConnection;
const idsOf = ({ edges }) => edges.map(({ node }) => node.id);

test.each([
  [null],
  [[{ at: 'ASC' }]],
  [[{ at: 'DESC' }]],
  [[{ at: 'DESC' }, { id: 'DESC' }]],
  [[{ rank: 'ASC' }]],
  [[{ rank: 'DESC' }, { name: 'ASC' }]],
  [[{ rank: 'ASC_NULLS_FIRST' }, { at: 'DESC' }]],
  [[{ name: 'DESC' }, { rank: 'DESC_NULLS_LAST' }]],
  [[{ cause: { rank: 'DESC' } }, { eventsAggregate: { count: 'ASC' } }]],
])('paging either way by %j neither repeats nor skips a row', async (orderBy) => {
  const { events } = await server.data(
    'query ($orderBy: [EventOrderBy!]) { events(orderBy: $orderBy, where: { id: { _neq: 5 } }) { id } }',
    { orderBy },
  );
  const expected = events.map(({ id }) => id);

  const forward = [await page({ orderBy, first: 4 })];
  while (forward.at(-1).pageInfo.hasNextPage)
    forward.push(await page({ orderBy, first: 4, after: forward.at(-1).pageInfo.endCursor }));
  expect(forward.flatMap(idsOf)).toEqual(expected);
  expect(forward.map(({ pageInfo }) => pageInfo.hasPreviousPage)).toEqual([false, true, true, true, true, true]);

  const backward = [await page({ orderBy, last: 11 })];
  while (backward[0].pageInfo.hasPreviousPage)
    backward.unshift(await page({ orderBy, last: 11, before: backward[0].pageInfo.startCursor }));
  expect(backward.flatMap(idsOf)).toEqual(expected);
  expect(backward.map(({ pageInfo }) => pageInfo.hasNextPage)).toEqual([true, false]);
});

test('a page is one statement, counts all pages, and can lie between two cursors', async () => {
  const { edges, totalCount } = await page({});
  expect(totalCount).toBe(22);
  const statements = await server.statementsOf(async () =>
    expect(idsOf(await page({ after: edges[1].cursor, before: edges[5].cursor }))).toEqual([3, 4, 6]),
  );
  expect(statements).toHaveLength(1);
  expect((await page({ first: 0 })).pageInfo).toEqual({
    hasNextPage: true,
    hasPreviousPage: false,
    startCursor: null,
    endCursor: null,
  });
});

test('a bad cursor or size is an error that names it', async () => {
  const { endCursor } = (await page({ first: 1 })).pageInfo;
  const [mark] = JSON.parse(Buffer.from(endCursor, 'base64url').toString());
  const forged = (...keys: unknown[]) => Buffer.from(JSON.stringify([mark, ...keys])).toString('base64url');
  for (const [variables, argument] of [
    [{ after: 'nonsense' }, 'after'],
    [{ after: '' }, 'after'],
    [{ before: forged('1; DROP') }, 'before'],
    [{ after: forged({}) }, 'after'],
    [{ after: endCursor, orderBy: { id: 'DESC' } }, 'after'],
    [{ first: -1 }, 'first'],
    [{ first: 1, last: 1 }, 'last'],
  ]) {
    expect(await server.error(PAGE, variables)).toMatchObject({ code: 'BAD_USER_INPUT', argument });
  }
});
