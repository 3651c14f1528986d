// Bearer tokens: verifying them, and issuing Scribe's own.
import { createPublicKey, type KeyObject } from 'node:crypto';
import type { JWTPayload, JWTVerifyGetKey } from 'jose';
import { LRUCache } from 'lru-cache';
import { ScribeError } from '../model/errors.js';
import { type Identity, type JwtOptions, type Session, unauthenticated, validSession } from './session.js';

const MIN_SECRET_BYTES = 32;
const ASYMMETRIC = [
  'RS256',
  'RS384',
  'RS512',
  'PS256',
  'PS384',
  'PS512',
  'ES256',
  'ES384',
  'ES512',
  'EdDSA',
  'Ed25519',
];
/** Marks Scribe's own tokens, whose claims need no mapping. */
const OWN_TYPE = 'scribe+jwt';
/** How long a verified token is taken on trust, which is also how long a withdrawn key lingers. */
const REMEMBER_MS = 60_000;

type Jose = typeof import('jose');

let jose: Promise<Jose> | undefined;

/** It is loaded for the first token, because its many files would slow every start. */
function loadJose(): Promise<Jose> {
  jose ??= import('jose');
  return jose;
}

export class Tokens {
  readonly #secret: Uint8Array | undefined;
  readonly #publicKey: JWTVerifyGetKey | undefined;
  readonly #verified = new LRUCache<string, Identity>({
    maxSize: 8 * 2 ** 20,
    sizeCalculation: (_, token) => 3 * token.length,
    ttl: REMEMBER_MS,
  });

  constructor(private readonly options: JwtOptions) {
    const { secret, publicKey, jwksUrl } = options;
    if (secret !== undefined && Buffer.byteLength(secret) < MIN_SECRET_BYTES) {
      throw new ScribeError(
        'INVALID_SETTING',
        `SCRIBE_JWT_SECRET must be at least ${MIN_SECRET_BYTES} characters long.`,
        {
          hint: 'Make one with: openssl rand -base64 32',
        },
      );
    }
    if (publicKey !== undefined && jwksUrl !== undefined)
      throw new ScribeError('INVALID_SETTING', 'Give a public key or a JWKS URL, not both.');
    this.#secret = secret === undefined ? undefined : Buffer.from(secret);
    const key = publicKey === undefined ? undefined : readPublicKey(publicKey);
    this.#publicKey = key ? () => key : jwksUrl === undefined ? undefined : remoteKeys(readJwksUrl(jwksUrl));
  }

  get canIssue(): boolean {
    return this.#secret !== undefined;
  }

  verify(token: string): Identity | Promise<Identity> {
    const known = this.#verified.get(token);
    return known && (known.expiresAt ?? Number.POSITIVE_INFINITY) > Date.now() ? known : this.#verify(token);
  }

  async issue({ role, userId }: Session, seconds: number): Promise<{ token: string; expiresAt: Date }> {
    const { issuer: iss, audience: aud } = this.options;
    if (!this.#secret) throw new ScribeError('INVALID_SETTING', 'Issuing tokens needs SCRIBE_JWT_SECRET.');
    const exp = Math.floor(Date.now() / 1000) + seconds;
    const { SignJWT } = await loadJose();
    const unsigned = new SignJWT({ role, sub: userId, iss, aud, exp })
      .setIssuedAt()
      .setProtectedHeader({ alg: 'HS256', typ: OWN_TYPE });
    return { token: await unsigned.sign(this.#secret), expiresAt: new Date(exp * 1000) };
  }

  async #verify(token: string): Promise<Identity> {
    const { issuer, audience, session: map } = this.options;
    const [secret, publicKey] = [this.#secret, this.#publicKey];
    if (!secret && !publicKey)
      throw unauthenticated('This server accepts no tokens.', 'Set SCRIBE_JWT_SECRET or SCRIBE_JWKS_URL.');
    // The algorithm picks the kind of key, so that a public key can never be taken for a shared secret.
    const algorithms = [...(secret ? ['HS256'] : []), ...(publicKey ? ASYMMETRIC : [])];
    const getKey: JWTVerifyGetKey = (header, parts) =>
      header.alg === 'HS256' || !publicKey ? (secret as Uint8Array) : publicKey(header, parts);

    const { jwtVerify, errors } = await loadJose();
    const { payload, protectedHeader } = await jwtVerify(token, getKey, { algorithms, issuer, audience }).catch(
      (error: unknown) => {
        throw unauthenticated(whyRefused(error, errors));
      },
    );
    const isOwn = protectedHeader.alg === 'HS256' && protectedHeader.typ === OWN_TYPE;
    const session = validSession(
      map && !isOwn ? await mapped(map, payload) : { ...payload, userId: payload.sub },
      'The token',
    );
    const identity = { session, expiresAt: payload.exp === undefined ? undefined : payload.exp * 1000 };
    this.#verified.set(token, identity);
    return identity;
  }
}

async function mapped(map: NonNullable<JwtOptions['session']>, claims: JWTPayload): Promise<Session> {
  try {
    return await map(claims);
  } catch (error) {
    throw error instanceof ScribeError ? error : unauthenticated("The token's claims give no session.");
  }
}

function remoteKeys(url: URL): JWTVerifyGetKey {
  let keys: JWTVerifyGetKey | undefined;
  return async (header, parts) => {
    const { createRemoteJWKSet } = await loadJose();
    keys ??= createRemoteJWKSet(url);
    return keys(header, parts);
  };
}

function whyRefused(error: unknown, errors: Jose['errors']): string {
  if (error instanceof errors.JWTExpired) return 'The token has expired.';
  if (error instanceof errors.JWTClaimValidationFailed) return `The token's "${error.claim}" claim is not accepted.`;
  if (error instanceof errors.JOSEAlgNotAllowed) return "The token's algorithm is not accepted.";
  return 'The token could not be verified.';
}

function readPublicKey(pem: string): KeyObject {
  try {
    return createPublicKey(pem.replaceAll('\\n', '\n'));
  } catch (error) {
    throw new ScribeError('INVALID_SETTING', 'SCRIBE_JWT_PUBLIC_KEY is not a public key in PEM form.', {
      cause: error,
    });
  }
}

function readJwksUrl(url: string): URL {
  if (URL.canParse(url) && /^https?:$/.test(new URL(url).protocol)) return new URL(url);
  throw new ScribeError('INVALID_SETTING', 'SCRIBE_JWKS_URL is not an http or https URL.');
}
