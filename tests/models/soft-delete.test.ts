import { beforeEach, expect, it } from 'vitest';
import { defineApi, integer, persist, serial, session, text, timestamptz, to } from '../../src/index.js';
import { as, schemaOf, useServer } from '../support/server.js';

const events: string[] = [];
const mine = { ownerId: { _eq: session('userId') } };
const Folders = persist('Folder', {
  id: serial(),
  name: text(),
  ownerId: integer(),
  deletedAt: timestamptz().nullable(),
})
  .primaryKey('id')
  .uniqueIndexBy('name')
  .softDelete()
  .access({
    user: { read: { fields: ['id', 'name'] }, update: true, delete: true },
    owner: { read: { where: mine, deleted: true }, restore: { where: { name: { _neq: 'b' } } }, purge: true },
  });
const Files = persist('File', { id: serial(), folderId: integer(), removedAt: timestamptz().nullable() })
  .primaryKey('id')
  .foreignKey('folderId', to('Folder', 'id'), { onDelete: 'cascade' })
  .softDelete('removedAt')
  .hooks({
    beforeDelete: ({ id }) => events.push(`before ${id}`),
    afterCommit: ({ operation, row }) => events.push(`${operation} ${row.id}`),
  })
  .access({ user: { read: { where: { folder: { ownerId: { _eq: session('userId') } } } } } });

const api = defineApi({
  models: { folders: Folders, files: Files },
  typeDefs: 'extend type Mutation { try(what: String): Int }',
  resolvers: {
    Mutation: {
      try: {
        roles: ['user'],
        resolve: (_, { what }) =>
          ({
            read: () => Folders.withDeleted().count(),
            update: () => Folders.deleted().all().set({ name: 'x' }),
            restore: () => Folders.all().restore(),
            hardDelete: () => Folders.all().hardDelete(),
          })[what](),
      },
    },
  },
});
const server = useServer(api);

beforeEach(async () => {
  await server.sql(`TRUNCATE "Folder", "File" RESTART IDENTITY;
    INSERT INTO "Folder" (name, "ownerId") VALUES ('a', 1), ('b', 1), ('c', 2);
    INSERT INTO "File" ("folderId") VALUES (1), (1), (2)`);
  events.length = 0;
});

const names = async (folders) => (await folders.list()).map(({ name }) => name).join('');

it('hides a deleted row from look-ups, aggregates, associations, filters and rules', async () => {
  await Folders.findById(1).remove();
  await Files.findById(3).remove();
  expect(
    await server.data(`{
      foldersByPk(id: 1) { id }
      foldersByName(name: "a") { id }
      foldersAggregate { aggregate { count } }
      files { folder { id } }
      folders { files { id } }
      withFiles: folders(where: { files: {} }) { id }
    }`),
  ).toEqual({
    foldersByPk: null,
    foldersByName: null,
    foldersAggregate: { aggregate: { count: 2 } },
    files: [{ folder: null }, { folder: null }],
    folders: [{ files: [] }, { files: [] }],
    withFiles: [],
  });
  expect(await server.data('{ files { id } }', {}, as('user', 1))).toEqual({ files: [] });
  expect(await Folders.findById(1).set({ name: 'x' })).toBe(0);
});

it('takes a deleted row out of a subscription, and puts a restored one back', async () => {
  const next = server.subscribe('subscription { foldersByPk(id: 1) { files { id } } }');
  const ids = async () => (await next()).foldersByPk.files.map(({ id }) => id);
  expect(await ids()).toEqual([1, 2]);
  await Files.findById(1).remove();
  expect(await ids()).toEqual([2]);
  await Files.findById(1).restore();
  expect(await ids()).toEqual([1, 2]);
});

