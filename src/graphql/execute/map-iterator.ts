interface Mapping<In, Out> {
  readonly map: (value: In) => Out | Promise<Out>;
  /** Turns a failure into a last value. Without it, the failure is thrown. */
  readonly recover?: (error: unknown) => Out;
  /** Runs first on `return`, to wake a source that is waiting. */
  readonly stop?: () => void;
  /** Wraps each step of the source. */
  readonly around?: <T>(step: () => T) => T;
}

/** Unlike a generator's, this iterator's `return` takes effect while `next` is still waiting. */
export function mapIterator<In, Out>(
  source: AsyncIterator<In>,
  { map, recover, stop, around }: Mapping<In, Out>,
): AsyncIterableIterator<Out> {
  let ended = false;
  const end = async (): Promise<IteratorResult<Out>> => {
    if (!ended) {
      ended = true;
      stop?.();
      // A user's generator may be waiting for good, and its failure to clean up is not the caller's concern.
      Promise.resolve(source.return?.()).catch(() => {});
    }
    return { value: undefined, done: true };
  };
  return {
    async next() {
      try {
        const step = ended ? undefined : await (around ? around(() => source.next()) : source.next());
        return !step || step.done || ended ? end() : { value: await map(step.value), done: false };
      } catch (error) {
        await end();
        if (!recover) throw error;
        return { value: recover(error), done: false };
      }
    },
    return: end,
    [Symbol.asyncIterator]() {
      return this;
    },
  };
}
