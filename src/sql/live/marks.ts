// Marks carry the digests of the keys that a read used, inside its JSON text, so that both come from one evaluation.
// They are set off by control characters, which JSON text never holds unescaped.
import { builtin, type ColumnType, TEXT } from '../../model/column-type.js';
import { integer, scalar } from '../../query/expr.js';
import { selectAll } from '../../query/relation.js';
import type { Expr, Output, Query } from '../../query/tree.js';
import { typeName } from '../quote.js';
import { digest } from './change-log.js';

/** A column whose values narrow a read, and its number among those of the statement. */
export interface MarkedColumn {
  readonly slot: number;
  readonly tag: number;
  readonly type: ColumnType;
}

/** Stands for too many values to list. */
export const ANY_VALUE = '*';
const MAX_CANDIDATES = 500;
const OPERAND = '\0';

/** A value of this type is written into the result as it is. */
const VERBATIM = builtin('json');

function fragment(text: string, operands: readonly Expr[], type: ColumnType = TEXT): Expr {
  return { kind: 'sql', strings: text.split(OPERAND), operands, type, nullable: false };
}

function digestOf(value: string, { tag, type }: MarkedColumn): string {
  return `(${digest(`${value}::${typeName(type)}`, tag)})::text`;
}

export function markValue(column: MarkedColumn, value: Expr): Expr {
  return fragment(`';${column.slot},' || ${digestOf(OPERAND, column)}`, [value]);
}

export function markElements(column: MarkedColumn, array: Expr): Expr {
  const digests = `string_agg(${digestOf('element', column)}, ',')`;
  const listed = `(SELECT ${digests} FROM unnest(${OPERAND}) AS e(element))`;
  const text = `';${column.slot},' || CASE WHEN cardinality(${OPERAND}) > ${MAX_CANDIDATES} THEN '${ANY_VALUE}' ELSE ${listed} END`;
  return fragment(text, [array, array]);
}

/** Marks `value` for each row of `query`. */
export function markRows(column: MarkedColumn, query: Query, value: Expr): Expr {
  const first = { ...query, limit: integer(MAX_CANDIDATES + 1) };
  const digests = `string_agg(DISTINCT ${digestOf(OPERAND, column)}, ',')`;
  const text = `';${column.slot},' || CASE WHEN count(*) > ${MAX_CANDIDATES} THEN '${ANY_VALUE}' ELSE ${digests} END`;
  return scalar(selectAll({ kind: 'derived', row: Symbol('candidates'), query: first }), fragment(text, [value]));
}

/** Gives `{"":␁marks,"":output,"":␂}`. */
export function withMarks(output: Output, marks: readonly Expr[]): Output {
  if (marks.length === 0) return output;
  const open = ['chr(1)', ...marks.map(() => `coalesce(${OPERAND}, '')`)].join(' || ');
  const parts: Output[] = [
    { kind: 'value', expr: fragment(open, marks, VERBATIM) },
    output,
    { kind: 'value', expr: fragment('chr(2)', [], VERBATIM) },
  ];
  return { kind: 'object', entries: parts.map((part) => ['', part]) };
}

// biome-ignore lint/suspicious/noControlCharactersInRegex: they are what sets marks off
const WRAPPING = /\{"":\x01([^"]*),"":|,"":\x02\}/g;

/** The JSON text without its marks. `found` gets each digest, or ANY_VALUE. */
export function stripMarks(text: string, found: (slot: number, digest: string) => void): string {
  return text.replace(WRAPPING, (_, marks?: string) => {
    for (const mark of marks?.split(';') ?? []) {
      const [slot, ...digests] = mark.split(',');
      for (const value of digests) found(Number(slot), value);
    }
    return '';
  });
}
