import type { Connection } from './connection.js';

/** Lets one caller at a time go ahead, in the order in which they came. */
export class Turns {
  #isTaken = false;
  readonly #waiting: { readonly go: () => void; readonly refuse: (error: Error) => void }[] = [];

  /** Each turn that is given must be ended with `pass`. */
  take(): Promise<void> | undefined {
    if (this.#isTaken) return new Promise((go, refuse) => this.#waiting.push({ go, refuse }));
    this.#isTaken = true;
    return undefined;
  }

  pass(): void {
    const next = this.#waiting.shift();
    this.#isTaken = next !== undefined;
    next?.go();
  }

  /**
   * Whoever has the turn may be awaiting one who waits for it. So those who wait are refused once the connection has
   * been idle for `patienceMs`. It gives the function that stops watching.
   */
  watchForDeadlock(connection: Connection, patienceMs: number, toError: () => Error): () => void {
    let heard = -1;
    const timer = setInterval(() => {
      if (!connection.isBusy && connection.bytesRead === heard)
        for (const { refuse } of this.#waiting.splice(0)) refuse(toError());
      heard = connection.bytesRead;
    }, patienceMs);
    return () => clearInterval(timer);
  }
}
