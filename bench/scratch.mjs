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

const CLI = fileURLToPath(new URL('../dist/cli/main.js', import.meta.url));

export const ADMIN_HEADERS = { 'x-scribe-admin-secret': randomBytes(24).toString('hex') };
export const run = promisify(execFile);

/** Runs `work` on a database of its own, on the named server or an embedded one, and removes all that it made. */
export async function withScratch({ serverUrl, maxSeconds }, work) {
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
    const client = await connect(url);
    console.log(
      `PostgreSQL ${(await client.query('SHOW server_version')).rows[0].server_version}, Node ${process.version}`,
    );

    const env = { ...process.env, DATABASE_URL: url, SCRIBE_ADMIN_SECRET: ADMIN_HEADERS['x-scribe-admin-secret'] };
    const start = (args) => startServer(args, env, cleanups);
    await work({
      url,
      project,
      client,
      start,
      connect: () => connect(url),
      scribe: (command) => run(process.execPath, [CLI, command, '--project', project], { env }),
      serve: (nodeFlags = []) =>
        start([...nodeFlags, CLI, 'serve', '--project', project, '--host', '127.0.0.1', '--port', '0']),
    });
  } finally {
    await cleanUp();
  }
}

/** Starts a Node program, and waits for it to print its URL. */
async function startServer(args, env, cleanups) {
  const child = spawn(process.execPath, args, { env, stdio: ['ignore', 'pipe', 'inherit', 'ipc'] });
  const exited = once(child, 'exit');
  const stop = async () => {
    child.kill('SIGTERM');
    await exited;
  };
  cleanups.push(stop);
  const url = await new Promise((resolve, reject) => {
    child.stdout.on('data', (chunk) => resolve(/http:[^\s"]+/.exec(chunk)?.[0].replace('localhost', '127.0.0.1')));
    exited.then(() => reject(new Error('The server did not start')));
  });
  return { child, url, stop };
}

/** The value that this fraction of `values` does not exceed. */
export function quantile(values, fraction) {
  return values.toSorted((a, b) => a - b)[Math.max(0, Math.ceil(values.length * fraction) - 1)];
}
