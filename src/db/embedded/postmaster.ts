// Starts and stops the PostgreSQL server itself.
import { once } from 'node:events';
import { existsSync, readFileSync, rmSync } from 'node:fs';
import { type AddressInfo, createServer } from 'node:net';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import pg from 'pg';
import { SHOW_CLUSTER_NAME } from '../../sql/ddl/embedded.js';
import { NOBODY, ownerOf } from './account.js';
import { findBinaries } from './binaries.js';
import { type Cluster, ensureData, launch, resetPassword, SUPERUSER, startFailure } from './cluster.js';
import { type Folder, readUrl, writeOwnFile } from './folder.js';

export interface Postmaster {
  readonly exited: Promise<unknown>;
  stop(): void;
}

const HOST = '127.0.0.1';
const POLL_MS = 20;
const STOP_TIMEOUT_MS = 20_000;
const CANNOT_CONNECT_NOW = '57P03';

/** Starts the server and writes its URL to the folder. The caller must be the folder's only supervisor. */
export async function startPostmaster(folder: Folder, durable: boolean): Promise<Postmaster> {
  const account = ownerOf(folder.data) ?? ownerOf(folder.path) ?? NOBODY;
  const cluster: Cluster = { folder, account, durable, binaries: findBinaries(account) };
  const last = existsSync(folder.data) ? readUrl(folder) : undefined;
  if (!last) rmSync(folder.urlFile, { force: true });
  await ensureData(cluster);
  await clearLastRun(folder, last);

  const password = last?.password || (await resetPassword(cluster));
  const port = await freePort(Number(last?.port ?? 0)).catch(() => freePort(0));
  writeOwnFile(folder.urlFile, `postgres://${SUPERUSER}:${password}@${HOST}:${port}/postgres\n`, 0o600);

  const settings = {
    port,
    listen_addresses: HOST,
    unix_socket_directories: '',
    cluster_name: folder.id,
    log_checkpoints: false,
    ...(durable ? {} : { fsync: false, full_page_writes: false, max_connections: 300 }),
  };
  const flags = Object.entries(settings).flatMap(([name, value]) => ['-c', `${name}=${value}`]);
  const child = launch(cluster, 'postgres', flags);
  const exited = once(child, 'exit');
  while (readPidFile(folder)?.status !== 'ready') {
    if (await Promise.race([exited, sleep(POLL_MS)])) throw startFailure(folder);
  }
  const stop = (): void => {
    child.kill('SIGINT');
    setTimeout(() => child.kill('SIGQUIT'), STOP_TIMEOUT_MS).unref();
  };
  return { exited, stop };
}

/** Stops a server that outlived its supervisor, and removes a pid file whose number another process may have by now. */
async function clearLastRun(folder: Folder, url: URL | undefined): Promise<void> {
  const deadline = Date.now() + STOP_TIMEOUT_MS;
  for (let last = readPidFile(folder); last && url && Date.now() < deadline; last = readPidFile(folder)) {
    const state = await probe(folder, url);
    if (state === 'gone') break;
    if (state === 'running') process.kill(last.pid, 'SIGINT');
    await sleep(10 * POLL_MS);
  }
  // Should a server still be there, PostgreSQL also finds it by its shared memory, and refuses to start a second.
  rmSync(pidPath(folder), { force: true });
}

async function probe(folder: Folder, url: URL): Promise<'running' | 'busy' | 'gone'> {
  const client = new pg.Client({ connectionString: url.href, connectionTimeoutMillis: 2000, ssl: false });
  client.on('error', () => {});
  try {
    await client.connect();
    // A copy of a project has the original's port, password and pid file.
    return (await client.query(SHOW_CLUSTER_NAME)).rows[0].cluster_name === folder.id ? 'running' : 'gone';
  } catch (error) {
    return error instanceof pg.DatabaseError && error.code === CANNOT_CONNECT_NOW ? 'busy' : 'gone';
  } finally {
    await client.end();
  }
}

function pidPath(folder: Folder): string {
  return join(folder.data, 'postmaster.pid');
}

function readPidFile(folder: Folder): { pid: number; status: string | undefined } | undefined {
  try {
    const lines = readFileSync(pidPath(folder), 'utf8').split('\n');
    const pid = Number(lines[0]);
    return pid > 0 ? { pid, status: lines[7]?.trim() } : undefined;
  } catch {
    // The server removes the file as it stops.
    return undefined;
  }
}

async function freePort(preferred: number): Promise<number> {
  const server = createServer().listen(preferred, HOST);
  await once(server, 'listening');
  const { port } = server.address() as AddressInfo;
  await once(server.close(), 'close');
  return port;
}
