// What the benchmarks share: a scratch project and database, and processes that end with the run.
import { execFile, spawn } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import pg from 'pg';
import { openEmbedded } from '../dist/db/embedded/server.js';

const PROBE = new URL('./live-probe.mjs', import.meta.url).href;
const CLI = fileURLToPath(new URL('../dist/cli/main.js', import.meta.url));

export const ADMIN_HEADERS = { 'x-scribe-admin-secret': randomBytes(24).toString('hex') };
export const JWT_SECRET = randomBytes(32).toString('hex');
export const run = promisify(execFile);

/** A benchmark may have several scratch databases, and removes them all before it gives up. */
const open = new Set();

/** Runs `work` on a database of its own, on the named server or an embedded one, and removes all that it made. */
export async function withScratch({ serverUrl, maxSeconds, node = process.execPath }, work) {
  const cleanups = [];
  let cleaned;
  const cleanUp = () => {
    cleaned ??= (async () => {
      while (cleanups.length > 0) await Promise.resolve(cleanups.pop()()).catch(console.error);
    })();
    return cleaned;
  };
  open.add(cleanUp);
  const abort = (why) => {
    console.error(why);
    Promise.all([...open].map((each) => each())).then(() => process.exit(1));
  };
  const deadline = setTimeout(abort, maxSeconds * 1000, `Stopped after ${maxSeconds} s.`).unref();
  cleanups.push(() => clearTimeout(deadline));
  for (const signal of ['SIGINT', 'SIGTERM']) {
    process.once(signal, abort);
    cleanups.push(() => process.off(signal, abort));
  }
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
    const client = await connect(url);
    const [postgres] = (await client.query('SHOW server_version')).rows[0].server_version.split(' ');
    if (open.size === 1) console.log(`PostgreSQL ${postgres}, Node ${(await run(node, ['--version'])).stdout.trim()}`);

    const env = {
      ...process.env,
      NODE_ENV: 'production',
      DATABASE_URL: url,
      SCRIBE_ADMIN_SECRET: ADMIN_HEADERS['x-scribe-admin-secret'],
      SCRIBE_JWT_SECRET: JWT_SECRET,
    };
    const start = (args) => startServer(node, args, env, cleanups);
    const serve = (nodeFlags = []) =>
      start([...nodeFlags, CLI, 'serve', '--project', project, '--host', '127.0.0.1', '--port', '0']);
    await work({
      url,
      project,
      client,
      start,
      connect: () => connect(url),
      scribe: (command) => run(node, [CLI, command, '--project', project], { env }),
      serve,
      serveProbed: async () => probed(await serve(['--expose-gc', '--import', PROBE])),
    });
  } finally {
    await cleanUp();
    open.delete(cleanUp);
  }
}

/** `probe` gives the server's CPU time, memory and live engine's statistics. */
function probed(server) {
  const probe = async ({ collect = false } = {}) => {
    server.child.send({ collect });
    return (await once(server.child, 'message'))[0];
  };
  return { ...server, probe };
}

/** Starts a Node program, and waits for it to print its URL. */
async function startServer(node, args, env, cleanups) {
  const child = spawn(node, args, { env, stdio: ['ignore', 'pipe', 'inherit', 'ipc'] });
  const exited = once(child, 'exit');
  const stop = async () => {
    child.kill('SIGTERM');
    await exited;
  };
  cleanups.push(stop);
  const url = await new Promise((resolve, reject) => {
    child.stdout.on('data', (chunk) => {
      const printed = /http:[^\s"]+/.exec(chunk);
      if (printed) resolve(printed[0].replace('localhost', '127.0.0.1'));
    });
    exited.then(() => reject(new Error('The server did not start')));
  });
  return { child, url, stop };
}

/** The value that this fraction of `values` does not exceed. */
export function quantile(values, fraction) {
  return values.toSorted((a, b) => a - b)[Math.max(0, Math.ceil(values.length * fraction) - 1)];
}
