import { expect, test } from 'vitest';
import { defineApi } from '../../src/index.js';
import { models, RESET } from '../support/library.js';
import { useServer } from '../support/server.js';

const server = useServer(defineApi({ models }), { after: RESET, settings: { database: { poolSize: 3 } } });
const inParallel = <T>(count: number, work: () => Promise<T>) => Promise.all(Array.from({ length: count }, work));

test.each(['DROP TYPE old_genre', 'ALTER TYPE old_genre RENAME TO kept_genre'])(
  'prepared statements recover from a replaced type, followed by %s',
  async (cleanUp) => {
    const read = async () =>
      (await server.data('query ($g: Genre) { books(where: { genre: { _eq: $g } }) { id } }', { g: 'essay' })).books;
    await inParallel(9, read);
    await server.sql(`ALTER TYPE genre RENAME TO old_genre; CREATE TYPE genre AS ENUM ('novel', 'poetry', 'essay');
    ALTER TABLE book ALTER genre DROP DEFAULT, ALTER genre TYPE genre USING genre::text::genre, ADD later_${cleanUp.length} int; ${cleanUp}`);
    expect(await inParallel(9, read)).toEqual(Array(9).fill([{ id: 4 }]));
  },
);

test('a read whose connection is killed is sent again, and those queued behind it go on', async () => {
  const { blocked, queued } = await server.db.database.transaction(async (holder) => {
    await holder.query('LOCK book');
    const blocked = inParallel(3, () => server.data('{ books(limit: 1) { id } }'));
    const waiters =
      "SELECT pid FROM pg_locks WHERE NOT granted AND relation = 'book'::regclass AND database = (SELECT oid FROM pg_database WHERE datname = current_database())";
    await expect.poll(() => holder.query(waiters), { timeout: 20_000 }).toHaveLength(3);
    const queued = inParallel(3, () => server.data('{ shelvesByPk(id: 1) { id } }'));
    await fetch(new URL('/healthz', server.url));
    await holder.query(`SELECT pg_terminate_backend(pid) FROM (${waiters}) w`);
    return { blocked, queued };
  });
  expect(await blocked).toEqual(Array(3).fill({ books: [{ id: 1 }] }));
  expect(await queued).toHaveLength(3);
});

test('a connection holds only so many prepared statements', async () => {
  const held = async () =>
    Number((await server.endpoint.database.query('SELECT count(*) FROM pg_prepared_statements'))[0].count);
  let most = 0;
  for (let batch = 0; batch < 30; batch++) {
    // Each comes twice, since one that comes only once is not prepared.
    for (let index = 0; index < 40; index++) await server.data(`{ shelves { a${batch}_${index >> 1}: id } }`);
    most = Math.max(most, await held());
  }
  expect(most).toBeGreaterThan(400);
  expect(most).toBeLessThanOrEqual(500);
});
