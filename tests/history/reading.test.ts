import { describe, expect, onTestFinished, test } from 'vitest';
import { withAmbient } from '../../src/db/ambient.js';
import { Database } from '../../src/db/database.js';
import * as s from '../../src/index.js';
import { as, schemaOf, useServer } from '../support/server.js';

const me = { _eq: s.session('userId') };
const hooked: string[] = [];

const Users = s
  .persist('User', { id: s.serial(), email: s.text(), hash: s.text().nullable() })
  .primaryKey('id')
  .uniqueIndexBy('email')
  .passwordAccounts({ name: 'email', hash: 'hash' })
  .versioned()
  .access({ user: { read: true }, guest: { read: { history: false } } });
const Homes = s.persist('Home', { id: s.integer(), city: s.text() }).primaryKey('id');
const Pets = s
  .persist('Pet', {
    id: s.integer().identityAlways(),
    name: s.text(),
    note: s.text().default(''),
    ownerId: s.integer().nullable(),
    homeId: s.integer().nullable(),
    seen: s.timestamptz().nullable(),
    facts: s.jsonb().nullable(),
  })
  .primaryKey('id')
  .foreignKey('ownerId', s.to('User', 'id'))
  .foreignKey('homeId', s.to('Home', 'id'), { onDelete: 'cascade' })
  .versioned()
  .validate({ name: { maxLength: 10 } })
  .hooks({ beforeCreate: () => void hooked.push('create'), beforeUpdate: () => void hooked.push('update') })
  .access({
    user: {
      read: { where: { ownerId: me } },
      insert: { fields: ['name'], preset: { ownerId: s.session('userId') } },
      update: { fields: ['name'] },
      delete: true,
    },
    guest: { read: { fields: ['id', 'name', 'ownerId'] } },
    neighbor: {
      read: true,
      insert: { preset: { ownerId: s.session('userId') } },
      delete: { where: { owner: { id: me } } },
    },
  });
const Posts = s
  .persist('Post', { id: s.serial(), title: s.text(), isDraft: s.boolean(), deletedAt: s.timestamptz().nullable() })
  .primaryKey('id')
  .softDelete()
  .versioned()
  .access({ user: { read: true }, editor: { read: { deleted: true } } });

const api = s.defineApi({
  models: { users: Users, homes: Homes, pets: Pets, posts: Posts.where({ isDraft: { _eq: false } }) },
  functions: { Pet: { shout: { name: 'shout', returns: s.text() } } },
});
const server = useServer(api, {
  after: `INSERT INTO "User" (email) VALUES ('ann'), ('bob'); INSERT INTO "Home" VALUES (1, 'Oslo');
    CREATE FUNCTION shout(pet "Pet") RETURNS text LANGUAGE sql STABLE RETURN upper(pet.name)`,
});

const now = async () => String((await server.sql('SELECT to_json(clock_timestamp()) AS at'))[0].at);
const newPet = async (name: string, more = {}) => (await Pets.append({ name, ownerId: 1, ...more }).returning('id')).id;
const versions = async (id: number, fields: string, headers?: object) =>
  (await server.data(`{ petsHistory(where: { row: { id: { _eq: ${id} } } }) { ${fields} } }`, {}, headers)).petsHistory;
const names = async (id: number, headers?: object) =>
  (await versions(id, 'row { name }', headers)).map(({ row }) => row.name);

