// Array and object literals that hold symbolic values, and the values that callbacks return.
import {
  type ArrayType,
  type ColumnType,
  familyOf,
  isBuiltin,
  JSONB,
  TEXT,
  unbounded,
} from '../../model/column-type.js';
import { isPlainObject } from '../../model/json.js';
import { fits } from '../../model/values.js';
import { binary, call, cast, fixedText, ifElse, parameter } from '../../query/expr.js';
import type { Expr } from '../../query/tree.js';
import { sameType } from './compare.js';
import { captured, isWhole, jsonKind, jsonText, stringOf, toJson, toTerm, widen } from './convert.js';
import {
  describe,
  holdsSymbolic,
  isTerm,
  notNull,
  type Operand,
  operandOf,
  standIn,
  type Term,
  termOf,
  untranslatable,
} from './term.js';

/** What `...term` leaves in a literal. It counts as symbolic, so that it cannot reach uncompiled code. */
class Spread {
  constructor(readonly term: Term) {
    standIn(this, { kind: 'untyped', as: () => refuseSpread(term) });
  }
}

function refuseSpread(operand: Operand): never {
  throw untranslatable(`Spreading ${describe(operand)} here`);
}

let spreads = 0;

/** Something to spread in place of `term`, which keeps its place among the literal's entries. */
export function spreadOf(term: Term, into: 'array' | 'object'): object {
  if (term.kind !== 'json' && !(term.kind === 'array' && into === 'array')) refuseSpread(term);
  return into === 'array' ? [new Spread(term)] : { [`...${++spreads}`]: new Spread(term) };
}

export function holdsSpread(literal: object): boolean {
  return Object.values(literal).some((item) => item instanceof Spread);
}

/** Any operand as a term. A list takes the type `wanted` if that is an array type. */
export function toValue(operand: Operand, wanted?: ColumnType): Term {
  if (operand.kind !== 'plain') return toTerm(operand, wanted);
  const { value } = operand;
  if (Array.isArray(value)) {
    const spread = value.find((item): item is Spread => item instanceof Spread && item.term.kind === 'array');
    const type = wanted ?? spread?.term.expr.type;
    if (holdsSymbolic(value)) return termOf(type?.kind === 'array' ? buildArray(value, type) : buildJsonArray(value));
    if (type && (type.kind === 'array' || familyOf(type) === 'json') && fits(type, value))
      return termOf(captured(value, type));
  }
  return isPlainObject(value) && holdsSymbolic(value) ? termOf(buildJsonObject(value)) : toTerm(operand, wanted);
}

function buildArray(items: readonly unknown[], declared: ArrayType): Expr {
  const type = unbounded(declared);
  return items.reduce<Expr>(
    (array, item) =>
      notNull(
        item instanceof Spread
          ? call('array_cat', [array, cast(item.term.expr, type)], type)
          : call('array_append', [array, toStored(item, unbounded(declared.element), 'An item of the list')], type),
      ),
    fixedText('{}', type),
  );
}

function jsonOf(value: unknown): Expr {
  return toJson(holdsSymbolic(value) ? toValue(operandOf(value), JSONB) : operandOf(value));
}

function merge(parts: readonly Expr[]): Expr {
  return notNull(parts.reduce((left, right) => binary(left, '||', right, JSONB)));
}

function spreadJson({ term }: Spread, kind: 'array' | 'object'): Expr {
  const json = toJson(term);
  return ifElse(jsonKind(json, kind), json, fixedText(kind === 'array' ? '[]' : '{}', JSONB));
}

function buildJsonArray(items: readonly unknown[]): Expr {
  return merge(
    items.map((item) =>
      item instanceof Spread ? spreadJson(item, 'array') : call('jsonb_build_array', [jsonOf(item)], JSONB),
    ),
  );
}

function buildJsonObject(object: Record<string, unknown>): Expr {
  const entries = Object.entries(object).filter(([, value]) => value !== undefined);
  return merge(
    entries.map(([key, value]) => {
      if (value instanceof Spread) return spreadJson(value, 'object');
      const entry = call('jsonb_build_object', [captured(key, TEXT), jsonOf(value)], JSONB);
      const operand = operandOf(value);
      return isTerm(operand) && operand.absent ? ifElse(operand.absent, fixedText('{}', JSONB), entry) : entry;
    }),
  );
}

/** A callback's value as a field. Whole numbers are added as int8, which would be returned as a string. */
export function toField(operand: Operand): Expr {
  const term = toValue(operand);
  const { expr } = term;
  // Text that is computed from a `oneOf` column need not be one of its values.
  if (expr.type.kind === 'builtin' && expr.type.oneOf && ['if', 'call', 'binary'].includes(expr.kind))
    return { ...expr, type: TEXT };
  return term.kind === 'number' && isBuiltin(expr.type, 'int8') ? widen(expr) : expr;
}

/** A value, plain or symbolic, to write to a column of this type. */
export function toStored(value: unknown, type: ColumnType, path: string): Expr {
  if (!holdsSymbolic(value)) return parameter(value, type, path);
  const term = toValue(operandOf(value), unbounded(type));
  const { kind, expr } = term;
  if (sameType(expr.type, type)) return expr;
  if (familyOf(type) === 'json') return cast(toJson(term), type);
  if (kind === 'json' && type.kind === 'array') throw untranslatable(`Writing a JSON value to the array ${path}`);
  if (kind === 'json') return cast(jsonText(expr), type);
  // A cast would round 1.5 to fit an integer, whereas its text is refused.
  const isFraction = (kind === 'number' && !isWhole(term)) || kind === 'exact';
  return cast(isFraction ? stringOf(term) : expr, type);
}
