// The typed API's list() beside other ways to read rows from Node, each in a process of its own.
import assert from 'node:assert/strict';
import { fork } from 'node:child_process';
import { once } from 'node:events';
import { CONNECTIONS } from './load.mjs';
import { interleave, median, ratio, showRatio } from './rounds.mjs';
import { printTable, showNumber } from './table.mjs';

const CLIENTS = {
  pg: 'Plain pg',
  prepared: 'pg, with named statements',
  scribe: 'Scribe',
  drizzle: 'Drizzle, prepared',
  kysely: 'Kysely',
};
const READS = { byKey: "An album's tracks", filtered: '50 filtered tracks' };

export async function compareClients({ url }, { node, rounds, seconds }) {
  const options = { execPath: node, env: { ...process.env, NODE_ENV: 'production', DATABASE_URL: url } };
  const children = Object.fromEntries(
    Object.keys(CLIENTS).map((name) => [name, fork(new URL('peers/clients.mjs', import.meta.url), [name], options)]),
  );
  try {
    await Promise.all(Object.values(children).map(replyOf));
    const columns = [];
    for (const read of Object.keys(READS)) {
      let expected;
      const samples = await interleave(children, rounds, async (child) => {
        child.send({ read, seconds, callers: CONNECTIONS });
        const { rate, rows } = await replyOf(child);
        expected ??= rows;
        assert.deepEqual(rows, expected, `${child.spawnargs.at(-1)} gives other rows than pg.`);
        return { rate };
      });
      columns.push((name) =>
        name === 'pg'
          ? `${showNumber(median(samples.pg, 'rate'))} a second`
          : showRatio(ratio(samples[name], samples.pg)),
      );
    }
    const rows = Object.entries(CLIENTS).map(([name, label]) => [label, ...columns.map((cell) => cell(name))]);
    printTable([['Reads ÷ plain pg', ...Object.values(READS)], ...rows]);
  } finally {
    for (const child of Object.values(children)) child.kill();
  }
}

async function replyOf(child) {
  const answered = new AbortController();
  const [reply] = await Promise.race(['message', 'exit'].map((event) => once(child, event, answered)));
  answered.abort();
  assert(child.connected, `The ${child.spawnargs.at(-1)} client stopped.`);
  return reply;
}