describe('versions', () => {
  test('each has its number, time, operation and actor, whoever wrote it', async () => {
    const insert = 'mutation { insertPetsOne(object: { name: "Rex" }) { id } }';
    const { id } = (await server.data(insert, {}, as('user', 1))).insertPetsOne;
    await server.data(`mutation { updatePetsByPk(pkColumns: { id: ${id} }, _set: { name: "Max" }) { id } }`);
    await server.sql(
      `UPDATE "Pet" SET name = name; SET LOCAL scribe.actor = 'cron'; DELETE FROM "Pet" WHERE id = ${id}`,
    );

    const [third, second, first] = await versions(id, 'version operation actor login at until row { name }');
    expect([first, second, third]).toMatchObject([
      { version: 1, operation: 'insert', actor: '1', until: second.at, row: { name: 'Rex' } },
      { version: 2, operation: 'update', actor: null, until: third.at, row: { name: 'Max' } },
      { version: 3, operation: 'delete', actor: 'cron', until: null, login: new URL(server.db.url).username },
    ]);
    const typed = await Pets.findById(id)
      .history()
      .where({ operation: { _eq: 'update' } })
      .list();
    expect(typed).toMatchObject([{ version: 2, at: new Date(second.at), row: { id, name: 'Max' } }]);
  });

  test('naming the actor takes no statement, reaches a cascade, and leaves nothing on the connection', async () => {
    await Homes.append({ id: 2, city: 'Rome' });
    const id = await newPet('Rex', { homeId: 2 });
    const remove = () => server.data('mutation { deleteHomesByPk(id: 2) { id } }', {}, as('admin', 9));
    expect(await server.statementsOf(remove)).toHaveLength(1);
    expect((await versions(id, 'operation actor'))[0]).toEqual({ operation: 'delete', actor: '9' });
    const [{ actor }] = await server.endpoint.database.query(`SELECT current_setting('scribe.actor') AS actor`);
    expect(actor).toBe('');
  });

  test('a script with no caller can name its own actor', async () => {
    const id = await server.db.database.transaction(async (executor) => {
      await executor.query(`SET LOCAL scribe.actor = 'script'`);
      return withAmbient({ database: server.db.database, executor }, () => newPet('Rex'));
    });
    expect(await versions(id, 'actor')).toEqual([{ actor: 'script' }]);
  });

  test("a password's hash is not kept, and changing it makes no version", async () => {
    const { id } = await Users.signUp({ email: 'cy' }, 'a long password');
    await Users.changePassword('cy', 'a long password', 'another long password');
    const stored = await server.sql(`SELECT * FROM scribe_history."User" WHERE id = ${id}`);
    expect(stored).toHaveLength(1);
    expect(JSON.stringify(stored)).not.toContain('argon2');
  });
});

describe('asOf', () => {
  test('shows a deleted row, with its versioned associations as they were and the others as they are', async () => {
    const owner = await Users.append({ email: 'dee' }).returning('id');
    const id = await newPet('Rex', { ownerId: owner.id, homeId: 1 });
    const at = await now();
    await server.sql(`DELETE FROM "Pet" WHERE id = ${id}; UPDATE "Home" SET city = 'Bergen';
      UPDATE "User" SET email = 'eve' WHERE email = 'dee'`);
    const row = { shout: 'REX', owner: { email: 'dee' }, home: { city: 'Bergen' } };
    const fields = 'shout owner { email } home { city }';
    expect(
      await server.data(`{ petsByPk(id: ${id}, asOf: "${at}") { ${fields} history { operation row { ${fields} } } }
        usersByEmail(email: "dee", asOf: "${at}") { pets { name } } today: petsByPk(id: ${id}, asOf: null) { id } }`),
    ).toEqual({
      petsByPk: {
        ...row,
        history: [
          { operation: 'delete', row: { ...row, owner: { email: 'eve' } } },
          { operation: 'insert', row },
        ],
      },
      usersByEmail: { pets: [{ name: 'Rex' }] },
      today: null,
    });
  });

  test("a version's own time finds it, also as a Date, which has no microseconds", async () => {
    const id = await newPet('Rex');
    const [{ at }] = await Pets.findById(id).history().list();
    expect(await Pets.asOf(at).findById(id).get()).toMatchObject({ name: 'Rex' });
    expect(
      await Pets.findById(id)
        .asOf(new Date(at.getTime() - 1))
        .get(),
    ).toBeNull();
  });

  test('a look-up by key uses an index, as does a to-many association', async () => {
    await server.sql(`INSERT INTO scribe_history."Pet"
      (scribe_version, scribe_at, scribe_until, scribe_operation, scribe_login, id, name, "ownerId")
      SELECT 1, '2001-01-01', '2002-01-01', 'insert', '', -n, '', -n FROM generate_series(1, 3000) AS n; ANALYZE`);
    const planOf = async (read) => {
      const { text, parameters } = read.toSQL();
      return JSON.stringify(await server.sql(`EXPLAIN ${text}`, parameters));
    };
    const then = Pets.asOf('2001-06-01T00:00:00Z');
    expect(await planOf(then.findById(-7).get())).toContain('Pet_id_scribe_until_idx');
    expect(await planOf(then.filterByOwnerId(-7).list())).toContain('Pet_ownerId_scribe_until_idx');
    expect(await Pets.pruneHistory('2002-01-01T00:00:00Z')).toBe(3000);
  });

  test('misuse names its cause', async () => {
    expect(await server.error('{ pets(asOf: "yesterday") { id } }')).toMatchObject({
      code: 'BAD_USER_INPUT',
      message: expect.stringContaining('asOf must be an ISO 8601 date'),
    });
    expect((await server.error('{ pets(asOf: "2026-13-45") { id } }')).code).toBe('BAD_USER_INPUT');
    await expect(Pets.asOf(undefined).list()).rejects.toThrow('asOf is undefined');
    expect(() => Homes.asOf(new Date())).toThrow('Home keeps none');
    expect(() => Pets.asOf(new Date()).asOf(new Date())).toThrow('cannot follow asOf');
    expect(() => Pets.limit(1).history()).toThrow('cannot follow a limit');
    await expect(Pets.asOf(new Date()).findById(1).remove()).rejects.toThrow('past of Pet cannot be written');
    await expect(Pets.history().all().remove()).rejects.toThrow('past of Pet cannot be written');
  });
});

