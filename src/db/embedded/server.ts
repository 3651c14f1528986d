import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { connect, type Socket } from 'node:net';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { ScribeError } from '../../model/errors.js';
import { type Folder, NAME_A_DATABASE, openFolder, readUrl } from './folder.js';
import { ADDRESS_IS_FILE, type Greeting, supervisorAddress } from './lease.js';

export interface EmbeddedServer {
  readonly url: string;
  /** Lets go of the server. If no other command is using it, this resolves once it has stopped. */
  stop(): Promise<void>;
}

type Lifetime = 'durable' | 'throwaway';

const SUPERVISOR = fileURLToPath(new URL('./supervisor.js', import.meta.url));
const ATTEMPTS = 8;

/** Starts the project's own PostgreSQL, or joins the one that another command has started. */
export function openEmbedded(projectRoot: string): Promise<EmbeddedServer> {
  return open(resolve(projectRoot), 'durable');
}

/** Starts an empty server, which never syncs to disk and whose files go when it stops. */
export function openThrowaway(): Promise<EmbeddedServer> {
  return open(mkdtempSync(join(tmpdir(), 'scribe-throwaway-')), 'throwaway');
}

async function open(root: string, lifetime: Lifetime): Promise<EmbeddedServer> {
  const folder = openFolder(root);
  // A lease closes with no greeting if its supervisor was stopping, or lost the race to start.
  for (let attempt = 0; attempt < ATTEMPTS; attempt++) {
    await sleep(attempt * 20);
    const lease = (await joinSupervisor(folder)) ?? startSupervisor(root, lifetime);
    const closed = new Promise<undefined>((done) => lease.on('error', () => {}).once('close', () => done(undefined)));
    const greeting = await Promise.race([readGreeting(lease), closed]);
    if (greeting?.kind === 'failed') {
      await closed;
      throw new ScribeError(greeting.code, greeting.message, { hint: greeting.hint });
    }
    const url = greeting && readUrl(folder);
    if (url) {
      lease.unref();
      const stop = async (): Promise<void> => {
        lease.ref().write('\n');
        await closed;
      };
      return { url: url.href, stop };
    }
    lease.destroy();
  }
  throw new ScribeError('DATABASE_UNAVAILABLE', `The embedded PostgreSQL in ${folder.path} does not answer.`, {
    hint: `Stop the project's other commands and try again, or ${NAME_A_DATABASE}`,
  });
}

async function joinSupervisor(folder: Folder): Promise<Socket | undefined> {
  const address = supervisorAddress(folder);
  const lease = connect(address);
  try {
    await once(lease, 'connect');
    return lease;
  } catch (error) {
    if (ADDRESS_IS_FILE && (error as NodeJS.ErrnoException).code === 'ECONNREFUSED') rmSync(address, { force: true });
    return undefined;
  }
}

function startSupervisor(root: string, lifetime: Lifetime): Socket {
  // In a session of its own, it is spared the signals that end this process's group, and so can clean up after them.
  const child = spawn(process.execPath, [SUPERVISOR, root, lifetime], {
    detached: true,
    env: { ...process.env, NODE_OPTIONS: '' },
    stdio: ['ignore', 'ignore', 'ignore', 'pipe'],
    windowsHide: true,
  });
  child.unref();
  // Node makes an extra pipe a socket.
  return child.stdio[3] as Socket;
}

function readGreeting(lease: Socket): Promise<Greeting> {
  return new Promise((done) => {
    let text = '';
    lease.setEncoding('utf8').on('data', (chunk) => {
      text += chunk;
      if (text.endsWith('\n')) done(JSON.parse(text));
    });
  });
}
