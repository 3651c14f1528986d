// `postStream(batchSize, cursor, where)`
import { GraphQLEnumType, GraphQLInt } from 'graphql';
import { unbounded } from '../../model/column-type.js';
import { badInput } from '../../model/errors.js';
import { whenKnown } from '../../query/deferred.js';
import { comparable, parameter } from '../../query/expr.js';
import { fieldValue, openModel } from '../../query/models/model.js';
import type { ServedModel } from '../../query/models/served.js';
import { ordering } from '../../query/relation.js';
import type { Stream } from '../../query/relations/stream.js';
import { filteredAndOrdered, rowCount, whereInput } from './lists.js';
import { plainValues } from './plain-values.js';
import { type FieldConfig, type FieldRequest, planned } from './plans.js';
import { inputs, listOf, type Registry, required } from './registry.js';
import { rowType } from './rows.js';
import { valueType } from './scalars.js';

interface CursorInput {
  readonly initialValue: Readonly<Record<string, unknown>>;
  readonly ordering?: 'ASC' | 'DESC' | null;
}

export function streamField(registry: Registry, model: ServedModel): FieldConfig {
  const values = registry.input(
    model,
    'StreamCursorValueInput',
    'A field, and the value to start after. Null starts at the first row.',
    () => plainValues(model).map(([name, field]) => registry.forField(model, name, valueType(registry, field.type))),
  );
  const cursor = registry.input(model, 'StreamCursorInput', 'Where a stream starts, and which way it goes.', () => [
    registry.word('initialValue', required(values)),
    registry.word('ordering', cursorOrdering(registry)),
  ]);
  const args = inputs(model.name, [
    registry.word('batchSize', required(GraphQLInt), 'The most rows in one message.'),
    registry.word('cursor', required(listOf(cursor)), 'To resume, give the values of the last row received.'),
    whereInput(registry, model),
  ]);
  const config = {
    type: required(listOf(rowType(registry, model))),
    description: `Each ${model.name} once, as it arrives.`,
    args,
  };
  return planned(config, { kind: 'stream', stream: (request) => planStream(registry, model, request) });
}

function planStream(registry: Registry, model: ServedModel, { args, select }: FieldRequest): Stream {
  const rows = filteredAndOrdered(registry, openModel(model), args);
  const parts = (args.cursor as CursorInput[]).flatMap((part, index) =>
    Object.entries(part.initialValue).map(([name, value]) => {
      const expr = comparable(fieldValue(rows, name));
      const initial = parameter(value, unbounded(expr.type), `cursor[${index}].initialValue.${name}`);
      // With nulls first, a row whose cursor is null cannot end the stream.
      return { order: ordering(expr, part.ordering === 'DESC', expr.nullable || part.ordering === 'DESC'), initial };
    }),
  );
  if (parts.length === 0) throw badInput('cursor', 'must name a field');
  const firstNull = parts.findIndex(({ initial }) => initial.value === null);
  const size = whenKnown(args.batchSize, (known) => {
    if (Number(known) < 1) throw badInput('batchSize', 'must be at least 1');
    return known;
  });
  return {
    relation: rows.relation,
    cursor: parts.map(({ order }) => order),
    initial: parts.slice(0, firstNull < 0 ? undefined : firstNull).map(({ initial }) => initial),
    batchSize: rowCount(size, 'batchSize', registry.options.maxListRows),
    item: select(rows),
  };
}

function cursorOrdering(registry: Registry): GraphQLEnumType {
  const name = registry.naming.type('CursorOrdering');
  return registry.named(name, `Scribe's ${name}`, () => new GraphQLEnumType({ name, values: { ASC: {}, DESC: {} } }));
}