describe('access', () => {
  test('whoever is given a row does not get its past, and whoever loses it keeps none of it', async () => {
    const id = await newPet('Rex');
    const at = await now();
    const then = async (userId: number) =>
      server.data(
        `{ petsByPk(id: ${id}, asOf: "${at}") { name } petsAggregate(asOf: "${at}", where: { id: { _eq: ${id} } }) { aggregate { count } } }`,
        {},
        as('user', userId),
      );
    const nothing = { petsByPk: null, petsAggregate: { aggregate: { count: 0 } } };
    expect([(await then(1)).petsByPk, await then(2)]).toEqual([{ name: 'Rex' }, nothing]);

    await Pets.findById(id).set({ name: 'Max', ownerId: 2 });
    expect([await then(1), await then(2)]).toEqual([nothing, nothing]);
    expect([await names(id, as('user', 1)), await names(id, as('user', 2))]).toEqual([[], ['Max']]);
    await Pets.findById(id).remove();
    expect([await names(id, as('user', 1)), await names(id, as('user', 2))]).toEqual([[], ['Max', 'Max']]);
  });

  test("a role's schema has only what its rule allows", async () => {
    const fieldsOf = (role: string, type: string) => Object.keys(schemaOf(api, role).getType(type)?.getFields() ?? {});
    expect(fieldsOf('user', 'PetVersion')).toEqual(['version', 'at', 'until', 'operation', 'actor', 'row']);
    expect(fieldsOf('guest', 'PetVersion')).toEqual(['version', 'at', 'until', 'operation', 'row']);
    expect(fieldsOf('guest', 'User')).not.toContain('history');
    expect(fieldsOf('user', 'Mutation').filter((name) => /Version|History/.test(name))).toEqual(['restorePetsVersion']);
    expect(await server.error('{ pets(asOf: "now") { owner { email } } }', {}, as('guest'))).toMatchObject({
      code: 'FORBIDDEN',
      message: 'No rule allows the role "guest" to read the history of User.',
    });
  });

  test("a served collection's filter holds for each version, and a soft-deleted row takes its past with it", async () => {
    const { id } = await Posts.append({ title: 'draft', isDraft: true }).returning('id');
    await Posts.findById(id).set({ title: 'final', isDraft: false });
    const at = await now();
    const seenBy = (role: string) =>
      server.data(`{ posts(asOf: "${at}") { title } postsHistory { version } }`, {}, as(role, 1));
    expect(await seenBy('user')).toEqual({ posts: [{ title: 'final' }], postsHistory: [{ version: 2 }] });
    await Posts.findById(id).remove();
    expect(await seenBy('user')).toEqual({ posts: [], postsHistory: [] });
    expect(await seenBy('editor')).toEqual({
      posts: [{ title: 'final' }],
      postsHistory: [{ version: 3 }, { version: 2 }],
    });
  });

  test('a login needs no right to the history to write, and reads none of it under row security', async () => {
    const role = `${new URL(server.db.url).pathname.slice(1)}_app`;
    await server.sql(`CREATE ROLE ${role}; GRANT ALL ON "Post" TO ${role}`);
    const database = new Database(`${server.db.url}?options=-c%20role%3D${role}`);
    onTestFinished(async () => {
      await database.close();
      await server.sql(`ALTER TABLE "Post" DISABLE ROW LEVEL SECURITY; DROP OWNED BY ${role}; DROP ROLE ${role}`);
    });
    const count = () => withAmbient({ database, executor: database }, () => Posts.findById(50).history().count());
    await database.query(`INSERT INTO "Post" VALUES (50, 'a', true)`);
    await server.sql(
      `GRANT USAGE ON SCHEMA scribe_history TO ${role}; GRANT SELECT ON scribe_history."Post" TO ${role}`,
    );
    expect(await count()).toBe(1);
    await server.sql('ALTER TABLE "Post" ENABLE ROW LEVEL SECURITY');
    expect(await count()).toBe(0);
  });
});

