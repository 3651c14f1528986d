// Paging by position: a cursor holds a row's sort keys, so a deep page costs what the first does.
import { createHash } from 'node:crypto';
import { builtin, TEXT } from '../../model/column-type.js';
import { badInput } from '../../model/errors.js';
import { whenKnown } from '../deferred.js';
import { and, binary, call, cast, equals, FALSE, fixedText, isNull, not, or, parameter, TRUE } from '../expr.js';
import { nodesOf } from '../rewrite.js';
import { Encoded, type Expr, type Ordering } from '../tree.js';

export function reversed(orderBy: readonly Ordering[]): Ordering[] {
  return orderBy.map(({ expr, descending, nullsFirst }) => ({
    expr,
    descending: !descending,
    nullsFirst: !nullsFirst,
  }));
}

/** Holds for the rows that sort after the given values of the sort keys. */
export function after(orderBy: readonly Ordering[], position: readonly Expr[], orEqual = false): Expr {
  const steps = orderBy.flatMap((ordering, index) => (position[index] ? { ...ordering, value: position[index] } : []));
  const [first] = steps;
  if (!first) return or([]);
  if (steps.every(({ expr, descending }) => !expr.nullable && descending === first.descending)) {
    // A row comparison is one index condition, however many ties there are.
    const row = (values: Expr[]): Expr => call('ROW', values, TEXT);
    return binary(
      row(steps.map(({ expr }) => expr)),
      `${first.descending ? '<' : '>'}${orEqual ? '=' : ''}`,
      row(steps.map(({ value }) => value)),
    );
  }
  const { expr, value, descending, nullsFirst } = first;
  const rest = steps.length > 1 ? after(orderBy.slice(1), position.slice(1), orEqual) : orEqual ? TRUE : FALSE;
  const ranges = [and([equals(expr, value), rest]), binary(expr, descending ? '<' : '>', value)];
  if (!expr.nullable) return and([binary(expr, descending ? '<=' : '>=', value), disjoint(ranges)]);
  const [last, other] = nullsFirst ? [value, expr] : [expr, value];
  return disjoint([...ranges, and([isNull(expr), isNull(value), rest]), and([isNull(last), not(isNull(other))])]);
}

function disjoint(ranges: readonly Expr[]): Expr {
  return { ...or(ranges), kind: 'or', operands: ranges, isDisjoint: true };
}

/** A row's cursor. Keys are kept as PostgreSQL's text, which loses no microsecond or digit. */
export function cursorOf(orderBy: readonly Ordering[]): Expr {
  const keys = call(
    'json_build_array',
    [fixedText(fingerprint(orderBy)), ...orderBy.map(({ expr }) => cast(expr, TEXT))],
    builtin('json'),
  );
  const bytes = call('convert_to', [cast(keys, TEXT), fixedText('UTF8')], builtin('bytea'));
  return call(
    'translate',
    [call('encode', [bytes, fixedText('base64')], TEXT), fixedText('+/=\n'), fixedText('-_')],
    TEXT,
  );
}

/** The sort keys in a cursor, which may be deferred. */
export function positionOf(cursor: unknown, orderBy: readonly Ordering[], path: string): Expr[] {
  const expected = fingerprint(orderBy);
  return orderBy.map(({ expr }, index) => {
    const key = whenKnown(cursor, (known) => new Encoded(decode(known, expected, orderBy, path)[index] ?? null));
    // Shown a position near the end, PostgreSQL finds so cheap a plan that it makes a new one for every page after.
    return { ...parameter(key, expr.type, path), nullable: expr.nullable, isHidden: true };
  });
}

function decode(cursor: unknown, expected: string, orderBy: readonly Ordering[], path: string): (string | null)[] {
  let parts: unknown;
  try {
    parts = JSON.parse(Buffer.from(String(cursor), 'base64url').toString());
  } catch {
    throw badInput(path, 'is not a cursor');
  }
  const isKey = (part: unknown): boolean => part === null || (typeof part === 'string' && !part.includes('\0'));
  if (!Array.isArray(parts) || !parts.every(isKey) || parts.length < 2) throw badInput(path, 'is not a cursor');
  if (parts[0] !== expected || parts.length !== orderBy.length + 1)
    throw badInput(path, 'is a cursor for another list or order');
  return parts.slice(1);
}

function fingerprint(orderBy: readonly Ordering[]): string {
  const parts = orderBy.map(({ expr, descending, nullsFirst }) => [
    descending,
    nullsFirst,
    nodesOf({ kind: 'value', expr }).exprs.flatMap((node) =>
      node.kind === 'column' ? `${node.row.description}.${node.column.field}` : [],
    ),
  ]);
  return createHash('sha256').update(JSON.stringify(parts)).digest('base64url').slice(0, 6);
}
