// A rule's filter object can say more than a caller's. It sees every row and field, so no input may be read this way.
import { badInput } from '../../model/errors.js';
import { binary, comparable } from '../expr.js';
import type { Model, Rows } from '../models/model.js';
import type { Expr } from '../tree.js';

export interface RuleScope {
  /** The row that the rule is about. */
  readonly root: Rows;
  /** The rows that the part being read is about. */
  readonly current: Rows;
  /** The served models, by key. */
  readonly models: ReadonlyMap<string, Model>;
}

const COMPARISONS = { eq: '=', neq: '<>', gt: '>', gte: '>=', lt: '<', lte: '<=' };

/** `_ceq` and its kin, which take a field's name in place of a value. */
export const FIELD_COMPARISONS: ReadonlyMap<string, string> = new Map(
  Object.entries(COMPARISONS).map(([name, operator]) => [`_c${name}`, operator]),
);

/** A comparison with another field, or nothing if `name` is not such an operator. */
export function fieldComparison(
  scope: RuleScope,
  subject: Expr,
  name: string,
  value: unknown,
  path: string,
): Expr | undefined {
  const operator = FIELD_COMPARISONS.get(name);
  return operator ? binary(subject, operator, comparable(otherField(scope, value, path))) : undefined;
}

function otherField({ root, current }: RuleScope, value: unknown, path: string): Expr {
  const onRoot = Array.isArray(value) && value.length === 2 && value[0] === '$';
  const [{ model, relation }, name] = onRoot ? [root, value[1]] : [current, value];
  const field = model.fields.get(name);
  if (field?.kind !== 'value') throw badInput(path, `must name a field of ${model.name}`);
  return field.open(relation);
}
