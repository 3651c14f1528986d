// What HTTP adds to a read: the client can leave, and can ask not to be shown anything older than its own writes.
import type { IncomingMessage, ServerResponse } from 'node:http';
import type { Database } from '../../db/database.js';
import type { Reading } from '../../db/session.js';
import { badRequest } from './body.js';

/** A write's response has it, and a client sends it back with later reads. */
const READ_AFTER = 'x-scribe-read-after';

/** Polled only while a statement is slow, so that a quick one pays for no listener. */
class Departure {
  constructor(private readonly response: ServerResponse) {}

  /** Work that a resolver leaves running after its answer is not the client's to cancel. */
  get aborted(): boolean {
    return !this.response.writableEnded && this.response.req.socket.destroyed;
  }
}

export function readingOf({ headers }: IncomingMessage, response: ServerResponse): Reading {
  const signal = new Departure(response);
  // An earlier operation of the same batch may have written.
  const after = response.hasHeader(READ_AFTER) ? 'primary' : headers[READ_AFTER];
  if (!after) return { signal };
  if (after === 'primary') return { signal, after };
  if (typeof after === 'string' && /^\d{1,20}$/.test(after)) return { signal, after: BigInt(after) };
  throw badRequest(`${READ_AFTER} must be "primary", or the value that a write's response gave.`);
}

/** Call it after a write. Without replicas it does nothing. */
export async function announcePosition(database: Database, response: ServerResponse): Promise<void> {
  const position = await database.position();
  if (position !== undefined && !response.headersSent) response.setHeader(READ_AFTER, String(position));
}
