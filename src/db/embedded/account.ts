// PostgreSQL refuses to run as root, so root runs it as someone else.
import { lchownSync, readdirSync, statSync } from 'node:fs';
import { join } from 'node:path';

/** Who to run a program as. It is empty for the current user. */
export interface Account {
  readonly uid?: number;
  readonly gid?: number;
}

export const NOBODY: Account = { uid: 65534, gid: 65534 };

/** For root, the ordinary user who owns `path`, if there is one. That user can then still use what root makes there. */
export function ownerOf(path: string): Account | undefined {
  if (process.getuid?.() !== 0) return {};
  const stats = statSync(path, { throwIfNoEntry: false });
  return stats?.uid ? { uid: stats.uid, gid: stats.gid } : undefined;
}

export function giveTo({ uid, gid }: Account, path: string): void {
  if (uid !== undefined && gid !== undefined) lchownSync(path, uid, gid);
}

export function giveTreeTo(account: Account, folder: string): void {
  for (const entry of readdirSync(folder, { withFileTypes: true })) {
    (entry.isDirectory() ? giveTreeTo : giveTo)(account, join(folder, entry.name));
  }
  giveTo(account, folder);
}
