import type { Identity } from '../../auth/session.js';

/** setTimeout fires at once for anything longer. */
const MAX_DELAY_MS = 2 ** 31 - 1;

/** Calls `expire` when the caller's token does. The function that it gives cancels that. */
export function onExpiry({ expiresAt }: Identity, expire: () => void): () => void {
  let timer: NodeJS.Timeout | undefined;
  const wait = (until: number): void => {
    const delay = until - Date.now();
    timer = setTimeout(
      delay > MAX_DELAY_MS ? () => wait(until) : expire,
      Math.max(0, Math.min(delay, MAX_DELAY_MS)),
    ).unref();
  };
  if (expiresAt !== undefined) wait(expiresAt);
  return () => clearTimeout(timer);
}
