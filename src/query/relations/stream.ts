// A stream gives a relation's rows once each, in the order of a cursor, as they arrive.
import { arrayOf, isBuiltin, JSONB, TEXT } from '../../model/column-type.js';
import { after } from '../arguments/keyset.js';
import { and, binary, call, cast, definitely, exists, FALSE, isIn, not, parameter } from '../expr.js';
import { arrange, ordered, type Relation } from '../relation.js';
import { Encoded, type Expr, type Ordering, type Output, type Query } from '../tree.js';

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

/** How far a stream has come: all rows before `floor` are sent, and so are those in `sent`. */
export interface Progress {
  readonly floor?: { readonly position: Position; readonly isSent: boolean };
  /** Rows that tie on the cursor. They are listed, because a row that commits later may sort among them. */
  readonly sent: readonly Position[];
}

/** What PostgreSQL says of a batch. It decides what ties, because equal values may be spelled differently. */
export interface Batch {
  readonly positions: readonly { readonly position: Position; readonly tiesWithCeiling: boolean }[];
  readonly sentTiesWithCeiling: boolean;
  readonly floorTiesWithCeiling: boolean;
}

export const START: Progress = { sent: [] };

const MAX_TIES_KEPT = 1000;

function orderOf({ relation, cursor }: Stream): readonly Ordering[] {
  return ordered(arrange(relation, { orderBy: cursor })).orderBy;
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
    JSONB,
  );
}

function unsent(stream: Stream, { floor, sent }: Progress): Query {
  const order = orderOf(stream);
  const where = [...stream.relation.query.where];
  const start = floor ? valuesOf(stream, floor.position) : stream.initial;
  if (start.length > 0) where.push(after(order, start, floor?.isSent === false));
  if (sent.length > 0) where.push(not(isIn(positionExpr(stream), parameter(sent, arrayOf(JSONB), 'cursor'))));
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

/** The next batch that goes no further than `ceiling`: a `Batch`, and then its rows. */
export function nextBatch(stream: Stream, progress: Progress, ceiling: Position): Output {
  const rest = unsent(stream, progress);
  const beyond = after(rest.orderBy, valuesOf(stream, ceiling));
  const query = { ...rest, where: [...rest.where, not(definitely(beyond))], limit: stream.batchSize };
  const top = valuesOf(stream, ceiling.slice(0, stream.cursor.length));
  const ties = (values: readonly Expr[]): Output => ({
    kind: 'value',
    expr:
      values.length === 0
        ? FALSE
        : and(top.map((value, index) => binary(value, 'IS NOT DISTINCT FROM', values[index] ?? value))),
  });
  const entries: [string, Output][] = [
    ['position', { kind: 'value', expr: positionExpr(stream) }],
    ['tiesWithCeiling', ties(stream.cursor.map(({ expr }) => expr))],
  ];
  return {
    kind: 'object',
    entries: [
      ['sentTiesWithCeiling', ties(valuesOf(stream, progress.sent[0] ?? []))],
      ['floorTiesWithCeiling', ties(valuesOf(stream, progress.floor?.position ?? []))],
      ['positions', { kind: 'list', query, item: { kind: 'object', entries } }],
      ['rows', { kind: 'list', query, item: stream.item }],
    ],
  };
}

export function advance(stream: Stream, progress: Progress, batch: Batch): Progress {
  const { positions, sentTiesWithCeiling, floorTiesWithCeiling } = batch;
  const last = positions.at(-1);
  if (!last) return progress;
  const earlier = sentTiesWithCeiling ? progress.sent : [];
  const sent = [
    ...earlier,
    ...positions.flatMap(({ position, tiesWithCeiling }) => (tiesWithCeiling ? [position] : [])),
  ];
  const cursor = last.position.slice(0, stream.cursor.length);
  if (!last.tiesWithCeiling || cursor.length === last.position.length || sent.length > MAX_TIES_KEPT) {
    // Past that many ties, the key decides what is sent. The first is kept, to show that they go on.
    const kept =
      progress.sent.length > 0 && (sentTiesWithCeiling || !last.tiesWithCeiling) ? progress.sent : sent.slice(0, 1);
    return {
      floor: { position: last.position, isSent: true },
      sent: cursor.length === last.position.length ? [] : kept,
    };
  }
  return { floor: floorTiesWithCeiling ? progress.floor : { position: cursor, isSent: false }, sent };
}

/** Whether the cursor is a time, which a transaction may take long before it first writes. */
export function followsTheClock({ cursor }: Stream): boolean {
  return cursor.some(({ expr }) => isBuiltin(expr.type, 'timestamp', 'timestamptz', 'date'));
}

/** The ceiling's time, if a transaction that began after it can write only later rows. */
export function latestStart({ cursor: [first] }: Stream, [time = null]: Position): string | null {
  return first && !first.descending && isBuiltin(first.expr.type, 'timestamptz') ? time : null;
}
