import { describe, expect, test, vi } from 'vitest';
import { Tokens } from '../../src/auth/tokens.js';
import { defineApi, integer, persist, serial, session, sql, text, timestamptz, to } from '../../src/index.js';
import { unindexedAssociations } from '../../src/migrate/unindexed.js';
import { AS_ADMIN, as, JWT_SECRET, useServer } from '../support/server.js';

const options = { casing: 'snake_case', triggers: false } as const;
const own = { ownerId: { _eq: session('userId') } };
const committed = vi.fn();

const Boards = persist('Board', { id: serial(), ownerId: integer(), name: text() }, options)
  .primaryKey('id')
  .uniqueIndexBy('name')
  .indexBy('ownerId')
  .access({ user: { read: { where: own }, insert: { check: own } } });

const columns = { id: serial(), boardId: integer(), title: text(), madeAt: timestamptz(), rank: integer().nullable() };
const Cards = persist('Card', columns, options)
  .primaryKey('id')
  .foreignKey('boardId', to('Board', 'id'))
  .indexBy('boardId', 'madeAt', 'id')
  .indexBy('madeAt', 'id')
  .indexBy('rank', 'id')
  .indexBy('title')
  .access({ user: { read: { where: { board: own } }, update: { where: { board: own } } } });

const Tags = persist('Tag', { id: serial(), name: text() }, options).primaryKey('id').hooks({ afterCommit: committed });
const Taggings = persist('Tagging', { cardId: integer(), tagId: integer() }, options)
  .primaryKey('cardId', 'tagId')
  .foreignKey('cardId', to('Card', 'id'))
  .foreignKey('tagId', to('Tag', 'id'));

const api = defineApi({
  models: { boards: Boards, cards: Cards, tags: Tags, taggings: Taggings },
  typeDefs: 'type Query { halve(n: Int!): Int }',
  resolvers: { Query: { halve: async (_, { n }) => (await sql`SELECT 2 / ${n}::int AS n`)[0].n } },
});

const server = useServer(api, {
  after: `
    INSERT INTO board (owner_id, name) SELECT n / 2, 'Board ' || n FROM generate_series(1, 3000) n;
    INSERT INTO card (board_id, title, made_at, rank)
      SELECT 1 + n % 3000, 'Card ' || n, '2026-01-01'::timestamptz + n * interval '1 minute', nullif(n % 5000, 0)
      FROM generate_series(1, 20000) n;
    CREATE INDEX ON card USING gin (to_tsvector('english', title));
    ANALYZE`,
});

async function explain(mode: string, query: string, variables = {}, headers: object = AS_ADMIN) {
  const { data, errors, extensions } = await server.run(query, variables, { ...headers, 'x-scribe-explain': mode });
  const statements = extensions?.explain;
  return { data, errors, statements, plans: statements?.flatMap(({ plan }) => plan).join('\n') };
}

const USER = as('user', 7);
const MIDDLE = '2026-01-08T00:00:00Z';

