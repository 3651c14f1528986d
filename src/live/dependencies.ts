// What a tree's result depends on: tables, and things that no trigger reports.
import { type ColumnType, familyOf } from '../model/column-type.js';
import type { Table } from '../model/table.js';
import { nodesOf } from '../query/rewrite.js';
import type { Expr, Output, ValueExpr } from '../query/tree.js';

export interface Dependencies {
  readonly scanned: readonly Table[];
  /** The tables that `sql` fragments say they read. */
  readonly declared: readonly Table[];
  /** Whether it reads the clock, or runs code whose reads are unknown. */
  readonly opaque: boolean;
  /** Parameters that read the clock if their value is a word such as "now". */
  readonly moments: readonly ValueExpr[];
}

const CLOCK_FUNCTION =
  /\b(now|age|timeofday|(clock|statement|transaction)_timestamp|current_(date|time|timestamp)|localtime(stamp)?|random)\b/i;
const CLOCK_WORD = /\b(now|today|tomorrow|yesterday)\b/i;

export function namesTheClock(value: string | null): boolean {
  return value !== null && CLOCK_WORD.test(value);
}

export function dependenciesOf(tree: Output): Dependencies {
  const { sources, exprs } = nodesOf(tree);
  return {
    scanned: sources.flatMap((source) => (source.kind === 'table' ? source.table : [])),
    declared: exprs.flatMap((expr) => (expr.kind === 'sql' ? (expr.reads ?? []) : [])),
    opaque: sources.some(({ kind }) => kind === 'function') || exprs.some(isOpaque),
    moments: exprs.flatMap(momentsIn),
  };
}

function momentsIn(expr: Expr): ValueExpr[] {
  // A fragment may cast its operand to anything.
  if (expr.kind === 'sql') return expr.operands.filter((operand) => operand.kind === 'value');
  return expr.kind === 'value' && mayHoldTime(expr.type) ? [expr] : [];
}

function isOpaque(expr: Expr): boolean {
  if (expr.kind === 'call') return typeof expr.name !== 'string' || CLOCK_FUNCTION.test(expr.name);
  if (expr.kind === 'constant') return mayHoldTime(expr.type) && namesTheClock(String(expr.value));
  if (expr.kind === 'cast') return mayHoldTime(expr.type) && familyOf(expr.operand.type) === 'text';
  return (
    expr.kind === 'sql' &&
    (!expr.reads || expr.strings.some((text) => CLOCK_FUNCTION.test(text) || namesTheClock(text)))
  );
}

function mayHoldTime(type: ColumnType): boolean {
  return type.kind === 'array' ? mayHoldTime(type.element) : ['time', 'range', 'other'].includes(familyOf(type));
}
