// Scribe on many times the rows, beside Scribe on the rows as they are.
import assert from 'node:assert/strict';
import { ALBUMS, ARTISTS, TRACKS, withChinook } from './chinook.mjs';
import { ask, underLoad } from './load.mjs';
import { interleave, median, ratio, showRatio } from './rounds.mjs';
import { ADMIN_HEADERS } from './scratch.mjs';
import { printTable, showNumber } from './table.mjs';
import { WORKLOADS } from './workloads.mjs';

const COPIES = 100;
const BY_NAME = 'orderBy: { name: ASC }';
const BACKWARD = 'orderBy: [{ name: DESC }, { trackId: DESC }]';
const keyset = (order) => `query ($after: String) {
  result: trackConnection(${order}, first: 50, after: $after) { edges { node { name album { title } } } pageInfo { endCursor } }
}`;

function targetOf({ url, child }, query, variables) {
  const bodies = variables.map((each) => JSON.stringify({ query, variables: each }));
  return { url, pid: child.pid, headers: ADMIN_HEADERS, bodies };
}

/** Each request asks for another copy of the same rows, so that the answers match and the whole table is in use. */
function spread(server, workload, stride) {
  const { scribe, variables } = WORKLOADS[workload];
  const ids = Array.from({ length: COPIES }, (_, copy) => ({ id: variables.id + copy * stride }));
  return targetOf(server, scribe, ids);
}

export function compareSizes(small, options) {
  return withChinook({ ...options, copies: COPIES }, async (large) => {
    await large.client.query('CREATE INDEX ON track (name, track_id)');
    const [few, many] = [await small.serve(), await large.serve()];
    const pagesAt = async (rowsFromEnd, firstOrder) => {
      const query = `{ result: trackConnection(${BY_NAME}, last: ${rowsFromEnd}) { pageInfo { startCursor } } }`;
      const { startCursor } = (await ask(targetOf(many, query, [{}]))).pageInfo;
      return [targetOf(many, keyset(firstOrder), [{}]), targetOf(many, keyset(BY_NAME), [{ after: startCursor }])];
    };
    const pairs = {
      [`point, ${COPIES} times the rows`]: [spread(few, 'point', 0), spread(many, 'point', ALBUMS)],
      [`nested, ${COPIES} times the rows`]: [spread(few, 'nested', 0), spread(many, 'nested', ARTISTS)],
      'A keyset page nine tenths in, beside the first': await pagesAt((TRACKS * COPIES) / 10, BY_NAME),
      // Those two pages differ in the length of their text, and these two hold the same rows.
      'The last page, beside the first in the opposite order': await pagesAt(51, BACKWARD),
    };

    const rows = [['Scale', 'Requests a second', 'Throughput kept']];
    for (const [label, [before, after]] of Object.entries(pairs)) {
      const sizes = await Promise.all(
        [before, after].map(async (each) => countValues(await ask(each, each.bodies.at(-1)))),
      );
      assert.equal(sizes[1], sizes[0], `${label}: the answers differ in size.`);
      const samples = await interleave({ before, after }, options.rounds, (target, warming) =>
        underLoad(target, { seconds: options.seconds, warming, folder: large.project }),
      );
      rows.push([label, showNumber(median(samples.after, 'rate')), showRatio(ratio(samples.after, samples.before))]);
    }
    await few.stop();
    printTable(rows);
  });
}

function countValues(value) {
  return value && typeof value === 'object'
    ? Object.values(value).reduce((sum, each) => sum + countValues(each), 0)
    : 1;
}
