// Fields of model rows that a resolver returned: all that one level asks for, in one statement.
import DataLoader from 'dataloader';
import type { FieldNode, GraphQLObjectType } from 'graphql';
import { arrayOf, INT4, isBuiltin, unbounded } from '../../model/column-type.js';
import { ScribeError } from '../../model/errors.js';
import { parseJson } from '../../model/json.js';
import { encodeValue } from '../../model/values.js';
import { and, call, equals, granted, isIn, or, parameter } from '../../query/expr.js';
import { openModel } from '../../query/models/model.js';
import type { ServedModel } from '../../query/models/served.js';
import { filter, type Relation, sameExpr, unordered } from '../../query/relation.js';
import type { Expr, Output } from '../../query/tree.js';
import type { Planner } from './planner.js';

export type Compiled = Readonly<Record<string, unknown>>;

export interface FieldOfRow {
  readonly row: Compiled;
  readonly responseKey: string;
  readonly nodes: readonly FieldNode[];
}

/** A composite key takes a parameter for each of its values. */
const MAX_COMPOSITE_BATCH = 5000;
const KEY = '#key';

/** Gives the compiled object for each row, or nothing for a row that is gone or that the caller cannot read. */
export function rowLoader(
  type: GraphQLObjectType,
  model: ServedModel,
  planner: Planner,
  read: (output: Output) => Promise<string>,
): DataLoader<FieldOfRow, Compiled | undefined> {
  const keyFields = keyFieldsOf(model.relation);
  const load = async (asked: readonly FieldOfRow[]): Promise<(Compiled | undefined)[]> => {
    const rows = openModel(model);
    const keys = [...new Set(asked.map(({ row }) => row))].map((row) => ({
      row,
      values: keyOf(row, keyFields, model),
    }));
    const parts = rows.relation.key.map((expr, index) =>
      keyPart(
        expr,
        keys.map(({ values }) => values[index]),
        `${model.name}.${keyFields[index]}`,
      ),
    );
    const [only] = parts;
    const wanted =
      only && parts.length === 1
        ? only.any
        : or(keys.map(({ values }) => and(parts.map((part, index) => part.is(values[index])))));

    const item = planner.object(type, new Map(asked.map(({ responseKey, nodes }) => [responseKey, nodes])), rows);
    const found = parts.map(({ id }, index) => [KEY + index, { kind: 'value', expr: granted(id) }] as const);
    const query = unordered(filter(rows.relation, granted(wanted)));
    const loaded = parseJson(
      await read({ kind: 'list', query, item: { ...item, entries: [...item.entries, ...found] } }),
    ) as Compiled[];

    const byId = new Map(
      loaded.map((object) => [JSON.stringify(parts.map((_, index) => String(object[KEY + index]))), object]),
    );
    const byRow = new Map(
      keys.map(({ row, values }) => [
        row,
        byId.get(JSON.stringify(parts.map((part, index) => part.idOf(values[index])))),
      ]),
    );
    return asked.map(({ row }) => byRow.get(row));
  };
  const maxBatchSize = model.limit ?? (keyFields.length > 1 ? MAX_COMPOSITE_BATCH : undefined);
  return new DataLoader(load, { cache: false, maxBatchSize });
}

function keyPart(expr: Expr, values: readonly unknown[], path: string) {
  const type = unbounded(expr.type);
  const list = parameter(values, arrayOf(type), path);
  const common = { any: isIn(expr, list), is: (value: unknown): Expr => equals(expr, parameter(value, type, path)) };
  if (isBuiltin(type, 'int2', 'int4', 'int8', 'text', 'varchar', 'uuid')) {
    return { ...common, id: expr, idOf: (value: unknown): string => encodeValue(type, value, path) ?? '' };
  }
  // Other types spell one value in several ways, so PostgreSQL says which of those asked for each row has.
  const places = new Map(
    values.map((value, index): [string, string] => [JSON.stringify(value), String(index + 1)]).reverse(),
  );
  return {
    ...common,
    id: call('array_position', [list, expr], INT4),
    idOf: (value: unknown): string => places.get(JSON.stringify(value)) ?? '',
  };
}

function keyFieldsOf({ key, fields }: Relation): (string | undefined)[] {
  return key.map((expr) => [...fields].find(([, field]) => field.kind === 'value' && sameExpr(field.expr, expr))?.[0]);
}

function keyOf(row: Compiled, keyFields: readonly (string | undefined)[], model: ServedModel): unknown[] {
  const values = keyFields.map((name) => (name === undefined ? undefined : row[name]));
  if (values.length > 0 && values.every((value) => value !== undefined && value !== null)) return values;
  throw new ScribeError(
    'INVALID_QUERY',
    `A resolver returned a ${model.name} without its primary key, so its other fields cannot be read.`,
  );
}
