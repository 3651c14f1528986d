import { ScribeError } from '../model/errors.js';
import { subscribeTopic } from './topics.js';

const MAX_WAITING = 1000;

/** A topic's messages from now on, for a subscription resolver. A reader that falls too far behind gets an error. */
export async function messages<T = unknown>(topic: string): Promise<AsyncIterableIterator<T>> {
  const waiting: T[] = [];
  let state: 'open' | 'overflowed' | 'closed' = 'open';
  let wake = (): void => {};
  const end = (ended: typeof state): void => {
    state = ended;
    subscription.unsubscribe();
    wake();
  };
  const subscription = subscribeTopic(topic, (payload) => {
    if (waiting.length === MAX_WAITING) return end('overflowed');
    waiting.push(payload as T);
    wake();
  });
  await subscription.ready;
  const iterator: AsyncIterableIterator<T> = {
    async next() {
      while (state === 'open' && waiting.length === 0) {
        await new Promise<void>((resolve) => {
          wake = resolve;
        });
      }
      if (state === 'closed') return { done: true, value: undefined };
      if (waiting.length > 0) return { done: false, value: waiting.shift() as T };
      throw new ScribeError(
        'LIMIT_EXCEEDED',
        `The subscriber fell ${MAX_WAITING} messages behind on the topic ${JSON.stringify(topic)}.`,
      );
    },
    async return() {
      if (state !== 'closed') end('closed');
      return { done: true, value: undefined };
    },
    [Symbol.asyncIterator]: () => iterator,
  };
  return iterator;
}
