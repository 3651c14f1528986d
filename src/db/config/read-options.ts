// The database's settings, from the environment or from a program.
import { type Variables, wrongValue } from '../../files/variables.js';
import { ScribeError } from '../../model/errors.js';
import { parseAddress } from './address.js';
import type { DatabaseOptions, DatabaseSettings } from './options.js';

const BIGINT_FORMS = ['string', 'bigint'] as const;

/** The least that each number may be. */
const LEAST = {
  poolSize: 1,
  poolTimeoutMs: 1,
  poolMaxWaiting: 0,
  poolIdleMs: 1,
  poolLifetimeMs: 1,
  connectTimeoutMs: 1,
  maxReplicaLagMs: 1,
} as const satisfies DatabaseSettings;

const OTHERS: Record<Exclude<keyof DatabaseOptions, keyof typeof LEAST>, true> = {
  password: true,
  directUrl: true,
  transactionPooling: true,
  replicaUrls: true,
  bigint: true,
  camelCase: true,
  onQuery: true,
  debug: true,
  statementTimeoutMs: true,
  lockTimeoutMs: true,
  intervalStyle: true,
  maxResultBytes: true,
  onStatement: true,
  onError: true,
};

/** `DATABASE_URL`, or else a URL that leaves everything to the PG* variables, if they name a database. */
export function namedDatabase(variables: Variables): string | undefined {
  const isNamedByParts = variables.text('PGHOST') ?? variables.text('PGDATABASE');
  return variables.text('DATABASE_URL') ?? (isNamedByParts && 'postgres://');
}

export function databaseSettings(variables: Variables): DatabaseSettings {
  const checked = (name: string, url: string): string => {
    parseAddress(url, name);
    return url;
  };
  const directUrl = variables.text('SCRIBE_DIRECT_URL');
  const settings: DatabaseSettings = {
    poolSize: variables.count('SCRIBE_POOL_SIZE'),
    poolTimeoutMs: variables.count('SCRIBE_POOL_TIMEOUT_MS'),
    poolMaxWaiting: variables.count('SCRIBE_POOL_MAX_WAITING', 0),
    poolIdleMs: variables.count('SCRIBE_POOL_IDLE_MS'),
    poolLifetimeMs: variables.count('SCRIBE_POOL_LIFETIME_MS'),
    connectTimeoutMs: variables.count('SCRIBE_CONNECT_TIMEOUT_MS'),
    directUrl: directUrl && checked('SCRIBE_DIRECT_URL', directUrl),
    transactionPooling: variables.flag('SCRIBE_TRANSACTION_POOLING'),
    replicaUrls: variables
      .text('SCRIBE_REPLICA_URLS')
      ?.split(/[\s,]+(?=postgres(?:ql)?:\/\/)/)
      .map((url) => checked('SCRIBE_REPLICA_URLS', url.trim())),
    maxReplicaLagMs: variables.count('SCRIBE_MAX_REPLICA_LAG_MS'),
    bigint: variables.choice('SCRIBE_SQL_BIGINT', BIGINT_FORMS),
    camelCase: variables.flag('SCRIBE_SQL_CAMEL_CASE'),
    debug: variables.flag('SCRIBE_DEBUG_SQL'),
  };
  // What is unset must not hide a value that it is spread over.
  return Object.fromEntries(Object.entries(settings).filter(([, value]) => value !== undefined));
}

/** Refuses what a program passed, if the environment could not have said it. */
export function checkSettings(settings: DatabaseSettings): void {
  // One of pg's, such as `ssl`, must not be ignored in silence.
  const unknown = Object.keys(settings).find((name) => !Object.hasOwn(LEAST, name) && !Object.hasOwn(OTHERS, name));
  if (unknown) {
    throw new ScribeError('INVALID_SETTING', `A database has no setting ${unknown}.`, {
      hint: 'The host, the login and TLS go in the URL, and DatabaseSettings lists the rest.',
    });
  }
  for (const [name, least] of Object.entries(LEAST)) {
    const value: unknown = Reflect.get(settings, name);
    if (value !== undefined && !(Number.isInteger(value) && Number(value) >= least))
      throw wrongValue(name, `a whole number, ${least} or more`, String(value));
  }
  const { bigint, password, replicaUrls } = settings;
  if (bigint !== undefined && !BIGINT_FORMS.includes(bigint))
    throw wrongValue('bigint', BIGINT_FORMS.join(' or '), String(bigint));
  if (password !== undefined && typeof password !== 'function')
    throw new ScribeError('INVALID_SETTING', 'password must be a function.', { hint: 'Put a fixed one in the URL.' });
  if (replicaUrls !== undefined && !Array.isArray(replicaUrls))
    throw new ScribeError('INVALID_SETTING', 'replicaUrls must be a list of URLs.');
}
