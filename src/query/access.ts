// The one place where access is decided. Every read and write passes through here before it becomes SQL.
import { ScribeError } from '../model/errors.js';
import type { Table } from '../model/table.js';
import { Rewriter } from './rewrite.js';
import type { Output, Write } from './tree.js';

export const ADMIN = 'admin';

export function authorizeRead(output: Output, role: string): Output {
  if (role === ADMIN) return output;
  return new Rewriter({ source: (source) => ('table' in source ? deny(role, 'read', source.table) : source) }).output(
    output,
  );
}

export function authorizeWrite<W extends Write>(write: W, role: string): W {
  return role === ADMIN ? write : deny(role, write.kind, write.target.table);
}

function deny(role: string, action: string, table: Table): never {
  throw new ScribeError('FORBIDDEN', `No rule allows the role "${role}" to ${action} ${table.model}.`);
}
