// The two things that a server can be asked before logging in, each on a socket of its own.
import { connect, type Socket } from 'node:net';
import type { Host } from '../config/address.js';

const CANCEL_REQUEST = 80_877_102;
const GSS_ENCRYPTION_REQUEST = 80_877_104;
const CANCEL_TIMEOUT_MS = 5000;

export function requestCancel(host: Host, { processID, secretKey }: { processID: number; secretKey: number }): void {
  const socket = ask(host, [CANCEL_REQUEST, processID, secretKey]);
  socket.setTimeout(CANCEL_TIMEOUT_MS, () => socket.destroy());
}

/** Whether anything is at the address. A refusal counts: a proxy that is draining still serves its old connections. */
export function answers(host: Host, timeoutMs: number): Promise<boolean> {
  // Any server answers this with one byte, needs no free connection slot for it, and logs nothing.
  const socket = ask(host, [GSS_ENCRYPTION_REQUEST]);
  return new Promise<boolean>((resolve) => {
    socket.on('data', () => resolve(true)).on('end', () => resolve(true));
    socket.on('error', ({ code }: NodeJS.ErrnoException) => resolve(code !== 'EHOSTUNREACH' && code !== 'ETIMEDOUT'));
    // After a stall of this process, timers run before the answer that has arrived meanwhile is read.
    socket.setTimeout(timeoutMs, () => setImmediate(resolve, false));
  }).finally(() => socket.destroy());
}

function ask({ host, port }: Host, words: readonly number[]): Socket {
  const packet = Buffer.alloc(4 + 4 * words.length);
  for (const [index, word] of [packet.length, ...words].entries()) packet.writeInt32BE(word, 4 * index);
  const socket = host.startsWith('/') ? connect(`${host}/.s.PGSQL.${port}`) : connect(port, host);
  socket.on('error', () => {}).write(packet);
  return socket.resume().unref();
}
