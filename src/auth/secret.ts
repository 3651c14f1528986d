import { hash, timingSafeEqual } from 'node:crypto';
import { ScribeError } from '../model/errors.js';

const MIN_SECRET_LENGTH = 16;

/** Digests have one length, so the comparison's time says nothing of the secret's. */
export function secretMatcher(secret: string): (given: string) => boolean {
  const digest = (text: string): Buffer => hash('sha256', text, 'buffer');
  const expected = digest(secret);
  return (given) => timingSafeEqual(digest(given), expected);
}

/** `name` is the setting that holds it. */
export function checkedSecret(name: string, secret: string | undefined): string | undefined {
  if (secret === undefined || secret.length >= MIN_SECRET_LENGTH) return secret;
  throw new ScribeError('INVALID_SETTING', `${name} must be at least ${MIN_SECRET_LENGTH} characters long.`, {
    hint: 'Make one with: openssl rand -base64 32',
  });
}
