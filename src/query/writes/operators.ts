// The ways in which an update can change a field.
import { arrayOf, type ColumnType, familyOf, INT4, isBuiltin, TEXT } from '../../model/column-type.js';
import { binary } from '../expr.js';
import type { Expr } from '../tree.js';

export interface UpdateOperator {
  readonly name: string;
  readonly description: string;
  /** The type that it takes for a column, or nothing if it is not for that column. */
  readonly operand: (column: ColumnType) => ColumnType | undefined;
  readonly apply: (current: Expr, operand: Expr) => Expr;
}

const forJson = (operand: ColumnType) => (column: ColumnType) => (isBuiltin(column, 'jsonb') ? operand : undefined);
const forLists = (column: ColumnType): ColumnType | undefined =>
  isBuiltin(column, 'jsonb') || column.kind === 'array' ? column : undefined;
const infix = (operator: string) => (current: Expr, operand: Expr) => binary(current, operator, operand, current.type);

export const UPDATE_OPERATORS: readonly UpdateOperator[] = [
  { name: '_set', description: 'Sets fields.', operand: (column) => column, apply: (_current, operand) => operand },
  {
    name: '_inc',
    description: 'Adds to numbers.',
    operand: (column) =>
      familyOf(column) === 'number' || (column.kind === 'custom' && column.name === 'money') ? column : undefined,
    apply: infix('+'),
  },
  {
    name: '_append',
    description: 'Adds to the end of arrays, or merges keys into JSON.',
    operand: forLists,
    apply: infix('||'),
  },
  {
    name: '_prepend',
    description: 'Adds to the start of arrays, or adds keys that JSON lacks.',
    operand: forLists,
    apply: (current, operand) => binary(operand, '||', current, current.type),
  },
  { name: '_deleteKey', description: 'Removes a top-level key from JSON.', operand: forJson(TEXT), apply: infix('-') },
  {
    name: '_deleteElem',
    description: 'Removes an item from a JSON array. -1 is the last.',
    operand: forJson(INT4),
    apply: infix('-'),
  },
  {
    name: '_deleteAtPath',
    description: 'Removes the value at a path from JSON.',
    operand: forJson(arrayOf(TEXT)),
    apply: infix('#-'),
  },
];
