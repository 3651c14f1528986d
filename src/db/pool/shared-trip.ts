// Callers who make the same look-up at once share a round trip, which costs both sides more than the look-up does.
// They read the same tables, and no value can make it slow, so none holds up another.
import { setImmediate as endOfTurn } from 'node:timers/promises';
import { getOrCreate } from '../../model/get-or-create.js';
import type { Connection, SendOptions, Signal } from '../connection.js';
import { ConnectionError, TimeoutError } from '../errors/classes.js';
import type { Step } from '../executor.js';
import type { Answer } from '../wire/exchange.js';
import type { Lender } from './pool.js';
import { sendOn } from './resend.js';

/** They run one after another, so this bounds what a cold disk adds to each. */
export const MAX_SHARERS = 16;

/** A trip gives up on a connection when its first caller would, so this bounds how much sooner that is for the last. */
const BOARDING_MS = 100;

/** One statement's trips on one pool. */
interface Route {
  underWay: number;
  /** The latest, which others can join until it leaves. */
  trip: Trip | undefined;
}

const routesOf = new WeakMap<Lender, Map<string, Route>>();

export async function sendLookUp(pool: Lender, step: Step, how: SendOptions): Promise<Answer[]> {
  const routes = getOrCreate(routesOf, pool, () => new Map<string, Route>());
  const route = getOrCreate(routes, step.text, () => ({ underWay: 0, trip: undefined }));
  try {
    // A caller with no company does not wait for any.
    if (route.underWay++ === 0) return await sendOn(pool, [step], how, true);
    if (!route.trip?.hasRoom) route.trip = new Trip(pool, how);
    return await route.trip.join(step, how);
  } finally {
    if (--route.underWay === 0) routes.delete(step.text);
  }
}

/** It takes its place in the pool's queue at once, and leaves when it has a connection and the loop's turn is over. */
class Trip implements Lender, Signal {
  readonly canReconnect = true;
  readonly #steps: Step[] = [];
  readonly #signals: (Signal | undefined)[] = [];
  readonly #closesAt = performance.now() + BOARDING_MS;
  #answers: Promise<Answer[]> | undefined;
  #hasLeft = false;

  constructor(
    private readonly pool: Lender,
    private readonly how: SendOptions,
  ) {}

  get hasRoom(): boolean {
    return !this.#hasLeft && this.#steps.length < MAX_SHARERS && !this.aborted && performance.now() < this.#closesAt;
  }

  get aborted(): boolean {
    return this.#signals.every((signal) => signal?.aborted);
  }

  async join(step: Step, how: SendOptions): Promise<Answer[]> {
    const place = this.#steps.push(step);
    this.#signals.push(how.signal);
    this.#answers ??= sendOn(this, this.#steps, { ...this.how, signal: this }, true);
    try {
      return (await this.#answers).slice(place - 1, place);
    } catch (error) {
      if (this.#steps.length === 1) throw error;
      // Each caller gets an error of its own, because it is given that caller's stack.
      if (error instanceof ConnectionError) throw new ConnectionError(error.message, error);
      if (error instanceof TimeoutError) throw new TimeoutError(error.message, error.cause);
      // The fault may be in another caller's values.
      return sendOn(this.pool, [step], how, true);
    }
  }

  take(): undefined {}

  async wait(): Promise<Connection> {
    try {
      const connection = this.pool.take() ?? (await this.pool.wait(this));
      await endOfTurn();
      return connection;
    } finally {
      this.#hasLeft = true;
    }
  }

  release(connection: Connection): void {
    this.pool.release(connection);
  }
}