describe.each(['plan', 'generic'])('in its %s form, a statement reaches its indexes', (mode) => {
  test.each([
    [
      'by key',
      'query ($id: Int!) { cardsByPk(id: $id) { title board { name } } }',
      { id: 5 },
      /card_pkey.*board_pkey/s,
    ],
    ['by unique key', 'query ($n: String!) { boardsByName(name: $n) { id } }', { n: 'Board 5' }, /board_name/],
    ['by _eq', 'query ($t: String) { cards(where: { title: { _eq: $t } }) { id } }', { t: 'Card 9' }, /card_title/],
    [
      'by _in',
      'query ($t: [String!]) { cards(where: { title: { _in: $t } }) { id } }',
      { t: ['Card 9'] },
      /card_title/,
    ],
    [
      'by _or',
      'query ($t: String, $b: Int) { cards(where: { _or: [{ title: { _eq: $t } }, { boardId: { _eq: $b } }] }) { id } }',
      { t: 'Card 9', b: 4 },
      /card_title.*card_board_id/s,
    ],
    [
      'by a range',
      'query ($t: timestamptz) { cards(where: { madeAt: { _gte: $t } }, orderBy: { madeAt: ASC }) { id } }',
      { t: MIDDLE },
      /Index Cond: \(made_at >=/,
    ],
    [
      'by _search',
      'query ($q: String) { cards(where: { title: { _search: $q } }) { id } }',
      { q: '77' },
      /card_to_tsvector/,
    ],
    [
      'by a filter on an association',
      'query ($n: String) { cards(where: { board: { name: { _eq: $n } } }) { id } }',
      { n: 'Board 5' },
      /board_name.*card_board_id/s,
    ],
    [
      'for nested lists and aggregates',
      'query ($id: Int!) { boardsByPk(id: $id) { cards { title } cardsAggregate { aggregate { count } } } }',
      { id: 5 },
      /card_board_id.*card_board_id/s,
    ],
    [
      'to update',
      'mutation ($t: String!) { updateCards(where: { title: { _eq: $t } }, _set: { rank: 1 }) { affectedRows } }',
      { t: 'Card 9' },
      /card_title/,
    ],
  ])('%s', async (_, query, variables, indexes) => {
    const { errors, plans } = await explain(mode, query, variables);
    expect(errors).toBeUndefined();
    expect(plans).toMatch(indexes);
    expect(plans).not.toContain('Seq Scan');
  });

  test.each([
    ['of its own table', '{ boards { name } }', /board_owner_id/],
    ['through an association', '{ cards { title } }', /board_owner_id.*card_board_id/s],
    ['at each level', '{ boards { cards { title } } }', /board_owner_id.*card_board_id/s],
    [
      'in a write',
      'mutation { updateCards(where: {}, _set: { rank: 1 }) { affectedRows } }',
      /board_owner_id.*card_board_id/s,
    ],
  ])('under a rule %s', async (_, query, indexes) => {
    const { errors, plans } = await explain(mode, query, {}, USER);
    expect(errors).toBeUndefined();
    expect(plans).toMatch(indexes);
    expect(plans).not.toContain('Seq Scan');
  });

  test.each([
    ['the default order', '{ cards(limit: 10) { id } }', /Limit.*\n.*Index.* Scan using card_pkey/],
    ['an order', '{ cards(orderBy: { madeAt: ASC }, limit: 10) { id } }', /Limit.*\n.*Index.* Scan using card_made_at/],
    ['a falling order', '{ cards(orderBy: { madeAt: DESC }, limit: 10) { id } }', /Scan Backward using card_made_at/],
    [
      'a limit from a variable',
      'query ($n: Int) { cards(orderBy: { madeAt: ASC }, limit: $n) { id board { name } } }',
      /Limit.*\n.*Index.* Scan using card_made_at/,
    ],
  ])('for %s, and stops at the limit', async (_, query, scan) => {
    const { plans } = await explain(mode, query, { n: 10 });
    expect(plans).toMatch(scan);
    expect(plans).not.toContain('Seq Scan on card');
  });
});

test.each(['id: ASC', 'madeAt: ASC', 'madeAt: DESC', 'rank: ASC', 'rank: DESC'])(
  'a deep page by %s reads about as many rows as the first',
  async (order) => {
    const list = (args: string) => `cardsConnection(orderBy: { ${order} }, ${args})`;
    const { page } = await server.data(`{ page: ${list('last: 500')} { pageInfo { startCursor } } }`);
    const query = `query ($after: String) { ${list('first: 20, after: $after')} { edges { node { title } } pageInfo { hasNextPage hasPreviousPage } } }`;
    const variables = { after: page.pageInfo.startCursor };
    const { plans } = await explain('analyze', query, variables);
    const counts = [...plans.matchAll(/actual .* rows=(\d+)|Rows Removed by Filter: (\d+)/g)];
    expect(Math.max(...counts.map(([, kept, removed]) => Number(kept ?? removed))), plans).toBeLessThan(60);
    const generic = (await explain('generic', query, variables)).plans;
    expect(generic).toMatch(/Index Cond: .*(\$\d|InitPlan)/);
    expect(generic).not.toContain('Seq Scan');
  },
);

test('pages near the end of a list are not planned anew each time', async () => {
  const list = (args: string) => `cardsConnection(orderBy: { madeAt: ASC }, ${args})`;
  const { page } = await server.data(`{ page: ${list('last: 2')} { pageInfo { startCursor } } }`);
  const query = `query ($after: String) { ${list('first: 90, after: $after')} { edges { node { board { name } } } } }`;
  const [{ sql: text, parameters }] = (await explain('plan', query, { after: page.pageInfo.startCursor })).statements;
  const run = `EXECUTE page(${parameters.map((value) => `'${value}'`)});`;
  const counts = "SELECT generic_plans::int4 FROM pg_prepared_statements WHERE name = 'page'";
  expect(await server.sql(`PREPARE page AS ${text}; ${run.repeat(10)} ${counts}`)).toEqual([{ generic_plans: 5 }]);
});

describe('x-scribe-explain', () => {
  test("gives a query's SQL, parameters and plan, under the rules of the role that the admin acts as", async () => {
    const { data, statements } = await explain('plan', '{ boards { name } }', {}, USER);
    expect(data).toBeNull();
    expect(statements).toEqual([
      { sql: expect.stringContaining('"owner_id" = $1'), parameters: ['7'], plan: expect.any(Array) },
    ]);
  });

  test('runs a query only to analyze it, and shows a generic plan with no values in it', async () => {
    const query = 'query ($t: String) { cards(where: { title: { _eq: $t } }) { id } }';
    const variables = { t: "it's \\ mine" };
    const plansOf = async (mode: string) => (await explain(mode, query, variables)).plans;
    expect(await server.statementsOf(() => plansOf('plan'))).toEqual([
      'BEGIN',
      expect.stringMatching(/^EXPLAIN SELECT/),
      'ROLLBACK',
    ]);
    expect(await plansOf('plan')).toContain('mine');
    expect(await plansOf('analyze')).toContain('Execution Time');
    expect(await plansOf('generic')).toContain('title = $1');
  });

  test.each(['plan', 'analyze', 'generic'])(
    'in %s mode, shows each statement of a mutation and commits none',
    async (mode) => {
      const { errors, statements } = await explain(
        mode,
        `mutation {
        insertBoardsOne(object: { name: "New", ownerId: 1, cards: { data: [{ title: "New", madeAt: "now" }] } }) { cards { id } }
        insertTagsOne(object: { name: "New" }) { id }
      }`,
      );
      expect(errors).toBeUndefined();
      const written = statements.flatMap(({ plan }) => /Insert on (\w+)/.exec(plan.join())?.[1] ?? []);
      expect(written).toEqual(['board', 'card', 'tag']);
      expect(await server.sql(`SELECT FROM board WHERE name = 'New' UNION ALL SELECT FROM tag`)).toEqual([]);
      expect(committed).not.toHaveBeenCalled();
    },
  );

  test("shows a resolver's statements, and the one that failed beside its error", async () => {
    expect((await explain('plan', '{ halve(n: 1) }')).statements).toMatchObject([{ parameters: ['1'] }]);
    const foreign = 'mutation { insertBoardsOne(object: { name: "New", ownerId: 8 }) { id } }';
    const { errors, plans } = await explain('analyze', foreign, {}, USER);
    expect(errors[0].message).toBe((await server.error(foreign, {}, USER)).message);
    expect(plans).toContain('Insert on board');
  });

  test('shows what a live query and a stream read', async () => {
    expect((await explain('plan', 'subscription { cardsByPk(id: 1) { id } }')).plans).toContain('card_pkey');
    const stream = 'subscription { cardsStream(batchSize: 5, cursor: { initialValue: { id: 100 } }) { title } }';
    expect((await explain('plan', stream)).statements.at(-1).sql).toContain('"title"');
  });

  test("answers an editor's introspection as usual", async () => {
    expect(await explain('plan', '{ __type(name: "Tag") { name } }')).toMatchObject({
      data: { __type: { name: 'Tag' } },
    });
  });

  test('is refused to anyone but the admin, and with a wrong mode or a batch', async () => {
    const { token } = await new Tokens({ secret: JWT_SECRET }).issue({ role: 'user', userId: '7' }, 60);
    const statusOf = async (body: unknown, headers: object) => (await server.post(body, headers)).status;
    const body = { query: '{ boards { id } }' };
    const asUser = { authorization: `Bearer ${token}` };
    expect(await statusOf(body, asUser)).toBe(200);
    expect(await statusOf(body, { ...asUser, 'x-scribe-explain': 'plan' })).toBe(403);
    expect(await statusOf(body, { ...asUser, 'x-scribe-role': 'user', 'x-scribe-explain': 'plan' })).toBe(403);
    expect(await statusOf([body], { ...AS_ADMIN, 'x-scribe-explain': 'plan' })).toBe(400);
    expect((await explain('yes', body.query)).errors[0].message).toContain('plan, analyze, generic');
  });
});

test('documents that come once evict no plan and prepare no statement, and one that comes again is kept', async () => {
  const { documents } = server.endpoint.site.service;
  const once = (n: number) => `{ boardsByPk(id: 1) { name${n}: name } } # ${'.'.repeat(2000)}`;
  for (let n = 0; n < 70; n++) await server.data(once(n));
  const before = documents.planStats;
  for (let n = 70; n < 80; n++) expect(await server.data(once(n))).toEqual({ boardsByPk: { [`name${n}`]: 'Board 1' } });
  expect(documents.planStats).toEqual({ ...before, misses: before.misses + 10 });
  const isPrepared = async () =>
    (await server.endpoint.database.query(`SELECT FROM pg_prepared_statements WHERE statement ~ '"name79"'`)).length >
    0;
  expect(await isPrepared()).toBe(false);

  for (let again = 0; again < 2; again++) await server.data(once(79));
  expect(documents.planStats).toMatchObject({ hits: before.hits + 1, size: before.size + 1 });
  expect(await isPrepared()).toBe(true);
});

test('an association with no index is named with its remedy, until the database has one', async () => {
  const warnings = () =>
    unindexedAssociations(server.db.database, server.endpoint.site.service.views.of('admin').models.all);
  expect(await warnings()).toEqual(["No index serves Tag.taggings or Tag.cards. Add .indexBy('tagId') to Tagging."]);
  await server.sql(
    'CREATE INDEX ON tagging (card_id) INCLUDE (tag_id); CREATE INDEX ON tagging ((card_id + 1), tag_id)',
  );
  expect(await warnings()).toHaveLength(1);
  await server.sql('CREATE INDEX ON tagging (tag_id)');
  expect(await warnings()).toEqual([]);
});
