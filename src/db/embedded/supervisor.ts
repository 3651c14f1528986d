// A program of its own, which runs a project's PostgreSQL while any command holds a lease on it.
import { once } from 'node:events';
import { rmSync } from 'node:fs';
import { createServer, Socket } from 'node:net';
import { ScribeError } from '../../model/errors.js';
import { NAME_A_DATABASE, openFolder } from './folder.js';
import { type Greeting, supervisorAddress } from './lease.js';
import { type Postmaster, startPostmaster } from './postmaster.js';

const [projectRoot = '', lifetime] = process.argv.slice(2);
const leases = new Set<Socket>();
let postmaster: Postmaster | undefined;
let stopping = false;

function stop(): void {
  if (!stopping) postmaster?.stop();
  stopping = true;
}

function greet(lease: Socket, greeting: Greeting): Promise<unknown> {
  return new Promise((sent) => lease.write(`${JSON.stringify(greeting)}\n`, sent));
}

/** While the server stops, leases stay open and unanswered. This process's exit tells their holders that it has. */
function hold(lease: Socket): void {
  const release = (): void => {
    leases.delete(lease);
    if (leases.size > 0) lease.destroy();
    else stop();
  };
  // An error is followed by `close`.
  lease.on('error', () => {});
  if (stopping) return;
  leases.add(lease.once('data', release).once('close', release));
  if (postmaster) void greet(lease, { kind: 'ready' });
}

async function supervise(): Promise<void> {
  const folder = openFolder(projectRoot);
  // While the folder is in use, no new folder can be given its id.
  process.chdir(folder.path);
  await once(createServer(hold).listen(supervisorAddress(folder)), 'listening');
  postmaster = await startPostmaster(folder, lifetime !== 'throwaway');
  if (stopping) postmaster.stop();
  else for (const lease of leases) void greet(lease, { kind: 'ready' });
  await postmaster.exited;
}

function describe(error: unknown): Greeting {
  if (error instanceof ScribeError)
    return { kind: 'failed', code: error.code, message: error.message, hint: error.hint };
  const message = `The embedded PostgreSQL did not start: ${error instanceof Error ? error.message : error}.`;
  return { kind: 'failed', code: 'DATABASE_UNAVAILABLE', message, hint: `Correct that, or ${NAME_A_DATABASE}` };
}

for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP']) process.on(signal, stop);
// The first lease is a pipe from the command that started this process, so there is no moment without one.
hold(new Socket({ fd: 3 }));
try {
  await supervise();
} catch (error) {
  // If another supervisor came first, the command tries again and finds it.
  const lostRace = (error as NodeJS.ErrnoException).code === 'EADDRINUSE';
  if (!lostRace) await Promise.all([...leases].map((lease) => greet(lease, describe(error))));
}
if (lifetime === 'throwaway') rmSync(projectRoot, { recursive: true, force: true });
process.exit();
