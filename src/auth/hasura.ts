// Hasura's headers and claims as sessions. Each value keeps its `x-hasura-*` name, in lower case.
import type { IncomingHttpHeaders } from 'node:http';
import { ScribeError } from '../model/errors.js';
import { ADMIN } from '../query/roles/role.js';
import { type Identity, type Session, unauthenticated, validSession } from './session.js';

const PREFIX = 'x-hasura-';
export const HASURA_SECRET_HEADER = `${PREFIX}admin-secret`;
const ROLE = `${PREFIX}role`;
const ALLOWED_ROLES = `${PREFIX}allowed-roles`;

function valuesIn(source: object): Record<string, unknown> {
  const entries = Object.entries(source).map(([name, value]): [string, unknown] => [name.toLowerCase(), value]);
  return Object.fromEntries(entries.filter(([name]) => name.startsWith(PREFIX) && name !== HASURA_SECRET_HEADER));
}

function sessionOf(values: Record<string, unknown>, role: unknown, source: string): Session {
  const userId = values[`${PREFIX}user-id`];
  return validSession({ ...values, [ROLE]: role, role, ...(userId != null && { userId }) }, source);
}

/** Only for a caller who is the admin, since nothing else vouches for a header. */
export function sessionInHeaders(headers: IncomingHttpHeaders): Session {
  return sessionOf(valuesIn(headers), headers[ROLE] ?? ADMIN.name, ROLE);
}

/** The session of a verified token, in its default role. */
export function sessionInClaims(
  claims: Readonly<Record<string, unknown>>,
  namespace = 'https://hasura.io/jwt/claims',
): Session {
  const held = claims[namespace];
  const values = valuesIn(Object(typeof held === 'string' ? JSON.parse(held) : held));
  const role = values[`${PREFIX}default-role`];
  if (typeof role !== 'string' || !Array.isArray(values[ALLOWED_ROLES]))
    throw unauthenticated(`The token needs ${PREFIX}default-role and ${ALLOWED_ROLES} in its claim ${namespace}.`);
  return sessionOf(values, role, 'The token');
}

/** The caller in the role that `x-hasura-role` asks for, which must be one that its credentials allow. */
export function inAskedRole(identity: Identity, headers: IncomingHttpHeaders): Identity {
  const { session } = identity;
  const role = String(headers[ROLE] ?? session.role);
  const allowed = session[ALLOWED_ROLES];
  if (!(Array.isArray(allowed) ? allowed : [session.role]).includes(role))
    throw new ScribeError('FORBIDDEN', `The role ${JSON.stringify(role)} is not among the caller's allowed roles.`);
  return { ...identity, session: { ...session, role, [ROLE]: role } };
}

export function unauthorizedSession(role: string | undefined): Session {
  if (role !== undefined) return sessionOf({}, role, 'hasura.unauthorizedRole');
  throw unauthenticated(
    'This server needs credentials.',
    `Send a bearer token or ${HASURA_SECRET_HEADER}, or set hasura.unauthorizedRole.`,
  );
}
