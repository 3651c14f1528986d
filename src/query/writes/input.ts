// Row objects and update objects, as changes. Their shape is already checked against the model's inputs.
import { badInput } from '../../model/errors.js';
import { getOrCreate } from '../../model/get-or-create.js';
import { type Column, columnsOf, uniqueKeys } from '../../model/table.js';
import { type FilterOptions, filterRows, rowCondition } from '../arguments/filter.js';
import { columnOf, conjuncts, granted, or, parameter } from '../expr.js';
import type { ServedAssociation, ServedModel } from '../models/served.js';
import { filter, type Relation } from '../relation.js';
import { Deferred, type Expr, type OnConflict } from '../tree.js';
import { InputValues } from './assignments.js';
import type { Association, InsertChange, NestedChange, NestedInsert, NewRow, UpdateChange } from './change.js';
import { assertLinked, linksOf, referencesTo } from './links.js';
import { UPDATE_OPERATORS } from './operators.js';

type Input = Readonly<Record<string, unknown>>;

/** One use of a model in a write. */
export interface Target {
  readonly model: ServedModel;
  readonly relation: Relation;
}

/** What is read once for a list of rows, so that their nested inserts are written together. */
class Shared {
  readonly layouts = new Map<string, Layout>();
  readonly levels = new Map<string, { target: NestedInsert['target']; shared: Shared }>();
}

/** What the fields of an object mean, for all the objects that give the same ones. */
interface Layout {
  readonly columns: ReadonlyMap<Column, string>;
  readonly associations: ReadonlyMap<string, ServedAssociation>;
}

export function readInsert(
  into: Target,
  objects: unknown,
  path: string,
  onConflict: unknown,
  options: FilterOptions,
): InsertChange {
  const conflict = readConflict(into, onConflict, 'onConflict', options);
  return {
    kind: 'insert',
    relation: into.relation,
    rows: readRows(into, objects, path, new Shared(), options),
    conflict,
    confined: true,
  };
}

function readRows(into: Target, objects: unknown, path: string, shared: Shared, options: FilterOptions): NewRow[] {
  if (!Array.isArray(objects)) return [readRow(into, objects as Input, path, shared, options)];
  return objects.map((object, index) => readRow(into, object, `${path}[${index}]`, shared, options));
}

function readRow(
  { model, relation }: Target,
  object: Input,
  path: string,
  shared: Shared,
  options: FilterOptions,
): NewRow {
  const names = Object.keys(object);
  const { columns, associations } = getOrCreate(shared.layouts, names.join(), () => layoutOf(model, names, path));
  const nested: NestedInsert[] = [];
  for (const [name, field] of associations) {
    const [value, at] = [object[name], `${path}.${name}`];
    if (value === null) continue;

    const { data, onConflict } = value as Input;
    const id = `${name} ${describeInput(onConflict ?? null)}`;
    const level = getOrCreate(shared.levels, id, () => {
      const association = open(name, field, relation);
      const into = { model: field.target, relation: association.relation };
      const conflict = readConflict(into, onConflict, `${at}.onConflict`, options);
      return { target: { ...association, conflict, confined: true }, shared: new Shared() };
    });
    const { target } = level;
    const rows = readRows(
      { model: field.target, relation: target.relation },
      data,
      `${at}.data`,
      level.shared,
      options,
    );
    assertLinkIsFree(target, relation, object, model, rows, at);
    nested.push({ target, rows });
  }
  return { values: new InputValues(columns, object, path), nested };
}

function layoutOf(model: ServedModel, names: readonly string[], path: string): Layout {
  const layout = { columns: new Map<Column, string>(), associations: new Map<string, ServedAssociation>() };
  for (const name of names) {
    const [column, field] = [model.insertable?.get(name)?.column, model.nested.get(name)];
    if (column) assign(layout.columns, column, name, `${path}.${name}`);
    else if (field) layout.associations.set(name, field);
    else throw badInput(`${path}.${name}`, `is not a field of ${model.name} that can be written`);
  }
  return layout;
}

const deferredIds = new WeakMap<Deferred, number>();
let deferredCount = 0;

/** Equal for inputs that are sure to have equal values. */
function describeInput(input: unknown): string {
  return JSON.stringify(input, (_key, value) => {
    if (!(value instanceof Deferred)) return value;
    return { '#': getOrCreate(deferredIds, value, () => deferredCount++) };
  });
}

