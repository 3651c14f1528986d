// `scribe serve`, with its default settings, under ten times the 16 connections of the other benchmarks.
// Each cycle is a busy spell of quick work, and then an overload of statements that take two seconds each.
// Last it measures what a subscriber costs, for which the limit on open files must be above 5,000.
// node bench/soak.mjs [--database-url URL] [--connections 160] [--cycles 20] [--seconds 10]
import assert from 'node:assert/strict';
import { once } from 'node:events';
import { mkdirSync, writeFileSync } from 'node:fs';
import { Agent, request } from 'node:http';
import { join } from 'node:path';
import { json } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import { parseArgs } from 'node:util';
import { createClient } from 'graphql-ws';
import WebSocket from 'ws';
import { watchMemory } from './load.mjs';
import { ADMIN_HEADERS, quantile, withScratch } from './scratch.mjs';

const option = (fallback) => ({ type: 'string', default: fallback });
const { values } = parseArgs({
  options: {
    'database-url': { type: 'string' },
    connections: option('160'),
    cycles: option('20'),
    seconds: option('10'),
  },
});
const [connections, cycles, seconds] = [values.connections, values.cycles, values.seconds].map(Number);
assert(cycles >= 2, 'Growth shows only over two cycles or more.');
const ROOMS = 5000;
const SOCKETS = 4;
const OVERLOAD_SECONDS = 5;
/** Enough different documents to fill the caches, whose filling is not a leak. */
const WARM_UP_DOCUMENTS = 4000;
const MOST_GROWTH = 1.1;

const SCHEMA = `
import { defineApi, integer, persist, serial, sql, text } from 'scribeql';
export const Messages = persist('Message', { id: serial(), room: integer(), body: text() }).primaryKey('id').indexBy('room', 'id');
export default defineApi({ models: { messages: Messages, reports: Messages.where(sql\`(SELECT pg_sleep(2)) IS NOT NULL\`) } });
`;
const LATEST =
  '($room: Int!) { messages(where: { room: { _eq: $room } }, orderBy: { id: DESC }, limit: 10) { id body } }';
const INSERT = 'mutation ($room: Int!) { insertMessagesOne(object: { room: $room, body: "New" }) { id } }';

let [sent, rooms, documents] = [0, 0, 0];
/** Each comes twice, which is what gets it cached. */
const unseen = () => ({ query: `{ messagesByPk(id: 1) { a${documents++ >> 1}: body } }` });
const inRoom = (query) => ({ query, variables: { room: ++rooms % ROOMS } });
const quick = () => {
  const turn = ++sent % 50;
  return turn === 0 ? unseen() : inRoom(turn % 10 === 1 ? INSERT : `query ${LATEST}`);
};
const slow = () => (++sent % 4 === 0 ? inRoom(INSERT) : { query: '{ reportsByPk(id: 1) { id } }' });

const agent = new Agent({ keepAlive: true });
const headers = { 'content-type': 'application/json', ...ADMIN_HEADERS };
let inserted = 0;

/** Keeps each connection busy while `goesOn`. Any answer but data or a 503 fails the run, and so does a lost connection. */
async function load(url, next, goesOn) {
  const times = { 200: [], 503: [] };
  const keepBusy = async () => {
    while (goesOn()) {
      const start = performance.now();
      const [response] = await once(
        request(url, { method: 'POST', headers, agent }).end(JSON.stringify(next())),
        'response',
      );
      const { data, errors } = await json(response);
      const isShed = response.statusCode === 503 && response.headers['retry-after'];
      assert(isShed || (response.statusCode === 200 && !errors), `${response.statusCode} ${JSON.stringify(errors)}`);
      if (data?.insertMessagesOne) inserted++;
      times[response.statusCode].push(performance.now() - start);
    }
  };
  await Promise.all(Array.from({ length: connections }, keepBusy));
  return times;
}

/** Resolves once each subscription has its first result. The function that it gives drops the socket without a goodbye. */
async function openSocket(url, subscriptions) {
  const options = { webSocketImpl: WebSocket, connectionParams: { headers }, retryAttempts: 0 };
  const client = createClient({ url: url.replace('http', 'ws'), ...options });
  const socket = new Promise((resolve) => client.on('connected', resolve));
  await Promise.all(
    Array.from({ length: subscriptions }, () => client.iterate(inRoom(`subscription ${LATEST}`)).next()),
  );
  return async () => (await socket).terminate();
}

