import type { Executor } from '../../db/executor.js';
import type { ColumnType } from '../../model/column-type.js';
import { explainExpression, type RowShape } from '../../sql/ddl/probes.js';
import { tryQuery } from '../failure.js';

export interface Expression {
  readonly sql: string;
  readonly row?: RowShape;
}

export type SameExpression = (a: Expression, b: Expression, type: ColumnType) => Promise<boolean>;

/**
 * PostgreSQL stores `a IN (1, 2)` as `a = ANY (ARRAY[1, 2])`, so only it can say whether a model's SQL is what the
 * catalog holds. Its planner rewrites both to one form, without a write or a lock.
 */
export function expressionComparer(transaction: Executor): SameExpression {
  const forms = new Map<string, string | undefined>();
  const normalise = async ({ sql, row }: Expression, type: ColumnType): Promise<string | undefined> => {
    const query = explainExpression(sql, type, row);
    if (!forms.has(query)) {
      const result = await tryQuery<{ 'QUERY PLAN': [{ Plan: { Output?: string[] } }] }>(transaction, query);
      forms.set(query, result?.['QUERY PLAN'][0].Plan.Output?.[0]);
    }
    return forms.get(query);
  };
  return async (a, b, type) => {
    const sameColumns = a.row?.columns.every(({ name }, index) => name === b.row?.columns[index]?.name) ?? true;
    if (a.sql === b.sql && sameColumns) return true;
    const form = await normalise(a, type);
    return form !== undefined && form === (await normalise(b, type));
  };
}
