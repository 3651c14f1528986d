import type { IncomingHttpHeaders } from 'node:http';
import { ScribeError } from '../model/errors.js';

/** Who is calling. Every value besides `role` is a session value that rules can use. */
export interface Session {
  readonly role: string;
  readonly userId?: string;
  readonly [name: string]: unknown;
}

export interface Identity {
  readonly session: Session;
  /** In milliseconds since 1970. */
  readonly expiresAt?: number;
}

export interface JwtOptions {
  readonly secret?: string;
  /** In PEM form. */
  readonly publicKey?: string;
  readonly jwksUrl?: string;
  readonly issuer?: string;
  readonly audience?: string;
  /** Makes the session from a verified token's claims, for providers that have their own. */
  // biome-ignore lint/suspicious/noExplicitAny: claims are the provider's, and the user knows their shape
  readonly session?: (claims: Readonly<Record<string, any>>) => Session | Promise<Session>;
}

export interface Credentials {
  readonly headers: IncomingHttpHeaders;
  /** All that a WebSocket's client sent when it connected. */
  readonly connectionParams?: Readonly<Record<string, unknown>>;
}

/** Gives nothing for an anonymous caller, and throws to refuse one. A session's `exp`, in seconds, closes its sockets. */
export type Authenticate = (request: Credentials) => Session | undefined | Promise<Session | undefined>;

export const ANONYMOUS = 'anonymous';

export function unauthenticated(message: string, hint?: string): ScribeError {
  return new ScribeError('UNAUTHENTICATED', message, { hint });
}

export function validSession(value: unknown, source: string): Session {
  const { role } = Object(value);
  if (typeof role !== 'string' || role === '') throw unauthenticated(`${source} gives no role.`);
  return value as Session;
}