/** The association fills the foreign key, so a value for it could only be ignored. */
function assertLinkIsFree(
  association: Association,
  parent: Relation,
  object: Input,
  model: ServedModel,
  rows: readonly NewRow[],
  path: string,
): void {
  const references = referencesTo(association, parent.base);
  if (rows.length > 0 && !references) assertLinked(association, parent, path);
  const given = references
    ? references.find(({ from }) => Object.keys(object).some((name) => model.insertable?.get(name)?.column === from))
        ?.from
    : linksOf(association, parent.base).find(({ column }) => rows.some((row) => row.values.has(column)))?.column;
  if (given) throw badInput(path, `sets ${given.field}, so ${given.field} cannot be given too`);
}

function readConflict(into: Target, input: unknown, path: string, options: FilterOptions): OnConflict | undefined {
  if (input === undefined || input === null) return undefined;
  const { constraint, updateColumns, where } = input as Input;
  const { table } = into.relation.base;
  const key = uniqueKeys(table).find(({ name }) => name === constraint);
  if (!key) throw badInput(`${path}.constraint`, `is not a unique key of ${into.model.name}`);
  return {
    key: columnsOf(table, key.fields),
    merge: [...new Set(((updateColumns ?? []) as string[]).flatMap((name) => into.model.updatable?.get(name) ?? []))],
    where: where === undefined || where === null ? [] : conjuncts(rowCondition(into, where, `${path}.where`, options)),
  };
}

/** Reads `_set`, `_inc` and the rest from `input`. `prefix` is the path to it, with its dot. */
export function readUpdate(
  { model, relation }: Target,
  input: Input,
  prefix: string,
  options: FilterOptions,
): UpdateChange {
  const set = new Map<Column, Expr>();
  const nested: NestedChange[] = [];
  for (const operator of UPDATE_OPERATORS) {
    for (const [name, value] of Object.entries(input[operator.name] ?? {})) {
      const at = `${prefix}${operator.name}.${name}`;
      const column = model.updatable?.get(name);
      const type = column && operator.operand(column.type);
      const field = model.nested.get(name);
      if (column && type) {
        if (value === null && operator.name !== '_set') throw badInput(at, 'is null', 'Use _set to clear a field.');
        assign(
          set,
          column,
          operator.apply(granted(columnOf(relation.base.row, column)), parameter(value, type, at)),
          at,
        );
      } else if (!field) {
        throw badInput(at, `is not a field of ${model.name} that can be written`);
      } else if (value !== null) {
        nested.push(...readNested(open(name, field, relation), field.target, relation, value as Input, at, options));
      }
    }
  }
  return { kind: 'update', relation, set, nested };
}

function readNested(
  association: Association,
  model: ServedModel,
  parent: Relation,
  input: Input,
  path: string,
  options: FilterOptions,
): NestedChange[] {
  const { relation, many } = association;
  const children = { model, relation };
  const given = (name: string): boolean => input[name] !== undefined && input[name] !== null && input[name] !== false;
  const newRows = (name: string): NewRow[] => {
    const rows = readRows(children, input[name], `${path}.${name}`, new Shared(), options);
    assertLinkIsFree(association, parent, {}, model, rows, `${path}.${name}`);
    return rows;
  };
  if (given('replace') && ['delete', 'update', 'insert'].some(given))
    throw badInput(`${path}.replace`, 'cannot be combined with other changes');

  const changes: NestedChange['change'][] = [];
  if (given('delete')) {
    const conditions = many
      ? (input.delete as unknown[]).map((where, index) =>
          rowCondition(children, where, `${path}.delete[${index}]`, options),
        )
      : undefined;
    changes.push({ kind: 'remove', relation: conditions ? filter(relation, or(conditions)) : relation });
  }
  for (const [index, update] of (given('update') ? ([input.update].flat() as Input[]) : []).entries()) {
    const at = many ? `${path}.update[${index}].` : `${path}.update.`;
    const rows = many ? filterRows(children, update.where, `${at}where`, options) : children;
    changes.push(readUpdate({ model, relation: rows.relation }, update, at, options));
  }
  if (given('insert')) changes.push({ kind: 'insert', relation, rows: newRows('insert'), confined: true });
  if (given('replace')) changes.push({ kind: 'replace', rows: newRows('replace'), confined: true });
  return changes.map((change) => ({ association, change }));
}

function open(name: string, field: ServedAssociation, parent: Relation): Association {
  return { name, relation: field.open(parent), many: field.many };
}

function assign<Value>(values: Map<Column, Value>, column: Column, value: Value, path: string): void {
  if (values.has(column)) throw badInput(path, `changes ${column.field} a second time`);
  values.set(column, value);
}
