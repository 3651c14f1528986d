import { printSchema } from 'graphql';
import { asAdmin, defineApi, persist, type Serial, session, to } from 'scribeql';
import { beforeEach, describe, expect, test } from 'vitest';
import { as, schemaOf, serverForTest, useServer } from '../support/server.js';

type User = { id: Serial; name: string; salary: number };
type Pet = { id: Serial; name: string; ownerId: number; chip: string | null; weight: number; shown: boolean };
type Sitter = { petId: number; userId: number };
type Visit = { id: Serial; petId: number; fee: number };
type Secret = { id: Serial; userId: number };

const Sitters = persist<Sitter>()
  .primaryKey('petId', 'userId')
  .foreignKey('petId', to<Pet>('id'), { onDelete: 'cascade' });
const Secrets = persist<Secret>().primaryKey('id').foreignKey('userId', to<User>('id'));
const Pets = persist<Pet>()
  .primaryKey('id')
  .uniqueIndexBy('chip')
  .foreignKey('ownerId', to<User>('id'))
  .defaults({ weight: 1, shown: false })
  .access({
    user: {
      read: {
        where: (pet, me) =>
          pet.ownerId === me.userId || Sitters.some((sitter) => sitter.petId === pet.id && sitter.userId === me.userId),
      },
      insert: {
        fields: ['id', 'name', 'chip', 'weight'],
        preset: (me) => ({ ownerId: me.userId }),
        check: (pet) => pet.weight < 100,
      },
      update: { where: (pet, me) => pet.ownerId === me.userId, fields: ['name', 'weight', 'ownerId'] },
      delete: { where: { ownerId: { _eq: session('userId') } } },
    },
    anonymous: { read: { where: (pet) => pet.shown, fields: ['name'], limit: 1, aggregates: false } },
    vet: { read: { where: (pet, me) => me.petIds.includes(pet.id) } },
  });
const Visits = persist<Visit>()
  .primaryKey('id')
  .foreignKey('petId', to<Pet>('id'), { onDelete: 'cascade' })
  .access({
    user: {
      read: { where: { pet: { ownerId: { _eq: session('userId') } } } },
      insert: { check: { pet: { ownerId: { _eq: session('userId') } } } },
    },
    kiosk: { insert: { fields: ['petId'], preset: { fee: 5 } } },
  });
const Users = persist<User>()
  .primaryKey('id')
  .extend((user) => ({ ...user, isRich: user.salary > 50, doubled: user.salary * 2 }))
  .access({
    user: {
      read: { fields: ['id', 'name', 'isRich'] },
      update: { where: (user, me) => user.id === me.userId, fields: ['name'] },
    },
  });

const api = defineApi({
  models: {
    users: Users.extend((user) => ({
      ...user,
      shout: user.name.toUpperCase(),
      tripled: user.salary * 3,
      petCount: Pets.filter((pet) => pet.ownerId === user.id).length,
      hasSecret: Secrets.some((secret) => secret.userId === user.id),
    })),
    pets: Pets,
    visits: Visits,
    secrets: Secrets,
    owners: Users.omit('salary', 'doubled').leftJoin((user) =>
      Pets.filterByOwnerId(user.id).extend((pet) => ({ pet: pet.name })),
    ),
  },
  typeDefs: `type Report { secret: Secret, total: Int }  type Hidden { a: Int }
    extend type Query { myPets: Int, allPets: Int, salaries: Int, anyPet(id: Int!): Pet, report: Report, adminOnly: Hidden, paid: Int, unguarded: Int }
    extend type User { band: Int }`,
  resolvers: {
    Query: {
      myPets: { roles: ['user'], resolve: () => Pets.count() },
      allPets: { roles: ['user'], resolve: () => asAdmin(() => Pets.count()) },
      salaries: { roles: ['user'], resolve: () => Users.filter((user) => user.salary > 0).count() },
      anyPet: { roles: ['user'], resolve: (_, { id }) => ({ id }) },
      report: { roles: ['user'], resolve: () => ({ total: 1 }) },
      adminOnly: () => ({ a: 1 }),
      paid: { roles: ['user'], guards: ['first'], resolve: () => 1 },
      unguarded: { roles: ['user'], guards: ['constructor'], resolve: () => 1 },
    },
    User: { band: { roles: ['user'], needs: ['salary'], resolve: (user) => Math.floor(user.salary / 50) } },
  },
  guards: { first: async ({ session }) => session.userId === '1' },
  guarded: { deletePetsByPk: ['first'] },
});

