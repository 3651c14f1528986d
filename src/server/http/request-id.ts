import { randomBytes } from 'node:crypto';
import type { IncomingHttpHeaders, IncomingMessage } from 'node:http';

export const REQUEST_ID = 'x-request-id';

// A counter after a prefix that is random for each process costs less than a UUID.
const prefix = `${randomBytes(6).toString('hex')}-`;
let count = 0;

/** Keeps a proxy's id if it is plain enough to log and to send back. Resolvers find the id among the headers. */
export function assignRequestId({ headers }: IncomingMessage): string {
  const given = headers[REQUEST_ID];
  if (typeof given === 'string' && /^[\w.:=;/+-]{1,128}$/.test(given)) return given;
  const id = prefix + ++count;
  headers[REQUEST_ID] = id;
  return id;
}

export function requestIdIn(headers: IncomingHttpHeaders | undefined): string | undefined {
  return headers?.[REQUEST_ID]?.toString();
}
