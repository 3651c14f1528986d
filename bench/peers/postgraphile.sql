-- PostGraphile leaves row rules to PostgreSQL. They do not touch the other servers, which connect as a superuser.
ALTER TABLE artist ENABLE ROW LEVEL SECURITY;
ALTER TABLE album ENABLE ROW LEVEL SECURITY;
ALTER TABLE track ENABLE ROW LEVEL SECURITY;
CREATE POLICY own ON artist USING (artist_id = (SELECT current_setting('app.user_id')::int));
CREATE POLICY own ON album USING (artist_id = (SELECT current_setting('app.user_id')::int));
CREATE POLICY own ON track USING (album_id IN (SELECT album_id FROM album));

-- It inserts many rows through a function.
CREATE TYPE new_track AS (
  name text, album_id int, media_type_id int, genre_id int, milliseconds int, unit_price numeric
);
CREATE FUNCTION add_tracks(sent new_track[]) RETURNS SETOF track LANGUAGE sql AS $$
  INSERT INTO track (name, album_id, media_type_id, genre_id, milliseconds, unit_price) SELECT * FROM unnest(sent) RETURNING *
$$;