const server = useServer(api, { collections: [Sitters] });
const [ann, ben] = [as('user', 1), as('user', 2)];
const names = async () => (await server.sql('SELECT name FROM "Pet" ORDER BY id')).map(({ name }) => name);
const NAMES = ['Ant', 'Ape', 'Bat', 'Bee'];

beforeEach(() =>
  server.sql(`TRUNCATE "User", "Pet", "Sitter", "Visit", "Secret" RESTART IDENTITY;
    INSERT INTO "User" (name, salary) VALUES ('ann', 10), ('ben', 90);
    INSERT INTO "Pet" (name, "ownerId", chip, shown) VALUES ('Ant', 1, 'a', false), ('Ape', 1, null, true), ('Bat', 2, 'b', true), ('Bee', 2, 'c', false);
    INSERT INTO "Sitter" VALUES (3, 1);
    INSERT INTO "Visit" ("petId", fee) VALUES (1, 10), (3, 20), (4, 40)`),
);

describe('reading', () => {
  test('only readable rows take part, wherever a table is reached', async () => {
    const data = await server.data(
      `{
        pets { name visits { fee } }
        hidden: petsByPk(id: 4) { id }
        byChip: petsByChip(chip: "c") { id }
        users(orderBy: { petsAggregate: { count: ASC } }) { name petCount petsAggregate { aggregate { count } } }
        through: users(where: { pets: { name: { _eq: "Bee" } } }) { id }
        counted: users(where: { petsAggregate: { count: { predicate: { _eq: 1 } } } }) { id }
        computed: users(where: { petCount: { _eq: 2 } }) { id }
        petsGroups(by: ownerId) { aggregate { count } }
        petsConnection { totalCount }
        visitsAggregate { aggregate { sum { fee } } }
        owners { pet }
      }`,
      {},
      ann,
    );
    expect(data).toEqual({
      pets: [
        { name: 'Ant', visits: [{ fee: 10 }] },
        { name: 'Ape', visits: [] },
        { name: 'Bat', visits: [] },
      ],
      hidden: null,
      byChip: null,
      users: [
        { name: 'ben', petCount: 1, petsAggregate: { aggregate: { count: 1 } } },
        { name: 'ann', petCount: 2, petsAggregate: { aggregate: { count: 2 } } },
      ],
      through: [],
      counted: [{ id: 2 }],
      computed: [{ id: 1 }],
      petsGroups: [{ aggregate: { count: 2 } }, { aggregate: { count: 1 } }],
      petsConnection: { totalCount: 3 },
      visitsAggregate: { aggregate: { sum: { fee: '10' } } },
      owners: [{ pet: 'Ant' }, { pet: 'Ape' }, { pet: 'Bat' }],
    });
  });

  test('callers share one statement, with their session values as parameters', async () => {
    const statements = await server.statementsOf(async () => {
      expect((await server.data('{ pets { id } }', {}, ann)).pets).toHaveLength(3);
      expect((await server.data('{ pets { id } }', {}, ben)).pets).toHaveLength(2);
    });
    expect(new Set(statements).size).toBe(1);
  });

  test('a session value can be a list, and one that is missing or of the wrong type is an error', async () => {
    expect(await server.data('{ pets { id } }', {}, { ...as('vet'), 'x-scribe-pet-ids': '[2, 4]' })).toEqual({
      pets: [{ id: 2 }, { id: 4 }],
    });
    expect(await server.error('{ pets { id } }', {}, as('user'))).toMatchObject({
      code: 'FORBIDDEN',
      message: expect.stringContaining('"userId"'),
    });
    expect((await server.error('{ pets { id } }', {}, as('user', '1 OR true'))).message).toContain('me.userId');
  });

  test("a rule's row limit holds whatever is asked", async () => {
    for (const variables of [{}, { limit: null }, { limit: 50 }]) {
      expect(await server.data('query ($limit: Int) { pets(limit: $limit) { name } }', variables, {})).toEqual({
        pets: [{ name: 'Ape' }],
      });
    }
  });

  test('an error cannot tell whether a hidden row matches', async () => {
    for (const name of ['Bee', 'Nobody']) {
      const query = `query ($pattern: String) { pets(where: { name: { _eq: "${name}" }, chip: { _regex: $pattern } }) { id } }`;
      // PostgreSQL turns to a generic plan, which does not compile the pattern ahead, after five runs.
      for (let run = 0; run < 12; run++) await server.data(query, { pattern: 'x' }, ann);
    }
    const reply = (name: string) =>
      server.run(
        `query ($pattern: String) { pets(where: { name: { _eq: "${name}" }, chip: { _regex: $pattern } }) { id } }`,
        { pattern: '(' },
        ann,
      );
    expect(await reply('Bee')).toEqual(await reply('Nobody'));
  });

  test('a role that no rule names is refused', async () => {
    expect((await server.post({ query: '{ __typename }' }, as('stranger'))).status).toBe(403);
  });
});

