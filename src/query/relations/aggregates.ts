import { type ColumnType, familyOf, ORDERED_FAMILIES } from '../../model/column-type.js';
import { aggregate, scalar, within } from '../expr.js';
import { group, type Relation } from '../relation.js';
import type { AggregateName, Expr } from '../tree.js';

export interface AggregateFunction {
  /** As callers spell it. */
  readonly name: string;
  readonly sqlName: AggregateName;
  readonly accepts: (type: ColumnType) => boolean;
}

const isNumber = (type: ColumnType): boolean => familyOf(type) === 'number';
const isBoolean = (type: ColumnType): boolean => familyOf(type) === 'boolean';
const isOrdered = (type: ColumnType): boolean => ORDERED_FAMILIES.includes(familyOf(type));

/** The aggregates over one field. `count` is apart, because it takes any number of fields. */
export const AGGREGATES: readonly AggregateFunction[] = [
  { name: 'sum', sqlName: 'sum', accepts: isNumber },
  { name: 'avg', sqlName: 'avg', accepts: isNumber },
  { name: 'min', sqlName: 'min', accepts: isOrdered },
  { name: 'max', sqlName: 'max', accepts: isOrdered },
  { name: 'stddev', sqlName: 'stddev', accepts: isNumber },
  { name: 'stddevPop', sqlName: 'stddev_pop', accepts: isNumber },
  { name: 'stddevSamp', sqlName: 'stddev_samp', accepts: isNumber },
  { name: 'variance', sqlName: 'variance', accepts: isNumber },
  { name: 'varPop', sqlName: 'var_pop', accepts: isNumber },
  { name: 'varSamp', sqlName: 'var_samp', accepts: isNumber },
  { name: 'boolAnd', sqlName: 'bool_and', accepts: isBoolean },
  { name: 'boolOr', sqlName: 'bool_or', accepts: isBoolean },
];

export function aggregateNamed(name: string): AggregateName | undefined {
  return name === 'count' ? name : AGGREGATES.find((candidate) => candidate.name === name)?.sqlName;
}

/** An aggregate over all of a relation's rows, as one value. */
export function aggregateOver(
  relation: Relation,
  name: AggregateName,
  operands: readonly Expr[],
  distinct = false,
): Expr {
  const { query, row } = group(relation, []);
  const value = aggregate(name, operands, distinct && operands.length > 0);
  return { ...scalar(query, within(row, value)), nullable: value.nullable };
}
