// Runs whole queries that a user wrote, and shapes what they give.

import type { RowFormat } from '../../db/config/options.js';
import type { Step } from '../../db/executor.js';
import { toObjects, toWire } from '../../db/wire/values.js';
import { ScribeError } from '../../model/errors.js';
import { ADMIN } from '../../query/roles/role.js';
import { altersSession } from '../../sql/raw/script.js';
import { commandOf } from '../../sql/raw/tokens.js';
import { MAX_PARAMETERS } from '../../sql/statement.js';
import type { SqlText } from '../running/awaitable.js';
import type { Context } from '../running/context.js';
import { misuse } from '../state.js';

export interface RawResult {
  rows(format?: RowFormat): unknown[];
  /** How many rows the statement wrote, or for a query gave. */
  readonly affected: number;
}

/** PostgreSQL itself stops a write from a replica or a second attempt, but not these. Version 15 misses large objects. */
const UNSEEN_WRITES = /pg_notify|advisory_|dblink|\blo_?(creat|from_bytea|import|put|write|truncate|unlink)/i;

export function assertAdmin({ role }: Context): void {
  if (role !== ADMIN) throw new ScribeError('FORBIDDEN', 'Access rules cannot be applied to a whole query in SQL.');
}

export function statementStep({ text, parameters }: SqlText): Step {
  if (parameters.length > MAX_PARAMETERS) {
    throw new ScribeError('LIMIT_EXCEEDED', `A statement can hold at most ${MAX_PARAMETERS} separate values.`, {
      hint: 'An array counts as one value: use = ANY(…) or unnest(…).',
    });
  }
  const isRead = /^(select|with|values|table|show)$/.test(commandOf(text)) && !UNSEEN_WRITES.test(text);
  return { text: checked(text), values: toWire(parameters), isRead };
}

export function scriptStep({ text, parameters }: SqlText): Step {
  if (parameters.length > 0)
    throw misuse('A script cannot take values.', 'Use sql.batch() for several statements that have some.');
  return { text: checked(text), values: undefined };
}

/** The protocol ends a text at its first NUL. */
function checked(text: string): string {
  if (text.includes('\0')) throw misuse('The SQL holds a NUL character.');
  return text;
}

/** Gives one result for each statement. */
export async function sendRaw(context: Context, steps: readonly Step[]): Promise<RawResult[]> {
  const { database, executor, caller } = context.ambient();
  const { bigint, camelCase } = database.options;
  // A program that sends a SET by itself, outside any request, can only mean it for the statements that follow.
  const mayLast = !caller && !executor.inTransaction && steps.length === 1 && steps[0]?.values !== undefined;
  const sent = mayLast ? steps : steps.map((step) => ({ ...step, altersSession: altersSession(step.text) }));
  return (await executor.send(sent)).map((answer) => ({
    rows: (format) => toObjects(answer, { bigint, camelCase, ...format }),
    affected: Number(/\d+$/.exec(answer.tag)?.[0] ?? 0),
  }));
}

export function atMostOne(rows: readonly unknown[]): unknown {
  if (rows.length <= 1) return rows[0] ?? null;
  throw new ScribeError('INVALID_QUERY', `The query gave ${rows.length} rows, where at most one was expected.`);
}

export function exactlyOne(rows: readonly unknown[]): unknown {
  if (rows.length === 0) throw new ScribeError('NOT_FOUND', 'The query gave no row, where one was expected.');
  return atMostOne(rows);
}
