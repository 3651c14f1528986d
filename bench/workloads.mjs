// Operations on the Chinook sample database, each with the fastest SQL that was found for it by hand.
export const WORKLOADS = {
  point: {
    query: 'query ($id: Int!) { result: albumByPk(albumId: $id) { albumId title } }',
    variables: { id: 42 },
    sql: `SELECT '{"albumId":' || album_id || ',"title":' || to_json(title) || '}' FROM album WHERE album_id = $1`,
  },
  nested: {
    query:
      'query ($id: Int!) { result: artistByPk(artistId: $id) { albums { tracks { name milliseconds genre { name } } } } }',
    variables: { id: 90 },
    sql: `
      SELECT '{"albums":[' || coalesce((
        SELECT string_agg('{"tracks":[' || coalesce((
          SELECT string_agg('{"name":' || to_json(track.name) || ',"milliseconds":' || milliseconds
            || ',"genre":' || coalesce('{"name":' || to_json(genre.name) || '}', 'null') || '}', ',' ORDER BY track_id)
          FROM track LEFT JOIN genre USING (genre_id) WHERE track.album_id = album.album_id
        ), '') || ']}', ',' ORDER BY album_id)
        FROM album WHERE album.artist_id = artist.artist_id
      ), '') || ']}' FROM artist WHERE artist_id = $1`,
  },
  page: {
    query: `query ($over: Int!) {
      result: track(where: { milliseconds: { _gt: $over } }, orderBy: { name: ASC }, limit: 50) { name album { title artist { name } } }
    }`,
    variables: { over: 300_000 },
    sql: `
      SELECT '[' || string_agg('{"name":' || to_json(page.name) || ',"album":{"title":' || to_json(title)
        || ',"artist":{"name":' || to_json(artist.name) || '}}}', ',' ORDER BY page.name, track_id) || ']'
      FROM (SELECT track_id, name, album_id FROM track WHERE milliseconds > $1 ORDER BY name, track_id LIMIT 50) page
      LEFT JOIN album USING (album_id) LEFT JOIN artist USING (artist_id)`,
  },
  large: {
    query: '{ result: album(limit: 1000) { albumId title tracks { trackId name composer milliseconds } } }',
    variables: {},
    sql: `
      SELECT '[' || string_agg('{"albumId":' || album_id || ',"title":' || to_json(title) || ',"tracks":[' || coalesce((
        SELECT string_agg('{"trackId":' || track_id || ',"name":' || to_json(name)
          || ',"composer":' || coalesce(to_json(composer), 'null') || ',"milliseconds":' || milliseconds || '}', ',' ORDER BY track_id)
        FROM track WHERE track.album_id = album.album_id
      ), '') || ']}', ',' ORDER BY album_id) || ']' FROM album`,
  },
  // Last, because it grows a table that the others read.
  insert: {
    query: 'mutation ($name: String!) { result: insertGenreOne(object: { name: $name }) { genreId name } }',
    variables: { name: 'Benchmark' },
    sql: `INSERT INTO genre (name) VALUES ($1) RETURNING json_build_object('genreId', genre_id, 'name', name)::text`,
  },
};
