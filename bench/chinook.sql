-- Made-up rows in the tables of the Chinook sample database, as many and about as long as its own.
SELECT setseed(0.5);

CREATE FUNCTION pg_temp.pick(most int) RETURNS int RETURN 1 + floor(random() * most);
CREATE FUNCTION pg_temp.words(most int) RETURNS text RETURN (
  SELECT initcap(string_agg((ARRAY[
    'night', 'river', 'blue', 'stone', 'café', 'wild', 'echo', 'summer', 'iron', 'love', 'road', 'garden', 'fire', 'song',
    'paper', 'moon', 'quiet', 'zero', 'heart', 'under', 'velvet', 'king', 'dream', 'after', 'glass', 'young', '"live"'
  ])[pg_temp.pick(27)], ' '))
  FROM generate_series(1, pg_temp.pick(most))
);

CREATE TABLE artist (artist_id serial PRIMARY KEY, name varchar(120));
INSERT INTO artist (name) SELECT pg_temp.words(6) FROM generate_series(1, 275);

-- As in Chinook, artist 90 has 21 albums with 213 tracks.
CREATE TABLE album (album_id serial PRIMARY KEY, title varchar(160) NOT NULL, artist_id int NOT NULL REFERENCES artist);
INSERT INTO album (title, artist_id)
SELECT pg_temp.words(7), CASE WHEN n < 94 THEN pg_temp.pick(89) WHEN n <= 114 THEN 90 ELSE 90 + pg_temp.pick(185) END
FROM generate_series(1, 347) n;

CREATE TABLE genre (genre_id serial PRIMARY KEY, name varchar(120));
INSERT INTO genre (name) SELECT pg_temp.words(2) FROM generate_series(1, 25);

CREATE TABLE media_type (media_type_id serial PRIMARY KEY, name varchar(120));
INSERT INTO media_type (name) SELECT pg_temp.words(4) FROM generate_series(1, 5);

CREATE TABLE track (
  track_id serial PRIMARY KEY, name varchar(200) NOT NULL, album_id int REFERENCES album,
  media_type_id int NOT NULL REFERENCES media_type, genre_id int REFERENCES genre, composer varchar(220),
  milliseconds int NOT NULL, bytes int, unit_price numeric(10, 2) NOT NULL
);
INSERT INTO track (name, album_id, media_type_id, genre_id, composer, milliseconds, bytes, unit_price)
SELECT pg_temp.words(5), album_id, 1 + album_id % 5, 1 + album_id % 25, CASE WHEN random() < 0.72 THEN pg_temp.words(8) END,
  60000 + pg_temp.pick(345000), pg_temp.pick(20000000), 0.99
FROM album, generate_series(1, CASE WHEN album_id BETWEEN 94 AND 96 OR album_id > 317 THEN 11 ELSE 10 END)
ORDER BY album_id;

CREATE TABLE playlist (playlist_id serial PRIMARY KEY, name varchar(120));
INSERT INTO playlist (name) SELECT pg_temp.words(3) FROM generate_series(1, 18);

CREATE TABLE playlist_track (
  playlist_id int REFERENCES playlist, track_id int REFERENCES track, PRIMARY KEY (playlist_id, track_id)
);
INSERT INTO playlist_track SELECT playlist_id, track_id FROM playlist, track ORDER BY random() LIMIT 8715;

CREATE TABLE employee (
  employee_id serial PRIMARY KEY, last_name varchar(20) NOT NULL, first_name varchar(20) NOT NULL, title varchar(30),
  reports_to int REFERENCES employee, birth_date timestamp, hire_date timestamp, address varchar(70), city varchar(40),
  state varchar(40), country varchar(40), postal_code varchar(10), phone varchar(24), fax varchar(24), email varchar(60)
);
INSERT INTO employee (last_name, first_name, reports_to)
SELECT pg_temp.words(1), pg_temp.words(1), nullif(n / 2, 0) FROM generate_series(1, 8) n;

CREATE TABLE customer (
  customer_id serial PRIMARY KEY, first_name varchar(40) NOT NULL, last_name varchar(20) NOT NULL, company varchar(80),
  address varchar(70), city varchar(40), state varchar(40), country varchar(40), postal_code varchar(10),
  phone varchar(24), fax varchar(24), email varchar(60) NOT NULL, support_rep_id int REFERENCES employee
);
INSERT INTO customer (first_name, last_name, email, support_rep_id)
SELECT pg_temp.words(1), pg_temp.words(1), 'customer' || n || '@example.com', pg_temp.pick(8) FROM generate_series(1, 59) n;

CREATE TABLE invoice (
  invoice_id serial PRIMARY KEY, customer_id int NOT NULL REFERENCES customer, invoice_date timestamp NOT NULL,
  billing_address varchar(70), billing_city varchar(40), billing_state varchar(40), billing_country varchar(40),
  billing_postal_code varchar(10), total numeric(10, 2) NOT NULL
);
INSERT INTO invoice (customer_id, invoice_date, total)
SELECT pg_temp.pick(59), date '2021-01-01' + 4 * n, 0.99 * pg_temp.pick(10) FROM generate_series(1, 412) n;

CREATE TABLE invoice_line (
  invoice_line_id serial PRIMARY KEY, invoice_id int NOT NULL REFERENCES invoice, track_id int NOT NULL REFERENCES track,
  unit_price numeric(10, 2) NOT NULL, quantity int NOT NULL
);
INSERT INTO invoice_line (invoice_id, track_id, unit_price, quantity)
SELECT pg_temp.pick(412), pg_temp.pick(3503), 0.99, 1 FROM generate_series(1, 2240);

CREATE INDEX ON album (artist_id);
CREATE INDEX ON track (album_id);
CREATE INDEX ON track (genre_id);
CREATE INDEX ON track (media_type_id);
CREATE INDEX ON playlist_track (playlist_id);
CREATE INDEX ON playlist_track (track_id);
CREATE INDEX ON employee (reports_to);
CREATE INDEX ON customer (support_rep_id);
CREATE INDEX ON invoice (customer_id);
CREATE INDEX ON invoice_line (invoice_id);
CREATE INDEX ON invoice_line (track_id);
