// What the live-query benchmarks share: a scratch database of chat rooms, the built server, and subscribing clients.
import { execFile, fork } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import pg from 'pg';
import WebSocket from 'ws';
import { openEmbedded } from '../dist/db/embedded/server.js';

const CLI = fileURLToPath(new URL('../dist/cli/main.js', import.meta.url));
const PROBE = new URL('./live-probe.mjs', import.meta.url).href;
const SECRET = randomBytes(24).toString('hex');
const PER_SOCKET = 100;

export const MESSAGES_PER_ROOM = 10;
export const run = promisify(execFile);

const schema = (triggers) => `
import { defineApi, integer, persist, serial, text } from 'scribeql';

export const Messages = persist('Message', { id: serial(), room: integer(), body: text() }, { table: 'message', triggers: ${triggers} })
  .primaryKey('id')
  .indexBy('room', 'id');

export default defineApi({ models: { messages: Messages } });
`;

const QUERY = `subscription ($room: Int!) {
  messages(where: { room: { _eq: $room } }, orderBy: { id: DESC }, limit: ${MESSAGES_PER_ROOM}) { id body }
}`;

/** Runs `work` on a database of its own, on the named server or an embedded one, and removes all that it made. */
export async function withChat({ serverUrl, rooms, maxSeconds }, work) {
  const cleanups = [];
  const cleanUp = async () => {
    while (cleanups.length > 0) await Promise.resolve(cleanups.pop()()).catch(console.error);
  };
  const abort = (why) => {
    console.error(why);
    cleanUp().then(() => process.exit(1));
  };
  setTimeout(abort, maxSeconds * 1000, `Stopped after ${maxSeconds} s.`).unref();
  for (const signal of ['SIGINT', 'SIGTERM']) process.once(signal, abort);
  const connect = async (url) => {
    const client = new pg.Client(url).on('error', () => {});
    await client.connect();
    cleanups.push(() => client.end());
    return client;
  };

  try {
    const project = mkdtempSync(join(tmpdir(), 'scribe-bench-'));
    cleanups.push(() => rmSync(project, { recursive: true, force: true }));
    const embedded = serverUrl ? undefined : await openEmbedded(project);
    cleanups.push(() => embedded?.stop());
    const admin = await connect(serverUrl ?? embedded.url);
    const name = `scribe_bench_${randomBytes(4).toString('hex')}`;
    await admin.query(`CREATE DATABASE ${name}`);
    cleanups.push(() => admin.query(`DROP DATABASE ${name} WITH (FORCE)`));
    const url = Object.assign(new URL(serverUrl ?? embedded.url), { pathname: `/${name}` }).href;

    const flags = ['--project', project, '--database-url', url];
    mkdirSync(join(project, 'schema'));
    const push = ({ triggers }) => {
      writeFileSync(join(project, 'schema/index.ts'), schema(triggers));
      return run(process.execPath, [CLI, 'push', ...flags]);
    };
    await push({ triggers: true });
    const client = await connect(url);
    await client.query(`INSERT INTO message (room, body)
      SELECT room, 'Message ' || n || ' of a chat in room ' || room
      FROM generate_series(1, ${rooms}) room, generate_series(1, ${MESSAGES_PER_ROOM}) n`);
    await client.query('VACUUM ANALYZE message');
    console.log(
      `PostgreSQL ${(await client.query('SHOW server_version')).rows[0].server_version}, Node ${process.version}`,
    );
    await work({ url, project, client, push, connect: () => connect(url), serve: () => serve(flags, cleanups) });
  } finally {
    await cleanUp();
  }
}

async function serve(flags, cleanups) {
  const spare = createServer().listen(0, '127.0.0.1');
  await once(spare, 'listening');
  const { port } = spare.address();
  await once(spare.close(), 'close');
  const child = fork(CLI, ['serve', ...flags, '--host', '127.0.0.1', '--port', port], {
    execArgv: ['--expose-gc', '--import', PROBE],
    env: { ...process.env, SCRIBE_ADMIN_SECRET: SECRET },
    stdio: ['ignore', 'ignore', 'inherit', 'ipc'],
  });
  const exited = once(child, 'exit');
  const sockets = [];
  const stop = async () => {
    for (const socket of sockets.splice(0)) socket.terminate();
    child.kill('SIGTERM');
    await exited;
  };
  cleanups.push(stop);
  while (!(await fetch(`http://127.0.0.1:${port}/healthz`).catch(() => {}))) {
    if (await Promise.race([exited, sleep(100)])) throw new Error('The server did not start');
  }

  return {
    stop,
    /** The server's CPU time, heap and engine statistics. */
    async probe({ collect = false } = {}) {
      child.send({ collect });
      return (await once(child, 'message'))[0];
    },
    /** Subscribes to each room from `first` to `last`. `onUpdate` gets the messages of every result after the first. */
    async subscribe(first, last, onUpdate = () => {}) {
      for (let from = first; from <= last; from += PER_SOCKET) {
        const socket = new WebSocket(`ws://127.0.0.1:${port}/graphql`, 'graphql-transport-ws');
        sockets.push(socket);
        await subscribeOn(socket, from, Math.min(from + PER_SOCKET - 1, last), onUpdate);
      }
    },
  };
}

function subscribeOn(socket, first, last, onUpdate) {
  const send = (message) => socket.send(JSON.stringify(message));
  let awaited = last - first + 1;
  return new Promise((resolve, reject) => {
    socket.on('error', reject).on('close', (code, reason) => reject(new Error(`Closed with ${code}: ${reason}`)));
    socket.on('open', () =>
      send({ type: 'connection_init', payload: { headers: { 'x-scribe-admin-secret': SECRET } } }),
    );
    socket.on('message', (data) => {
      const { type, payload } = JSON.parse(data);
      if (type === 'error' || payload?.errors) throw new Error(String(data));
      if (type === 'ping') send({ type: 'pong' });
      for (let room = first; type === 'connection_ack' && room <= last; room++) {
        send({ id: String(room), type: 'subscribe', payload: { query: QUERY, variables: { room } } });
      }
      if (type !== 'next') return;
      if (awaited === 0) onUpdate(payload.data.messages);
      else if (--awaited === 0) resolve();
    });
  });
}

/** The value that this fraction of `values` does not exceed. */
export function quantile(values, fraction) {
  return values.toSorted((a, b) => a - b)[Math.max(0, Math.ceil(values.length * fraction) - 1)];
}
