// No GraphQL at all: node:http, a pg pool, and one hand-written prepared statement whose JSON text goes to the socket.
import { createServer } from 'node:http';
import pg from 'pg';

/** For each workload, the fastest SQL that was found which gives the answer as one value. Its parameters are the workload's variables. */
const STATEMENTS = {
  point: `SELECT '{"albumId":' || album_id || ',"title":' || to_json(title) || '}' FROM album WHERE album_id = $1`,
  nested: `
    SELECT '{"albums":[' || coalesce(albums.json, '') || ']}' FROM artist LEFT JOIN LATERAL (
      SELECT string_agg(item, ',') AS json FROM (
        SELECT '{"tracks":[' || coalesce(tracks.json, '') || ']}' AS item
        FROM (SELECT album_id FROM album WHERE album.artist_id = artist.artist_id ORDER BY album_id LIMIT 100) album
        LEFT JOIN LATERAL (
          SELECT string_agg(item, ',') AS json FROM (
            SELECT '{"name":' || to_json(name)::text || ',"milliseconds":' || milliseconds::text
              || ',"genre":' || coalesce('{"name":' || to_json(genre)::text || '}', 'null') || '}' AS item
            FROM (
              SELECT track_id, track.name, milliseconds, genre.name AS genre FROM track LEFT JOIN genre USING (genre_id)
              WHERE track.album_id = album.album_id ORDER BY track_id LIMIT 100
            ) track ORDER BY track_id
          ) items
        ) tracks ON true ORDER BY album_id
      ) items
    ) albums ON true WHERE artist_id = $1`,
  page: `
    SELECT '[' || string_agg(item, ',') || ']' FROM (
      SELECT '{"name":' || to_json(page.name)::text || ',"album":{"title":' || to_json(title)::text
        || ',"artist":{"name":' || to_json(artist.name)::text || '}}}' AS item
      FROM (SELECT track_id, name, album_id FROM track WHERE milliseconds > $1 ORDER BY name, track_id LIMIT 50) page
      LEFT JOIN album USING (album_id) LEFT JOIN artist USING (artist_id) ORDER BY page.name, track_id
    ) items`,
  large: `
      SELECT '[' || string_agg('{"albumId":' || album_id || ',"title":' || to_json(title) || ',"tracks":[' || coalesce((
        SELECT string_agg('{"trackId":' || track_id || ',"name":' || to_json(name)
          || ',"composer":' || coalesce(to_json(composer), 'null') || ',"milliseconds":' || milliseconds || '}', ',' ORDER BY track_id)
        FROM track WHERE track.album_id = album.album_id
      ), '') || ']}', ',' ORDER BY album_id) || ']' FROM album`,
  insert: `INSERT INTO genre (name) VALUES ($1) RETURNING json_build_object('genreId', genre_id, 'name', name)::text`,
  bulk: `
    WITH written AS (
      INSERT INTO track (name, album_id, media_type_id, genre_id, milliseconds, unit_price)
      SELECT * FROM json_to_recordset($1)
        AS sent(name text, "albumId" int, "mediaTypeId" int, "genreId" int, milliseconds int, "unitPrice" numeric)
      RETURNING milliseconds
    )
    SELECT '[' || string_agg('{"milliseconds":' || milliseconds || '}', ',') || ']' FROM written`,
};

const pool = new pg.Pool({
  connectionString: process.env.DATABASE_URL,
  max: 10,
  idleTimeoutMillis: 0,
  options: '-c jit=off',
});

const server = createServer((request, response) => {
  const chunks = [];
  request.on('data', (chunk) => chunks.push(chunk));
  request.on('end', async () => {
    const name = request.url.slice(1);
    const { variables } = JSON.parse(Buffer.concat(chunks));
    const values = Object.values(variables).map((value) => (Array.isArray(value) ? JSON.stringify(value) : value));
    const { rows } = await pool.query({ name, text: STATEMENTS[name], values, rowMode: 'array' });
    const body = `{"data":{"result":${rows[0][0]}}}`;
    response
      .writeHead(200, { 'content-type': 'application/json', 'content-length': Buffer.byteLength(body) })
      .end(body);
  });
});
server.listen(0, '127.0.0.1', () => console.log(`http://127.0.0.1:${server.address().port}/`));
