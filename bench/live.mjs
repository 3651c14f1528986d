// Live queries through `scribe serve` and graphql-ws, each to a different chat room's last messages.
// node bench/live.mjs [--database-url URL] [--subscriptions 10000] [--large 100000] [--rate 200] [--seconds 10]
import { readFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { parseArgs } from 'node:util';
import { withChat } from './chat.mjs';
import { quantile } from './scratch.mjs';

const option = (fallback) => ({ type: 'string', default: fallback });
const { values } = parseArgs({
  options: {
    'database-url': { type: 'string' },
    subscriptions: option('10000'),
    large: option('100000'),
    rate: option('200'),
    seconds: option('10'),
  },
});
const [count, large, rate, seconds] = [values.subscriptions, values.large, values.rate, values.seconds].map(Number);
const DRAIN_MS = 15_000;

/** Notes when each awaited message body first reaches a client. */
const arrivals = new Map();
let onNewest = () => {};
function onUpdate(messages) {
  for (const { body } of messages) if (arrivals.get(body) === null) arrivals.set(body, performance.now());
  onNewest(messages[0].body);
}

/** The CPU time of the database's backends by process, if they are on this machine and it has /proc. */
async function backendCpu(client) {
  const { rows } = await client.query('SELECT pid FROM pg_stat_activity WHERE datname = current_database()');
  const times = new Map();
  for (const { pid } of rows) {
    try {
      if (readFileSync(`/proc/${pid}/comm`, 'utf8').startsWith('postgres'))
        times.set(pid, Number.parseInt(readFileSync(`/proc/${pid}/schedstat`, 'utf8'), 10) / 1e6);
    } catch {
      // It has ended, or is elsewhere.
    }
  }
  return times;
}

/** What the server and the database spent while `work` ran. */
async function costOf({ client }, server, work) {
  const [before, cpuBefore] = [await server.probe(), await backendCpu(client)];
  const start = performance.now();
  await work();
  const elapsed = (performance.now() - start) / 1000;
  const [after, cpuAfter] = [await server.probe(), await backendCpu(client)];
  const spent = [...cpuAfter].map(([pid, ms]) => ms - (cpuBefore.get(pid) ?? 0));
  return {
    elapsed,
    statements: after.statements - before.statements,
    refetches: after.refetches - before.refetches,
    serverMs: after.cpuMs - before.cpuMs,
    databaseMs: spent.length > 0 ? spent.reduce((sum, ms) => sum + ms) : Number.NaN,
  };
}

let written = 0;

/** Writes at a steady rate, whether or not earlier writes have arrived, to rooms spread over the first `rooms`. */
async function load(chat, server, writers, rooms, duration) {
  const commits = new Map();
  const write = async (writer) => {
    const body = `Write ${++written}`;
    arrivals.set(body, null);
    await writer.query('INSERT INTO message (room, body) VALUES ($1, $2)', [((written * 7919) % rooms) + 1, body]);
    commits.set(body, performance.now());
  };
  const isMissing = (body) => arrivals.get(body) === null;
  const cost = await costOf(chat, server, async () => {
    const start = performance.now();
    const share = async (writer, first) => {
      for (let turn = first; turn < rate * duration; turn += writers.length) {
        await sleep(Math.max(0, start + (turn * 1000) / rate - performance.now()));
        await write(writer);
      }
    };
    await Promise.all(writers.map(share));
    const deadline = performance.now() + DRAIN_MS;
    while ([...commits.keys()].some(isMissing) && performance.now() < deadline) await sleep(20);
  });
  const delays = [...commits].map(([body, at]) => (isMissing(body) ? Infinity : Math.max(0, arrivals.get(body) - at)));
  const writes = commits.size;
  return {
    'writes a second': (writes * 1000) / (Math.max(...commits.values()) - Math.min(...commits.values())),
    'commit to client, p50 (ms)': quantile(delays, 0.5),
    'commit to client, p99 (ms)': quantile(delays, 0.99),
    'writes never delivered': [...commits.keys()].filter(isMissing).length,
    'refetches a write': cost.refetches / writes,
    'database CPU a write (ms)': cost.databaseMs / writes,
    'server CPU a write (ms)': cost.serverMs / writes,
  };
}

async function warmLoad(chat, server, writers, rooms) {
  await load(chat, server, writers, rooms, Math.min(seconds, 3));
  return load(chat, server, writers, rooms, seconds);
}

async function reportIdle(name, chat, server) {
  const { statements, databaseMs, elapsed } = await costOf(chat, server, () => sleep(Math.min(seconds, 5) * 1000));
  const cpu = (databaseMs / elapsed).toFixed(1);
  console.log(`Idle, ${name}: ${statements} statements on the users' tables, ${cpu} ms of database CPU a second`);
}

async function reportBroadcast({ client }) {
  let remaining = count;
  const reached = new Promise((resolve) => {
    onNewest = (body) => body === 'To everyone' && --remaining === 0 && resolve();
  });
  await client.query(
    `INSERT INTO message (room, body) SELECT room, 'To everyone' FROM generate_series(1, ${count}) room`,
  );
  const start = performance.now();
  await reached;
  console.log(`One statement reached all ${count} rooms in ${((performance.now() - start) / 1000).toFixed(2)} s`);
}

const options = { serverUrl: values['database-url'], rooms: Math.max(count, large), maxSeconds: 420 + 3 * seconds };
await withChat(options, async (chat) => {
  const writers = await Promise.all(Array.from({ length: 4 }, chat.connect));
  let server = await chat.serve();
  await server.subscribe(1, 1, onUpdate);
  const empty = await server.probe({ collect: true });
  await server.subscribe(2, count, onUpdate);
  const { heap } = await server.probe({ collect: true });
  console.log(`Heap: ${((heap - empty.heap) / (count - 1) / 1000).toFixed(1)} KB a subscription, at 100 to a socket`);
  const live = await warmLoad(chat, server, writers, count);
  await reportIdle('with triggers', chat, server);
  await reportBroadcast(chat);
  let crowded;
  if (large > count) {
    await server.subscribe(count + 1, large, onUpdate);
    crowded = await warmLoad(chat, server, writers, large);
  }
  await server.stop();

  await chat.push({ triggers: false });
  server = await chat.serve();
  await server.subscribe(1, count, onUpdate);
  const polled = await warmLoad(chat, server, writers, count);
  await reportIdle('polling', chat, server);

  const round = (value) => Number(value.toPrecision(3));
  const ratio = (a, b) => (b > 0 ? round(a / b) : '');
  const rows = Object.entries(live).map(([name, value]) => [
    name,
    {
      [`live, ${count}`]: round(value),
      [`polling, ${count}`]: round(polled[name]),
      'live ÷ polling': ratio(value, polled[name]),
      ...(crowded && {
        [`live, ${large}`]: round(crowded[name]),
        [`${large} ÷ ${count}`]: ratio(crowded[name], value),
      }),
    },
  ]);
  console.table(Object.fromEntries(rows));
});
