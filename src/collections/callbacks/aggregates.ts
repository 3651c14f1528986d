// `count`, `sum`, `avg`, `min` and `max`, in the callbacks of a grouped collection.
import { FLOAT8, INT4 } from '../../model/column-type.js';
import { aggregate, cast, nullOf, within } from '../../query/expr.js';
import { AGGREGATES, aggregateOver } from '../../query/relations/aggregates.js';
import { RowReplacer } from '../../query/relations/through.js';
import { readsAny, rowsOf } from '../../query/rewrite.js';
import type { Expr } from '../../query/tree.js';
import { type Groups, misuse, Stateful } from '../state.js';
import { type Callable, intrinsic } from './compiled.js';
import { isWhole, toTerm, widen } from './convert.js';
import { expose, exposeFact } from './stand-ins.js';
import { describe, operandOf, termOf, untranslatable } from './term.js';

/** The groups of the callbacks that are running, innermost last. Callbacks never wait, so one list serves. */
const open: Groups[] = [];

export function withGroups<T>(groups: Groups | undefined, work: () => T): T {
  if (!groups) return work();
  open.push(groups);
  try {
    return work();
  } finally {
    open.pop();
  }
}

/** Refuses a value that differs among the rows of a group. */
export function assertGrouped(groups: Groups | undefined, expr: Expr): void {
  if (!groups) return;
  const outside = new RowReplacer([groups.row], (read) => nullOf(read.type)).expr(expr);
  if (readsAny(outside, rowsOf(groups.members.query.from))) {
    throw misuse(
      'A field that is not grouped by is used outside an aggregate.',
      'Wrap it in count, sum, avg, min or max.',
    );
  }
}

export function countRows({ state }: Stateful): object {
  return exposeFact(state, cast(aggregateOver(state.relation, 'count', []), INT4));
}

/** `build` gets the operand as the group's own rows see it. */
function overGroup(name: string, operand: Expr | undefined, build: (operands: Expr[]) => Expr): Expr {
  const reads = ({ row, members }: Groups): boolean =>
    operand !== undefined && readsAny(operand, [row, ...rowsOf(members.query.from)]);
  const groups = open.findLast(reads) ?? open.at(-1);
  if (!groups) throw misuse(`${name}() needs groups.`, 'Call groupAll() or groupBy() first.');
  const unwrap = new RowReplacer([groups.row], (read) => {
    if (read.kind === 'within' && read.expr.kind !== 'aggregate') return read.expr;
    throw untranslatable(`${name}() of another aggregate`, 'Group again first.');
  });
  return within(groups.row, build(operand ? [unwrap.expr(operand)] : []));
}

export const countOf: Callable = intrinsic('count()', (...args) => {
  const [value] = args;
  if (value instanceof Stateful) return countRows(value);
  const operand = args.length > 0 ? toTerm(operandOf(value)).expr : undefined;
  return expose(
    termOf(
      cast(
        overGroup('count', operand, (operands) => aggregate('count', operands)),
        INT4,
      ),
    ),
  );
});

export function aggregateOf(name: 'sum' | 'avg' | 'min' | 'max'): Callable {
  return intrinsic(`${name}()`, (value) => {
    const term = toTerm(operandOf(value));
    if (!AGGREGATES.find((known) => known.name === name)?.accepts(term.expr.type)) {
      throw untranslatable(`${name}() of ${describe(term)}`, term.kind === 'json' ? 'Wrap it in Number().' : undefined);
    }
    const adds = term.kind === 'number' && (name === 'sum' || name === 'avg');
    const operand = adds && !isWhole(term) ? widen(term.expr) : term.expr;
    const result = overGroup(name, operand, (operands) => aggregate(name, operands));
    return expose({ kind: term.kind, expr: adds ? cast(result, FLOAT8) : result });
  });
}
