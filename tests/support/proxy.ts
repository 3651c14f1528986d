import { once } from 'node:events';
import { type AddressInfo, connect, createServer, type Socket } from 'node:net';
import { onTestFinished } from 'vitest';

/** A loopback proxy to the database, whose connections can be made to go quiet, be refused or be cut. */
export async function startProxy(url: string) {
  const target = new URL(url);
  const sockets = new Set<Socket>();
  const state = {
    refusing: false,
    refused: 0,
    /** New connections are accepted, and never answered. */
    dead: false,
    /** The next statement that holds this text reaches the server, but its answer is lost with the connection. */
    cutAfter: undefined as string | undefined,
    /** How many times a client has written. */
    writes: 0,
  };
  const server = createServer((client) => {
    sockets.add(client.on('error', () => {}));
    if (state.dead) return;
    if (state.refusing) {
      state.refused++;
      return void client.destroy();
    }
    const upstream = connect(Number(target.port), target.hostname);
    sockets.add(upstream.on('error', () => {}));
    client.pipe(upstream).pipe(client);
    client.on('data', (chunk) => {
      state.writes++;
      if (state.cutAfter === undefined || !chunk.includes(state.cutAfter)) return;
      state.cutAfter = undefined;
      upstream.unpipe(client);
      upstream.once('data', () => [client.destroy(), upstream.destroy()]).resume();
    });
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => {
    server.close();
    for (const socket of sockets) socket.destroy();
  });
  const silence = () => {
    for (const socket of sockets) socket.unpipe().pause();
  };
  const host = `127.0.0.1:${(server.address() as AddressInfo).port}`;
  return { url: Object.assign(new URL(url), { host }).href, silence, state };
}
