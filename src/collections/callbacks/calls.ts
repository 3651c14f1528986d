// What lowered calls go through. A symbolic value reaches only code that knows what it is.
import { arrayOf, TEXT, unbounded } from '../../model/column-type.js';
import { and, isIn, or } from '../../query/expr.js';
import type { Expr } from '../../query/tree.js';
import { Fragment } from '../sql/fragment.js';
import { misuse, Stateful } from '../state.js';
import { countRows } from './aggregates.js';
import { MATH } from './arithmetic.js';
import { isAmong, strictlyEqual } from './compare.js';
import { type Callable, loweredForm } from './compiled.js';
import { toNumber, toTerm, toTest, toText } from './convert.js';
import { callMethod, toDate } from './members.js';
import { expose } from './stand-ins.js';
import {
  booleanOf,
  holdsSymbolic,
  isTerm,
  type Operand,
  operandOf,
  type Term,
  termOf,
  untranslatable,
} from './term.js';

const NOTHING: Operand = { kind: 'plain', value: undefined };

const FUNCTIONS = new Map<unknown, (operands: readonly Operand[]) => Term>([
  ...MATH,
  [Number, ([value = NOTHING]) => toNumber(value)],
  [String, ([value = NOTHING]) => termOf(toText(value))],
  [Boolean, ([value = NOTHING]) => booleanOf(toTest(value))],
]);

function notCompiled(name: string): Error {
  return misuse(
    `A column is passed to ${name || 'a function'}, which was not compiled.`,
    'Write the expression in place, give your function the type Callback, or use the sql tag.',
  );
}

function invoke(fn: Callable, receiver: unknown, args: unknown[]): unknown {
  const lowered = loweredForm(fn);
  if (lowered || receiver instanceof Stateful) return (lowered ?? fn).apply(receiver, args);
  const symbolic = FUNCTIONS.get(fn);
  if (symbolic && holdsSymbolic(args)) return expose(symbolic(args.map(operandOf)));
  if (holdsSymbolic(args) || holdsSymbolic(receiver)) throw notCompiled(fn.name);
  return fn.apply(receiver, args);
}

/** `fn(…)` */
export function callee(fn: unknown): unknown {
  return typeof fn === 'function' ? (...args: unknown[]) => invoke(fn as Callable, undefined, args) : fn;
}

/** `receiver.name(…)`. With `optional`, a null receiver gives undefined, as in a chain with `?.`. */
export function method(receiver: unknown, name: PropertyKey, optional = false): unknown {
  if (optional && (receiver === null || receiver === undefined)) return undefined;
  const operand = operandOf(receiver);
  if (isTerm(operand)) return (...args: unknown[]) => expose(callMethod(operand, String(name), args.map(operandOf)));
  if (operand.kind === 'untyped' && !(receiver instanceof Fragment)) {
    return (...args: unknown[]) => expose(untypedMethod(operand, String(name), args.map(operandOf)));
  }
  const fn = (receiver as Record<PropertyKey, unknown>)[name];
  if (typeof fn !== 'function') return fn;
  return (...args: unknown[]) => plainMethod(receiver, fn as Callable, String(name), args);
}

/** A session value is a list if it is asked what it includes, and otherwise a string. */
function untypedMethod(receiver: Operand, name: string, args: readonly Operand[]): Term {
  const [item] = args;
  if (name !== 'includes' || !item || args.length > 1) return callMethod(toTerm(receiver, TEXT), name, args);
  const { expr } = toTerm(item, TEXT);
  return booleanOf(isIn(expr, toTerm(receiver, arrayOf(unbounded(expr.type))).expr));
}

function plainMethod(receiver: unknown, fn: Callable, name: string, args: unknown[]): unknown {
  const [first] = args;
  const predicate = loweredForm(first);
  if (Array.isArray(receiver) && predicate && (fn === Array.prototype.some || fn === Array.prototype.every)) {
    return quantify(receiver, fn === Array.prototype.some, predicate);
  }
  const isMembership = (fn === Array.prototype.includes || fn === Set.prototype.has) && args.length === 1;
  if (isMembership && holdsSymbolic([receiver, first]))
    return expose(includes([...(receiver as unknown[])], operandOf(first)));
  if (typeof receiver === 'string' && holdsSymbolic(args)) {
    return expose(callMethod(toTerm(operandOf(receiver)), name, args.map(operandOf)));
  }
  return invoke(fn, receiver, args);
}

function includes(list: readonly unknown[], item: Operand): Term {
  if (!holdsSymbolic(list)) return booleanOf(isAmong(item, list));
  const same = (member: Operand): Expr =>
    member.kind === 'plain' && item.kind === 'plain'
      ? toTest(operandOf(member.value === item.value))
      : strictlyEqual(member, item);
  return booleanOf(or(list.map((member) => same(operandOf(member)))));
}

/** `some` or `every` over a plain array, whose test may give a condition for each item. */
function quantify(list: readonly unknown[], some: boolean, predicate: Callable): unknown {
  const tests: Operand[] = [];
  for (const [index, item] of list.entries()) {
    const result = operandOf(predicate(item, index, list));
    if (result.kind !== 'plain') tests.push(result);
    else if (Boolean(result.value) === some) return some;
  }
  return tests.length === 0 ? !some : expose(booleanOf((some ? or : and)(tests.map(toTest))));
}

/** `new Class(…)` */
export function construct(Class: new (...args: unknown[]) => unknown): Callable {
  return (...args) => {
    if (!holdsSymbolic(args)) return new Class(...args);
    if (Class !== (Date as unknown)) throw notCompiled(Class.name);
    if (args.length > 1) throw untranslatable('new Date() with several arguments');
    return expose(toDate(operandOf(args[0])));
  };
}

/** Stands before `.length`, which counts the rows of a collection. */
export function sized(value: unknown): unknown {
  return value instanceof Stateful ? { length: countRows(value) } : value;
}
