import { defineApi, persist, to } from 'scribeql';
import { expect, it } from 'vitest';
import { liveEngineOf } from '../../src/live/engine.js';
import { createProject, spawnScribe } from '../support/cli.js';
import { ADMIN_SECRET, as, clientOf, serverForTest } from '../support/server.js';
import { ROOM, setUp, until } from './fixture.js';

type Person = { id: number; name: string };
type Share = { petId: number; personId: number };
type Pet = { id: number; name: string; ownerId: number | null };

it('refetches only the user whom a write concerns, through a rule and an association', async () => {
  const People = persist<Person>()
    .primaryKey('id')
    .access({ user: { read: {} } });
  const Shares = persist<Share>().primaryKey('petId', 'personId');
  const Pets = persist<Pet>()
    .primaryKey('id')
    .foreignKey('ownerId', to<Person>('id'))
    .access({
      user: {
        read: {
          where: (pet, me) =>
            pet.ownerId === me.userId || Shares.some((share) => share.petId === pet.id && share.personId === me.userId),
        },
      },
    });
  const server = await serverForTest(defineApi({ models: { people: People, pets: Pets } }), {
    collections: [Shares],
    after: `INSERT INTO "Person" VALUES (1, 'Ada'), (2, 'Bob'), (3, 'Cy'); INSERT INTO "Pet" VALUES (1, 'Rex', 1), (2, 'Tom', 2), (3, 'Kit', 3)`,
  });
  const [ada, bob] = [1, 2].map((id) =>
    server.subscribe('subscription { pets { name owner { name } } }', {}, as('user', id)),
  );
  const pet = (name: string, owner: string) => ({ name, owner: { name: owner } });
  expect([await ada(), await bob()]).toEqual([{ pets: [pet('Rex', 'Ada')] }, { pets: [pet('Tom', 'Bob')] }]);

  await server.sql('INSERT INTO "Share" VALUES (3, 1)');
  expect(await ada()).toEqual({ pets: [pet('Rex', 'Ada'), pet('Kit', 'Cy')] });
  await server.sql(`UPDATE "Person" SET name = 'Cyd' WHERE id = 3`);
  expect(await ada()).toEqual({ pets: [pet('Rex', 'Ada'), pet('Kit', 'Cyd')] });
  await server.sql('DELETE FROM "Pet" WHERE id = 3');
  expect(await ada()).toEqual({ pets: [pet('Rex', 'Ada')] });
  expect(liveEngineOf(server.endpoint.database).stats).toMatchObject({ refetches: 2 + 3, polled: 0 });
});

it('delivers a write made through either of two server processes to both', async () => {
  const { url } = await setUp({ tables: [ROOM] });
  const project = createProject({
    'schema/index.ts': `import { defineApi, integer, persist, text } from 'scribeql';
      export const Rooms = persist('Room', { id: integer(), name: text() }, { table: 'room' }).primaryKey('id');
      export default defineApi({ models: { rooms: Rooms } });`,
  });
  const serve = async () => {
    const args = ['serve', '--project', project, '--database-url', url, '--host', '127.0.0.1', '--port', '0'];
    const { output } = spawnScribe(args, { env: { SCRIBE_ADMIN_SECRET: ADMIN_SECRET } });
    await until(() => expect(output.stdout + output.stderr).toContain('Serving'), 50_000);
    const client = clientOf(() => `http://127.0.0.1:${/:(\d+)\/graphql/.exec(output.stdout)?.[1]}/graphql`);
    const next = client.subscribe('subscription { roomsByPk(id: 1) { name } }');
    await next();
    return { client, next };
  };
  const servers = await Promise.all([serve(), serve()]);
  for (const [index, { client }] of servers.entries()) {
    await client.data(`mutation { updateRoomsByPk(pkColumns: { id: 1 }, _set: { name: "${index}" }) { id } }`);
    for (const { next } of servers) expect(await next()).toEqual({ roomsByPk: { name: `${index}` } });
  }
});
