import type { Executor } from '../db/executor.js';
import { ScribeError } from '../model/errors.js';
import { FORMAT, type OwnTable } from '../sql/ddl/bookkeeping.js';
import { OWN_TABLE } from '../sql/ddl/catalog.js';

/** Whether one of Scribe's own tables exists. One that a later version has upgraded is an error. */
export async function hasOwnTable(executor: Executor, name: OwnTable): Promise<boolean> {
  const [row] = await executor.query<{ comment: string | null }>(OWN_TABLE, [name]);
  const format = Number(/\d+/.exec(row?.comment ?? '')?.[0] ?? FORMAT);
  assertKnownFormat(name, format, FORMAT);
  return row !== undefined;
}

export function assertKnownFormat(table: string, format: number, known: number): void {
  if (format <= known) return;
  throw new ScribeError('SCHEMA_MISMATCH', `scribe.${table} has format ${format}, and this Scribe reads ${known}.`, {
    hint: 'Upgrade the scribeql package.',
  });
}
