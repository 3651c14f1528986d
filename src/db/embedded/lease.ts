// A command holds a connection to the supervisor for as long as it needs the database. The system closes that
// connection however the command ends. The supervisor sends one greeting; any byte sent back releases the lease.
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { ErrorCode } from '../../model/errors.js';
import type { Folder } from './folder.js';

/** It never carries the URL, because any user of the machine may connect. */
export type Greeting =
  | { readonly kind: 'ready' }
  | { readonly kind: 'failed'; readonly code: ErrorCode; readonly message: string; readonly hint?: string };

/** Whether the address is a file, which outlives a supervisor that is killed. */
export const ADDRESS_IS_FILE = process.platform !== 'linux' && process.platform !== 'win32';

/** Only one process can listen here, which makes it the folder's lock too. */
export function supervisorAddress({ id }: Folder): string {
  if (ADDRESS_IS_FILE) return join(tmpdir(), `${id}.sock`);
  return process.platform === 'linux' ? `\0${id}` : `\\\\.\\pipe\\${id}`;
}
