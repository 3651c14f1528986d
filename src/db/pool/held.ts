import { ScribeError } from '../../model/errors.js';
import type { Connection } from '../connection.js';
import { Turns } from '../turns.js';
import type { Lender } from './pool.js';

/** Lends the same connection to one caller after another. */
export class HeldConnection implements Lender {
  readonly canReconnect = false;
  readonly #turns = new Turns();
  readonly #stopWatching: () => void;
  #isHeld = true;

  constructor(
    private readonly connection: Connection,
    patienceMs: number,
  ) {
    this.#stopWatching = this.#turns.watchForDeadlock(connection, patienceMs, stuckBehindTransaction);
  }

  take(): undefined {}

  async wait(): Promise<Connection> {
    await this.#turns.take();
    if (this.#isHeld) return this.connection;
    this.#turns.pass();
    throw new ScribeError('INVALID_QUERY', 'A statement ran after its connection was given back.', {
      hint: 'Await it.',
    });
  }

  release(): void {
    this.#turns.pass();
  }

  /** Closes it after what is under way, so that no lock, setting or temporary table reaches another caller. */
  async end(): Promise<void> {
    // A transaction that was left idle is not waited for, and closing undoes it.
    await this.#turns.take()?.catch(() => {});
    this.#isHeld = false;
    this.#stopWatching();
    this.#turns.pass();
    await this.connection.close();
  }
}

function stuckBehindTransaction(): ScribeError {
  return new ScribeError('INVALID_QUERY', 'A statement waited too long for an idle transaction on its connection.', {
    hint: 'Inside a transaction on a held connection, do not await what was started outside it.',
  });
}
