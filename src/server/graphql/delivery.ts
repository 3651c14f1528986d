import type { Context } from 'graphql-ws';
import { isRefusal, isReplyStream, type Reply, serializeReply } from '../../graphql/execute/reply.js';

/** A socket, as its operations see it. */
export interface Outlet {
  /** Resolves once the frame has left the process, or the socket has closed. */
  readonly send: (frame: string) => Promise<void>;
  /** While much is unsent, a promise for when it has left. */
  readonly backlog: () => Promise<void> | undefined;
  readonly operations: Set<Delivery>;
  /** Set while the socket waits to close. It hears of each operation that ends. */
  onEnded?: () => void;
}

/** Sends one operation's replies. To graphql-ws it is a result stream that only ever ends. */
export class Delivery implements AsyncIterableIterator<never> {
  #replies: AsyncIterator<Reply> | undefined;
  #begun = false;
  #stopped = false;

  constructor(
    private readonly context: Context<Record<string, unknown>, Outlet>,
    readonly id: string,
    readonly isSubscription: boolean,
    private readonly start: () => Promise<AsyncIterableIterator<Reply> | Reply>,
  ) {}

  /** Whether the client stopped the operation, or left, while it was still running. */
  get isCancelled(): boolean {
    return this.#stopped && this.context.extra.operations.has(this);
  }

  async next(): Promise<IteratorResult<never>> {
    const { operations } = this.context.extra;
    this.#begun = true;
    try {
      const started = this.#stopped ? undefined : await this.start();
      if (started) await (isReplyStream(started) ? this.#sendAll(started) : this.#send(started));
    } finally {
      operations.delete(this);
      this.context.extra.onEnded?.();
    }
    // graphql-ws would go on to end whichever operation has this id by now, so it is never told of a cancelled one.
    return this.#stopped ? new Promise(() => {}) : { done: true, value: undefined };
  }

  async return(): Promise<IteratorResult<never>> {
    this.#stopped = true;
    // One that has begun leaves when it ends, so that a client cannot pass its limit by cancelling slow operations.
    if (!this.#begun) this.context.extra.operations.delete(this);
    await this.#replies?.return?.();
    return { done: true, value: undefined };
  }

  [Symbol.asyncIterator](): this {
    return this;
  }

  /** The next reply is asked for only once the last is written, so a client that stops reading holds just the latest. */
  async #sendAll(replies: AsyncIterableIterator<Reply>): Promise<void> {
    this.#replies = replies;
    if (this.#stopped) await replies.return?.();
    else for await (const reply of replies) await this.#send(reply);
  }

  async #send(reply: Reply): Promise<void> {
    const { context, id } = this;
    // Subscribers share a result's text until it is written into a frame.
    for (let backlog = context.extra.backlog(); backlog; backlog = context.extra.backlog()) await backlog;
    if (this.#stopped) return;
    if (!isRefusal(reply))
      return context.extra.send(`{"id":${JSON.stringify(id)},"type":"next","payload":${serializeReply(reply)}}`);
    // An error ends the operation, so graphql-ws must not follow it with "complete".
    delete context.subscriptions[id];
    return context.extra.send(JSON.stringify({ id, type: 'error', payload: reply.errors }));
  }
}
