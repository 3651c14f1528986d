// The production log: pino's JSON lines on standard output, with secrets kept out of errors.
import { pino } from 'pino';
import { Throttle } from '../../auth/throttle.js';
import type { Settings } from '../settings.js';
import type { Log } from './log.js';

const HIDDEN = '[hidden]';
/** A shorter value is likely to be an ordinary word too. */
const MIN_SECRET_LENGTH = 8;
const MAX_CAUSES = 4;
const FAULTS_PER_SECOND = 20;

export function jsonLog(settings: Settings, base?: object, destination?: pino.DestinationStream): Log {
  const hide = secretHider(settings);
  const serializers = { err: (error: unknown) => describeError(error, hide) };
  return pino({ base, level: settings.logLevel ?? 'info', serializers }, destination);
}

/** An outage or an overload fails every request alike, and writing each of them would add to the load. */
export function faultLogger(log: Log): (error: unknown, requestId?: string) => void {
  const throttle = new Throttle(FAULTS_PER_SECOND, 1000);
  let skipped = 0;
  return (error, requestId) => {
    if (!throttle.take(String(Object(error).code))) return void skipped++;
    log.error({ requestId, err: error, skipped: skipped || undefined }, 'A request failed');
    skipped = 0;
  };
}

/** Only these properties are kept: others hold rows, as PostgreSQL's `detail` does, or an HTTP client's headers. */
function describeError(error: unknown, hide: (text: string) => string, depth = 0): object {
  if (!(error instanceof Error)) return { type: typeof error, message: typeof error === 'string' ? hide(error) : '' };
  const { name, message, stack, cause, code } = error as NodeJS.ErrnoException;
  return {
    type: name,
    code: typeof code === 'string' ? code : undefined,
    message: hide(String(message)),
    stack: stack && hide(stack),
    cause: cause === undefined || depth === MAX_CAUSES ? undefined : describeError(cause, hide, depth + 1),
  };
}

function secretHider(settings: Settings): (text: string) => string {
  const { adminSecret, jwt, metricsToken, databaseUrl, database: { directUrl, replicaUrls = [] } = {} } = settings;
  const passwords = [databaseUrl, directUrl, ...replicaUrls].map(
    (url = '') => /^[^/]*\/\/[^:/]*:([^/]*)@/.exec(url)?.[1],
  );
  const secrets = [adminSecret, jwt.secret, metricsToken, process.env.PGPASSWORD, ...passwords].filter(
    (secret): secret is string => secret !== undefined && secret.length >= MIN_SECRET_LENGTH,
  );
  return (text) =>
    secrets
      .reduce((rest, secret) => rest.replaceAll(secret, HIDDEN), text)
      .replace(/(:\/\/[^\s:/@]*:)[^\s/@]+@/g, `$1${HIDDEN}@`)
      .replace(/(?<![\w-])eyJ[\w-]+\.[\w-]+\.[\w-]*/g, HIDDEN);
}
