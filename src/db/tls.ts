// `sslmode` and its files, with libpq's meanings.
import type { ConnectionOptions } from 'node:tls';
import { readTextFile } from '../files/text.js';
import { wrongValue } from '../files/variables.js';
import { ScribeError } from '../model/errors.js';

const MODES = ['disable', 'allow', 'prefer', 'no-verify', 'require', 'verify-ca', 'verify-full'] as const;
type Mode = (typeof MODES)[number];

/** Each URL parameter, and the variable that stands in for it. */
export const TLS_PARAMETERS = [
  ['ssl', undefined],
  ['sslmode', 'PGSSLMODE'],
  ['sslrootcert', 'PGSSLROOTCERT'],
  ['sslcert', 'PGSSLCERT'],
  ['sslkey', 'PGSSLKEY'],
  ['sslpassword', undefined],
] as const;

type Parameters = Readonly<Partial<Record<(typeof TLS_PARAMETERS)[number][0], string>>>;

export interface Tls extends Parameters {
  readonly mode: Mode;
}

/** What pg's own `ssl` parameter means. */
const SSL_VALUES: Readonly<Record<string, Mode>> = { 0: 'disable', false: 'disable', 'no-verify': 'no-verify' };

export function readTls(parameters: Parameters): Tls {
  const { ssl, sslmode, sslrootcert, sslcert } = parameters;
  const implied = ssl ? (SSL_VALUES[ssl] ?? 'verify-full') : sslrootcert || sslcert ? 'verify-full' : 'disable';
  const mode = MODES.find((known) => known === (sslmode ?? implied));
  if (!mode) throw wrongValue('sslmode', `one of ${MODES.join(', ')}`, sslmode ?? '');
  const tls = { ...parameters, mode };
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
