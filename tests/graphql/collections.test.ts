import { count, defineApi, integer, max, persist, type Serial, text, to } from 'scribeql';
import { beforeEach, describe, expect, test } from 'vitest';
import { schemaOf, useServer } from '../support/server.js';

/** Someone who keeps bees. */
type Keeper = {
  id: Serial;
  /** What the neighbours call them. */
  name: string;
  age: number;
  pin: string | null;
  region: string;
};
type Hive = { id: Serial; keeperId: number | null; frames: number; retired: boolean };

const Keepers = persist<Keeper>().primaryKey('id');
const AllHives = persist<Hive>().primaryKey('id').foreignKey('keeperId', to<Keeper>('id')).defaults({ retired: false });
const Hives = AllHives.filter((hive) => !hive.retired).onRemove((hives) => hives.set({ retired: true }));
const Sizes = persist('Size', { keeperId: integer(), frames: integer() }, { table: 'sizes', view: true })
  .primaryKey('keeperId')
  .foreignKey('keeperId', to('Keeper', 'id'));
const Names = persist(
  'Name',
  { id: integer(), name: text() },
  { table: 'names', view: true, writable: true },
).primaryKey('id');
const Totals = persist('Total', { frames: integer() }, { table: 'totals', view: 'materialized' });

const api = defineApi({
  models: {
    keepers: Keepers.omit('pin')
      .extend((keeper) => ({
        ...keeper,
        isAdult: keeper.age >= 18,
        months: keeper.age * 12,
        hiveCount: Hives.withKeeperId(keeper.id).length,
        bigHives: Hives.withKeeperId(keeper.id).filter((hive) => hive.frames > 10),
      }))
      .private('region'),
    northerners: Keepers.omit('pin').filter((keeper) => keeper.region === 'north'),
    oldest: Keepers.omit('pin').orderBy({ field: 'age', direction: 'DESC' }).limit(2),
    hives: Hives,
    keptHives: Keepers.omit('pin').innerJoin((keeper) => Hives.filterByKeeperId(keeper.id)),
    regions: Keepers.groupBy('region').extend((group) => ({
      ...group,
      keepers: count(group.id),
      maxAge: max(group.age),
    })),
    sizes: Sizes,
    names: Names,
    totals: Totals,
  },
  functions: {
    Query: {
      keepersOver: {
        name: 'keepers_over',
        args: { min_age: integer(), prefix: text().nullable() },
        returns: Keepers.omit('pin'),
      },
    },
    Keeper: {
      greeting: { name: 'greeting', args: { word: text().nullable() }, returns: text() },
      hivesFrom: { name: 'hives_from', rowParameter: 'keeper', args: { least_frames: integer() }, returns: Hives },
    },
  },
});

const server = useServer(api, {
  after: `
    CREATE VIEW sizes AS SELECT "keeperId", sum(frames)::int AS frames FROM "Hive" WHERE "keeperId" IS NOT NULL GROUP BY 1;
    CREATE VIEW names AS SELECT id, name FROM "Keeper";
    CREATE MATERIALIZED VIEW totals AS SELECT 7 AS frames;
    CREATE FUNCTION keepers_over(min_age int, prefix text DEFAULT '') RETURNS SETOF "Keeper" STABLE LANGUAGE sql
      AS $$ SELECT * FROM "Keeper" WHERE age > min_age AND starts_with(name, prefix) $$;
    CREATE FUNCTION greeting(k "Keeper", word text DEFAULT 'Hello') RETURNS text STABLE LANGUAGE sql AS $$ SELECT word || ', ' || k.name $$;
    CREATE FUNCTION hives_from(least_frames int, keeper "Keeper") RETURNS SETOF "Hive" STABLE LANGUAGE sql
      AS $$ SELECT * FROM "Hive" WHERE "keeperId" = keeper.id AND frames >= least_frames $$`,
});

