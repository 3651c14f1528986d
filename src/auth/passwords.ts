import { randomUUID } from 'node:crypto';
import { badInput } from '../model/errors.js';

const MIN_LENGTH = 8;
const MAX_LENGTH = 1024;

let decoy: Promise<string> | undefined;

/** argon2id, with the library's defaults, which are OWASP's: 19 MiB and two passes. */
export async function hashPassword(password: string): Promise<string> {
  const { hash } = await import('@node-rs/argon2');
  return hash(password);
}

export function assertGoodPassword(password: unknown, path: string): asserts password is string {
  if (typeof password !== 'string' || password.length < MIN_LENGTH || password.length > MAX_LENGTH) {
    throw badInput(path, `must be from ${MIN_LENGTH} to ${MAX_LENGTH} characters long`);
  }
}

export function isBcrypt(hash: string): boolean {
  return /^\$2[aby]\$\d\d\$.{53}$/.test(hash);
}

/** With no usable hash it checks a decoy, so that an unknown name takes as long as a wrong password. */
export async function verifyPassword(hash: string | null | undefined, password: string): Promise<boolean> {
  decoy ??= hashPassword(randomUUID());
  const stand = await decoy;
  if (password.length > MAX_LENGTH) return false;
  if (hash && isBcrypt(hash)) return (await import('bcryptjs')).compare(password, hash);
  const { verify } = await import('@node-rs/argon2');
  return verify(hash?.startsWith('$argon2') ? hash : stand, password).catch(() => false);
}
