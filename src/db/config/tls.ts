// `sslmode` and its files, with libpq's meanings.
import type { ConnectionOptions } from 'node:tls';
import { readTextFile } from '../../files/text.js';
import { wrongValue } from '../../files/variables.js';
import { ScribeError } from '../../model/errors.js';

const MODES = ['disable', 'allow', 'prefer', 'no-verify', 'require', 'verify-ca', 'verify-full'] as const;
type Mode = (typeof MODES)[number];

export interface Tls {
  readonly mode: Mode;
  readonly sslrootcert: string | undefined;
  readonly sslcert: string | undefined;
  readonly sslkey: string | undefined;
  readonly sslpassword: string | undefined;
}

/** What pg's own `ssl` parameter means. */
const SSL_VALUES: Readonly<Record<string, Mode>> = { 0: 'disable', false: 'disable', 'no-verify': 'no-verify' };

/** Removes what it reads from the URL's parameters. Those win over the PG* variables. */
export function takeTls(parameters: URLSearchParams): Tls {
  const { ssl, sslmode, sslrootcert, sslcert, sslkey, sslpassword, sslnegotiation } = Object.fromEntries(parameters);
  for (const name of ['ssl', 'sslmode', 'sslrootcert', 'sslcert', 'sslkey', 'sslpassword']) parameters.delete(name);
  const { env } = process;
  const isImplied = ssl || sslrootcert || sslcert || sslnegotiation === 'direct';
  const asked = sslmode || (isImplied ? (SSL_VALUES[ssl ?? ''] ?? 'verify-full') : env.PGSSLMODE || 'disable');
  const mode = MODES.find((known) => known === asked);
  if (!mode) throw wrongValue('sslmode', `one of ${MODES.join(', ')}`, asked);
  const tls = {
    mode,
    sslrootcert: sslrootcert || env.PGSSLROOTCERT || undefined,
    sslcert: sslcert || env.PGSSLCERT || undefined,
    sslkey: sslkey || env.PGSSLKEY || undefined,
    sslpassword,
  };
  // A file that is missing is named now, and not at the first connection.
  tlsChoices(tls);
  return tls;
}

/** The ways to connect, in the order in which to try them. Files are read anew, so that renewed ones are used. */
export function tlsChoices(tls: Tls): (ConnectionOptions | false)[] {
  const { mode, sslrootcert, sslpassword } = tls;
  if (mode === 'disable') return [false];
  const ca = sslrootcert === 'system' ? undefined : fileOf(tls, 'sslrootcert');
  const full = { ca, cert: fileOf(tls, 'sslcert'), key: fileOf(tls, 'sslkey'), passphrase: sslpassword };
  // Anyone can get a certificate from a public authority, so with no CA of the user's the name must match too.
  const signed = ca ? { ...full, checkServerIdentity: () => undefined } : full;
  const unverified = { ...full, rejectUnauthorized: false };
  switch (mode) {
    case 'allow':
      return [false, unverified];
    case 'prefer':
      return [unverified, false];
    case 'no-verify':
      return [unverified];
    case 'require':
      return [sslrootcert ? signed : unverified];
    case 'verify-ca':
      return [signed];
    case 'verify-full':
      return [full];
  }
}

function fileOf(tls: Tls, name: 'sslrootcert' | 'sslcert' | 'sslkey'): string | undefined {
  const path = tls[name];
  if (path === undefined) return undefined;
  let text: string;
  try {
    text = readTextFile(path);
  } catch (cause) {
    throw new ScribeError('INVALID_SETTING', `${name} is ${path}, which cannot be read as text.`, { cause });
  }
  if (text.includes('-----BEGIN ')) return text;
  throw new ScribeError('INVALID_SETTING', `${name} is ${path}, which is not a PEM file.`);
}
