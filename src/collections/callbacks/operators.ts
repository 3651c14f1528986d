// What lowered operators call. With plain operands, each does just what JavaScript does.
import type { Expr } from '../../query/tree.js';
import { Stateful } from '../state.js';
import { type Arithmetic, calculate, concatenate, negative } from './arithmetic.js';
import { choose, junction, orIfNullish } from './choice.js';
import { inOrder, isOrdered, isUndefined, looselyEqual, negate, type Order, strictlyEqual } from './compare.js';
import { holdsSpread, spreadOf, toValue } from './composite.js';
import { jsonAs, type Scalar, toNumber, toTest } from './convert.js';
import { expose } from './stand-ins.js';
import { booleanOf, describe, holdsSymbolic, isTerm, operandOf, untranslatable } from './term.js';

type Equality = '===' | '!==' | '==' | '!=';

// The operands may be of any type. These say number only so that TypeScript allows the operators.
const PLAIN: Record<Arithmetic | Equality, (left: number, right: number) => unknown> = {
  '+': (left, right) => left + right,
  '-': (left, right) => left - right,
  '*': (left, right) => left * right,
  '/': (left, right) => left / right,
  '%': (left, right) => left % right,
  '**': (left, right) => left ** right,
  '===': (left, right) => left === right,
  '!==': (left, right) => left !== right,
  // biome-ignore lint/suspicious/noDoubleEquals: this is the operator that the user wrote
  '==': (left, right) => left == right,
  // biome-ignore lint/suspicious/noDoubleEquals: this is the operator that the user wrote
  '!=': (left, right) => left != right,
};

function verdict(operator: Equality, test: Expr): object {
  return expose(booleanOf(operator.startsWith('!') ? negate(test) : test));
}

export function arithmetic(left: unknown, operator: Arithmetic, right: unknown): unknown {
  const [a, b] = [operandOf(left), operandOf(right)];
  if (a.kind === 'plain' && b.kind === 'plain') return PLAIN[operator](left as number, right as number);
  return expose(calculate(a, operator, b));
}

export function equality(left: unknown, operator: Equality, right: unknown): unknown {
  const [a, b] = [operandOf(left), operandOf(right)];
  if (a.kind === 'plain' && b.kind === 'plain') return PLAIN[operator](left as number, right as number);
  return verdict(operator, operator.length === 3 ? strictlyEqual(a, b) : looselyEqual(a, b));
}

/** An equality in which one side is the word `undefined`, and not a variable that happens to be. */
export function undefinedTest(left: unknown, operator: Equality, right: unknown): unknown {
  const value = left === undefined ? right : left;
  const operand = operandOf(value);
  if (operand.kind === 'plain') return equality(left, operator, right);
  return operator.length === 3 ? verdict(operator, isUndefined(operand)) : equality(value, operator, null);
}

export function order(left: unknown, operator: Order, right: unknown): unknown {
  const [a, b] = [operandOf(left), operandOf(right)];
  if (a.kind === 'plain' && b.kind === 'plain') return isOrdered(left, operator, right);
  return expose(booleanOf(inOrder(a, operator, b)));
}

export function unary(operator: '!' | '-' | '+', value: unknown): unknown {
  const operand = operandOf(value);
  if (operand.kind === 'plain')
    return operator === '!' ? !value : operator === '-' ? -(value as number) : +(value as number);
  if (operator === '!') return expose(booleanOf(negate(toTest(operand))));
  return expose(operator === '-' ? negative(operand) : toNumber(operand));
}

export function logical(left: unknown, operator: '&&' | '||' | '??', right: () => unknown): unknown {
  const operand = operandOf(left);
  if (operand.kind === 'plain')
    return operator === '&&' ? left && right() : operator === '||' ? left || right() : (left ?? right());
  const other = operandOf(right());
  return expose(operator === '??' ? orIfNullish(operand, other) : junction(operand, operator, other));
}

export function conditional(condition: unknown, whenTrue: () => unknown, otherwise: () => unknown): unknown {
  const operand = operandOf(condition);
  if (operand.kind === 'plain') return condition ? whenTrue() : otherwise();
  return expose(choose(toTest(operand), operandOf(whenTrue()), operandOf(otherwise())));
}

export function template(strings: TemplateStringsArray, ...values: unknown[]): unknown {
  const parts = strings.flatMap((part, index) => (index < values.length ? [part, values[index]] : [part]));
  const operands = parts.map(operandOf);
  if (operands.every(({ kind }) => kind === 'plain')) return parts.map((part) => `${part}`).join('');
  return expose(concatenate(operands));
}

export function spread(value: unknown, into: 'array' | 'object'): unknown {
  const operand = operandOf(value);
  if (value instanceof Stateful) throw untranslatable('Spreading a query', 'Make it a field first, and spread that.');
  return isTerm(operand) ? spreadOf(operand, into) : value;
}

/** A literal into which a column is spread has entries that only PostgreSQL knows, so it is symbolic as a whole. */
export function literal(value: object): unknown {
  return holdsSpread(value) ? expose(toValue({ kind: 'plain', value })) : value;
}

/** Tells a value what its static type is, which only a part of some JSON does not know already. */
export function typed(value: unknown, kind: Scalar): unknown {
  const operand = operandOf(value);
  return operand.kind === 'json' ? expose(jsonAs(operand, kind)) : value;
}

/** Guards an operand of syntax that has no meaning in SQL, such as `typeof`. */
export function plain(value: unknown, syntax: string): unknown {
  const operand = operandOf(value);
  if (operand.kind === 'plain' && !holdsSymbolic(value)) return value;
  throw untranslatable(`${syntax} on ${describe(operand)} from the database`);
}
