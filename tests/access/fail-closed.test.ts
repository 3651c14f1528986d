// Rules that look right, and that a careless implementation would let through.
import { defineApi, persist, type Serial, sql, timestamptz, to } from 'scribeql';
import { beforeEach, expect, test } from 'vitest';
import { as, schemaOf, useServer } from '../support/server.js';

type Team = { id: Serial; name: string };
type Member = { id: Serial; teamId: number; userId: number };
type Note = {
  id: Serial;
  teamId: number;
  body: string;
  views: number;
  authorId: number | null;
  expiresAt: Date | null;
};
type Ban = { noteId: number };

const AllMembers = persist<Member>().primaryKey('id').foreignKey('teamId', to<Team>('id'));
const AllNotes = persist<Note>()
  .primaryKey('id')
  .foreignKey('teamId', to<Team>('id'))
  .foreignKey('authorId', to<Member>('id'))
  .defaults({ views: 0 });
const Bans = persist<Ban>();

const Members = AllMembers.access({
  user: {
    read: true,
    insert: { check: (row, me) => AllMembers.some((own) => own.teamId === row.teamId && own.userId === me.userId) },
    update: { where: (row, me) => AllMembers.some((own) => own.teamId === row.teamId && own.userId === me.userId) },
  },
});
const Notes = AllNotes.access({
  user: {
    read: { fields: ['id', 'teamId', 'body'] },
    insert: { fields: ['id', 'teamId', 'body'], check: (note) => note.body !== 'spam' },
    update: { fields: ['body', 'views'] },
    delete: true,
  },
  nested: { read: { where: (note, me) => note.authorId !== me.org.id } },
  timely: { read: { where: (note) => note.expiresAt > sql`now()`.as(timestamptz()) } },
}).filter((note) => !Bans.some((ban) => ban.noteId === note.id));
const Teams = persist<Team>()
  .primaryKey('id')
  .access({ user: { read: true, update: { fields: ['name'] }, insert: true } });
const TeamsWithNotes = Teams.extend((team) => ({ ...team, notes: Notes.withTeamId(team.id) }));

const api = defineApi({
  models: { teams: Teams, members: Members, notes: Notes },
  typeDefs: 'extend type Mutation { attempt(nested: Boolean!): String }',
  resolvers: {
    Mutation: {
      attempt: {
        roles: ['user'],
        resolve: (_, { nested }) =>
          (nested
            ? TeamsWithNotes.append({ name: 'spam', notes: [{ body: 'spam' }] })
            : Notes.append({ teamId: 1, body: 'spam' })
          ).then(
            () => 'written',
            ({ code }) => code,
          ),
      },
    },
  },
  authenticate: ({ headers }) => JSON.parse(headers.session),
});

const server = useServer(api, { collections: [Bans] });
const user = as('user', 1);

beforeEach(() =>
  server.sql(`TRUNCATE "Team", "Member", "Note", "Ban" RESTART IDENTITY;
    INSERT INTO "Team" (name) VALUES ('one'), ('two'); INSERT INTO "Member" ("teamId", "userId") VALUES (1, 1), (2, 2);
    INSERT INTO "Note" ("teamId", body, "authorId", "expiresAt") VALUES (1, 'a', 1, now() + '1 hour'), (2, 'b', 2, now()), (2, 'banned', 2, null);
    INSERT INTO "Ban" VALUES (3)`),
);

test.each([
  'insertMembers(objects: { teamId: 2, userId: 1 })',
  'insertMembers(objects: [{ teamId: 2, userId: 1 }, { teamId: 2, userId: 1 }])',
  'updateMembers(where: { id: { _eq: 1 } }, _set: { teamId: 2 })',
])('a row cannot satisfy its own check: %s', async (field) => {
  expect(await server.error(`mutation { ${field} { affectedRows } }`, {}, user)).toMatchObject({ code: 'FORBIDDEN' });
  expect(await server.sql('SELECT "userId" FROM "Member" WHERE "teamId" = 2')).toEqual([{ userId: 2 }]);
});

test('a write with a check is still one statement', async () => {
  expect(
    await server.statementsOf(() =>
      server.data('mutation { insertMembersOne(object: { teamId: 1, userId: 5 }) { id } }', {}, user),
    ),
  ).toHaveLength(1);
});

test.each([false, true])(
  'a refused write is undone even if a resolver catches the error (nested: %s)',
  async (nested) => {
    expect((await server.run(`mutation { attempt(nested: ${nested}) }`, {}, user)).data).toBeNull();
    expect(
      await server.sql(`SELECT FROM "Note" WHERE body = 'spam' UNION ALL SELECT FROM "Team" WHERE name = 'spam'`),
    ).toEqual([]);
  },
);

test('a session value that is null or missing at any depth is an error', async () => {
  const read = (org: unknown) =>
    server.run('{ notes { id } }', {}, { session: JSON.stringify({ role: 'nested', org }) });
  expect((await read({ id: 1 })).data.notes).toEqual([{ id: 2 }]);
  for (const org of [{ id: null }, {}, null]) expect((await read(org)).errors[0].extensions.code).toBe('FORBIDDEN');
});

test('a rule cannot hand the session to plain code, or read the clock once and for all', async () => {
  const isStaff = (me) => me.kind !== 'guest';
  const yesterday = () => new Date(Date.now() - 86_400_000);
  expect(() => AllNotes.access({ user: { read: { where: (_, me) => isStaff(me) } } })).toThrow(/not compiled/);
  expect(() => AllNotes.access({ user: { read: { where: (_, me) => !('suspended' in me) } } })).toThrow(
    /`in`|no meaning/,
  );
  expect(() => AllNotes.access({ user: { read: { where: (note) => note.expiresAt > new Date() } } })).toThrow(
    'reads the clock',
  );
  expect(() => AllNotes.access({ user: { insert: { preset: () => ({ expiresAt: yesterday() }) } } })).toThrow(
    'reads the clock',
  );
  expect(await server.data('{ notes { id } }', {}, as('timely'))).toEqual({ notes: [{ id: 1 }] });
});

test("a served collection's filter sees rows that the caller cannot", async () => {
  expect(await server.data('{ notes { body } }', {}, user)).toEqual({ notes: [{ body: 'a' }, { body: 'b' }] });
});

test('an association is hidden with its key, in both directions', () => {
  const fieldsOf = (type: string) => Object.keys(schemaOf(api, 'user').getType(type).getFields());
  expect(fieldsOf('Note')).toEqual(['id', 'teamId', 'body', 'team']);
  expect(fieldsOf('Member')).toEqual(['id', 'teamId', 'userId', 'team']);
});

test('replace needs no right to update the link, and then cannot move a row', async () => {
  const replace = (id: number) =>
    server.run(
      `mutation { updateTeamsByPk(pkColumns: { id: 1 }, _set: { notes: { replace: { id: ${id}, body: "z" } } }) { notes { id body } } }`,
      {},
      user,
    );
  expect((await replace(2)).errors[0].extensions.code).toBe('BAD_USER_INPUT');
  expect((await replace(1)).data.updateTeamsByPk.notes).toEqual([{ id: 1, body: 'z' }]);
});

test('a field that cannot be read can still be incremented', async () => {
  await server.data('mutation { updateNotesByPk(pkColumns: { id: 1 }, _inc: { views: 2 }) { id } }', {}, user);
  expect(await server.sql('SELECT views FROM "Note" WHERE id = 1')).toEqual([{ views: 2 }]);
});
