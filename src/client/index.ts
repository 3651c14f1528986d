// `scribeql/client`: for browsers. It imports nothing.

interface Result {
  data?: unknown;
  extensions?: Record<string, unknown>;
}

interface Operation {
  readonly op: 'add' | 'remove' | 'replace';
  readonly path: string;
  readonly value?: unknown;
}

/**
 * Gives a function that turns each message of one subscription, whole or a patch, into a whole result.
 * Earlier results are never changed, and the parts that stay the same are the same objects.
 */
export function resultPatcher(): <R extends Result>(message: R) => R {
  let data: unknown;
  return (message) => {
    const { patch, ...extensions } = message.extensions ?? {};
    if (!Array.isArray(patch)) {
      data = message.data;
      return message;
    }
    for (const operation of patch as Operation[]) {
      const keys = operation.path.split('/').slice(1);
      data = apply(
        data,
        keys.map((key) => key.replaceAll('~1', '/').replaceAll('~0', '~')),
        operation,
      );
    }
    return { ...message, data, extensions };
  };
}

function apply(target: unknown, [key, ...rest]: readonly string[], operation: Operation): unknown {
  if (key === undefined) return operation.value;
  if (!Array.isArray(target)) return { ...Object(target), [key]: apply(Object(target)[key], rest, operation) };
  const [items, index] = [[...target], Number(key)];
  if (rest.length > 0 || operation.op === 'replace') items[index] = apply(items[index], rest, operation);
  else if (operation.op === 'add') items.splice(index, 0, operation.value);
  else items.splice(index, 1);
  return items;
}

/** The part of a graphql-ws client that Apollo Client and urql use. */
interface Subscriber {
  subscribe(
    payload: { query: string; extensions?: Record<string, unknown> | null },
    sink: { next(message: Result): void; error(error: unknown): void; complete(): void },
  ): () => void;
}

/** A graphql-ws client whose `subscribe` asks for patches, and hands on whole results. */
export function withDeltas<Client extends Subscriber>(client: Client): Client {
  const subscribe: Subscriber['subscribe'] = (payload, sink) => {
    const patch = resultPatcher();
    return client.subscribe(
      { ...payload, extensions: { ...payload.extensions, deltas: true } },
      {
        next: (message) => sink.next(patch(message)),
        error: (error) => sink.error(error),
        complete: () => sink.complete(),
      },
    );
  };
  return { ...client, subscribe };
}
