import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import pg from 'pg';
import { beforeEach, describe, expect, onTestFinished, test } from 'vitest';
import WebSocket from 'ws';
import { defineApi, integer, numeric, persist, text, timestamptz, uuid } from '../../src/index.js';
import { liveEngineOf } from '../../src/live/engine.js';
import { models, RESET } from '../support/library.js';
import { AS_ADMIN, useServer } from '../support/server.js';

const Notes = persist('Note', {
  id: uuid().defaultSql('gen_random_uuid()'),
  at: timestamptz().defaultSql('now()'),
  round: integer().default(0),
  amount: numeric().default('0'),
  body: text(),
}).primaryKey('id');

const server = useServer(defineApi({ models: { ...models, notes: Notes } }));
const subscriptions = () => liveEngineOf(server.endpoint.database).stats.subscriptions;

beforeEach(() => server.sql(`${RESET} TRUNCATE "Note"`));

async function rawSocket() {
  const socket = new WebSocket(server.url.replace('http', 'ws'), 'graphql-transport-ws');
  onTestFinished(() => socket.terminate());
  const messages = [];
  socket.on('message', (data) => messages.push(JSON.parse(String(data))));
  await once(socket, 'open');
  const send = (message: object) => socket.send(JSON.stringify(message));
  send({ type: 'connection_init', payload: { headers: AS_ADMIN } });
  await once(socket, 'message');
  messages.length = 0;
  return { socket, messages, send };
}

describe('live queries', () => {
  test.each([
    [
      'authorsByPk(id: 3) { books { title author { name } } }',
      { books: [{ title: 'New', author: { name: 'Cedar' } }] },
    ],
    [
      'authorsByName(name: "Cedar") { booksAggregate { aggregate { count } } }',
      { booksAggregate: { aggregate: { count: 1 } } },
    ],
    ['authors(where: { books: { title: { _eq: "New" } } }) { name }', [{ name: 'Cedar' }]],
    ['booksAggregate { aggregate { max { id } } }', { aggregate: { max: { id: 5 } } }],
    ['booksGroups(by: authorId, offset: 2) { key { authorId } }', [{ key: { authorId: 3 } }]],
    ['booksConnection(last: 1) { edges { node { title } } }', { edges: [{ node: { title: 'New' } }] }],
  ])('%s follows a write from another client', async (field, expected) => {
    const next = server.subscribe(`subscription { result: ${field} }`);
    expect(await next()).toEqual(await server.data(`{ result: ${field} }`));
    await server.sql("INSERT INTO book (author_id, title) VALUES (3, 'New')");
    expect(await next()).toEqual({ result: expected });
  });

  test('a socket also runs queries and mutations', async () => {
    const client = server.socket();
    const first = async (query: string) => (await client.iterate({ query }).next()).value;
    expect(await first('mutation { insertShelvesOne(object: { name: "hall" }) { id } }')).toEqual({
      data: { insertShelvesOne: { id: 3 } },
    });
    expect(await first('{ shelvesByPk(id: 3) { name } }')).toEqual({ data: { shelvesByPk: { name: 'hall' } } });
  });

  test('a refused subscription gets one error, and the socket goes on', async () => {
    const { send, messages } = await rawSocket();
    const queries = [
      'subscription { books @skip(if: true) { id } }',
      'subscription { books(limit: -1) { id } }',
      'subscription { books(where: { title: { _regex: "(" } }) { id } }',
      '{ __typename }',
    ];
    for (const [id, query] of queries.entries()) send({ id: String(id), type: 'subscribe', payload: { query } });
    await expect
      .poll(() => messages.map(({ id, type }) => `${id} ${type}`).sort())
      .toEqual(['0 error', '1 error', '2 error', '3 complete', '3 next']);
  });

  test.each(['not json', '"text"', '{"type":"next","id":"1","payload":{}}'])(
    'the message %s closes the socket with 4400',
    async (message) => {
      const { socket } = await rawSocket();
      socket.send(message);
      expect((await once(socket, 'close'))[0]).toBe(4400);
    },
  );

  test('nothing is left of a socket that closes while it subscribes', async () => {
    for (const delay of [0, 1, 20]) {
      const { socket, send } = await rawSocket();
      for (let id = 0; id < 20; id++)
        send({ id: String(id), type: 'subscribe', payload: { query: `subscription { booksByPk(id: ${id}) { id } }` } });
      await sleep(delay);
      socket.terminate();
    }
    await expect.poll(subscriptions).toBe(0);
  });

  test.each([true, false])('an id can be used again after "complete" (first result awaited: %s)', async (waits) => {
    const { send, messages } = await rawSocket();
    const subscribe = (id: number) =>
      send({ id: 'same', type: 'subscribe', payload: { query: `subscription { booksByPk(id: ${id}) { id } }` } });
    subscribe(1);
    if (waits) await expect.poll(() => messages).toHaveLength(1);
    send({ id: 'same', type: 'complete' });
    subscribe(2);
    await expect.poll(() => messages.at(-1)?.payload).toEqual({ data: { booksByPk: { id: 2 } } });
    expect(messages.filter(({ type }) => type !== 'next')).toEqual([]);
    send({ id: 'same', type: 'complete' });
    await expect.poll(subscriptions).toBe(0);
  });

  test('a client that stops reading gets only the latest result when it reads again', async () => {
    const { socket, send, messages } = await rawSocket();
    await server.sql(`INSERT INTO "Note" (body) VALUES (repeat('x', 4000000))`);
    send({ id: '1', type: 'subscribe', payload: { query: 'subscription { notes { round body } }' } });
    await once(socket, 'message');
    socket.pause();
    const engine = liveEngineOf(server.endpoint.database);
    for (let round = 1; round <= 12; round++) {
      const before = engine.stats.deliveries;
      await server.sql('UPDATE "Note" SET round = $1', [round]);
      await expect.poll(() => engine.stats.deliveries, { timeout: 20_000, interval: 10 }).toBeGreaterThan(before);
    }
    socket.resume();
    await expect.poll(() => messages.at(-1).payload.data.notes[0].round, { timeout: 20_000 }).toBe(12);
    expect(messages.length).toBeLessThan(9);
  });

  test('server-sent events carry the same results, and stop with the request', async () => {
    const abort = new AbortController();
    const url = `${server.url}?query=${encodeURIComponent('subscription { shelvesByPk(id: 1) { name } }')}`;
    const response = await fetch(url, { headers: { ...AS_ADMIN, accept: 'text/event-stream' }, signal: abort.signal });
    const chunks = response.body.pipeThrough(new TextDecoderStream()).getReader();
    const nextData = async () => {
      for (let text = ''; ; text += (await chunks.read()).value)
        if (/data: .*\n/.test(text)) return JSON.parse(/data: (.*)/.exec(text)[1]);
    };
    expect(await nextData()).toEqual({ data: { shelvesByPk: { name: 'window' } } });
    await server.sql("UPDATE shelf SET name = 'door' WHERE id = 1");
    expect(await nextData()).toEqual({ data: { shelvesByPk: { name: 'door' } } });
    abort.abort();
    await expect.poll(subscriptions).toBe(0);
  });

  test('a subscription that cannot be streamed is refused, and leaves nothing', async () => {
    const response = await server.post(
      { query: 'subscription { books { id } }' },
      { ...AS_ADMIN, accept: 'application/json' },
    );
    expect(response.status).toBe(406);
    await expect.poll(subscriptions).toBe(0);
  });
});

