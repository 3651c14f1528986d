import type { Executor } from '../../db/executor.js';
import { READ_MIGRATIONS } from '../../sql/ddl/bookkeeping.js';
import { hasOwnTable } from '../bookkeeping.js';
import { explainRefusal, NOTHING_CHANGED } from '../failure.js';
import { inOrder, type Migration } from './folder.js';

export interface HistoryEntry {
  readonly name: string;
  /** An `edited` or `missing` migration was applied, and its file has since changed or gone. */
  readonly state: 'applied' | 'pending' | 'edited' | 'missing';
}

/** Every migration that the folder or the database knows, in order. */
export async function readHistory(executor: Executor, migrations: readonly Migration[]): Promise<HistoryEntry[]> {
  const rows = (await hasOwnTable(executor, 'migrations'))
    ? await executor.query<{ name: string; checksum: string }>(READ_MIGRATIONS).catch((error) => {
        throw explainRefusal(error, 'Cannot read which migrations were applied', NOTHING_CHANGED);
      })
    : [];
  const applied = new Map(rows.map(({ name, checksum }) => [name, checksum]));
  const files = new Map(migrations.map(({ name, checksum }) => [name, checksum]));
  return [...new Set([...files.keys(), ...applied.keys()])].sort(inOrder).map((name) => {
    if (!files.has(name)) return { name, state: 'missing' };
    if (!applied.has(name)) return { name, state: 'pending' };
    return { name, state: files.get(name) === applied.get(name) ? 'applied' : 'edited' };
  });
}
