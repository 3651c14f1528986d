// Servers of the system's own PostgreSQL and PgBouncer, each in a temporary folder and on a free loopback port.
import { execFile, execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { chownSync, existsSync, mkdtempSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { type AddressInfo, createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';
import pg from 'pg';

// Neither PostgreSQL nor PgBouncer runs as root.
const ACCOUNT = process.getuid?.() === 0 ? { uid: 65534, gid: 65534 } : undefined;

function binFolder() {
  const debian = '/usr/lib/postgresql';
  const withPostgis =
    existsSync(debian) && readdirSync(debian).find((version) => existsSync(join(debian, version, 'lib/postgis-3.so')));
  return withPostgis
    ? join(debian, withPostgis, 'bin')
    : execFileSync('pg_config', ['--bindir'], { encoding: 'utf8' }).trim();
}

async function freePort() {
  const probe = createServer().listen(0, '127.0.0.1');
  await once(probe, 'listening');
  const { port } = probe.address() as AddressInfo;
  await once(probe.close(), 'close');
  return port;
}

function owned(path: string) {
  if (ACCOUNT) chownSync(path, ACCOUNT.uid, ACCOUNT.gid);
  return path;
}

/** `ports` are all on loopback. */
export function urlOn(...ports: number[]) {
  return `postgres://postgres@${ports.map((port) => `127.0.0.1:${port}`)}/postgres`;
}

/** The last statement's rows, on a connection of its own. */
export async function queryOn(port: number, text: string) {
  const client = new pg.Client(urlOn(port)).on('error', () => {});
  await client.connect();
  const results = await client.query(text).finally(() => client.end());
  return [results].flat().at(-1)?.rows ?? [];
}

export type Cluster = Awaited<ReturnType<typeof createCluster>>;

/** A cluster that is not started yet: a new one, or a copy or a streaming replica of another. */
export async function createCluster(from?: { port: number; as: 'copy' | 'replica' }) {
  const port = await freePort();
  const data = owned(mkdtempSync(join(tmpdir(), 'scribe-system-')));
  const run = (program: string, ...args: string[]) =>
    promisify(execFile)(join(binFolder(), program), ['-D', data, ...args], { ...ACCOUNT, cwd: tmpdir() });
  if (!from) await run('initdb', '-U', 'postgres', '-A', 'trust', '-E', 'UTF8', '--locale=C', '--no-sync');
  else await run('pg_basebackup', '-d', urlOn(from.port), '-c', 'fast', '-N', ...(from.as === 'replica' ? ['-R'] : []));
  const stop = (mode: 'fast' | 'immediate') => run('pg_ctl', '-w', '-m', mode, 'stop');
  return {
    port,
    url: urlOn(port),
    query: (text: string) => queryOn(port, text),
    start: (options = '') =>
      run('pg_ctl', '-w', '-l', join(data, 'log'), '-o', `-p ${port} -h 127.0.0.1 -k '' -F ${options}`, 'start'),
    stop,
    promote: () => run('pg_ctl', '-w', 'promote'),
    write(name: string, content: string | Uint8Array) {
      writeFileSync(join(data, name), content, { mode: 0o600 });
      owned(join(data, name));
    },
    async remove() {
      if (existsSync(join(data, 'postmaster.pid'))) await stop('immediate');
      rmSync(data, { recursive: true });
    },
  };
}

/** In transaction mode by default, with fewer connections to the server than any one pool has to it. */
export async function startPgBouncer(serverPort: number, setting = '') {
  const port = await freePort();
  const folder = owned(mkdtempSync(join(tmpdir(), 'scribe-pgbouncer-')));
  writeFileSync(join(folder, 'users'), '"postgres" ""\n');
  const settings = `[databases]\n* = host=127.0.0.1 port=${serverPort}\n[pgbouncer]
listen_addr = 127.0.0.1\nlisten_port = ${port}\nunix_socket_dir =\nauth_type = trust\nauth_file = users
pool_mode = transaction\ndefault_pool_size = 2\nserver_login_retry = 1\n${setting}\n`;
  writeFileSync(join(folder, 'settings.ini'), settings);
  const env = { PATH: `${process.env.PATH}:/usr/sbin` };
  const child = spawn('pgbouncer', ['settings.ini'], { ...ACCOUNT, cwd: folder, env });
  const exited = once(child, 'close');
  await new Promise((resolve, reject) => {
    let log = '';
    child.stderr.on('data', (chunk) => {
      log += chunk;
      if (log.includes('process up')) resolve(undefined);
    });
    exited.then(() => reject(new Error(log)), reject);
  });
  return {
    port,
    url: urlOn(port),
    async stop() {
      child.kill('SIGKILL');
      await exited;
      rmSync(folder, { recursive: true });
    },
  };
}
