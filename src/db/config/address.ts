// Reads a database URL as libpq does: it may list several hosts, and the PG* variables fill in what it leaves out.
import pg from 'pg';
import { parse } from 'pg-connection-string';
import { wholeNumber, wrongValue } from '../../files/variables.js';
import { ScribeError } from '../../model/errors.js';
import { type Tls, takeTls } from './tls.js';

export interface Host {
  /** A name, an address, or the folder of a Unix socket. */
  readonly host: string;
  readonly port: number;
}

export interface Address {
  readonly hosts: readonly Host[];
  /** Whether a host that cannot be written to is passed over. */
  readonly needsPrimary: boolean;
  readonly tls: Tls;
  readonly connectTimeoutMs: number | undefined;
  /** The user, the database and all else that pg reads from a URL. */
  readonly config: pg.ClientConfig;
  /** As pg fills them in. */
  readonly login: Pick<pg.Client, 'user' | 'database'>;
}

const URL_PARTS = /^(postgres(?:ql)?:\/\/(?:[^/?#]*@)?)([^/?#]*)([^?#]*)(?:\?([^#]*))?/;
const HOST_AND_PORT = /^(?:\[([\da-f:.]+)\]|([^:[\]\s]*))(?::(\d*))?$/i;
const PRIMARY_TARGETS = ['read-write', 'primary'];
const TARGETS = [...PRIMARY_TARGETS, 'any'];

/** `what` names the URL in an error, which never quotes it. */
export function parseAddress(url: string, what = 'The database URL'): Address {
  const [, start, authority = '', path, query] = URL_PARTS.exec(url) ?? [];
  const listed = authority.split(',').map((host) => HOST_AND_PORT.exec(host));
  if (!start || listed.includes(null)) throw malformed(what);

  const parameters = new URLSearchParams(query);
  const take = (name: string): string | undefined => {
    const value = parameters.get(name);
    parameters.delete(name);
    return value || undefined;
  };
  const tls = takeTls(parameters);
  const timeout = take('connect_timeout') ?? process.env.PGCONNECT_TIMEOUT;
  const target = take('target_session_attrs');

  let config: pg.ClientConfig;
  let names: string[];
  try {
    names = take('host')?.split(',') ?? listed.map((match) => decodeURIComponent(match?.[1] ?? match?.[2] ?? ''));
    // pg's own type for this has null where its client takes undefined, and the client treats them alike.
    config = parse(`${start}localhost${path}?${parameters}`) as pg.ClientConfig;
  } catch {
    throw malformed(what);
  }
  const ports = take('port')?.split(',') ?? listed.map((match) => match?.[3] ?? '');
  const hosts = pairUp(orVariable(names, 'PGHOST'), orVariable(ports, 'PGPORT'), what);
  if (hosts.length > 1 && target !== undefined && !TARGETS.includes(target))
    throw wrongValue('target_session_attrs', `one of ${TARGETS.join(', ')}`, target);
  return {
    hosts,
    needsPrimary: target ? PRIMARY_TARGETS.includes(target) : hosts.length > 1,
    tls,
    connectTimeoutMs: (timeout && wholeNumber('connect_timeout', timeout, 0) * 1000) || undefined,
    config,
    login: loginOf({ ...config, ssl: tls.mode !== 'disable' }, what),
  };
}

/** pg checks some parameters only when it makes a client. */
function loginOf(config: pg.ClientConfig, what: string): Address['login'] {
  try {
    const { user, database } = new pg.Client(config);
    return { user, database };
  } catch (cause) {
    throw new ScribeError('INVALID_SETTING', `${what} cannot be used. ${Object(cause).message}`, { cause });
  }
}

function orVariable(given: readonly string[], variable: string): readonly string[] {
  return given.some(Boolean) ? given : (process.env[variable] ?? '').split(',');
}

function pairUp(names: readonly string[], ports: readonly string[], what: string): Host[] {
  if (ports.length > 1 && ports.length !== names.length)
    throw new ScribeError('INVALID_SETTING', `${what} has ${ports.length} ports for ${names.length} hosts.`);
  return names.map((name, index) => {
    const port = Number(ports[ports.length > 1 ? index : 0] || 5432);
    // The "port" of a URL with an unescaped slash in its password is part of that password, so it is not quoted.
    if (!Number.isInteger(port) || port < 1 || port > 65_535) throw malformed(what);
    return { host: name.trim() || 'localhost', port };
  });
}

function malformed(what: string): ScribeError {
  return new ScribeError('INVALID_SETTING', `${what} is not a PostgreSQL URL.`, {
    hint: 'Write it as postgres://user:password@host:5432/database, with special characters percent-encoded.',
  });
}

export function describeHost({ host, port }: Host): string {
  return `${host}:${port}`;
}

export function describeAddress({ hosts, login }: Address): string {
  return `${hosts.map(describeHost).join(',')}/${login.database}`;
}

/** The URL's hosts and database, without its credentials. */
export function describeDatabase(url: string): string {
  return describeAddress(parseAddress(url));
}
