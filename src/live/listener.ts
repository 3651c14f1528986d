// The connection that hears NOTIFY. It is open only while something is attached, and reconnects for as long as that lasts.
import { Socket } from 'node:net';
import pgListen from 'pg-listen';
import { CHANNEL } from '../sql/change-log.js';

export interface Hearer {
  /** A commit that wrote to the change log has an empty payload. */
  hear(payload: string): void;
  /** LISTEN is active. `again` says that it had been before, and that notifications since then are lost. */
  listening(again: boolean): void;
  /** It has been detached, by its own wish or because the listener closed. */
  closed?(): void;
}

const RETRY_MS = 250;

// The package is CommonJS with a `default` export, which Node leaves wrapped and bundlers do not.
const createSubscriber = pgListen.default ?? (pgListen as never);

export class Listener {
  readonly #hearers = new Set<Hearer>();
  #state: 'new' | 'listening' | 'lost' = 'new';
  #disconnect: (() => void) | undefined;

  /** `patience` is how many milliseconds the server may take to answer. */
  constructor(
    private readonly url: string,
    private readonly patience: number,
  ) {}

  get isListening(): boolean {
    return this.#state === 'listening';
  }

  attach(hearer: Hearer): () => void {
    this.#hearers.add(hearer);
    if (this.isListening) hearer.listening(false);
    else if (!this.#disconnect) this.#connect();
    return () => {
      if (!this.#hearers.delete(hearer)) return;
      hearer.closed?.();
      if (this.#hearers.size === 0) this.close();
    };
  }

  close(): void {
    for (const hearer of this.#hearers) hearer.closed?.();
    this.#hearers.clear();
    this.#disconnect?.();
    this.#disconnect = undefined;
    this.#state = 'new';
  }

  #connect(): void {
    const socket = new Socket();
    const subscriber = createSubscriber(
      {
        connectionString: this.url,
        fallback_application_name: 'scribe listener',
        connectionTimeoutMillis: this.patience,
        query_timeout: this.patience,
        stream: () => socket,
      },
      // pg-listen's own retries cannot be cancelled. With this limit it makes none, and reports an error instead.
      { retryLimit: 1, paranoidChecking: this.patience * 1.1, parse: (text) => text },
    );
    let open = true;
    const disconnect = (): void => {
      open = false;
      subscriber.close().catch(() => {});
      // A silent peer would never answer a polite goodbye.
      socket.destroy();
    };
    const retry = (): void => {
      if (!open) return;
      disconnect();
      if (this.isListening) this.#state = 'lost';
      const timer = setTimeout(() => this.#connect(), RETRY_MS);
      this.#disconnect = () => clearTimeout(timer);
    };
    this.#disconnect = disconnect;
    subscriber.events.on('error', retry);
    subscriber.notifications.on(CHANNEL, (payload = '') => {
      if (open) for (const hearer of this.#hearers) hearer.hear(payload);
    });
    const listening = (): void => {
      if (!open) return;
      const again = this.#state === 'lost';
      this.#state = 'listening';
      for (const hearer of [...this.#hearers]) hearer.listening(again);
    };
    subscriber
      .connect()
      .then(() => subscriber.listenTo(CHANNEL))
      .then(listening, retry);
  }
}
