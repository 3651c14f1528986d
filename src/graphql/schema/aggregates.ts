// The `aggregate { count sum { … } }` selection, over all rows or over one group.
import { GraphQLBoolean, GraphQLInt, type GraphQLObjectType } from 'graphql';
import { upperFirst } from '../../model/names.js';
import { aggregate, aggregateType, comparable, within } from '../../query/expr.js';
import { fieldValue, type Rows } from '../../query/models/model.js';
import type { ServedModel } from '../../query/models/served.js';
import { type Groups, group } from '../../query/relation.js';
import { AGGREGATES } from '../../query/relations/aggregates.js';
import type { AggregateName, Expr, Output } from '../../query/tree.js';
import { plainValues, selectColumn } from './plain-values.js';
import { type FieldConfig, type FieldRequest, type Fields, reading } from './plans.js';
import { inputs, listOf, type Registry, required } from './registry.js';
import { valueType } from './scalars.js';

/** What aggregate fields are planned on. */
export interface Grouped {
  readonly rows: Rows;
  readonly groups: Groups;
}

export function aggregateOf(
  { groups }: Grouped,
  name: AggregateName,
  operands: readonly Expr[],
  distinct = false,
): Expr {
  return within(groups.row, aggregate(name, operands, distinct));
}

export function summarize(rows: Rows, select: FieldRequest['select']): Output {
  const groups = group(rows.relation, []);
  return { kind: 'one', query: groups.query, item: select({ rows, groups } satisfies Grouped) };
}

export function aggregateFields(registry: Registry, model: ServedModel): GraphQLObjectType {
  return registry.object(model, 'AggregateFields', `Aggregates of ${model.name}.`, () => [
    ['count', countField(registry, model)],
    ...AGGREGATES.flatMap(({ name, sqlName, accepts }): Fields => {
      const values = plainValues(model, accepts);
      if (values.length === 0) return [];
      const type = registry.object(
        model,
        `${upperFirst(name)}Fields`,
        `The ${name} of each field, or null if there are no values.`,
        () =>
          values.map(([key, field]) => [
            registry.naming.field(model, key),
            reading<Grouped>({ type: valueType(registry, aggregateType(sqlName, field.type)) }, (grouped, { value }) =>
              value(aggregateOf(grouped, sqlName, [fieldValue(grouped.rows, key)])),
            ),
          ]),
      );
      return [
        [
          registry.naming.word(name),
          reading<Grouped>({ type: required(type) }, (grouped, { select }) => select(grouped)),
        ],
      ];
    }),
  ]);
}

function countField(registry: Registry, model: ServedModel): FieldConfig {
  const args = inputs(
    'count',
    plainValues(model).length === 0
      ? []
      : [
          registry.word(
            'columns',
            listOf(selectColumn(registry, model)),
            'With one field, counts the rows where it is not null.',
          ),
          registry.word('distinct', GraphQLBoolean, 'Counts each combination of `columns` once.'),
        ],
  );
  return reading<Grouped>({ type: required(GraphQLInt), args }, (grouped, { args: { columns, distinct }, value }) => {
    const operands = ((columns ?? []) as string[]).map((name) => comparable(fieldValue(grouped.rows, name)));
    return value(aggregateOf(grouped, 'count', operands, distinct === true && operands.length > 0));
  });
}
