// What a collection or row query holds. The operators and accessors are built on this.
import { ScribeError } from '../model/errors.js';
import { type Field, type Relation, renaming, rewriteRelation } from '../query/relation.js';
import type { Role } from '../query/roles/role.js';
import type { Expr, Row } from '../query/tree.js';

export interface Groups {
  /** The derived source that has a row for each group. */
  readonly row: Row;
  /** The rows that were grouped, whose fields only aggregates can read. */
  readonly members: Relation;
}

export interface State {
  readonly relation: Relation;
  /** Whether `limit` was called, after which the default limit does not apply. */
  readonly limited?: boolean;
  /** Whether a write may reach every row of the table. */
  readonly everyRow?: boolean;
  readonly groups?: Groups;
  /** The time that `asOf` gave. */
  readonly at?: Expr;
  /** For a collection that a callback reached with `?.`: where it exists. Elsewhere, facts about it are undefined. */
  readonly present?: Expr;
}

/** Says that a query is `template` with these inputs, so that reading it needs no plan of its own. */
export interface Instance {
  readonly template: Stateful;
  readonly inputs: readonly unknown[];
}

export abstract class Stateful {
  /** Kept here rather than in a WeakMap, whose values are costly to collect when most queries are used once. */
  plans: Map<Role, Record<string, unknown>> | undefined;
  #state: State | (() => State);

  /** A function is called when the state is first needed. */
  constructor(
    state: State | (() => State),
    readonly instanceOf?: Instance,
  ) {
    this.#state = state;
  }

  /** Whether it stands for a list of rows, rather than for one. */
  abstract get many(): boolean;

  get state(): State {
    if (typeof this.#state === 'function') this.#state = this.#state();
    return this.#state;
  }

  toJSON(): never {
    throw misuse('A collection is not a value.', 'Await list() or get(), or make it a field of its own with extend.');
  }
}

/** The relation behind a collection or a row query, or nothing for any other value. */
export function relationOf(value: unknown): Relation | undefined {
  return value instanceof Stateful ? value.state.relation : undefined;
}

export function misuse(message: string, hint?: string): ScribeError {
  return new ScribeError('INVALID_QUERY', message, { hint });
}

/** The same state over rows of its own, so that a callback can use the collection inside itself. */
export function refreshed(state: State): State {
  const { relation, groups } = state;
  const rewriter = renaming(relation.query.from);
  return {
    ...state,
    relation: rewriteRelation(relation, rewriter),
    groups: groups && { row: rewriter.row(groups.row), members: rewriteRelation(groups.members, rewriter) },
  };
}

export function fieldOf(relation: Relation, name: string): Field {
  const field = relation.fields.get(name);
  if (field) return field;
  const { table } = relation.base;
  const problem = table.columns.some((column) => column.field === name)
    ? `${table.model}.${name} was omitted from this collection.`
    : `${table.model} has no field ${String(name)}.`;
  throw misuse(problem, `Its fields are ${[...relation.fields.keys()].join(', ') || 'none'}.`);
}

export function exprOf(relation: Relation, name: string): Expr {
  const field = fieldOf(relation, name);
  if (field.kind === 'value') return field.expr;
  throw misuse(`${relation.base.table.model}.${name} is an association, but a value is needed here.`);
}