it('frees the unique values of a deleted row, for an insert or an upsert', async () => {
  for (const ownerId of [3, 4]) {
    await Folders.findByName('a').remove();
    await Folders.upsert({ name: 'a', ownerId });
  }
  await Folders.upsert({ name: 'a', ownerId: 5 });
  const owners = (await Folders.withDeleted().filterByName('a').list()).map(({ ownerId }) => ownerId);
  expect(owners).toEqual([1, 3, 5]);
  expect(await Folders.deleted().findByName('a').get()).toMatchObject({ ownerId: 1 });
  await expect(Folders.findById(1).restore()).rejects.toMatchObject({ code: 'UNIQUE_VIOLATION' });
});

it('purges only deleted rows, and only those from before a date', async () => {
  await server.sql(`UPDATE "Folder" SET "deletedAt" = '2020-01-01'::date + id WHERE id < 3`);
  expect(await Folders.findById(3).purge()).toBe(0);
  expect(await Folders.withDeleted().findById(1).remove()).toBe(0);
  expect(await Folders.purge({ before: '2020-01-02T12:00:00Z' })).toBe(1);
  expect([await names(Folders.withDeleted()), await names(Folders.limit(1).deleted())]).toEqual(['bc', 'b']);
});

it('still refuses to change every row unasked', () => {
  for (const write of [() => Folders.remove(), () => Folders.where({}).restore(), () => Folders.deleted().purge()])
    expect(write).toThrow('would change every row of Folder');
  expect(() => Folders.purge({ before: undefined }).toSQL()).toThrow('before is undefined');
});

it('runs the delete hooks once for a row, however it goes', async () => {
  await Files.findById(1).remove();
  await Files.findById(1).purge();
  await Files.findById(2).hardDelete();
  await Files.findById(3).remove();
  await Files.findById(3).restore();
  expect(events.join()).toBe('before 1,delete 1,purge 1,before 2,delete 2,before 3,delete 3,restore 3');
  expect(await Files.withDeleted().count()).toBe(1);
});

it('offers deleted rows, restoring and purging only to a role that has a rule for each', async () => {
  const offered = (role) =>
    [schemaOf(api, role).getQueryType(), schemaOf(api, role).getMutationType()]
      .flatMap((type) => Object.keys(type.getFields()))
      .filter((name) => /Deleted|restore|purge/.test(name));
  expect(offered('user')).toEqual([]);
  expect(offered('owner').join()).toBe(
    'foldersDeleted,restoreFolders,restoreFoldersByPk,purgeFolders,purgeFoldersByPk',
  );
  for (const what of ['read', 'update', 'restore', 'hardDelete'])
    expect((await server.error(`mutation { try(what: "${what}") }`, {}, as('user', 1))).code).toBe('FORBIDDEN');
});

it("keeps deleted rows under their role's rules", async () => {
  const removed = await server.data('mutation { deleteFolders(where: {}) { returning { id } } }', {}, as('user', 1));
  expect(removed.deleteFolders.returning).toHaveLength(3);
  const owner = as('owner', 1);
  expect(await server.data('{ foldersDeleted { id } }', {}, owner)).toEqual({ foldersDeleted: [{ id: 1 }, { id: 2 }] });
  await server.data(
    'mutation { restoreFolders(where: {}) { affectedRows } purgeFolders(where: {}) { affectedRows } }',
    {},
    owner,
  );
  expect([await names(Folders), await names(Folders.deleted())]).toEqual(['a', 'c']);
});

it('refuses a declaration that cannot work', () => {
  const table = () => persist('T', { id: serial(), at: timestamptz(), name: text().nullable() }).primaryKey('id');
  expect(() => table().softDelete()).toThrow('T.deletedAt: softDelete names this field');
  expect(() => table().softDelete('at')).toThrow('T.at: it must be nullable');
  expect(() => table().softDelete('name')).toThrow('T.name: it must be a Date');
  expect(() => table().access({ user: { purge: true } })).toThrow('the model has no soft delete');
  expect(() => table().deleted()).toThrow('T has no soft delete');
});
