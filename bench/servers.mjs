// Every server on every workload, over one database.
import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { SignJWT } from 'jose';
import { ask, underLoad } from './load.mjs';
import { interleave } from './rounds.mjs';
import { ADMIN_HEADERS, JWT_SECRET } from './scratch.mjs';
import { WORKLOADS } from './workloads.mjs';

const path = (file) => fileURLToPath(new URL(file, import.meta.url));

export const SERVERS = {
  baseline: { label: 'Hand-written SQL', start: ({ start }) => start([path('baseline.mjs')]) },
  scribe: { label: 'Scribe', headers: ADMIN_HEADERS, start: ({ serve }) => serve() },
  postgraphile: {
    label: 'PostGraphile 5',
    isPeer: true,
    async start({ client, start }) {
      await client.query(readFileSync(path('peers/postgraphile.sql'), 'utf8'));
      return start([path('peers/postgraphile.mjs')]);
    },
  },
  drizzle: { label: 'drizzle-graphql', isPeer: true, start: ({ start }) => start([path('peers/drizzle-graphql.mjs')]) },
  yoga: { label: 'Yoga with DataLoader', isPeer: true, start: ({ start }) => start([path('peers/yoga.mjs')]) },
};

/** Gives the samples of each workload by server. A signed-in workload also has Scribe's as the `admin`. */
export async function compareServers(scratch, { servers, workloads, rounds, seconds }) {
  const running = {};
  for (const name of servers) running[name] = await SERVERS[name].start(scratch);
  const results = {};
  for (const name of workloads) {
    const workload = WORKLOADS[name];
    const targets = await targetsOf(name, running);
    if (Object.keys(targets).length === 0) continue;
    console.log(`Measuring ${name}`);
    const undo = async () => {
      for (const statement of workload.undo ?? []) await scratch.client.query(statement);
    };
    await assertSameData(name, targets);
    await undo();
    results[name] = await interleave(targets, rounds, async (target, warming) => {
      const round = { seconds: seconds * (warming ? 1 : (workload.stretch ?? 1)), warming, folder: scratch.project };
      return underLoad(target, round).finally(undo);
    });
  }
  for (const { stop } of Object.values(running)) await stop();
  return results;
}

async function targetsOf(name, running) {
  const workload = WORKLOADS[name];
  const { variables, caller, numbered, oneAtATime } = workload;
  const asUser = caller && (await headersOf(caller));
  const targets = {};
  for (const [server, { url, child }] of Object.entries(running)) {
    if (workload[server] === undefined) continue;
    const isBaseline = server === 'baseline';
    // The baseline reads only the variables, but is sent as many bytes as Scribe is.
    const query = isBaseline ? workload.scribe : workload[server];
    const { headers } = SERVERS[server];
    const bodies = [JSON.stringify({ query, variables })];
    const target = { url: isBaseline ? url + name : url, pid: child.pid, headers, bodies, numbered, oneAtATime };
    if (asUser && server === 'scribe') targets.admin = target;
    targets[server] = asUser ? { ...target, headers: asUser } : target;
    if (asUser) await assertRuled({ ...target, headers: await headersOf({ ...caller, userId: caller.userId + 1 }) });
  }
  return targets;
}

async function headersOf({ role, userId }) {
  const token = await new SignJWT({ role, sub: String(userId) })
    .setProtectedHeader({ alg: 'HS256' })
    .setExpirationTime('1h')
    .sign(Buffer.from(JWT_SECRET));
  return { authorization: `Bearer ${token}` };
}

function assertRuled(asAnotherUser) {
  return assert.rejects(ask(asAnotherUser), /{"data":{"result":null}}/, `${asAnotherUser.url} applies no rule.`);
}

async function assertSameData(workload, targets) {
  let expected;
  for (const [server, target] of Object.entries(targets)) {
    const result = await ask(target);
    const { genreId, ...rest } = result.written ?? result;
    // Each insert gets a key of its own.
    const data = { ...rest, key: typeof genreId };
    expected ??= data;
    assert.deepEqual(data, expected, `${server} gives other data than ${Object.keys(targets)[0]} on ${workload}.`);
  }
}
