// The connection that hears NOTIFY. It is open only while something is attached, and reconnects for as long as that lasts.
import { Socket } from 'node:net';
import pgListen from 'pg-listen';
import { report } from '../db/config/options.js';
import type { Database } from '../db/database.js';
import { ScribeError } from '../model/errors.js';
import { CHANNEL } from '../sql/live/change-log.js';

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
  #hasWarned = false;

  /** `patience` is how many milliseconds the server may take to answer. */
  constructor(
    private readonly database: Database,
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
    const attempt = new AbortController();
    const { signal } = attempt;
    const retry = (): void => {
      if (signal.aborted) return;
      attempt.abort();
      if (this.isListening) this.#state = 'lost';
      const timer = setTimeout(() => this.#connect(), RETRY_MS);
      this.#disconnect = () => clearTimeout(timer);
    };
    this.#disconnect = () => attempt.abort();
    const listening = (): void => {
      if (signal.aborted) return;
      const again = this.#state === 'lost';
      this.#state = 'listening';
      for (const hearer of [...this.#hearers]) hearer.listening(again);
    };
    this.#listen(signal, retry).then(listening, retry);
  }

  async #listen(signal: AbortSignal, onLost: () => void): Promise<void> {
    const { config, isPooled } = await this.database.locate(this.patience, signal);
    if (signal.aborted) return;
    if (isPooled) this.#warnOfPooler();
    const socket = new Socket();
    const subscriber = createSubscriber(
      {
        ...config,
        fallback_application_name: 'scribe listener',
        connectionTimeoutMillis: this.patience,
        query_timeout: this.patience,
        stream: () => socket,
      },
      // pg-listen's own retries cannot be cancelled. With this limit it makes none, and reports an error instead.
      { retryLimit: 1, paranoidChecking: this.patience * 1.1, parse: (text) => text },
    );
    // A former primary that is still up would keep the connection, and never ring again.
    const stopWatching = this.database.onMove(onLost);
    signal.addEventListener('abort', () => {
      stopWatching();
      subscriber.close().catch(() => {});
      // A silent peer would never answer a polite goodbye.
      socket.destroy();
    });
    subscriber.events.on('error', onLost);
    subscriber.notifications.on(CHANNEL, (payload = '') => {
      if (!signal.aborted) for (const hearer of this.#hearers) hearer.hear(payload);
    });
    await subscriber.connect();
    await subscriber.listenTo(CHANNEL);
  }

  /** It listens all the same, because a pooler in session mode looks no different, and does pass notifications on. */
  #warnOfPooler(): void {
    if (this.#hasWarned) return;
    this.#hasWarned = true;
    const message = 'A transaction pooler drops notifications, so live queries lag by a second and topics are lost.';
    const hint = 'Set SCRIBE_DIRECT_URL, or for a pooler in session mode SCRIBE_TRANSACTION_POOLING=false.';
    report(this.database.options, new ScribeError('INVALID_SETTING', message, { hint }));
  }
}