beforeEach(() =>
  server.sql(`TRUNCATE "Keeper", "Hive" RESTART IDENTITY;
    INSERT INTO "Keeper" (name, age, pin, region) VALUES ('Ada', 61, '1', 'north'), ('Bo', 12, '2', 'north'), ('Cy', 30, '3', 'south');
    INSERT INTO "Hive" ("keeperId", frames, retired) VALUES (1, 8, false), (1, 20, false), (1, 30, true), (3, 11, false)`),
);

describe('any collection is a model', () => {
  const schema = schemaOf(api);

  test('computed fields are selected, filtered, ordered, aggregated and live', async () => {
    expect(
      await server.data(`{
        keepers(where: { isAdult: { _eq: true } }, orderBy: { months: ASC }) { name months bigHives { frames } }
        keepersAggregate { aggregate { max { months } } }
        keepersGroups(by: isAdult) { key { isAdult } aggregate { count } }
      }`),
    ).toEqual({
      keepers: [
        { name: 'Cy', months: 360, bigHives: [{ frames: 11 }] },
        { name: 'Ada', months: 732, bigHives: [{ frames: 20 }] },
      ],
      keepersAggregate: { aggregate: { max: { months: 732 } } },
      keepersGroups: [
        { key: { isAdult: false }, aggregate: { count: 1 } },
        { key: { isAdult: true }, aggregate: { count: 2 } },
      ],
    });
    const next = server.subscribe('subscription { keepers(where: { isAdult: { _eq: false } }) { name } }');
    expect(await next()).toEqual({ keepers: [{ name: 'Bo' }] });
    await Keepers.findById(2).set({ age: 18 });
    expect(await next()).toEqual({ keepers: [] });
  });

  test('a computed field with a subquery can be grouped by', async () => {
    const { keepersGroups } = await server.data('{ keepersGroups(by: hiveCount) { key { hiveCount } } }');
    expect(keepersGroups.map(({ key }) => key.hiveCount)).toEqual([0, 1, 2]);
  });

  test('private and omitted fields are nowhere in the API, and doc comments are', () => {
    for (const type of [
      'Keeper',
      'KeeperBoolExp',
      'KeeperOrderBy',
      'KeeperInsertInput',
      'KeeperSetInput',
      'KeeperMaxFields',
      'KeeperGroupKey',
    ]) {
      expect(Object.keys(schema.getType(type).getFields()).filter((name) => /name|pin|region/.test(name))).toEqual([
        'name',
      ]);
    }
    expect(schema.getType('Keeper').description).toBe('Someone who keeps bees.');
    expect(schema.getType('Keeper').getFields().name.description).toBe('What the neighbours call them.');
  });

  test('a filtered collection stays filtered for writes', async () => {
    const data = await server.data(`mutation {
      updateNortherners(where: {}, _inc: { age: 1 }) { affectedRows }
      deleteNorthernersByPk(id: 3) { id }
      insertNorthernersOne(object: { name: "Di", age: 5 }) { region }
      upsert: insertNorthernersOne(object: { id: 3, name: "Taken", age: 5 }, onConflict: { constraint: Keeper_pkey, updateColumns: name }) { id }
    }`);
    expect(data).toEqual({
      updateNortherners: { affectedRows: 2 },
      deleteNorthernersByPk: null,
      insertNorthernersOne: { region: 'north' },
      upsert: null,
    });
    expect(
      await server.error('mutation { insertNorthernersOne(object: { name: "Ed", age: 5, region: "south" }) { id } }'),
    ).toMatchObject({ code: 'CHECK_VIOLATION' });
    expect(await server.sql(`SELECT name, age FROM "Keeper" WHERE region = 'south'`)).toEqual([
      { name: 'Cy', age: 30 },
    ]);
  });

  test('a limited collection is filtered, paged and written within its limit', async () => {
    const upsert =
      'mutation { insertOldestOne(object: { id: 2, name: "x", age: 1, region: "x" }, onConflict: { constraint: Keeper_pkey, updateColumns: name }) { id } }';
    expect(await server.data(upsert)).toEqual({ insertOldestOne: null });
    expect((await server.data('{ oldest(where: { region: { _eq: "north" } }, limit: 50) { name } }')).oldest).toEqual([
      { name: 'Ada' },
    ]);
    expect(
      (await server.data('mutation { updateOldest(where: {}, _inc: { age: 1 }) { returning { name } } }')).updateOldest
        .returning,
    ).toEqual([{ name: 'Ada' }, { name: 'Cy' }]);
  });

  test("a delete follows the collection's onRemove, in the operation's transaction", async () => {
    await server.error(
      'mutation { deleteHives(where: {}) { affectedRows } insertHivesOne(object: { keeperId: 99, frames: 1 }) { id } }',
    );
    expect(await Hives.count()).toBe(3);
    const data = await server.data(
      'mutation { deleteHives(where: { keeperId: { _eq: 1 } }) { affectedRows returning { id keeper { name } } } }',
    );
    expect(data.deleteHives).toEqual({
      affectedRows: 2,
      returning: [
        { id: 1, keeper: { name: 'Ada' } },
        { id: 2, keeper: { name: 'Ada' } },
      ],
    });
    expect([await Hives.count(), await AllHives.count()]).toEqual([1, 4]);
  });

  test('joins, groups and views are read, and are read-only unless declared writable', async () => {
    expect(
      await server.data(`{
        keptHives(where: { frames: { _gt: 8 } }, orderBy: { frames: ASC }) { name frames }
        regions(where: { keepers: { _gt: 1 } }) { region maxAge }
        regionsByPk(region: "south") { keepers }
        regionsAggregate { aggregate { sum { keepers } } }
        sizesByPk(keeperId: 1) { frames keeper { size { frames } } }
        totals { frames }
      }`),
    ).toEqual({
      keptHives: [
        { name: 'Cy', frames: 11 },
        { name: 'Ada', frames: 20 },
      ],
      regions: [{ region: 'north', maxAge: 61 }],
      regionsByPk: { keepers: 1 },
      regionsAggregate: { aggregate: { sum: { keepers: '3' } } },
      sizesByPk: { frames: 58, keeper: { size: { frames: 58 } } },
      totals: [{ frames: 7 }],
    });
    expect(
      Object.keys(schema.getMutationType().getFields()).filter((name) => /KeptHives|Regions|Sizes|Totals/.test(name)),
    ).toEqual([]);
    expect(
      await server.data('mutation { updateNamesByPk(pkColumns: { id: 2 }, _set: { name: "Bob" }) { name } }'),
    ).toEqual({ updateNamesByPk: { name: 'Bob' } });
  });
});

