// Arithmetic and `+`. A number is a double, as in JavaScript, except where whole numbers give the same result.
import { FLOAT8, INT8, NUMERIC, TEXT } from '../../model/column-type.js';
import { and, binary, call, cast, equals, fixedText, ifElse, integer } from '../../query/expr.js';
import type { Expr } from '../../query/tree.js';
import { isWhole, NAN, notNaN, toNumber, toTerm, toText, wholeType, widen } from './convert.js';
import { type Operand, type Term, termOf, untranslatable } from './term.js';

export type Arithmetic = '+' | '-' | '*' | '/' | '%' | '**';

function numberTerm(expr: Expr): Term {
  return { kind: 'number', expr };
}

export function concatenate(parts: readonly Operand[]): Term {
  const texts = parts.filter((part) => part.kind !== 'plain' || part.value !== '').map(toText);
  return termOf(texts.reduce((left, right) => binary(left, '||', right, TEXT)));
}

export function calculate(left: Operand, operator: Arithmetic, right: Operand): Term {
  if (operator === '+' && joinsText(left, right)) return concatenate([left, right]);
  const [a, b] = [toNumber(left), toNumber(right)];
  const [x, y] = [widen(a.expr), widen(b.expr)];
  const whole = isWhole(a) && isWhole(b);
  const unlessZero = (otherwise: Expr, result: Expr): Expr =>
    right.kind === 'plain' && Number(right.value) !== 0 ? result : ifElse(equals(y, integer(0)), otherwise, result);
  switch (operator) {
    case '+':
    case '-':
      return numberTerm(whole ? binary(cast(a.expr, INT8), operator, b.expr, INT8) : binary(x, operator, y, FLOAT8));
    case '*':
      return numberTerm(binary(x, '*', y, FLOAT8));
    case '/': {
      // PostgreSQL works out constant branches beforehand, so even the unused one must not divide by zero.
      const quotient = binary(x, '/', call('nullif', [y, integer(0)], FLOAT8), FLOAT8);
      return numberTerm(unlessZero(binary(x, '*', fixedText('Infinity', FLOAT8), FLOAT8), quotient));
    }
    case '%': {
      const type = whole ? wholeType([a, b]) : NUMERIC;
      const exactly = ({ expr }: Term): Expr => cast(whole ? expr : cast(expr, TEXT), type);
      const remainder = binary(exactly(a), '%', call('nullif', [exactly(b), integer(0)], type), type);
      const isSafe = whole && right.kind === 'plain' && Number(right.value) !== 0;
      return numberTerm(isSafe ? remainder : unlessZero(NAN, cast(remainder, FLOAT8)));
    }
    case '**':
      return numberTerm(call('power', [x, y], FLOAT8));
  }
}

/** Whether `+` joins these as strings, rather than adding them. */
function joinsText(left: Operand, right: Operand): boolean {
  const kinds = [left, right].map((side) => toTerm(side, FLOAT8).kind);
  const hint = 'To add, wrap it in Number() or use the sql tag. To join strings, use a template literal.';
  if (kinds.includes('exact')) throw untranslatable('+ on a bigint or numeric, which is a string in JavaScript,', hint);
  if (kinds.includes('string')) return true;
  if (kinds.includes('json')) throw untranslatable('+ on JSON of unknown type', hint);
  return kinds.includes('date');
}

export function negative(operand: Operand): Term {
  return calculate({ kind: 'plain', value: 0 }, '-', toNumber(operand));
}

function rounding(round: (value: Expr) => Expr): (operands: readonly Operand[]) => Term {
  return ([operand = { kind: 'plain', value: undefined }]) => {
    const term = toNumber(operand);
    return isWhole(term) ? term : numberTerm(round(term.expr));
  };
}

function extreme(name: 'least' | 'greatest'): (operands: readonly Operand[]) => Term {
  return (operands) => {
    const terms = operands.map(toNumber);
    if (terms.every(isWhole)) {
      const type = wholeType(terms);
      return numberTerm(
        call(
          name,
          terms.map(({ expr }) => cast(expr, type)),
          type,
        ),
      );
    }
    const values = terms.map(({ expr }) => widen(expr));
    return numberTerm(ifElse(and(values.map(notNaN)), call(name, values, FLOAT8), NAN));
  };
}

const floor = (value: Expr): Expr => call('floor', [value], FLOAT8);

export const MATH = new Map<unknown, (operands: readonly Operand[]) => Term>([
  [Math.floor, rounding(floor)],
  [Math.ceil, rounding((value) => call('ceil', [value], FLOAT8))],
  [Math.trunc, rounding((value) => call('trunc', [value], FLOAT8))],
  // PostgreSQL rounds a half to the even side, and JavaScript rounds it up.
  [Math.round, rounding((value) => floor(binary(value, '+', fixedText('0.5', FLOAT8), FLOAT8)))],
  [Math.abs, (operands) => extreme('greatest')(operands.slice(0, 1).flatMap((value) => [value, negative(value)]))],
  [Math.min, extreme('least')],
  [Math.max, extreme('greatest')],
]);
