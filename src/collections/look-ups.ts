// `findByX`, `filterByX` and `withX`: which there are, and what each means.
import { upperFirst } from '../model/names.js';
import { type Table, uniqueKeys } from '../model/table.js';
import { and } from '../query/expr.js';
import { filter, type Relation } from '../query/relation.js';
import { canHold, matches } from './callbacks/compare.js';
import { operandOf, termOf } from './callbacks/term.js';
import { exprOf, misuse } from './state.js';

export interface LookUp {
  readonly name: string;
  readonly fields: readonly string[];
  readonly many: boolean;
  /** Whether the fields become private. */
  readonly hides: boolean;
}

export function lookUpsOf(table: Table): LookUp[] {
  const unique = uniqueKeys(table);
  // Where two keys have the same fields, the unique one comes last and wins.
  return [...table.foreignKeys, ...table.indexes, ...unique].flatMap((key) => {
    const { fields } = key;
    const suffix = fields.map(upperFirst).join('And');
    return [
      { name: `findBy${suffix}`, fields, many: false, hides: false },
      { name: `filterBy${suffix}`, fields, many: true, hides: false },
      { name: `with${suffix}`, fields, many: !unique.includes(key), hides: true },
    ];
  });
}

export function lookedUp(relation: Relation, { name, fields }: LookUp, values: readonly unknown[]): Relation {
  if (values.length > fields.length) throw misuse(`${name} takes only ${fields.join(', ')}.`);
  const conditions = fields.map((field, index) => {
    if (values[index] === undefined)
      throw misuse(`The ${field} given to ${name} is undefined.`, 'Use null for no value.');
    return matches(termOf(exprOf(relation, field)), operandOf(values[index]));
  });
  return filter(relation, and(conditions));
}

/** Whether the values can simply be the parameters of a plan that all such look-ups share. */
export function areParameters(relation: Relation, { fields }: LookUp, values: readonly unknown[]): boolean {
  const isParameter = (field: string, index: number): boolean =>
    typeof values[index] !== 'object' && canHold(termOf(exprOf(relation, field)), values[index]);
  return values.length === fields.length && fields.every(isParameter);
}
