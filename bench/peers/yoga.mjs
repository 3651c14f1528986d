// Yoga with hand-written resolvers: DataLoaders for each request, over prepared statements.
import { createServer } from 'node:http';
import DataLoader from 'dataloader';
import { createSchema, createYoga } from 'graphql-yoga';
import { listen, pool, userIdOf, YOGA_OPTIONS } from './serve.mjs';

const typeDefs = `
  type Artist { name: String, albums: [Album!]! }
  type Album { albumId: Int!, title: String!, artist: Artist!, tracks: [Track!]! }
  type Track { trackId: Int!, name: String!, composer: String, milliseconds: Int!, album: Album, genre: Genre }
  type Genre { genreId: Int!, name: String }
  input NewTrack { name: String!, albumId: Int, mediaTypeId: Int!, genreId: Int, milliseconds: Int!, unitPrice: String! }
  type Query {
    artist(id: Int!): Artist
    album(id: Int!): Album
    albums: [Album!]!
    tracks(longerThan: Int!, limit: Int!): [Track!]!
  }
  type Mutation { addGenre(name: String!): Genre!, addTracks(rows: [NewTrack!]!): [Track!]! }
`;

const ALBUM = 'album_id AS "albumId", title, artist_id AS "artistId"';
const TRACK = 'track_id AS "trackId", name, composer, milliseconds, album_id AS "albumId", genre_id AS "genreId"';
const GENRE = 'genre_id AS "genreId", name';
const STATEMENTS = {
  artists: 'SELECT artist_id AS "artistId", name FROM artist WHERE artist_id = ANY ($1)',
  album: `SELECT ${ALBUM} FROM album WHERE album_id = $1`,
  albums: `SELECT ${ALBUM} FROM album WHERE album_id = ANY ($1)`,
  genres: `SELECT ${GENRE} FROM genre WHERE genre_id = ANY ($1)`,
  albumsOfArtists: `SELECT ${ALBUM} FROM album WHERE artist_id = ANY ($1) ORDER BY album_id`,
  tracksOfAlbums: `SELECT ${TRACK} FROM track WHERE album_id = ANY ($1) ORDER BY track_id`,
  allAlbums: `SELECT ${ALBUM} FROM album ORDER BY album_id`,
  longTracks: `SELECT ${TRACK} FROM track WHERE milliseconds > $1 ORDER BY name, track_id LIMIT $2`,
  addGenre: `INSERT INTO genre (name) VALUES ($1) RETURNING ${GENRE}`,
  addTracks: `INSERT INTO track (name, album_id, media_type_id, genre_id, milliseconds, unit_price)
    SELECT * FROM json_to_recordset($1)
      AS sent(name text, "albumId" int, "mediaTypeId" int, "genreId" int, milliseconds int, "unitPrice" numeric)
    RETURNING ${TRACK}`,
};

const rowsOf = async (name, ...values) => (await pool.query({ name, text: STATEMENTS[name], values })).rows;

/** Gives the request's loader for a statement, and makes it at its first use. */
function loader(name, key, pick) {
  const batch = async (keys) => {
    const groups = Map.groupBy(await rowsOf(name, keys), (row) => row[key]);
    return keys.map((each) => pick(groups.get(each) ?? []));
  };
  return ({ loaders }) => {
    loaders[name] ??= new DataLoader(batch);
    return loaders[name];
  };
}

const [one, many] = [([row]) => row, (rows) => rows];
const artists = loader('artists', 'artistId', one);
const albums = loader('albums', 'albumId', one);
const genres = loader('genres', 'genreId', one);
const albumsOfArtists = loader('albumsOfArtists', 'artistId', many);
const tracksOfAlbums = loader('tracksOfAlbums', 'albumId', many);

/** The row rule, for the fields that a signed-in workload reaches. */
const mayRead = ({ userId }, artistId) => userId === undefined || userId === artistId;

const resolvers = {
  Query: {
    artist: (_, { id }, context) => (mayRead(context, id) ? artists(context).load(id) : null),
    album: async (_, { id }) => one(await rowsOf('album', id)),
    albums: () => rowsOf('allAlbums'),
    tracks: (_, { longerThan, limit }) => rowsOf('longTracks', longerThan, limit),
  },
  Mutation: {
    addGenre: async (_, { name }) => one(await rowsOf('addGenre', name)),
    addTracks: (_, { rows }) => rowsOf('addTracks', JSON.stringify(rows)),
  },
  Artist: {
    albums: ({ artistId }, _, context) => (mayRead(context, artistId) ? albumsOfArtists(context).load(artistId) : []),
  },
  Album: {
    artist: ({ artistId }, _, context) => artists(context).load(artistId),
    tracks: ({ albumId, artistId }, _, context) =>
      mayRead(context, artistId) ? tracksOfAlbums(context).load(albumId) : [],
  },
  Track: {
    album: ({ albumId }, _, context) => albumId && albums(context).load(albumId),
    genre: ({ genreId }, _, context) => genreId && genres(context).load(genreId),
  },
};

function context({ req: { headers } }) {
  if (!headers.authorization) return { loaders: {} };
  return userIdOf(headers.authorization).then((id) => ({ loaders: {}, userId: Number(id) }));
}

listen(createServer(createYoga({ schema: createSchema({ typeDefs, resolvers }), context, ...YOGA_OPTIONS })));