describe('streams', () => {
  async function openTransaction(sql: string) {
    const client = new pg.Client(server.db.url);
    await client.connect();
    onTestFinished(() => client.end());
    await client.query(`BEGIN; ${sql}`);
    return client;
  }
  async function take(next: () => Promise<{ rows: object[] }>, count: number) {
    const rows = [];
    while (rows.length < count) rows.push(...(await next()).rows);
    return rows;
  }

  test('send each row once, in batches, from after the cursor', async () => {
    const next = server.subscribe(
      'subscription ($id: Int) { booksStream(batchSize: 2, cursor: { initialValue: { id: $id } }, where: { title: { _neq: "hidden" } }) { id author { id } } }',
      { id: 1 },
    );
    expect((await next()).booksStream).toEqual([
      { id: 2, author: { id: 1 } },
      { id: 3, author: { id: 2 } },
    ]);
    expect((await next()).booksStream).toEqual([{ id: 4, author: { id: 2 } }]);
    await server.sql(
      "UPDATE book SET pages = 1; INSERT INTO book (author_id, title) VALUES (3, 'hidden'), (3, 'shown')",
    );
    expect((await next()).booksStream).toEqual([{ id: 6, author: { id: 3 } }]);
  });

  test('can run downwards', async () => {
    const next = server.subscribe(
      'subscription { rows: booksStream(batchSize: 9, cursor: { initialValue: { id: 4 }, ordering: DESC }) { id } }',
    );
    expect((await next()).rows).toEqual([{ id: 3 }, { id: 2 }, { id: 1 }]);
  });

  test('wait for a lower id that commits later', async () => {
    const next = server.subscribe(
      'subscription { rows: shelvesStream(batchSize: 9, cursor: { initialValue: { id: 1 } }) { name } }',
    );
    await next();
    const slow = await openTransaction("INSERT INTO shelf (name) VALUES ('slow')");
    await server.sql("INSERT INTO shelf (name) VALUES ('quick')");
    await sleep(300);
    await slow.query('COMMIT');
    expect(await take(next, 2)).toEqual([{ name: 'slow' }, { name: 'quick' }]);
  });

  test('wait for an id that was drawn before its insert', async () => {
    const next = server.subscribe(
      'subscription { rows: shelvesStream(batchSize: 9, cursor: { initialValue: { id: 1 } }) { name } }',
    );
    await next();
    const slow = await openTransaction("SELECT nextval(pg_get_serial_sequence('shelf', 'id'))");
    await server.sql("INSERT INTO shelf (name) VALUES ('quick')");
    await sleep(300);
    await slow.query("INSERT INTO shelf (id, name) OVERRIDING SYSTEM VALUE VALUES (lastval(), 'slow'); COMMIT");
    expect(await take(next, 2)).toEqual([{ name: 'slow' }, { name: 'quick' }]);
  });

  test('repeat no row when ties that commit late span several batches', async () => {
    const next = server.subscribe(
      'subscription { rows: notesStream(batchSize: 2, cursor: { initialValue: { at: "2000-01-01" } }) { body } }',
    );
    const slow = await openTransaction('INSERT INTO "Note" (body) SELECT generate_series(1, 4)');
    await server.sql('INSERT INTO "Note" (body) VALUES (5)');
    await sleep(300);
    await slow.query('COMMIT');
    expect((await take(next, 5)).map(({ body }) => body).sort()).toEqual(['1', '2', '3', '4', '5']);
  });

  test('are not held up by a transaction on another table', async () => {
    await openTransaction("UPDATE author SET country = 'x'");
    expect(
      (
        await server.subscribe(
          'subscription { rows: shelvesStream(batchSize: 9, cursor: { initialValue: { id: null } }) { id } }',
        )()
      ).rows,
    ).toHaveLength(2);
  });

  test('send old rows while a later transaction is open', async () => {
    await server.sql(`INSERT INTO "Note" (body, at) VALUES ('old', '2020-01-01')`);
    await openTransaction('SELECT 1');
    expect(
      (
        await server.subscribe(
          'subscription { rows: notesStream(batchSize: 9, cursor: { initialValue: { at: null } }) { body } }',
        )()
      ).rows,
    ).toEqual([{ body: 'old' }]);
  });

  test('skip no row whose cursor ties in another spelling', async () => {
    await server.sql(
      `INSERT INTO "Note" (body, amount) SELECT n, n FROM unnest('{1.0,1.00,1.000,1,2,2.0}'::numeric[]) n`,
    );
    const rows = await take(
      server.subscribe(
        'subscription { rows: notesStream(batchSize: 1, cursor: { initialValue: { amount: 0 } }) { body } }',
      ),
      6,
    );
    expect(rows.map(({ body }) => body).sort()).toEqual(['1', '1.0', '1.00', '1.000', '2', '2.0']);
  });

  test('wait for an earlier time whose transaction has not written yet', async () => {
    const next = server.subscribe(
      'subscription { rows: notesStream(batchSize: 9, cursor: { initialValue: { at: "2000-01-01" } }) { body } }',
    );
    const slow = await openTransaction('SELECT 1');
    await server.sql(`INSERT INTO "Note" (body) VALUES ('quick')`);
    await sleep(300);
    await slow.query(`INSERT INTO "Note" (body) VALUES ('slow'); COMMIT`);
    expect(await take(next, 2)).toEqual([{ body: 'slow' }, { body: 'quick' }]);
  });

  test.each([
    [7, 3],
    [2500, 400],
  ])('skip none of %i rows that tie on the cursor, in batches of %i', async (size, batchSize) => {
    const add = (from: number, to: number, round: number) =>
      server.sql(`INSERT INTO "Note" (body, round) SELECT n, ${round} FROM generate_series(${from}, ${to}) n`);
    const next = server.subscribe(
      `subscription { rows: notesStream(batchSize: ${batchSize}, cursor: { initialValue: { round: 0 } }) { body } }`,
    );
    await add(1, size, 1);
    const rows = await take(next, size);
    await add(size + 1, size + 20, size < 1000 ? 1 : 2);
    rows.push(...(await take(next, 20)));
    expect(rows.map(({ body }) => Number(body)).sort((a, b) => a - b)).toEqual(
      Array.from({ length: size + 20 }, (_, index) => index + 1),
    );
  });
});