describe("a role's schema", () => {
  const fieldsOf = (role: string, type: string) => Object.keys(schemaOf(api, role).getType(type)?.getFields() ?? {});

  test('has only the fields that it may read, and computed fields made from those', () => {
    expect(fieldsOf('user', 'User')).toEqual([
      'id',
      'name',
      'isRich',
      'shout',
      'petCount',
      'pets',
      'petsAggregate',
      'band',
    ]);
    expect(printSchema(schemaOf(api, 'user'))).not.toMatch(/salary\b|doubled|tripled|secret|Hidden|adminOnly/i);
    expect(fieldsOf('anonymous', 'Query')).toEqual(['pets']);
    expect(fieldsOf('anonymous', 'PetBoolExp')).toEqual(['_and', '_or', '_not', 'name']);
    expect(fieldsOf('user', 'PetInsertInput')).toEqual(['id', 'name', 'chip', 'weight', 'visits']);
    expect(fieldsOf('kiosk', 'Mutation')).toEqual(['insertVisits']);
  });

  test('makes an association nullable where a rule can hide its row', () => {
    expect(['admin', 'user'].map((role) => String(schemaOf(api, role).getType('Visit').getFields().pet.type))).toEqual([
      'Pet!',
      'Pet',
    ]);
  });

  test('is all that errors suggest and introspection shows', async () => {
    expect((await server.error('{ users { salar } }')).message).toContain('Did you mean "salary"');
    expect((await server.error('{ users { salar } }', {}, ann)).message).not.toContain('salary');
    expect(await server.data('{ __type(name: "Secret") { name } }', {}, ann)).toEqual({ __type: null });
  });
});