describe('restoring', () => {
  const RESTORE = `mutation ($id: Int!, $version: Int!) {
    restorePetsVersion(pkColumns: { id: $id }, version: $version) { id name note history { operation } } }`;

  test('updates the row or inserts it again, with every value exact, and through the hooks', async () => {
    const id = await newPet('Rex', { seen: '2020-01-02T03:04:05.123456Z' });
    await server.sql(`UPDATE "Pet" SET facts = 'null' WHERE id = ${id}`);
    const stored = () => server.sql(`SELECT p::text FROM "Pet" AS p WHERE id = ${id}`);
    const before = await stored();
    await Pets.findById(id).set({ name: 'Max', seen: null, facts: [] });
    hooked.length = 0;
    expect(await Pets.findById(id).restoreVersion(2)).toBe(1);
    expect(await stored()).toEqual(before);
    await Pets.findById(id).remove();
    expect(await Pets.findById(id).restoreVersion(2).returning('name')).toEqual({ name: 'Rex' });
    expect([await stored(), hooked]).toEqual([before, ['update', 'create']]);
  });

  test("follows the caller's rules and the model's validation", async () => {
    const id = await newPet('Rex', { note: 'old' });
    await server.sql(`UPDATE "Pet" SET name = 'Far too long a name', note = 'new' WHERE id = ${id}`);
    expect((await server.data(RESTORE, { id, version: 1 }, as('user', 1))).restorePetsVersion).toEqual({
      id,
      name: 'Rex',
      note: 'new',
      history: [{ operation: 'update' }, { operation: 'update' }, { operation: 'insert' }],
    });
    expect((await server.error(RESTORE, { id, version: 2 }, as('user', 1))).code).toBe('BAD_USER_INPUT');
    expect((await server.error(RESTORE, { id, version: 1 }, as('user', 2))).code).toBe('NOT_FOUND');
    expect((await server.error(RESTORE, { id, version: 9 })).code).toBe('NOT_FOUND');
    await Pets.findById(id).remove();
    expect((await server.data(RESTORE, { id, version: 1 }, as('user', 1))).restorePetsVersion).toMatchObject({
      id,
      note: '',
    });
  });

  test("gives a deleted row's key only to a caller who could have changed or deleted that row", async () => {
    const id = await newPet('Rex', { ownerId: 2 });
    await Pets.findById(id).set({ ownerId: 1 });
    await Pets.findById(id).remove();
    expect((await server.error(RESTORE, { id, version: 1 }, as('neighbor', 2))).code).toBe('FORBIDDEN');
    expect((await server.data(RESTORE, { id, version: 1 }, as('neighbor', 1))).restorePetsVersion.id).toBe(id);
  });
});

test('pruning leaves what later times show, and live queries follow both writes and pruning', async () => {
  const [id, gone] = [await newPet('Rex'), await newPet('Tom')];
  const next = server.subscribe(`subscription { petsByPk(id: ${id}) { history { row { name } } } }`, {}, as('user', 1));
  const nextNames = async () => (await next()).petsByPk.history.map(({ row }) => row.name);
  expect(await nextNames()).toEqual(['Rex']);
  await server.sql(`UPDATE "Pet" SET name = 'Max' WHERE id = ${id}; DELETE FROM "Pet" WHERE id = ${gone}`);
  expect(await nextNames()).toEqual(['Max', 'Rex']);
  const at = await now();
  await Pets.findById(id).set({ name: 'Leo' });
  expect(await nextNames()).toEqual(['Leo', 'Max', 'Rex']);

  const prune = `mutation { prunePetsHistory(before: "${at}", where: { id: { _in: [${id}, ${gone}] } }) }`;
  const forever = await server.error(prune.replace(at, '+infinity'));
  expect(forever).toMatchObject({ code: 'BAD_USER_INPUT', argument: 'before' });
  expect(await server.data(prune)).toEqual({ prunePetsHistory: 3 });
  expect(await nextNames()).toEqual(['Leo', 'Max']);
  expect([await names(gone), (await Pets.asOf(at).findById(id).get()).name]).toEqual([[], 'Max']);
});
