// What each operator does to a collection's state.
import { INT8 } from '../model/column-type.js';
import { comparable, integer, parameter } from '../query/expr.js';
import {
  arrange,
  type Field,
  filter,
  group,
  ordering,
  type Relation,
  refresh,
  rewriteRelation,
  settle,
} from '../query/relation.js';
import { isSingleRow } from '../query/relations/equalities.js';
import { type JoinType, join } from '../query/relations/join.js';
import { Rewriter } from '../query/rewrite.js';
import type { Expr } from '../query/tree.js';
import { assertGrouped, withGroups } from './callbacks/aggregates.js';
import { runCallback } from './callbacks/compiled.js';
import { toField } from './callbacks/composite.js';
import { toTest } from './callbacks/convert.js';
import { exposeRow, originOf, type Wrap } from './callbacks/stand-ins.js';
import { operandOf } from './callbacks/term.js';
import { entriesOf } from './running/changes.js';
import { exprOf, fieldOf, misuse, refreshed, type State, Stateful } from './state.js';
import type { Order } from './surface.js';

/** A user's callback, and what is needed to run it. */
export interface Call {
  readonly method: string;
  readonly callback: unknown;
  readonly wrap: Wrap;
}

/** Runs the callback on a row of a fresh copy of the state, which `finish` also gets. */
export function withRow<T>(
  old: State,
  { method, callback, wrap }: Call,
  finish: (state: State, result: unknown) => T,
): T {
  const state = refreshed(old);
  return withGroups(state.groups, () =>
    runCallback(method, callback, [exposeRow(state, wrap)], (result) => finish(state, result)),
  );
}

export function filtered(old: State, call: Call, adjust = (test: Expr): Expr => test): State {
  return withRow(old, call, (state, result) => {
    if (result === undefined)
      throw misuse(`The callback of ${call.method} returns undefined.`, 'Return a condition, such as true.');
    const test = toTest(operandOf(result));
    assertGrouped(state.groups, test);
    return { ...state, relation: filter(state.relation, adjust(test)) };
  });
}

/** Keeps only the first row, which needs no limit if a unique key picks it. */
export function first(state: State): State {
  const { relation } = state;
  return isSingleRow(relation.query)
    ? state
    : { ...state, relation: arrange(relation.query.limit ? settle(relation) : relation, { limit: integer(1) }) };
}

export function paged(state: State, count: unknown, offset: unknown = 0): State {
  const isCount = (value: unknown): value is number => Number.isSafeInteger(value) && Number(value) >= 0;
  if (count !== null && !isCount(count)) throw misuse('A limit must be a whole number from 0, or null for none.');
  if (!isCount(offset)) throw misuse('An offset must be a whole number from 0.');
  // The planner should see the limit, whereas all pages should share one statement.
  const clauses = {
    limit: count === null ? undefined : integer(count),
    offset: offset > 0 ? parameter(offset, INT8, 'offset') : undefined,
  };
  return { ...state, limited: true, relation: arrange(state.relation, clauses) };
}

export function sorted(state: State, orders: readonly (string | Order<string>)[]): State {
  const orderBy = orders.map((order) => {
    const { field, direction = 'ASC', nulls } = typeof order === 'object' && order !== null ? order : { field: order };
    if (!['ASC', 'DESC'].includes(direction)) throw misuse(`The direction of ${field} must be ASC or DESC.`);
    if (![undefined, 'FIRST', 'LAST'].includes(nulls)) throw misuse(`The nulls of ${field} must be FIRST or LAST.`);
    return ordering(exprOf(state.relation, field), direction === 'DESC', nulls && nulls === 'FIRST');
  });
  return { ...state, relation: arrange(state.relation, { orderBy }) };
}

export function distinct(state: State, names: readonly string[]): State {
  if (names.length === 0) throw misuse('distinctOn needs at least one field.');
  const distinctOn = names.map((name) => comparable(exprOf(state.relation, name)));
  return { ...state, relation: arrange(state.relation, { distinctOn }) };
}

function withFields(state: State, fields: Iterable<readonly [string, Field]>): State {
  return { ...state, relation: { ...state.relation, fields: new Map(fields) } };
}

export function hidden(state: State, names: readonly string[]): State {
  const changed = names.map((name) => [name, { ...fieldOf(state.relation, name), private: true }] as const);
  return withFields(state, [...state.relation.fields, ...changed]);
}

export function omitted(state: State, names: readonly string[]): State {
  for (const name of names) fieldOf(state.relation, name);
  return withFields(
    state,
    [...state.relation.fields].filter(([name]) => !names.includes(name)),
  );
}

/** `extend` keeps the fields that it returns and the private ones. `extendPrivate` keeps all, and adds private ones. */
export function extended(old: State, call: Call, privately: boolean): State {
  return withRow(old, call, (state, result) => {
    const { fields } = state.relation;
    const returned = entriesOf(result, `What ${call.method} returns`).map(([name, value]): [string, Field] => {
      const field = originOf(value) ?? newField(name, value);
      if (field.kind === 'value') assertGrouped(state.groups, field.expr);
      return [name, { ...field, private: fields.get(name)?.private ?? privately }];
    });
    const kept = [...fields].filter(([, field]) => privately || field.private);
    return withFields(state, [...kept, ...returned]);
  });
}

function newField(name: string, value: unknown): Field {
  if (value === undefined) throw misuse(`The field ${name} is undefined.`, 'Use null for no value.');
  if (value instanceof Stateful)
    return { kind: 'association', relation: value.state.relation, many: value.many, private: false };
  return { kind: 'value', expr: toField(operandOf(value)), private: false };
}

export function joined(old: State, call: Call, type: JoinType, lateral = false): State {
  return withRow({ ...old, relation: settle(old.relation) }, call, ({ relation, everyRow, limited }, result) => {
    const origin = originOf(result);
    const other =
      result instanceof Stateful ? result.state.relation : origin?.kind === 'association' && origin.relation;
    if (!other) throw misuse(`The callback of ${call.method} must return a collection.`);
    return { relation: join(relation, refresh(other), type, lateral), everyRow, limited };
  });
}

export function grouped({ relation, limited }: State, names: readonly string[]): State {
  const { query, row, keys } = group(
    relation,
    names.map((name) => exprOf(relation, name)),
  );
  const fields = new Map<string, Field>();
  for (const [index, expr] of keys.entries()) {
    const name = names[index] ?? '';
    const { private: isPrivate, description } = fieldOf(relation, name);
    fields.set(name, { kind: 'value', expr, private: isPrivate, description });
  }
  return {
    relation: { query, fields, key: keys, base: relation.base, shape: 'grouped' },
    groups: { row, members: relation },
    limited,
  };
}

export function removingWith(state: State, handler: unknown, wrap: Wrap): State {
  if (typeof handler !== 'function')
    throw misuse('onRemove takes a function, such as (rows) => rows.set({ isDeleted: true }).');
  const declared = state.relation;
  // The handler sees the fields that there were when it was declared, whatever is omitted later.
  const onRemove = async (rows: Relation): Promise<unknown> => {
    const rename = new Rewriter({ row: (row) => (row === declared.base.row ? rows.base.row : row) });
    return handler(wrap({ relation: { ...rows, fields: rewriteRelation(declared, rename).fields }, limited: true }));
  };
  return { ...state, relation: { ...declared, onRemove } };
}
