import { expect, it, onTestFinished } from 'vitest';
import { withAmbient } from '../../src/db/ambient.js';
import { Database } from '../../src/db/database.js';
import type { Executor } from '../../src/db/executor.js';
import { liveEngineOf } from '../../src/live/engine.js';
import { MAX_MESSAGE_BYTES, publish, subscribeTopic } from '../../src/live/topics.js';
import { setUp, until } from './fixture.js';

/** A publisher, and a subscriber to "news" on another server. */
async function twoServers() {
  const { url, database } = await setUp({ sql: 'SELECT', tables: [] });
  const other = new Database(url);
  onTestFinished(() => liveEngineOf(other).close());
  const listen = async (topic: string) => {
    const heard: unknown[] = [];
    const subscription = withAmbient({ database: other, executor: other }, () =>
      subscribeTopic(topic, (payload) => heard.push(payload)),
    );
    await subscription.ready;
    return { heard, ...subscription };
  };
  const send = (topic: string, payload: unknown, executor: Executor = database) =>
    withAmbient({ database, executor }, () => publish(topic, payload));
  return { database, engine: liveEngineOf(other), listen, send };
}

it("delivers a topic's messages to another server, in order, and no others", async () => {
  const { database, listen, send } = await twoServers();
  const topic = `new\n"s'; 通知`;
  const { heard } = await listen(topic);
  await send('other', 0);
  await database.query(`SELECT pg_notify('scribe', 'foreign'), pg_notify('scribe', $1)`, [
    `${JSON.stringify(topic)}\n\n{`,
  ]);
  const payloads = [{ text: 'a\nb' }, null, '', [1]];
  for (const payload of payloads) await send(topic, payload);
  await until(() => expect(heard).toEqual(payloads));
});

it('sends with the commit, equal messages included, and not after a rollback', async () => {
  const { database, listen, send } = await twoServers();
  const { heard } = await listen('news');
  const undone = database.transaction(async (transaction) => {
    await send('news', 'undone', transaction);
    throw new Error('stop');
  });
  await expect(undone).rejects.toThrow('stop');
  await database.transaction(async (transaction) => {
    await send('news', 'twice', transaction);
    await send('news', 'twice', transaction);
    await send('news', 'outside');
  });
  await until(() => expect(heard).toEqual(['outside', 'twice', 'twice']));
});

it('carries a message of the largest size, and refuses what it cannot carry', async () => {
  const { listen, send } = await twoServers();
  const { heard } = await listen('news');
  const largest = 'x'.repeat(MAX_MESSAGE_BYTES - '"news"""'.length);
  await send('news', largest);
  await expect(send('news', `${largest}x`)).rejects.toMatchObject({ code: 'LIMIT_EXCEEDED' });
  await expect(send('news', undefined)).rejects.toThrow('payload is undefined');
  await expect(send('', 1)).rejects.toThrow('topic must be a string');
  await until(() => expect(heard).toEqual([largest]));
});

it('stops listening with its last subscriber, and can start again', async () => {
  const { engine, listen, send } = await twoServers();
  const first = await listen('news');
  first.unsubscribe();
  expect(engine.stats.listening).toBe(false);
  const second = await listen('news');
  first.unsubscribe();
  await send('news', 1);
  await until(() => expect([first.heard, second.heard]).toEqual([[], [1]]));
});
