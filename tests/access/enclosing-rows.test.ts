import fc from 'fast-check';
import { expect, test } from 'vitest';
import { defineApi, integer, persist, session, text, timestamptz, to } from '../../src/index.js';
import { dataset, Players, randomOperation, store, Teams } from '../support/operations.js';
import { as, schemaOf, useServer } from '../support/server.js';

const ranked = { rank: { _gte: session('userId') } };
/** The role `wrapped` has the same rule in a form that is left as it is. */
const bothWays = (where: object) => ({
  user: { read: { where } },
  wrapped: { read: { where: { _not: { _not: where } } } },
});

const Shelves = persist('Shelf', { id: integer(), aisle: integer(), rank: integer() })
  .primaryKey('id')
  .hasMany('books', 'aisle', to('Book', 'aisle'))
  .access({ user: { read: true } });
const Books = persist('Book', { id: integer(), aisle: integer(), title: text() })
  .primaryKey('id')
  .hasMany('shelves', 'aisle', to('Shelf', 'aisle'))
  .access({ user: { read: { where: { shelves: ranked } } } });

const Clubs = persist('Club', { id: integer(), budget: integer(), deletedAt: timestamptz().nullable() })
  .primaryKey('id')
  .softDelete()
  .versioned()
  .access({ user: { read: { deleted: true } } });
const Members = persist('Member', { id: integer(), clubId: integer() })
  .primaryKey('id')
  .foreignKey('clubId', to('Club', 'id'))
  .access({ user: { read: { where: { club: { budget: { _gte: 10 } } } } } });

const api = defineApi({
  models: {
    teams: Teams.access(bothWays({ _or: [{ parent: { name: { _like: 'a%' } } }, { id: { _lte: 2 } }] })),
    players: Players.access(bothWays({ score: { _gte: 1 }, team: { _or: [ranked, { parent: ranked }] } })),
    shelves: Shelves,
    books: Books,
    clubs: Clubs,
    members: Members,
  },
});
const server = useServer(api);
const scansOf = (table: string, sql: string) => sql.split(`"public"."${table}"`).length - 1;

test("a rule about a row's parent does not look again for the parent that the query came through", async () => {
  const query = '{ teams { players { id } } }';
  const [[own], [wrapped]] = [
    await server.statementsOf(() => server.data(query, {}, as('user', 2))),
    await server.statementsOf(() => server.data(query, {}, as('wrapped', 2))),
  ];
  expect(scansOf('Team', own)).toBe(scansOf('Team', wrapped) - 1);
});

test('and allows exactly the rows that looking for it would', async () => {
  const schema = schemaOf(api, 'user');
  let shortened = 0;
  const property = fc.asyncProperty(dataset, fc.noBias(fc.integer()), async (data, seed) => {
    await store(server, data);
    const random = Array.from({ length: 12 }, (_, index) =>
      randomOperation(schema, seed + index, (name) => !/^(shelves|books|clubs|members)/.test(name)),
    );
    for (const operation of [{ query: '{ teams { players { id } children { id players { id } } } }' }, ...random]) {
      const texts = [];
      const ask = (role: string) =>
        server.statementsOf(async () => texts.push(await (await server.post(operation, as(role, 2))).text()));
      const [own, wrapped] = [String(await ask('user')), String(await ask('wrapped'))];
      expect(texts[0], operation.query).toBe(texts[1]);
      if (scansOf('Team', own) < scansOf('Team', wrapped)) shortened++;
    }
  });
  await fc.assert(property, { seed: Number(process.env.SEED ?? 20261220), numRuns: Number(process.env.RUNS ?? 8) });
  expect(server.faults).toEqual([]);
  expect(shortened).toBeGreaterThan(20);
}, 600_000);

test('a link that is not unique may lead to another row than the one that the query came through', async () => {
  await server.sql(`INSERT INTO "Shelf" VALUES (1, 7, 0), (2, 7, 5); INSERT INTO "Book" VALUES (1, 7, 'shared')`);
  expect(await server.data('{ shelvesByPk(id: 1) { books { title } } }', {}, as('user', 2))).toEqual({
    shelvesByPk: { books: [{ title: 'shared' }] },
  });
});

const storeClubs = () =>
  server.sql(`TRUNCATE "Club", "Member";
    INSERT INTO "Club" (id, budget) VALUES (1, 10), (2, 10); INSERT INTO "Member" VALUES (1, 1)`);

test('a live query follows the column of the parent that only the rule reads', async () => {
  await storeClubs();
  const next = server.subscribe('subscription { clubsByPk(id: 1) { members { id } } }', {}, as('user'));
  expect(await next()).toEqual({ clubsByPk: { members: [{ id: 1 }] } });
  await server.sql('UPDATE "Club" SET budget = 0');
  expect(await next()).toEqual({ clubsByPk: { members: [] } });
});

test('a parent that is deleted, or read as it was, does not stand for the parent as it is', async () => {
  await storeClubs();
  const [{ at }] = await server.sql('SELECT to_json(clock_timestamp()) AS at');
  const hidden = { clubs: [{ members: [] }, { members: [] }] };
  await server.sql('UPDATE "Club" SET budget = 0');
  expect(await server.data(`{ clubs(asOf: "${at}") { members { id } } }`, {}, as('user'))).toEqual(hidden);
  await server.sql('UPDATE "Club" SET budget = 10, "deletedAt" = now()');
  expect(await server.data('{ clubs: clubsDeleted { members { id } } }', {}, as('user'))).toEqual(hidden);
});
