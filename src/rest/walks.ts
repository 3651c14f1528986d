// `parents` and `children`: a record with those above or below it.
import { pageOf } from '../graphql/schema/lists.js';
import { type ColumnType, familyOf, INT8, isBuiltin, TEXT } from '../model/column-type.js';
import { badInput, ScribeError } from '../model/errors.js';
import { textAt } from '../query/arguments/json-path.js';
import { binary, cast, fixedText, ifElse, nullOf } from '../query/expr.js';
import { fieldValue, type Rows } from '../query/models/model.js';
import { arrange, ordered } from '../query/relation.js';
import { momentOf, outputAsOf } from '../query/relations/history.js';
import { type Linked, walk } from '../query/relations/walk.js';
import type { Expr, Output } from '../query/tree.js';
import type { Exchange } from './exchange.js';
import { fieldPath, jsonPathOf } from './field-paths.js';
import { asOfOf, pagingOf } from './parameters.js';
import { freeName, listOfRecord, recordEntries, selectedFields } from './records.js';
import { type RootCall, rowsOf } from './roots.js';

/** `byKey` finds the first record. The others can be any, so the caller must be allowed to list them all. */
export async function walkRecords(exchange: Exchange, byKey: RootCall): Promise<string> {
  const { host, roots, resource, parameters } = exchange;
  const { model } = resource;
  if (parameters.parents !== undefined && parameters.children !== undefined)
    throw badInput('parents', 'cannot be given with children');
  const direction = parameters.parents === undefined ? 'children' : 'parents';
  const list = resource.root(['', '']);
  if (!list) throw new ScribeError('FORBIDDEN', `${direction} needs the right to list ${model.name}.`);

  const linked = linking(exchange, direction);
  const asOf = asOfOf(exchange);
  const all = roots.call(list, { limit: null, asOf });
  const open = (): Linked => {
    const rows = rowsOf(all);
    return linked({ ...rows, relation: arrange(rows.relation, { limit: undefined }) });
  };
  const { relation, depth } = walk(open, linked(rowsOf(byKey)), direction);
  const paging = pagingOf(parameters);
  const entries: [string, Output][] = [
    ...recordEntries({ model, relation }, selectedFields(exchange)),
    [freeName(model, 'depth'), { kind: 'value', expr: depth }],
  ];
  const query = ordered(arrange(relation, pageOf(paging, host.limits.maxListRows)));
  const now: Output = { kind: 'list', query, item: { kind: 'object', entries } };
  const json = await roots.readTree([byKey, all], asOf ? outputAsOf(now, momentOf(asOf, 'timeMachine')) : now);
  return listOfRecord(exchange, json);
}

function linking({ resource, parameters }: Exchange, direction: 'parents' | 'children'): (rows: Rows) => Linked {
  const [keyName, ...others] = resource.primary;
  if (keyName === undefined || others.length > 0) throw badInput(direction, 'needs a model whose key is one field');
  const { through, field, keys } = fieldPath(resource, parameters[direction] ?? '', direction);
  if (through.length > 0) throw badInput(direction, 'cannot follow an association');
  return (rows) => {
    const { relation } = rows;
    const [key, value] = [fieldValue(rows, keyName), field.open(relation)];
    if (keys) return { relation, isInJson: true, ...comparedWithText(key, textAt(value, jsonPathOf(keys), direction)) };
    if (familyOf(value.type) !== familyOf(key.type))
      throw badInput(direction, `must name a field that holds ${keyName}`);
    return { relation, key, link: value };
  };
}

const KEY_FORMS: readonly [applies: (type: ColumnType) => boolean, pattern: string, type?: ColumnType][] = [
  [(type) => isBuiltin(type, 'int2', 'int4', 'int8'), '^-?[0-9]{1,18}$', INT8],
  [(type) => isBuiltin(type, 'uuid'), '^[0-9a-fA-F]{8}(-[0-9a-fA-F]{4}){3}-[0-9a-fA-F]{12}$'],
];

/** JSON can hold anything, so its text is taken for a key only where it is one. That keeps the key's index in use. */
function comparedWithText(key: Expr, text: Expr): Pick<Linked, 'key' | 'link'> {
  const [, pattern, type = key.type] = KEY_FORMS.find(([applies]) => applies(key.type)) ?? [];
  if (pattern === undefined) return { key: cast(key, TEXT), link: text };
  return { key, link: ifElse(binary(text, '~', fixedText(pattern)), cast(text, type), nullOf(type)) };
}
