// The heap that a full cache of documents and plans takes, beside its bound, for documents of very different make.
// node bench/cache.mjs [--database-url URL]
import assert from 'node:assert/strict';
import { parseArgs } from 'node:util';
import { times } from '../tests/support/oversized.mjs';
import { withChinook } from './chinook.mjs';
import { post } from './load.mjs';
import { ADMIN_HEADERS } from './scratch.mjs';
import { printTable } from './table.mjs';

const { values } = parseArgs({ options: { 'database-url': { type: 'string' } } });
const BOUND = 10 * 2 ** 20;
const MOST_OVER = 1.5;

const list = (length, item) => Array.from({ length }, (_, index) => item(index));
const SCREEN = `($id: Int!) { artistByPk(artistId: $id) { artistId name __typename albums(limit: 1, orderBy: { title: ASC }) {
    albumId title __typename tracksAggregate { aggregate { count } } tracks(limit: 1, where: { bytes: { _gt: 5 } }) { ...Row } } } }
  fragment Row on Track { trackId name composer milliseconds bytes unitPrice __typename genre { genreId name __typename }
    mediaType { name } invoiceLines(limit: 1) { quantity invoice { total customer { firstName lastName email } } } }`;
const filterOf = (n) => ({ _and: list(10, (bit) => ({ composer: { _isNull: (n >> bit) % 2 === 1 } })) });
const TRACK = { name: 'a', mediaTypeId: 1, milliseconds: 1, unitPrice: '1' };

/** Each has more documents than the cache holds. They differ in their name, or else in the `shapes` of a filter. */
const KINDS = {
  'One field': { documents: 2500, query: '{ albumByPk(albumId: 1) { title } }' },
  'A screen of 35 fields': { documents: 300, query: SCREEN, variables: { id: 1 } },
  'The same field 60 times': { documents: 500, query: `{ albumByPk(albumId: 1) { ${times(60, () => 'title')} } }` },
  'A fragment used 10 times': {
    documents: 300,
    query: `{ albumByPk(albumId: 1) { ${times(10, (n) => `a${n}: artist { ...Own }`)} } }
      fragment Own on Artist { name albums(limit: 1) { albumId title } }`,
  },
  '1,000 literals': {
    documents: 100,
    query: `{ album(where: { albumId: { _in: [${times(1000, () => 1)}] } }) { title } }`,
  },
  '40 filters in a variable': {
    documents: 300,
    query: '($where: TrackBoolExp!) { track(where: $where) { name } }',
    variables: { where: { _or: list(40, () => ({ album: { title: { _eq: 'a' } } })) } },
  },
  'An insert of 40 rows': {
    documents: 300,
    operation: 'mutation',
    query: '($rows: [TrackInsertInput!]!) { insertTrack(objects: $rows) { affectedRows } }',
    variables: { rows: list(40, () => TRACK) },
  },
  'One filter in 20 updates': {
    documents: 60,
    operation: 'mutation',
    query: `($where: TrackBoolExp!) { ${times(20, (n) => `a${n}: updateTrack(where: $where, _set: { bytes: 1 }) { affectedRows }`)} }`,
    variables: { where: { trackId: { _eq: 0 }, _or: list(10, () => ({ album: { title: { _eq: 'a' } } })) } },
  },
  'One long update, in many shapes': {
    documents: 100,
    operation: 'mutation',
    shapes: true,
    query: `($where: TrackBoolExp!) { updateTrack(_set: { bytes: 1 },
      where: { _and: [$where, { _or: [${times(200, (n) => `{ bytes: { _eq: ${n} }, trackId: { _eq: 0 } }`)}] }] }) { affectedRows } }`,
  },
  '30 unknown fields': { documents: 1000, query: `{ album { ${times(30, (n) => `x${n}`)} } }`, fails: true },
};

await withChinook({ serverUrl: values['database-url'], maxSeconds: 600 }, async ({ serveProbed }) => {
  const rows = [];
  for (const [name, kind] of Object.entries(KINDS)) {
    const { documents, operation = 'query', query, variables, shapes, fails = false } = kind;
    const { url, probe, stop } = await serveProbed();
    const send = async (n) => {
      const request = shapes
        ? { query: `${operation} ${query}`, variables: { where: filterOf(n) } }
        : { query: `${operation} N${n} ${query}`, variables };
      const { errors } = JSON.parse(await post({ url, headers: ADMIN_HEADERS }, JSON.stringify(request)));
      assert.equal(errors !== undefined, fails, JSON.stringify(errors));
    };
    // These warm the code up. They come once, and so take only the twentieth of the cache that is free to all.
    for (let n = 0; n < documents; n++) await send(shapes ? 0 : n);
    const before = await probe({ collect: true });
    for (let n = 0; n < 2 * documents; n++) await send(documents + (n >> 1));
    const after = await probe({ collect: true });
    rows.push([name, ((after.heap - before.heap) / BOUND + 1 / 20).toFixed(2)]);
    await stop();
  }
  printTable([['Documents', 'Heap ÷ maxCacheBytes'], ...rows]);
  assert(
    rows.every(([, share]) => share < MOST_OVER),
    'The cache takes far more than its bound.',
  );
});
