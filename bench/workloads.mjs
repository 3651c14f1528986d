// Each workload, in each server's own dialect. Aliases give every answer the same shape.
import { ALBUMS, GENRES, TRACKS } from './chinook.mjs';

const asc = (field, priority = 1) => `${field}: { direction: asc, priority: ${priority} }`;

const TRACK = '{ name milliseconds genre { name } }';
const nested = {
  variables: { id: 90 },
  scribe: `query ($id: Int!) { result: artistByPk(artistId: $id) { albums { tracks ${TRACK} } } }`,
  postgraphile: `query ($id: Int!) { result: artist(artistId: $id) { albums { tracks ${TRACK} } } }`,
  drizzle: `query ($id: Int!) { result: artistSingle(where: { artistId: { eq: $id } }) {
    albums(orderBy: { ${asc('albumId')} }) { tracks(orderBy: { ${asc('trackId')} }) ${TRACK} } } }`,
  yoga: `query ($id: Int!) { result: artist(id: $id) { albums { tracks ${TRACK} } } }`,
};

function page(name) {
  const fields = `{ ${name} album { title artist { name } } }`;
  return {
    variables: { over: 300_000 },
    scribe: `query ($over: Int!) {
      result: track(where: { milliseconds: { _gt: $over } }, orderBy: { name: ASC }, limit: 50) ${fields} }`,
    postgraphile: `query ($over: Int!) {
      result: tracks(filter: { milliseconds: { greaterThan: $over } }, orderBy: NAME_ASC, first: 50) ${fields} }`,
    drizzle: `query ($over: Int!) {
      result: track(where: { milliseconds: { gt: $over } }, orderBy: { ${asc('name', 2)}, ${asc('trackId')} }, limit: 50) ${fields} }`,
    yoga: `query ($over: Int!) { result: tracks(longerThan: $over, limit: 50) ${fields} }`,
  };
}

const ALBUM_TRACKS = '{ trackId name composer milliseconds }';

const newTracks = Array.from({ length: 10_000 }, (_, index) => ({
  name: `Track number ${index}`,
  albumId: 1 + (index % ALBUMS),
  mediaTypeId: 1,
  genreId: 1 + (index % GENRES),
  milliseconds: 100_000 + index,
  unitPrice: '0.99',
}));

/**
 * A server with no query here has no way to do the workload. `undo` removes what a round wrote, `stretch` lengthens
 * the rounds of slow requests, and `numbered` has each request's own number put where its document has a # sign.
 */
export const WORKLOADS = {
  point: {
    variables: { id: 42 },
    baseline: '',
    scribe: 'query ($id: Int!) { result: albumByPk(albumId: $id) { albumId title } }',
    postgraphile: 'query ($id: Int!) { result: album(albumId: $id) { albumId title } }',
    drizzle: 'query ($id: Int!) { result: albumSingle(where: { albumId: { eq: $id } }) { albumId title } }',
    yoga: 'query ($id: Int!) { result: album(id: $id) { albumId title } }',
  },
  nested: { ...nested, baseline: '' },
  page: { ...page('name'), baseline: '' },
  large: {
    stretch: 2,
    variables: {},
    baseline: '',
    scribe: `{ result: album(limit: 1000) { albumId title tracks ${ALBUM_TRACKS} } }`,
    postgraphile: `{ result: albums { albumId title tracks ${ALBUM_TRACKS} } }`,
    drizzle: `{ result: album(orderBy: { ${asc('albumId')} }) { albumId title tracks(orderBy: { ${asc('trackId')} }) ${ALBUM_TRACKS} } }`,
    yoga: `{ result: albums { albumId title tracks ${ALBUM_TRACKS} } }`,
  },
  'signed-in': { ...nested, drizzle: undefined, caller: { role: 'user', userId: 90 } },
  'direct-rules': { variables: nested.variables, scribe: nested.scribe, caller: { role: 'direct', userId: 90 } },
  // An alias on a column changes Scribe's SQL too, so PostgreSQL has no plan for it either.
  uncached: { ...page('name#: name'), numbered: true },
  // The writes come last, because they leave their tables' indexes larger.
  insert: {
    variables: { name: 'Benchmark' },
    undo: [`DELETE FROM genre WHERE genre_id > ${GENRES}`, 'VACUUM genre'],
    baseline: '',
    scribe: 'mutation ($name: String!) { result: insertGenreOne(object: { name: $name }) { genreId name } }',
    postgraphile:
      'mutation ($name: String!) { result: createGenre(input: { genre: { name: $name } }) { written: genre { genreId name } } }',
    drizzle: 'mutation ($name: String!) { result: insertIntoGenreSingle(values: { name: $name }) { genreId name } }',
    yoga: 'mutation ($name: String!) { result: addGenre(name: $name) { genreId name } }',
  },
  bulk: {
    oneAtATime: true,
    variables: { rows: newTracks },
    // As a replica, the session spends no time on foreign keys.
    undo: [
      `SET LOCAL session_replication_role = replica; DELETE FROM track WHERE track_id > ${TRACKS}`,
      'VACUUM track',
    ],
    baseline: '',
    scribe:
      'mutation ($rows: [TrackInsertInput!]!) { result: insertTrack(objects: $rows) { written: returning { milliseconds } } }',
    postgraphile:
      'mutation ($rows: [NewTrackInput]!) { result: addTracks(input: { sent: $rows }) { written: result { milliseconds } } }',
    drizzle: 'mutation ($rows: [TrackInsertInput!]!) { result: insertIntoTrack(values: $rows) { milliseconds } }',
    yoga: 'mutation ($rows: [NewTrack!]!) { result: addTracks(rows: $rows) { milliseconds } }',
  },
};
