// Messages on named topics, between all the servers on one database. They travel by NOTIFY and are not stored.
import { randomUUID } from 'node:crypto';
import { currentAmbient } from '../db/current.js';
import { JSONB } from '../model/column-type.js';
import { badInput, ScribeError } from '../model/errors.js';
import { parseJson } from '../model/json.js';
import { encodeValue } from '../model/values.js';
import { PUBLISH } from '../sql/live/change-log.js';
import { type Invoke, invokerFor } from './callbacks.js';
import { type LiveEngine, liveEngineOf } from './engine.js';

/** The most that a topic and its payload can take together, as JSON. NOTIFY carries under 8,000 bytes. */
export const MAX_MESSAGE_BYTES = 7900;

export interface TopicSubscription {
  /** Resolves once messages are being received. */
  readonly ready: Promise<void>;
  unsubscribe(): void;
}

/** Sends `payload` to the topic's subscribers on every server. In a transaction, it goes out if and when that commits. */
export async function publish(topic: string, payload: unknown): Promise<void> {
  const [name, json] = [encodeTopic(topic), encodeValue(JSONB, payload, 'payload') ?? 'null'];
  const bytes = Buffer.byteLength(name + json);
  if (bytes > MAX_MESSAGE_BYTES) {
    throw new ScribeError('LIMIT_EXCEEDED', `The message takes ${bytes} bytes, and at most ${MAX_MESSAGE_BYTES} fit.`, {
      hint: 'Store the data in a table, and publish its key.',
    });
  }
  // Without the id, PostgreSQL would fold a transaction's equal messages into one.
  await currentAmbient().executor.query(PUBLISH, [[name, randomUUID(), json].join('\n')]);
}

/** Calls `onMessage` with each payload, in commit order. Messages sent while the database is out of reach are lost. */
export function subscribeTopic(topic: string, onMessage: (payload: unknown) => void): TopicSubscription {
  const name = encodeTopic(topic);
  const { database } = currentAmbient();
  const engine = liveEngineOf(database);
  const hub = hubs.get(engine) ?? openHub(engine);
  const receivers = hub.topics.get(name) ?? new Set();
  const receiver = { onMessage, invoke: invokerFor(database) };
  hub.topics.set(name, receivers.add(receiver));
  return {
    ready: hub.ready,
    unsubscribe: () => {
      if (receivers.delete(receiver) && receivers.size === 0) hub.topics.delete(name);
      if (hub.topics.size === 0) hub.close();
    },
  };
}

interface Hub {
  readonly topics: Map<string, Set<{ readonly onMessage: (payload: unknown) => void; readonly invoke: Invoke }>>;
  readonly ready: Promise<void>;
  readonly close: () => void;
}

const hubs = new WeakMap<LiveEngine, Hub>();

function openHub(engine: LiveEngine): Hub {
  const topics: Hub['topics'] = new Map();
  const hear = (message: string): void => {
    const [name = '', , json = ''] = message.split('\n');
    const receivers = topics.get(name);
    if (!receivers) return;
    let payload: unknown;
    try {
      payload = parseJson(json);
    } catch {
      // Any client of the database can notify on the channel.
      return;
    }
    for (const receiver of receivers) {
      // Each has a task of its own, so that one that throws does not keep the message from the rest.
      receiver.invoke(() => queueMicrotask(() => receivers.has(receiver) && receiver.onMessage(payload)));
    }
  };
  let close = (): void => {};
  const ready = new Promise<void>((resolve) => {
    const closed = (): boolean => hubs.get(engine) === hub && hubs.delete(engine);
    close = engine.listener.attach({ hear, listening: () => resolve(), closed });
  });
  const hub: Hub = { topics, ready, close };
  hubs.set(engine, hub);
  return hub;
}

function encodeTopic(topic: string): string {
  if (typeof topic !== 'string' || topic === '') throw badInput('topic', 'must be a string that is not empty');
  return JSON.stringify(topic);
}