describe('SQL functions', () => {
  test('are computed fields, with arguments and their defaults', async () => {
    const { keepers } = await server.data(
      'query ($word: String) { keepers(where: { greeting: { _endsWith: "o" } }) { greeting hi: greeting(args: { word: $word }) } }',
      { word: "Hi'" },
    );
    expect(keepers).toEqual([{ greeting: 'Hello, Bo', hi: "Hi', Bo" }]);
  });

  test('that return sets are root fields and associations, in one statement', async () => {
    const statements = await server.statementsOf(async () =>
      expect(
        await server.data(`{
          keepersOver(args: { minAge: 20 }, orderBy: { age: ASC }) { name hives { id } }
          keepersOverAggregate(args: { minAge: 20, prefix: "A" }) { aggregate { count } }
          keepersByPk(id: 1) { hivesFrom(args: { leastFrames: 9 }) { frames } }
        }`),
      ).toEqual({
        keepersOver: [
          { name: 'Cy', hives: [{ id: 4 }] },
          { name: 'Ada', hives: [{ id: 1 }, { id: 2 }] },
        ],
        keepersOverAggregate: { aggregate: { count: 1 } },
        keepersByPk: { hivesFrom: [{ frames: 20 }] },
      }),
    );
    expect(statements).toHaveLength(1);
  });

  test("work on a write's result", async () => {
    const data = await server.data(
      'mutation { updateKeepersByPk(pkColumns: { id: 1 }, _set: { name: "Al" }) { greeting } deleteKeepersByPk(id: 2) { greeting } }',
    );
    expect(data).toEqual({
      updateKeepersByPk: { greeting: 'Hello, Al' },
      deleteKeepersByPk: { greeting: 'Hello, Bo' },
    });
  });
});
