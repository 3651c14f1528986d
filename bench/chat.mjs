// What the live-query benchmarks share: a database of chat rooms, and clients that subscribe to them.
import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import WebSocket from 'ws';
import { ADMIN_HEADERS, withScratch } from './scratch.mjs';

const PER_SOCKET = 100;

export const MESSAGES_PER_ROOM = 10;

const schema = (triggers) => `
import { defineApi, integer, persist, serial, text } from 'scribeql';

export const Messages = persist('Message', { id: serial(), room: integer(), body: text() }, { table: 'message', triggers: ${triggers} })
  .primaryKey('id')
  .indexBy('room', 'id');

export default defineApi({ models: { messages: Messages } });
`;

const QUERY = `subscription ($room: Int!) {
  messages(where: { room: { _eq: $room } }, orderBy: { id: DESC }, limit: ${MESSAGES_PER_ROOM}) { id body }
}`;

export function withChat({ rooms, ...options }, work) {
  return withScratch(options, async (scratch) => {
    mkdirSync(join(scratch.project, 'schema'));
    const push = ({ triggers }) => {
      writeFileSync(join(scratch.project, 'schema/index.ts'), schema(triggers));
      return scratch.scribe('push');
    };
    await push({ triggers: true });
    await scratch.client.query(`INSERT INTO message (room, body)
      SELECT room, 'Message ' || n || ' of a chat in room ' || room
      FROM generate_series(1, ${rooms}) room, generate_series(1, ${MESSAGES_PER_ROOM}) n`);
    await scratch.client.query('VACUUM ANALYZE message');
    await work({ ...scratch, push, serve: () => serve(scratch) });
  });
}

async function serve(scratch) {
  const { url, stop, probe } = await scratch.serveProbed();
  return {
    stop,
    probe,
    /** Subscribes to each room from `first` to `last`. `onUpdate` gets the messages of every result after the first. */
    async subscribe(first, last, onUpdate = () => {}) {
      for (let from = first; from <= last; from += PER_SOCKET) {
        const socket = new WebSocket(url.replace('http', 'ws'), 'graphql-transport-ws');
        await subscribeOn(socket, from, Math.min(from + PER_SOCKET - 1, last), onUpdate);
      }
    },
  };
}

function subscribeOn(socket, first, last, onUpdate) {
  const send = (message) => socket.send(JSON.stringify(message));
  let awaited = last - first + 1;
  return new Promise((resolve, reject) => {
    socket.on('error', reject).on('close', (code, reason) => reject(new Error(`Closed with ${code}: ${reason}`)));
    socket.on('open', () => send({ type: 'connection_init', payload: { headers: ADMIN_HEADERS } }));
    socket.on('message', (data) => {
      const { type, payload } = JSON.parse(data);
      if (type === 'error' || payload?.errors) throw new Error(String(data));
      if (type === 'ping') send({ type: 'pong' });
      for (let room = first; type === 'connection_ack' && room <= last; room++) {
        send({ id: String(room), type: 'subscribe', payload: { query: QUERY, variables: { room } } });
      }
      if (type !== 'next') return;
      if (awaited === 0) onUpdate(payload.data.messages);
      else if (--awaited === 0) resolve();
    });
  });
}