describe('writing', () => {
  test('a preset is set by the server, and a failed check undoes the write', async () => {
    expect(await server.data('mutation { insertPetsOne(object: { name: "Asp" }) { ownerId } }', {}, ann)).toEqual({
      insertPetsOne: { ownerId: 1 },
    });
    expect(
      await server.error(
        'mutation { insertPets(objects: [{ name: "Auk" }, { name: "Whale", weight: 900 }]) { affectedRows } }',
        {},
        ann,
      ),
    ).toMatchObject({ code: 'FORBIDDEN' });
    expect(await names()).toEqual([...NAMES, 'Asp']);
  });

  test('updates and deletes reach only the rows that the rule covers, and cannot give a row away', async () => {
    const data = await server.data(
      'mutation { updatePets(where: {}, _inc: { weight: 1 }) { affectedRows } deletePets(where: { name: { _like: "B%" } }) { affectedRows } }',
      {},
      ann,
    );
    expect(data).toEqual({ updatePets: { affectedRows: 2 }, deletePets: { affectedRows: 0 } });
    expect(
      await server.error('mutation { updatePetsByPk(pkColumns: { id: 1 }, _set: { ownerId: 2 }) { id } }', {}, ann),
    ).toMatchObject({ code: 'FORBIDDEN' });
  });

  test("an upsert onto another user's key changes and returns nothing", async () => {
    const upsert = (chip: string) =>
      server.data(
        `mutation { insertPetsOne(object: { chip: "${chip}", name: "Mine" }, onConflict: { constraint: Pet_chip_key, updateColumns: [name, ownerId] }) { id } }`,
        {},
        ann,
      );
    expect([await upsert('b'), await upsert('c'), await upsert('a')]).toEqual([
      { insertPetsOne: null },
      { insertPetsOne: null },
      { insertPetsOne: { id: 1 } },
    ]);
    expect(await names()).toEqual(['Mine', 'Ape', 'Bat', 'Bee']);
  });

  test.each([
    'updateUsers(where: {}, _set: { pets: { update: { where: { ownerId: { _eq: 2 } }, _set: { name: "Mine" } } } })',
    'updateUsers(where: { id: { _eq: 2 } }, _set: { pets: { replace: [] } })',
    'updateUsers(where: { id: { _eq: 2 } }, _set: { pets: { insert: { name: "Gift" } } })',
    'updateUsers(where: {}, _set: { pets: { replace: [{ id: 1, name: "Ant" }, { id: 2, name: "Ape" }, { id: 4, name: "Mine" }] } })',
    'insertVisits(objects: { fee: 1, pet: { data: { chip: "c", name: "Mine" }, onConflict: { constraint: Pet_chip_key, updateColumns: name } } })',
    'insertVisits(objects: { fee: 1, petId: 3 })',
    'updatePets(where: {}, _set: { owner: { update: { _set: { pets: { delete: { id: { _gt: 2 } } } } } } })',
  ])("a nested write leaves other users' rows alone: %s", async (field) => {
    await server
      .run(`mutation { ${field} { affectedRows } }`, {}, ann)
      .then(({ errors }) => expect(errors?.[0].extensions.code ?? '').toMatch(/^(|FORBIDDEN|BAD_USER_INPUT)$/));
    expect(await server.sql('SELECT id, name FROM "Pet" WHERE "ownerId" = 2 OR id > 2 ORDER BY id')).toEqual([
      { id: 3, name: 'Bat' },
      { id: 4, name: 'Bee' },
    ]);
    expect(await server.sql('SELECT 1 FROM "Visit"')).toHaveLength(3);
  });

  test("nested writes work on the caller's own rows, with checks that rest on the parent", async () => {
    const data = await server.data(
      'mutation { updateUsersByPk(pkColumns: { id: 1 }, _set: { pets: { insert: { name: "Asp", visits: { data: { fee: 3 } } } } }) { pets(offset: 2) { visits { fee } } } }',
      {},
      ann,
    );
    expect(data.updateUsersByPk.pets).toEqual([{ visits: [{ fee: 3 }] }]);
  });

  test('a role can write what it cannot read', async () => {
    expect(
      await server.data('mutation { insertVisits(objects: { petId: 2 }) { affectedRows } }', {}, as('kiosk')),
    ).toEqual({ insertVisits: { affectedRows: 1 } });
    expect(await server.sql('SELECT fee FROM "Visit" WHERE "petId" = 2')).toEqual([{ fee: 5 }]);
  });

  test('a failed constraint carries no value of any row', async () => {
    const result = await server.run('mutation { insertPetsOne(object: { name: "Asp", chip: "c" }) { id } }', {}, ann);
    expect(result.errors).toEqual([
      {
        message: 'A row of "Pet" already has this value ("Pet_chip_key").',
        extensions: { code: 'UNIQUE_VIOLATION', constraint: 'Pet_chip_key' },
      },
    ]);
  });
});

describe('subscriptions', () => {
  test('tell only those who could see a row that it is gone', async () => {
    const [hers, his] = [ann, ben].map((headers) => server.subscribe('subscription { pets { name } }', {}, headers));
    await Promise.all([hers(), his()]);
    await server.sql('DELETE FROM "Pet" WHERE id = 4');
    expect(await his()).toEqual({ pets: [{ name: 'Bat' }] });
    // Had she been sent anything for that, it would come before this.
    await server.sql('DELETE FROM "Sitter"');
    expect(await hers()).toEqual({ pets: [{ name: 'Ant' }, { name: 'Ape' }] });
  });

  test('stream only readable rows', async () => {
    const next = server.subscribe(
      'subscription { petsStream(batchSize: 9, cursor: { initialValue: { id: 2 } }) { name } }',
      {},
      ann,
    );
    expect(await next()).toEqual({ petsStream: [{ name: 'Bat' }] });
    await server.sql(`INSERT INTO "Pet" (name, "ownerId") VALUES ('Boa', 2), ('Asp', 1)`);
    expect(await next()).toEqual({ petsStream: [{ name: 'Asp' }] });
  });
});

