// One result, shared by every subscriber whose statement and parameter values are the same.
import { hash } from 'node:crypto';
import type { Invoke } from './callbacks.js';
import type { ReadSet } from './read-set.js';
import type { Shape, Values } from './shape.js';

export interface Observer {
  next(json: string): void;
  /** Ends the subscription. A lost database is not an error: it is retried. */
  error(error: Error): void;
}

export interface Subscriber {
  readonly observer: Observer;
  readonly invoke: Invoke;
  /** How many fetches of the result had started when it subscribed. Those may predate its own writes. */
  readonly joined: number;
  /** The digest of the last JSON that it was sent. */
  sent: string | undefined;
}

/** The results of one shape, which are fetched together. */
export interface Family {
  readonly shape: Shape;
  readonly results: Map<string, Result>;
  /** Those that wait for a fetch, oldest first. */
  readonly waiting: Set<Result>;
  /** Absent until the catalog has been read for all of its tables. Nothing is fetched before then. */
  watch?: { readonly polled: boolean; readonly narrowed: boolean; readonly version: string };
  /** How many to fetch at once. It follows what they cost. */
  batchSize: number;
  /** Whether it is waiting out a passing fault, and for how long it did so last. */
  isResting: boolean;
  restMs: number;
}

export class Result {
  readonly subscribers = new Set<Subscriber>();
  reads: ReadSet = [];
  fetches = 0;
  /** At most one fetch runs at a time, so results cannot arrive out of order. `outdated` asks for another after it. */
  state: 'current' | 'waiting' | 'fetching' | 'outdated' = 'current';
  /** Unless it is current: when it was first known to need a fetch. */
  staleSince = 0;
  /** How it is fetched. It falls back a step each time that a fetch overruns, and returns once one is quick. */
  pace: 'batched' | 'alone' | 'slow' = 'batched';

  constructor(
    readonly family: Family,
    readonly key: string,
    readonly values: Values,
  ) {}

  /** Sends the latest fetch to those who lack it, and says how many did. */
  send(json: string, fail: (subscriber: Subscriber, error: unknown) => void): number {
    const digest = hash('sha256', json, 'base64');
    let sent = 0;
    for (const subscriber of this.subscribers) {
      if (subscriber.joined === this.fetches || subscriber.sent === digest) continue;
      subscriber.sent = digest;
      sent++;
      try {
        subscriber.invoke(() => subscriber.observer.next(json));
      } catch (error) {
        fail(subscriber, error);
      }
    }
    return sent;
  }
}
