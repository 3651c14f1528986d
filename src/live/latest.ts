interface Sink<T> {
  next(value: T): void;
  error(error: unknown): void;
}

/** Pushed values as an iterator. A reader that falls behind gets only the latest, so nothing piles up. */
export class Latest<T> implements AsyncIterableIterator<T> {
  #value: T | undefined;
  #failure: { readonly error: unknown } | undefined;
  #ended = false;
  /** Shared by every `next` that is waiting. */
  #news: Promise<void> | undefined;
  #announce: (() => void) | undefined;
  readonly #stop: () => void;

  /** `start` gives the function that stops it. A failure follows an unread value, unless it `overtakes` that. */
  constructor(start: (sink: Sink<T>) => () => void, { overtakes = false } = {}) {
    this.#stop = start({
      next: (value) => {
        this.#value = value;
        this.#wake();
      },
      error: (error) => {
        if (overtakes) this.#value = undefined;
        this.#failure = { error };
        this.#wake();
      },
    });
  }

  async next(): Promise<IteratorResult<T>> {
    while (!this.#ended) {
      const value = this.#value;
      this.#value = undefined;
      if (value !== undefined) return { value, done: false };
      if (this.#failure) {
        void this.return();
        throw this.#failure.error;
      }
      this.#news ??= new Promise((resolve) => {
        this.#announce = resolve;
      });
      await this.#news;
    }
    return { value: undefined, done: true };
  }

  async return(): Promise<IteratorResult<T>> {
    if (!this.#ended) this.#stop();
    this.#ended = true;
    this.#wake();
    return { value: undefined, done: true };
  }

  [Symbol.asyncIterator](): this {
    return this;
  }

  #wake(): void {
    this.#announce?.();
    this.#news = undefined;
  }
}
