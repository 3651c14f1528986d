// Operations on the Chinook sample database, each with the SQL that a person would write for it.
export const WORKLOADS = {
  point: {
    query: 'query ($id: Int!) { result: albumByPk(albumId: $id) { albumId title } }',
    variables: { id: 42 },
    sql: `SELECT json_build_object('albumId', album_id, 'title', title)::text FROM album WHERE album_id = $1`,
  },
  nested: {
    query:
      'query ($id: Int!) { result: artistByPk(artistId: $id) { albums { tracks { name milliseconds genre { name } } } } }',
    variables: { id: 90 },
    sql: `
      SELECT json_build_object('albums', (
        SELECT coalesce(json_agg(json_build_object('tracks', (
          SELECT coalesce(json_agg(json_build_object(
            'name', track.name, 'milliseconds', milliseconds, 'genre', json_build_object('name', genre.name)
          ) ORDER BY track_id), '[]')
          FROM track LEFT JOIN genre USING (genre_id) WHERE track.album_id = album.album_id
        )) ORDER BY album_id), '[]')
        FROM album WHERE album.artist_id = artist.artist_id
      ))::text FROM artist WHERE artist_id = $1`,
  },
  page: {
    query: `query ($over: Int!) {
      result: track(where: { milliseconds: { _gt: $over } }, orderBy: { name: ASC }, limit: 50) { name album { title artist { name } } }
    }`,
    variables: { over: 300_000 },
    sql: `
      SELECT json_agg(json_build_object(
        'name', page.name, 'album', json_build_object('title', title, 'artist', json_build_object('name', artist.name))
      ) ORDER BY page.name, track_id)::text
      FROM (SELECT track_id, name, album_id FROM track WHERE milliseconds > $1 ORDER BY name, track_id LIMIT 50) page
      LEFT JOIN album USING (album_id) LEFT JOIN artist USING (artist_id)`,
  },
  large: {
    query: '{ result: album(limit: 1000) { albumId title tracks { trackId name composer milliseconds } } }',
    variables: {},
    sql: `
      SELECT json_agg(json_build_object('albumId', album_id, 'title', title, 'tracks', (
        SELECT coalesce(json_agg(json_build_object(
          'trackId', track_id, 'name', name, 'composer', composer, 'milliseconds', milliseconds
        ) ORDER BY track_id), '[]')
        FROM track WHERE track.album_id = album.album_id
      )) ORDER BY album_id)::text FROM album`,
  },
  // Last, because it grows a table that the others read.
  insert: {
    query: 'mutation ($name: String!) { result: insertGenreOne(object: { name: $name }) { genreId name } }',
    variables: { name: 'Benchmark' },
    sql: `INSERT INTO genre (name) VALUES ($1) RETURNING json_build_object('genreId', genre_id, 'name', name)::text`,
  },
};
