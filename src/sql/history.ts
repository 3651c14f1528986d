// The SQL for reading versions, and for telling the triggers who is writing.
import { TEXT } from '../model/column-type.js';
import { historyName } from '../model/history.js';
import { type Table, uniqueKeys } from '../model/table.js';
import { parameter } from '../query/expr.js';
import { Deferred, type Write } from '../query/tree.js';
import { literal, qualified } from './quote.js';
import type { StatementBuilder } from './statement.js';
import { ACTOR_SETTING } from './triggers/history.js';

/** PostgreSQL's policies on a table do not cover its history, so a login that they bind sees none of it. */
export function versionsOfTable(table: Table): string {
  const isBound = `row_security_active(${literal(qualified(table))}::regclass)`;
  return `(SELECT * FROM ${qualified(historyName(table))} WHERE NOT ${isBound})`;
}

/** A version as a row of its table, for an SQL function that takes one. */
export function recordOfVersion(alias: string, table: Table): string {
  return `json_populate_record(NULL::${qualified(table)}, to_json(${alias}.*))`;
}

const ACTOR = parameter(
  new Deferred(({ session }) => session?.userId?.toString() ?? null),
  TEXT,
  "The session's userId",
);

/**
 * What a write returns so as to name its actor. Triggers fire after that, and the setting ends with the transaction.
 * A deletion or a change of key may cascade into a versioned table, so those name theirs too.
 */
export function namingActor(write: Write, builder: StatementBuilder): string[] {
  const { table } = write.target;
  const changesKey =
    write.kind === 'update' &&
    [...write.set.keys()].some(({ field }) => uniqueKeys(table).some(({ fields }) => fields.includes(field)));
  if (!table.versioned && write.kind !== 'delete' && !changesKey) return [];
  const actor = builder.value(ACTOR);
  return [`(CASE WHEN ${actor} IS NOT NULL THEN set_config('${ACTOR_SETTING}', ${actor}, true) END)`];
}
