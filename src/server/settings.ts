// Settings from the environment. To add one, read it in `settingsIn` and give it a row in docs/settings.md.
import { checkedSecret } from '../auth/secret.js';
import type { JwtOptions } from '../auth/session.js';
import { ADMIN_ROUTES, type AdminRoute } from '../collections/api-options/rest.js';
import type { DatabaseSettings } from '../db/config/options.js';
import { databaseSettings, namedDatabase } from '../db/config/read-options.js';
import { Variables, wrongValue } from '../files/variables.js';
import { LIMIT_NAMES, type Limits } from '../graphql/limits.js';
import { snakeCase } from '../model/names.js';
import { warningsOfUnread } from './misspelt-settings.js';
import { LOG_LEVELS, type LogLevel } from './monitoring/log.js';

export interface Settings {
  readonly databaseUrl?: string;
  readonly database?: DatabaseSettings;
  readonly adminSecret?: string;
  readonly jwt: JwtOptions;
  /** How many proxies in front of the server add to X-Forwarded-For. */
  readonly trustedProxies?: number;
  readonly restPrefix?: string;
  readonly adminRoutes?: readonly AdminRoute[];
  readonly limits: Partial<Limits>;
  readonly logLevel?: LogLevel;
  /** An operation that takes longer is logged. With 0, none is. */
  readonly slowOperationMs?: number;
  readonly metricsToken?: string;
  readonly metricsPublic?: boolean;
  readonly workers?: number;
  /** How long a client may take to send a whole request. */
  readonly requestTimeoutMs?: number;
  /** How long a stopping server goes on serving while it reports that it is not ready. */
  readonly shutdownDelayMs?: number;
  /** How long it then gives the requests that are under way. */
  readonly drainMs?: number;
  /** About variables that nothing reads. */
  readonly warnings?: readonly string[];
}

export const MAX_WORKERS = 256;
const HOUR_MS = 3_600_000;

/** These have a flag that wins, so the commands read them. */
const READ_BY_COMMANDS = ['PORT', 'SCRIBE_SCRATCH_URL'];
/** Components read these themselves, because scripts load them too. */
const READ_BY_COMPONENTS = ['SCRIBE_SCHEMA_BASE_URL', 'SCRIBE_SCHEMA_REFRESH_MS'];

function settingsIn(variables: Variables): Settings {
  for (const name of [...READ_BY_COMMANDS, ...READ_BY_COMPONENTS]) variables.text(name);
  return {
    databaseUrl: namedDatabase(variables),
    database: databaseSettings(variables),
    adminSecret: variables.text('SCRIBE_ADMIN_SECRET'),
    jwt: withoutUndefined({
      secret: variables.text('SCRIBE_JWT_SECRET'),
      publicKey: variables.text('SCRIBE_JWT_PUBLIC_KEY'),
      jwksUrl: variables.text('SCRIBE_JWKS_URL'),
      issuer: variables.text('SCRIBE_JWT_ISSUER'),
      audience: variables.text('SCRIBE_JWT_AUDIENCE'),
    }),
    trustedProxies: variables.count('SCRIBE_TRUSTED_PROXIES', 0),
    restPrefix: pathPrefix('SCRIBE_REST_PREFIX', variables.text('SCRIBE_REST_PREFIX')),
    adminRoutes: variables.choices('SCRIBE_ADMIN_ROUTES', ADMIN_ROUTES),
    limits: Object.fromEntries(
      LIMIT_NAMES.map((name) => [name, variables.count(`SCRIBE_${snakeCase(name).toUpperCase()}`)]),
    ),
    logLevel: variables.choice('SCRIBE_LOG_LEVEL', LOG_LEVELS),
    slowOperationMs: variables.count('SCRIBE_SLOW_OPERATION_MS', 0),
    metricsToken: checkedSecret('SCRIBE_METRICS_TOKEN', variables.text('SCRIBE_METRICS_TOKEN')),
    metricsPublic: variables.flag('SCRIBE_METRICS_PUBLIC'),
    workers: variables.count('SCRIBE_WORKERS', 1, MAX_WORKERS),
    requestTimeoutMs: variables.count('SCRIBE_REQUEST_TIMEOUT_MS', 1, 12 * HOUR_MS),
    shutdownDelayMs: variables.count('SCRIBE_SHUTDOWN_DELAY_MS', 0, HOUR_MS),
    drainMs: variables.count('SCRIBE_DRAIN_MS', 0, HOUR_MS),
  };
}

/** It throws for a wrong value or a misspelt name. */
export function readSettings(env: NodeJS.ProcessEnv = process.env): Settings {
  const variables = new Variables(env);
  const settings = settingsIn(variables);
  return { ...settings, warnings: warningsOfUnread(env, variables.names) };
}

/** The settings for a server that is given its database. Those of another DATABASE_URL would send work elsewhere. */
export function onDatabase(settings: Settings, url: string | undefined): Settings {
  if (!url) return settings;
  const { directUrl, replicaUrls, ...database } = settings.database ?? {};
  const isAnother = settings.databaseUrl !== undefined && settings.databaseUrl !== url;
  return { ...settings, databaseUrl: url, ...(isAnother && { database }) };
}

export function settingNames(): string[] {
  const variables = new Variables({});
  settingsIn(variables);
  return [...variables.names];
}

/** A path such as `/api`, without its last slash. */
export function pathPrefix(name: string, text: string | undefined): string | undefined {
  if (text === undefined) return undefined;
  if (!/^(\/[\w~-][\w.~-]*)+\/?$/.test(text)) throw wrongValue(name, 'a path such as /api', text);
  return text.replace(/\/$/, '');
}

export function withoutUndefined<T extends object>(object: T): T {
  return Object.fromEntries(Object.entries(object).filter(([, value]) => value !== undefined)) as T;
}
