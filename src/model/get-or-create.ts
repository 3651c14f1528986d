/** A Map or a WeakMap. */
interface Entries<K, V> {
  get(key: K): V | undefined;
  set(key: K, value: V): unknown;
}

/** The value under `key`. The first call for a key makes it, and stores it there. */
export function getOrCreate<K, V extends NonNullable<unknown>>(
  entries: Entries<K, V>,
  key: K,
  create: () => NoInfer<V>,
): V {
  let value = entries.get(key);
  if (value === undefined) {
    value = create();
    entries.set(key, value);
  }
  return value;
}
