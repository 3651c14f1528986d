import { patchBetween } from '../../live/json-patch.js';
import { stringifyJson } from '../../model/json.js';
import { mapIterator } from './map-iterator.js';
import type { Reply } from './reply.js';

/** After the first reply, sends `extensions.patch` in place of `data` wherever that is shorter. */
export function asDeltas(replies: AsyncIterableIterator<Reply>): AsyncIterableIterator<Reply> {
  // What the client holds, which is not the engine's last result if the client has fallen behind.
  let held: string | undefined;
  const map = (reply: Reply): Reply => {
    const before = held;
    held = typeof reply === 'string' ? reply : reply.errors ? undefined : stringifyJson(reply.data);
    const patch = before !== undefined && held !== undefined && patchBetween(before, held);
    return patch ? { extensions: { patch } } : reply;
  };
  return mapIterator(replies, { map });
}