describe('resolvers', () => {
  test("carry the caller's rules into collections, unless they ask for more", async () => {
    expect(await server.data('{ myPets allPets users { band } }', {}, ann)).toEqual({
      myPets: 3,
      allPets: 4,
      users: [{ band: 0 }, { band: 1 }],
    });
    expect(await server.error('{ salaries }', {}, ann)).toMatchObject({
      code: 'FORBIDDEN',
      message: expect.stringContaining('User.salary'),
    });
  });

  test('cannot reveal a hidden row by returning its key', async () => {
    expect(
      await server.data('{ own: anyPet(id: 1) { chip } other: anyPet(id: 4) { chip visits { fee } } }', {}, ann),
    ).toEqual({ own: { chip: 'a' }, other: { chip: null, visits: [] } });
  });

  test('and generated fields pass their guards first, and an unknown guard denies', async () => {
    expect(await server.data('{ paid }', {}, ann)).toEqual({ paid: 1 });
    expect(await server.error('{ paid }', {}, ben)).toMatchObject({ code: 'FORBIDDEN', guard: 'first' });
    expect(await server.error('{ unguarded }', {}, ann)).toMatchObject({ code: 'FORBIDDEN', guard: 'constructor' });
    expect(await server.error('mutation { ...{ gone: deletePetsByPk(id: 4) { id } } }', {}, ben)).toMatchObject({
      guard: 'first',
    });
    expect(await names()).toEqual(NAMES);
  });
});

describe('a mistaken rule is an error at start-up', () => {
  test.each([
    [{ user: { reed: true } }, 'Secret.access.user: there is no option reed'],
    [{ user: { read: { where: undefined } } }, 'Secret.access.user.read.where: it is undefined'],
    [{ user: { insert: { where: {} } } }, 'there is no option where'],
    [{ user: { read: { fields: ['nope'] } } }, 'there is no field nope'],
    [{ user: { read: { where: { nope: { _eq: 1 } } } } }, 'access.user.read.where.nope is not a field of Secret'],
    [{ user: { read: { where: { id: { _eq: undefined } } } } }, 'where.id._eq is undefined'],
    [{ user: { read: { where: (secret) => secret.id === 1 } } }, 'was not compiled'],
    [{ admin: { read: true } }, 'takes no rules'],
  ])('%j', (rules, message) =>
    expect(() => schemaOf(defineApi({ models: { secrets: Secrets.access(rules) } }))).toThrow(message),
  );
});

test('requests can run under a PostgreSQL role and settings, for row-level security', async () => {
  const role = `reader_${process.pid}_${Date.now()}`;
  const Open = Secrets.access({ user: { read: true, insert: true } });
  const rls = await serverForTest(
    defineApi({
      models: { secrets: Open },
      typeDefs: 'extend type Query { total: Int }',
      resolvers: { Query: { total: { roles: ['user'], resolve: () => Open.count() } } },
      postgresSession: ({ userId }) => ({ role, settings: { 'app.user': userId } }),
    }),
    {
      collections: [Users],
      after: `INSERT INTO "User" (name, salary) VALUES ('ann', 1), ('ben', 1); INSERT INTO "Secret" ("userId") VALUES (1), (2), (2);
        CREATE ROLE ${role}; GRANT ALL ON "Secret", "Secret_id_seq" TO ${role}; ALTER TABLE "Secret" ENABLE ROW LEVEL SECURITY;
        CREATE POLICY own ON "Secret" USING ("userId" = current_setting('app.user')::int)`,
      settings: { database: { poolSize: 1 } },
    },
  );
  const next = rls.subscribe('subscription { secrets { id } }', {}, ann);
  expect(await next()).toEqual({ secrets: [{ id: 1 }] });
  expect(await rls.data('{ secrets { id } total }', {}, ben)).toEqual({ secrets: [{ id: 2 }, { id: 3 }], total: 2 });
  expect((await rls.data('{ secrets { id } }')).secrets).toHaveLength(3);
  expect(await rls.error('mutation { insertSecretsOne(object: { userId: 2 }) { id } }', {}, ann)).toMatchObject({
    code: 'FORBIDDEN',
  });
  await rls.data('mutation { insertSecretsOne(object: { id: 9, userId: 1 }) { id } }', {}, ann);
  expect(await next()).toEqual({ secrets: [{ id: 1 }, { id: 9 }] });
  await rls.sql(`DROP OWNED BY ${role}; DROP ROLE ${role}`);
});
