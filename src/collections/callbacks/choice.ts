// `?:`, `&&`, `||` and `??` on symbolic values. Both sides are known, and PostgreSQL picks one for each row.
import { type ColumnType, NUMERIC, unbounded } from '../../model/column-type.js';
import { and, cast, coalesce, FALSE, ifElse, isNull, nullOf, or, TRUE } from '../../query/expr.js';
import type { Expr } from '../../query/tree.js';
import { canHold, sameType } from './compare.js';
import { toValue } from './composite.js';
import { captured, isNullish, isWhole, stringOf, toJson, toTerm, toTest, wholeType, widen } from './convert.js';
import { booleanOf, isTerm, type Operand, type Symbolic, type Term, termOf } from './term.js';

/** An operand as a term, of `other`'s type if it has none of its own or is a string that the type can hold. */
function beside(operand: Operand, other: Operand): Term {
  const model = isTerm(other) ? other : other.kind === 'plain' && other.value !== null ? toValue(other) : undefined;
  const type = model && unbounded(model.expr.type);
  if (!model || !type) return toValue(operand);
  if (operand.kind === 'untyped') return { kind: model.kind, expr: operand.as(type) };
  if (operand.kind !== 'plain') return toTerm(operand);
  if (operand.value === null) return { kind: model.kind, expr: nullOf(type) };
  if (typeof operand.value === 'string' && canHold(model, operand.value)) return termOf(captured(operand.value, type));
  return toValue(operand, type);
}

/** Two operands as terms of one type. Scalars of different types become JSON, which can hold either. */
function unify(first: Operand, second: Operand): [Term, Term] {
  const pair: [Term, Term] = [beside(first, second), beside(second, first)];
  const [a, b] = pair;
  const each = (convert: (term: Term) => Expr, kind = a.kind): [Term, Term] => [
    { kind, expr: convert(a), absent: a.absent },
    { kind, expr: convert(b), absent: b.absent },
  ];
  const castTo = (type: ColumnType): [Term, Term] => each(({ expr }) => cast(expr, type));
  if (a.kind === b.kind && sameType(a.expr.type, b.expr.type)) return pair;
  if (pair.every(isWhole)) return castTo(wholeType(pair));
  if (pair.every(({ kind }) => kind === 'number')) return each(({ expr }) => widen(expr));
  if (pair.every(({ kind }) => kind === 'exact')) return castTo(NUMERIC);
  if (pair.every(({ kind }) => kind === 'string' || kind === 'exact')) return each(stringOf, 'string');
  return each(toJson, 'json');
}

export function choose(test: Expr, whenTrue: Operand, otherwise: Operand): Symbolic {
  if (whenTrue.kind === 'condition' || otherwise.kind === 'condition') {
    return { kind: 'condition', test: ifElse(test, toTest(whenTrue), toTest(otherwise)) };
  }
  const [a, b] = unify(whenTrue, otherwise);
  const absent = (a.absent || b.absent) && ifElse(test, a.absent ?? FALSE, b.absent ?? FALSE);
  return { kind: a.kind, expr: ifElse(test, a.expr, b.expr), absent };
}

export function orIfNullish(left: Operand, right: Operand): Symbolic {
  const [a, b] = unify(left, right);
  const missing = isNullish(a);
  if (missing === FALSE) return a;
  const absent = b.absent && and([missing, b.absent]);
  const expr = a.kind === 'json' ? ifElse(missing, b.expr, a.expr) : coalesce(a.expr, b.expr);
  return { kind: a.kind, expr: { ...expr, type: unbounded(expr.type), nullable: b.expr.nullable }, absent };
}

const SCALARS: readonly string[] = ['number', 'exact', 'string', 'boolean', 'json'];

export function junction(left: Symbolic, operator: '&&' | '||', right: Operand): Symbolic {
  const first = toTest(left);
  const isObject = right.kind === 'plain' && typeof right.value === 'object' && right.value !== null;
  const second = isObject && toValue(right) ? TRUE : toTest(right);
  // `x || true` filters nothing, and a write must be able to tell.
  const test = operator === '&&' ? and([first, second]) : [first, second].includes(TRUE) ? TRUE : or([first, second]);
  const isBoolean = (operand: Operand): boolean =>
    operand.kind === 'untyped' ||
    (operand.kind === 'plain'
      ? typeof operand.value === 'boolean'
      : operand.kind === 'boolean' && !operand.expr.nullable);
  if (isBoolean(left) && isBoolean(right)) return booleanOf(test);

  const value = junctionValue(left, operator, right, first);
  return value && isTerm(value) ? { ...value, test } : { kind: 'condition', test };
}

/** The operand that `&&` or `||` gives, if the two can share a type. */
function junctionValue(left: Symbolic, operator: '&&' | '||', right: Operand, first: Expr): Symbolic | undefined {
  if (left.kind === 'condition' || left.kind === 'untyped') return undefined;
  if (right.kind === 'condition' || right.kind === 'row' || right.kind === 'untyped') return undefined;
  if (operator === '&&' && (left.kind === 'row' || !SCALARS.includes(left.kind))) {
    // An object is falsy only by being null or undefined.
    const value = choose(first, right, { kind: 'plain', value: null });
    const absent = isTerm(left) && left.absent && isTerm(value) && or([left.absent, value.absent ?? FALSE]);
    return absent ? { ...value, absent } : value;
  }
  if (left.kind === 'row') return undefined;
  const { kind } = beside(right, left);
  if (kind !== left.kind && !(SCALARS.includes(kind) && SCALARS.includes(left.kind))) return undefined;
  return operator === '&&' ? choose(first, right, left) : choose(first, left, right);
}

/** The result of a method or property of `receiver`, which is undefined where that is null, as with `?.`. */
export function chained(receiver: Term, result: Term): Term {
  const { nullable } = receiver.expr;
  if (!nullable && receiver.kind !== 'json') return result;
  const expr = { ...result.expr, nullable: true };
  return { ...result, expr, absent: isNull(expr) };
}
