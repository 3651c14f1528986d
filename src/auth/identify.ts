// From a request's headers to who is calling. Credentials that fail are refused, never taken for anonymous.
import type { IncomingHttpHeaders } from 'node:http';
import { ScribeError } from '../model/errors.js';
import type { HasuraOptions } from '../model/hasura.js';
import { camelCase } from '../model/names.js';
import { ADMIN } from '../query/roles/role.js';
import { HASURA_SECRET_HEADER, inAskedRole, sessionInHeaders, unauthorizedSession } from './hasura.js';
import { checkedSecret, secretMatcher } from './secret.js';
import {
  ANONYMOUS,
  type Authenticate,
  type Credentials,
  type Identity,
  unauthenticated,
  validSession,
} from './session.js';
import type { Tokens } from './tokens.js';

export interface IdentifyOptions {
  readonly adminSecret?: string;
  readonly tokens: Tokens;
  readonly authenticate?: Authenticate;
  /** For development on loopback: a caller with no credentials is the admin. */
  readonly trustEveryone: boolean;
  readonly hasura?: HasuraOptions;
}

export type Identify = (credentials: Credentials) => Identity | Promise<Identity>;

const PREFIX = 'x-scribe-';
const SECRET_HEADER = `${PREFIX}admin-secret`;
const ROLE_HEADER = `${PREFIX}role`;

const AS_ADMIN: Identity = { session: { role: ADMIN.name } };
const AS_ANONYMOUS: Identity = { session: { role: ANONYMOUS } };

export function identifier(options: IdentifyOptions): Identify {
  const { tokens, authenticate, trustEveryone, hasura } = options;
  const adminSecret = checkedSecret('SCRIBE_ADMIN_SECRET', options.adminSecret);
  const isAdminSecret = adminSecret === undefined ? () => trustEveryone : secretMatcher(adminSecret);
  const asAdmin = (headers: IncomingHttpHeaders): Identity =>
    hasura && headers[ROLE_HEADER] === undefined ? { session: sessionInHeaders(headers) } : actingAs(headers);
  const asKnown = (identity: Identity, headers: IncomingHttpHeaders): Identity =>
    ownRole(hasura ? inAskedRole(identity, headers) : identity, headers);
  const withoutCredentials = (headers: IncomingHttpHeaders): Identity => {
    if (trustEveryone) return asAdmin(headers);
    return ownRole(hasura ? { session: unauthorizedSession(hasura.unauthorizedRole) } : AS_ANONYMOUS, headers);
  };

  const custom = async (authenticator: Authenticate, credentials: Credentials): Promise<Identity> => {
    const { headers } = credentials;
    let session: unknown;
    try {
      session = await authenticator(credentials);
    } catch (error) {
      if (error instanceof ScribeError && error.code !== 'UNAUTHENTICATED') throw error;
      throw error instanceof ScribeError ? error : unauthenticated('The credentials were refused.');
    }
    if (session === undefined || session === null) return withoutCredentials(headers);
    const valid = validSession(session, 'authenticate');
    return asKnown(
      { session: valid, expiresAt: typeof valid.exp === 'number' ? valid.exp * 1000 : undefined },
      headers,
    );
  };

  return (credentials) => {
    const { headers } = credentials;
    const secret = headers[SECRET_HEADER] ?? (hasura && headers[HASURA_SECRET_HEADER]);
    if (secret !== undefined) {
      if (!isAdminSecret(String(secret))) throw unauthenticated('The admin secret is wrong.');
      return asAdmin(headers);
    }
    if (authenticate) return custom(authenticate, credentials);
    const { authorization } = headers;
    if (!authorization) return withoutCredentials(headers);
    const token = /^Bearer +(\S+)$/i.exec(authorization)?.[1];
    if (!token) throw unauthenticated('The Authorization header must be "Bearer" and a token.');
    const identity = tokens.verify(token);
    return identity instanceof Promise
      ? identity.then((verified) => asKnown(verified, headers))
      : asKnown(identity, headers);
  };
}

/** The admin can take any role and session, as in `x-scribe-role: user` and `x-scribe-user-id: 7`. */
function actingAs(headers: IncomingHttpHeaders): Identity {
  if (headers[ROLE_HEADER] === undefined) return AS_ADMIN;
  const values = Object.entries(headers)
    .filter(([name]) => name.startsWith(PREFIX) && name !== SECRET_HEADER)
    .map(([name, value]) => [camelCase(name.slice(PREFIX.length)), listOrText(String(value))]);
  return { session: validSession(Object.fromEntries(values), ROLE_HEADER) };
}

function listOrText(text: string): unknown {
  if (!/^(\[.*\]|true|false)$/.test(text)) return text;
  try {
    return JSON.parse(text);
  } catch {
    return text;
  }
}

function ownRole(identity: Identity, headers: IncomingHttpHeaders): Identity {
  const asked = headers[ROLE_HEADER];
  if (asked === undefined || asked === identity.session.role) return identity;
  throw new ScribeError('FORBIDDEN', `Only the admin secret allows ${ROLE_HEADER} to name another role.`);
}
