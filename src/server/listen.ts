import { once } from 'node:events';
import type { AddressInfo } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { ScribeError } from '../model/errors.js';
import { type Endpoint, refuseUpgrade } from './endpoint.js';

// On Node 22, importing node:http also loads the HTTP client behind its WebSocket, which takes 7 MB.
const { createServer } = process.getBuiltinModule('node:http');

export interface Listening {
  /** Such as `http://localhost:4000`. */
  readonly origin: string;
  /** Lets requests under way finish, and then closes the endpoint too. */
  close(): Promise<void>;
}

const REQUEST_MS = 300_000;
const DRAIN_MS = 10_000;
/** Longer than a load balancer's usual minute, so that it is never the server that closes a connection in use. */
const KEEP_ALIVE_MS = 75_000;

const PROBLEMS: Readonly<Record<string, (host: string, port: number) => [message: string, hint: string]>> = {
  EADDRINUSE: (_host, port) => [`Port ${port} is in use.`, 'Stop what is using it, or choose another with --port.'],
  EACCES: (_host, port) => [`This user may not listen on port ${port}.`, 'Choose one above 1023 with --port.'],
};

export async function listen(endpoint: Endpoint, host: string, port: number): Promise<Listening> {
  const { requestTimeoutMs = REQUEST_MS, shutdownDelayMs = 0, drainMs = DRAIN_MS } = endpoint.options.settings;
  const server = createServer(
    { keepAliveTimeout: KEEP_ALIVE_MS, requestTimeout: requestTimeoutMs },
    (request, response) => endpoint.handle(request, response),
  );
  server.on(
    'upgrade',
    (request, socket, head) => endpoint.upgrade(request, socket, head) || refuseUpgrade(socket, 404),
  );
  try {
    await once(server.listen(port, host), 'listening');
  } catch (error) {
    const { code = '' } = error as NodeJS.ErrnoException;
    const [message, hint] = PROBLEMS[code]?.(host, port) ?? [
      `Cannot listen on ${host} (${code}).`,
      "Give --host one of this machine's addresses.",
    ];
    throw new ScribeError('PORT_UNAVAILABLE', message, { hint, cause: error });
  }

  const address = server.address() as AddressInfo;
  const name = ['0.0.0.0', '::', '127.0.0.1'].includes(address.address)
    ? 'localhost'
    : address.family === 'IPv6'
      ? `[${address.address}]`
      : address.address;
  const close = async (): Promise<void> => {
    endpoint.isStopping = true;
    if (shutdownDelayMs > 0) await sleep(shutdownDelayMs);
    const deadline = sleep(drainMs, undefined, { ref: false });
    const closed = new Promise((resolve) => server.close(resolve));
    endpoint.endSubscriptions();
    // A keep-alive connection becomes idle when its last request ends, and nothing announces that.
    const sweep = setInterval(() => server.closeIdleConnections(), 20);
    await Promise.race([closed, deadline]);
    clearInterval(sweep);
    server.closeAllConnections();
    await Promise.race([endpoint.close(), deadline.then(() => endpoint.database.destroy())]);
  };
  return { origin: `http://${name}:${address.port}`, close };
}