async function churn(url, goesOn) {
  while (goesOn()) {
    const drop = await openSocket(url, 25);
    await sleep(200);
    await drop();
  }
}

/** What a subscriber with a socket and a room of its own costs the server. */
async function measureSubscribers(url, probe) {
  const before = await probe({ collect: true });
  const drops = [];
  while (drops.length < ROOMS) drops.push(...(await Promise.all(Array.from({ length: 50 }, () => openSocket(url, 1)))));
  const [{ cpuMs }, after] = [await probe(), await probe({ collect: true })];
  const kilobytes = (kind) => ((after[kind] - before[kind]) / ROOMS / 1000).toFixed(1);
  const cpu = ((cpuMs - before.cpuMs) / ROOMS).toFixed(2);
  console.log(
    `Each of ${ROOMS} subscribers took ${kilobytes('heap')} KB of heap, ${kilobytes('rss')} KB resident, and ${cpu} ms of CPU to connect.`,
  );
  for (const drop of drops) await drop();
}

async function slowestHealthCheck(url, goesOn) {
  let slowest = 0;
  for (; goesOn(); await sleep(250)) {
    const start = performance.now();
    for (const path of ['/healthz', '/readyz']) assert.equal((await fetch(new URL(path, url))).status, 200, path);
    slowest = Math.max(slowest, performance.now() - start);
  }
  return slowest;
}

function forSeconds(duration) {
  const end = performance.now() + duration * 1000;
  return () => performance.now() < end;
}

await withScratch(
  { serverUrl: values['database-url'], maxSeconds: 180 + cycles * (seconds + 40) },
  async ({ project, client, scribe, serveProbed }) => {
    mkdirSync(join(project, 'schema'));
    writeFileSync(join(project, 'schema/index.ts'), SCHEMA);
    for (const command of ['push', 'build']) await scribe(command);
    await client.query(
      `INSERT INTO "Message" (room, body) SELECT i % ${ROOMS}, 'Old' FROM generate_series(1, ${10 * ROOMS}) i; ANALYZE`,
    );
    const { url, child, probe } = await serveProbed();
    await churn(url, forSeconds(1));
    const peakMemory = watchMemory(child.pid);
    await load(url, unseen, () => documents < 2 * WARM_UP_DOCUMENTS);

    const table = [];
    for (let cycle = 0; cycle < cycles; cycle++) {
      const isBusy = forSeconds(seconds);
      const [busy] = await Promise.all([
        load(url, quick, isBusy),
        ...Array.from({ length: SOCKETS }, () => churn(url, isBusy)),
      ]);
      const isOverloaded = forSeconds(OVERLOAD_SECONDS);
      const [overload, health] = await Promise.all([
        load(url, slow, isOverloaded),
        slowestHealthCheck(url, isOverloaded),
      ]);
      const { heap, rss, subscriptions } = await probe({ collect: true });
      assert.equal(subscriptions, 0, 'Subscriptions outlived their sockets.');
      table.push({
        'busy: 200': busy[200].length,
        'busy: 503': busy[503].length,
        'overload: 200': overload[200].length,
        'overload: 503': overload[503].length,
        'longest to a 503, ms': Math.round(quantile(overload[503], 1)),
        'health checks, ms': Math.round(health),
        'heap MB': +(heap / 1e6).toFixed(1),
        'resident MB': Math.round(rss / 1e6),
        'peak so far, MB': Math.round(peakMemory()),
      });
    }
    console.table(table);

    const growth = table.at(-1)['heap MB'] / table[(cycles >> 1) - 1]['heap MB'];
    const stored = (await client.query(`SELECT FROM "Message" WHERE body = 'New'`)).rowCount;
    console.log(
      `The heap at the end is ${growth.toFixed(2)} of the heap halfway. ${inserted} inserts were acknowledged, and ${stored} stored.`,
    );
    assert(growth < MOST_GROWTH, 'The heap grew.');
    assert(
      table.every((row) => row['overload: 503'] > 0 && row['overload: 200'] > 0),
      'An overload was not shed, or nothing was served in it.',
    );
    assert.equal(stored, inserted);
    agent.destroy();
    await measureSubscribers(url, probe);
  },
);
