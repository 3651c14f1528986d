// A stream gives a relation's rows once each, in the order of a cursor, as they arrive.
import { arrayOf, builtin, isBuiltin, TEXT } from '../model/column-type.js';
import { ascending, call, cast, definitely, exists, isIn, not, parameter } from './expr.js';
import { after } from './keyset.js';
import { type Relation, sameExpr } from './relation.js';
import { Encoded, type Expr, type Ordering, type Output, type Query } from './tree.js';

export interface Stream {
  readonly relation: Relation;
  readonly cursor: readonly Ordering[];
  /** The stream starts after these values of the cursor's first fields. */
  readonly initial: readonly Expr[];
  readonly batchSize: Expr;
  readonly item: Output;
}

/** A row's cursor values and then its key, as PostgreSQL's text. */
export type Position = readonly (string | null)[];

/** How far a stream has come: all rows up to `floor` are sent, and so are those in `sent`. */
export interface Progress {
  readonly floor?: Position;
  /** Positions past the floor. They tie on the cursor, and a row that commits later may sort among them. */
  readonly sent: readonly Position[];
}

export const START: Progress = { sent: [] };

const MAX_TIES_KEPT = 1000;

function orderOf({ relation, cursor }: Stream): Ordering[] {
  return [...cursor, ...relation.key.filter((key) => !cursor.some(({ expr }) => sameExpr(expr, key))).map(ascending)];
}

function valuesOf(stream: Stream, position: Position): Expr[] {
  return orderOf(stream)
    .slice(0, position.length)
    .map(({ expr }, index) => parameter(new Encoded(position[index] ?? null), expr.type, 'cursor'));
}

function positionExpr(stream: Stream): Expr {
  return call(
    'jsonb_build_array',
    orderOf(stream).map(({ expr }) => cast(expr, TEXT)),
    builtin('jsonb'),
  );
}

function unsent(stream: Stream, { floor, sent }: Progress): Query {
  const order = orderOf(stream);
  const where = [...stream.relation.query.where];
  const start = floor ? valuesOf(stream, floor) : stream.initial;
  if (start.length > 0) where.push(after(order, start));
  if (sent.length > 0)
    where.push(not(isIn(positionExpr(stream), parameter(sent, arrayOf(builtin('jsonb')), 'cursor'))));
  return { ...stream.relation.query, where, orderBy: order };
}

/** Whether there is a row to send. */
export function hasUnsent(stream: Stream, progress: Progress): Output {
  return { kind: 'value', expr: exists(unsent(stream, progress)) };
}

/** The positions of the next batch. */
export function nextPositions(stream: Stream, progress: Progress): Output {
  return {
    kind: 'list',
    query: { ...unsent(stream, progress), limit: stream.batchSize },
    item: { kind: 'value', expr: positionExpr(stream) },
  };
}

/** The next batch that goes no further than `ceiling`: its positions, and then its rows. */
export function nextBatch(stream: Stream, progress: Progress, ceiling: Position): Output {
  const rest = unsent(stream, progress);
  const beyond = after(rest.orderBy, valuesOf(stream, ceiling));
  const query = { ...rest, where: [...rest.where, not(definitely(beyond))], limit: stream.batchSize };
  return {
    kind: 'object',
    entries: [
      ['positions', { kind: 'list', query, item: { kind: 'value', expr: positionExpr(stream) } }],
      ['rows', { kind: 'list', query, item: stream.item }],
    ],
  };
}

export function advance(stream: Stream, progress: Progress, batch: readonly Position[]): Progress {
  const all = [...progress.sent, ...batch];
  const last = batch.at(-1);
  if (!last) return progress;
  const cursorOf = (position: Position): string => JSON.stringify(position.slice(0, stream.cursor.length));
  const ties = all.filter((position) => cursorOf(position) === cursorOf(last));
  if (last.length === stream.cursor.length) return { floor: last, sent: [] };
  if (ties.length > MAX_TIES_KEPT) return { floor: last, sent: progress.sent };
  const passed = all.findLast((position) => cursorOf(position) !== cursorOf(last));
  return { floor: passed?.slice(0, stream.cursor.length) ?? progress.floor, sent: ties };
}

/** Whether the cursor is a time, which a transaction may take long before it first writes. */
export function followsTheClock({ cursor }: Stream): boolean {
  return cursor.some(({ expr }) => isBuiltin(expr.type, 'timestamp', 'timestamptz', 'date'));
}
