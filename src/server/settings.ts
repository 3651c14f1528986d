// Settings from the environment.
import type { JwtOptions } from '../auth/session.js';
import { LIMIT_NAMES, type Limits } from '../graphql/limits.js';
import { ScribeError } from '../model/errors.js';
import { snakeCase } from '../model/names.js';

export interface Settings {
  readonly databaseUrl?: string;
  readonly adminSecret?: string;
  readonly jwt: JwtOptions;
  readonly poolSize?: number;
  /** How many proxies in front of the server add to X-Forwarded-For. */
  readonly trustedProxies?: number;
  readonly limits: Partial<Limits>;
}

export function readSettings(env: NodeJS.ProcessEnv = process.env): Settings {
  const text = (name: string): string | undefined => env[name] || undefined;
  const count = (name: string, least = 1): number | undefined =>
    env[name] ? wholeNumber(name, env[name], least) : undefined;
  return {
    databaseUrl: text('DATABASE_URL'),
    adminSecret: text('SCRIBE_ADMIN_SECRET'),
    jwt: withoutUndefined({
      secret: text('SCRIBE_JWT_SECRET'),
      publicKey: text('SCRIBE_JWT_PUBLIC_KEY'),
      jwksUrl: text('SCRIBE_JWKS_URL'),
      issuer: text('SCRIBE_JWT_ISSUER'),
      audience: text('SCRIBE_JWT_AUDIENCE'),
    }),
    poolSize: count('SCRIBE_POOL_SIZE'),
    trustedProxies: count('SCRIBE_TRUSTED_PROXIES', 0),
    limits: Object.fromEntries(LIMIT_NAMES.map((name) => [name, count(`SCRIBE_${snakeCase(name).toUpperCase()}`)])),
  };
}

export function wholeNumber(name: string, text: string, least: number, most = Number.MAX_SAFE_INTEGER): number {
  const value = /^\s*\d+\s*$/.test(text) ? Number(text) : Number.NaN;
  if (value >= least && value <= most) return value;
  const range = most === Number.MAX_SAFE_INTEGER ? `${least} or more` : `from ${least} to ${most}`;
  throw new ScribeError(
    'INVALID_SETTING',
    `${name} must be a whole number, ${range}, but it is ${JSON.stringify(text)}.`,
  );
}

export function withoutUndefined<T extends object>(object: T): T {
  return Object.fromEntries(Object.entries(object).filter(([, value]) => value !== undefined)) as T;
}
