// PostgreSQL's data directory, and the programs that run on it.
import { type ChildProcess, spawn, spawnSync } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import {
  chmodSync,
  closeSync,
  existsSync,
  mkdtempSync,
  openSync,
  readdirSync,
  readFileSync,
  renameSync,
  rmSync,
  writeFileSync,
} from 'node:fs';
import { join } from 'node:path';
import { ScribeError } from '../../model/errors.js';
import { setOwnPassword } from '../../sql/ddl/embedded.js';
import { type Account, giveTo, giveTreeTo, ownerOf } from './account.js';
import type { Binaries } from './binaries.js';
import { type Folder, NAME_A_DATABASE } from './folder.js';

export interface Cluster {
  readonly folder: Folder;
  readonly binaries: Binaries;
  readonly account: Account;
  readonly durable: boolean;
}

export const SUPERUSER = 'postgres';

const DRAFT_PREFIX = 'incomplete-';
const LOCALE = ['--encoding=UTF8', '--locale=C', '--locale-provider=builtin', '--builtin-locale=C.UTF-8'];
const ONLY_LOOPBACK_BY_PASSWORD = 'host all all 127.0.0.1/32 scram-sha-256\n';
/** The log's descriptor in a child is 2, and the data directory's is the next. */
const INHERITED_DATA = '/proc/self/fd/3';

/** Creates the data directory if there is none. An interrupted attempt leaves only a draft, which the next removes. */
export async function ensureData(cluster: Cluster): Promise<void> {
  const { folder, account, binaries, durable } = cluster;
  for (const name of readdirSync(folder.path).filter((entry) => entry.startsWith(DRAFT_PREFIX))) {
    rmSync(join(folder.path, name), { recursive: true, force: true, maxRetries: 5 });
  }
  if (!existsSync(folder.data)) {
    const data = mkdtempSync(join(folder.path, DRAFT_PREFIX));
    giveTo(account, data);
    const flags = [...LOCALE, `--username=${SUPERUSER}`, '--auth=reject', ...(durable ? [] : ['--no-sync'])];
    await runToEnd({ ...cluster, folder: { ...folder, data } }, 'initdb', flags);
    writeFileSync(join(data, 'pg_hba.conf'), ONLY_LOOPBACK_BY_PASSWORD, { flush: true });
    renameSync(data, folder.data);
  }
  // When root copies a project, the copy of the data is root's.
  if (!ownerOf(folder.data)) giveTreeTo(account, folder.data);
  const versionFile = join(folder.data, 'PG_VERSION');
  const major = existsSync(versionFile) ? readFileSync(versionFile, 'utf8').trim() : undefined;
  if (major === binaries.major) return;
  const held = major ? `data of PostgreSQL ${major}` : 'no PostgreSQL data';
  throw new ScribeError('INVALID_PROJECT', `${folder.data} holds ${held}, and Scribe embeds ${binaries.major}.`, {
    hint: 'Dump it using the Scribe that made it, or move the folder away to start with an empty database.',
  });
}

/** Gives the superuser a new password. The server must be stopped. */
export async function resetPassword(cluster: Cluster): Promise<string> {
  const password = randomBytes(24).toString('hex');
  const flags = ['--single', '-c', 'exit_on_error=on', '-c', 'log_min_error_statement=panic', 'postgres'];
  await runToEnd(cluster, 'postgres', flags, `${setOwnPassword(password)}\n`);
  return password;
}

/** Starts one of PostgreSQL's programs on the data directory. Its messages replace the log. */
export function launch(cluster: Cluster, program: 'initdb' | 'postgres', args: readonly string[]): ChildProcess {
  const { folder, binaries, account } = cluster;
  // Copying a folder often widens its mode, which PostgreSQL refuses.
  chmodSync(folder.data, 0o700);
  rmSync(logPath(folder), { force: true });
  const descriptors = [openSync(logPath(folder), 'a', 0o600)];
  giveTo(account, logPath(folder));
  try {
    const reachable = account.uid === undefined || canWrite(account, folder.data);
    if (!reachable) descriptors.push(openForAccount(account, folder.data));
    const env = { PGDATA: reachable ? folder.data : INHERITED_DATA, LC_ALL: 'C', TZ: 'UTC' };
    return spawn(join(binaries.bin, program), args, {
      ...account,
      cwd: binaries.bin,
      env,
      stdio: ['pipe', 'ignore', ...descriptors],
      windowsHide: true,
    });
  } finally {
    for (const descriptor of descriptors) closeSync(descriptor);
  }
}

/** The error for a program that failed, with the reason that it logged. */
export function startFailure(folder: Folder): ScribeError {
  const log = readFileSync(logPath(folder), 'utf8').trim();
  const reason = /(?:FATAL|PANIC|error): +(.*)/.exec(log)?.[1] ?? (log.split('\n').at(-1) || 'it gave no reason');
  return new ScribeError('DATABASE_UNAVAILABLE', `The embedded PostgreSQL did not start: ${reason}.`, {
    hint: `See ${logPath(folder)}, or ${NAME_A_DATABASE}`,
  });
}

async function runToEnd(cluster: Cluster, program: 'initdb' | 'postgres', args: string[], input = ''): Promise<void> {
  const child = launch(cluster, program, args);
  // A program that fails before it reads its input is reported by its exit code.
  child.stdin?.on('error', () => {}).end(input);
  const [code] = await once(child, 'exit');
  if (code !== 0) throw startFailure(cluster.folder);
}

function logPath(folder: Folder): string {
  return join(folder.path, 'log');
}

function canWrite(account: Account, path: string, ...descriptors: number[]): boolean {
  const stdio = ['ignore' as const, 'ignore' as const, 'ignore' as const, ...descriptors];
  return spawnSync('/bin/sh', ['-c', 'test -w "$0/."', path], { ...account, stdio }).status === 0;
}

/** A directory beneath a private folder, such as root's home, can still be handed to a child as an open descriptor. */
function openForAccount(account: Account, path: string): number {
  const descriptor = openSync(path, 'r');
  if (canWrite(account, INHERITED_DATA, descriptor)) return descriptor;
  closeSync(descriptor);
  throw new ScribeError('INVALID_PROJECT', `PostgreSQL cannot run as root, and no other user can reach ${path}.`, {
    hint: `Run Scribe as an ordinary user, or ${NAME_A_DATABASE}`,
  });
}
