// One library's way to make two reads. The parent process names the library, and asks for each round.
import { pool } from './serve.mjs';

const COLUMNS = {
  trackId: 'track_id',
  name: 'name',
  albumId: 'album_id',
  mediaTypeId: 'media_type_id',
  genreId: 'genre_id',
  composer: 'composer',
  milliseconds: 'milliseconds',
  bytes: 'bytes',
  unitPrice: 'unit_price',
};

function withPg(isNamed) {
  const list = Object.entries(COLUMNS).map(([field, column]) => `${column} AS "${field}"`);
  const read = (name, clauses) => {
    const text = `SELECT ${list.join(', ')} FROM track WHERE ${clauses}`;
    return async (value) => (await pool.query({ name: isNamed ? name : undefined, text, values: [value] })).rows;
  };
  return {
    byKey: read('byKey', 'album_id = $1 ORDER BY track_id LIMIT 20'),
    filtered: read('filtered', 'milliseconds > $1 ORDER BY track_id DESC LIMIT 50'),
  };
}

const CLIENTS = {
  pg: () => withPg(false),
  prepared: () => withPg(true),

  async scribe() {
    const { integer, numeric, persist, serial, varchar } = await import('../../dist/index.js');
    const columns = {
      trackId: serial(),
      name: varchar(200),
      albumId: integer().nullable(),
      mediaTypeId: integer(),
      genreId: integer().nullable(),
      composer: varchar(220).nullable(),
      milliseconds: integer(),
      bytes: integer().nullable(),
      unitPrice: numeric(10, 2),
    };
    const Tracks = persist('Track', columns, { casing: 'snake_case' }).primaryKey('trackId').indexBy('albumId');
    return {
      byKey: (albumId) => Tracks.filterByAlbumId(albumId).list(),
      filtered: (over) =>
        Tracks.where({ milliseconds: { _gt: over } })
          .orderBy({ field: 'trackId', direction: 'DESC' })
          .limit(50)
          .list(),
    };
  },

  async drizzle() {
    const { desc, eq, gt, sql } = await import('drizzle-orm');
    const { drizzle } = await import('drizzle-orm/node-postgres');
    const { track } = await import('./drizzle-tables.mjs');
    const read = (name, where, order, limit) => {
      const prepared = drizzle(pool).select().from(track).where(where).orderBy(order).limit(limit).prepare(name);
      return (value) => prepared.execute({ value });
    };
    return {
      byKey: read('byKey', eq(track.albumId, sql.placeholder('value')), track.trackId, 20),
      filtered: read('filtered', gt(track.milliseconds, sql.placeholder('value')), desc(track.trackId), 50),
    };
  },

  async kysely() {
    const { Kysely, PostgresDialect } = await import('kysely');
    const list = Object.entries(COLUMNS).map(([field, column]) => `${column} as ${field}`);
    const tracks = new Kysely({ dialect: new PostgresDialect({ pool }) }).selectFrom('track').select(list);
    return {
      byKey: (albumId) => tracks.where('album_id', '=', albumId).orderBy('track_id').limit(20).execute(),
      filtered: (over) => tracks.where('milliseconds', '>', over).orderBy('track_id', 'desc').limit(50).execute(),
    };
  },
};

/** Each call has another value. */
const VALUES = { byKey: (call) => 1 + (call % 300), filtered: (call) => 200_000 + (call % 1000) };

const reads = await CLIENTS[process.argv[2]]();
process.on('disconnect', () => process.exit());
process.on('message', async ({ read, seconds, callers }) => {
  const rows = await reads[read](VALUES[read](0));
  const start = performance.now();
  let calls = 0;
  const caller = async () => {
    while (performance.now() - start < seconds * 1000) await reads[read](VALUES[read](++calls));
  };
  await Promise.all(Array.from({ length: callers }, caller));
  process.send({ rate: (1000 * calls) / (performance.now() - start), rows });
});
process.send('ready');
