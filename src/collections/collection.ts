// Collections and row queries at run time. Their types, and what each method does, are in surface.ts.

import { BOOL } from '../model/column-type.js';
import type { Table } from '../model/table.js';
import type { Change } from '../query/change.js';
import { not } from '../query/expr.js';
import { filterCondition } from '../query/filter.js';
import { pruning } from '../query/history.js';
import type { JoinType } from '../query/join.js';
import { filter, type Relation, tableRelation } from '../query/relation.js';
import { onlyDeleted, purging, restoring, withDeleted } from '../query/soft-delete.js';
import { inputAt } from '../query/tree.js';
import { withAccess } from './access.js';
import { accountMethods } from './accounts.js';
import { batchesOf, rowsIn } from './batches.js';
import { negate } from './callbacks/compare.js';
import { intrinsic } from './callbacks/compiled.js';
import { exposeFact } from './callbacks/stand-ins.js';
import { hasRow, holdsSymbolic } from './callbacks/term.js';
import { assertNarrowed, insertOf, type UpsertOptions, updateOf, upsertOf } from './changes.js';
import { asOf, atTime, givenMoment, history, versionRestore } from './history.js';
import { areParameters, type LookUp, lookedUp, lookUpsOf } from './look-ups.js';
import { MODIFIERS } from './modifiers.js';
import {
  type Call,
  distinct,
  extended,
  filtered,
  first,
  grouped,
  hidden,
  joined,
  omitted,
  paged,
  removingWith,
  sorted,
  withRow,
} from './operators.js';
import { placing } from './place.js';
import { Read } from './reads.js';
import { RowFile } from './row-file.js';
import { Fragment } from './sql-tag.js';
import { type Instance, misuse, type State, Stateful } from './state.js';
import type { Order } from './surface.js';
import { Write } from './writes.js';

type AnyWrite = Write<unknown, 'many'>;

function call(method: string, callback: unknown): Call {
  return { method, callback, wrap: collectionOf };
}

abstract class Query extends Stateful {
  extend(callback: unknown): Query {
    return this.derive((state) => extended(state, call('extend', callback), false));
  }

  extendPrivate(callback: unknown): Query {
    return this.derive((state) => extended(state, call('extendPrivate', callback), true));
  }

  private(...fields: string[]): Query {
    return this.derive((state) => hidden(state, fields));
  }

  omit(...fields: string[]): Query {
    return this.derive((state) => omitted(state, fields));
  }

  onRemove(handler: unknown): Query {
    return this.derive((state) => removingWith(state, handler, collectionOf));
  }

  access(rules: unknown): Query {
    return this.derive((state) => withAccess(state, rules, collectionOf));
  }

  leftJoin(other: unknown): Query {
    return this.#join('leftJoin', other, 'left');
  }

  leftJoinLateral(other: unknown): Query {
    return this.#join('leftJoinLateral', other, 'left', true);
  }

  rightJoin(other: unknown): Query {
    return this.#join('rightJoin', other, 'right');
  }

  innerJoin(other: unknown): Query {
    return this.#join('innerJoin', other, 'inner');
  }

  outerJoin(other: unknown): Query {
    return this.#join('outerJoin', other, 'full');
  }

  set(changes: unknown): AnyWrite {
    return placing(() => {
      assertNarrowed(this.state, 'set(…)');
      const update = ({ relation }: State, values: unknown): AnyWrite =>
        new Write(updateOf(relation, values), this.many);
      return typeof changes === 'function'
        ? withRow(this.state, call('set', changes), update)
        : update(this.state, changes);
    });
  }

  remove(): AnyWrite {
    return this.#narrowed('remove()', (relation) => ({ kind: 'remove', relation }));
  }

  hardDelete(): AnyWrite {
    return this.#narrowed('hardDelete()', (relation) => ({
      kind: 'remove',
      relation: { ...relation, onRemove: undefined },
      purges: relation.base.table.softDelete !== undefined,
    }));
  }

  deleted(): Query {
    return this.derive((state) => ({ ...state, relation: onlyDeleted(state.relation) }));
  }

  withDeleted(): Query {
    return this.derive((state) => ({ ...state, relation: withDeleted(state.relation) }));
  }

  restore(): AnyWrite {
    return this.#narrowed('restore()', restoring);
  }

  purge(options?: { readonly before: unknown }): AnyWrite {
    if (options === undefined) return this.#narrowed('purge()', purging);
    return placing(() => new Write(purging(this.state.relation, { value: options.before, path: 'before' }), this.many));
  }

  asOf(time: unknown): Query {
    return this.derive((state) => asOf(state, time));
  }

  history(): Query {
    return this.derive(history, true);
  }

  restoreVersion(version: unknown): AnyWrite {
    return placing(() => new Write(versionRestore(this.state, version), false));
  }

  pruneHistory(before: unknown): AnyWrite {
    return placing(() => new Write(pruning(this.state.relation, givenMoment(before, 'pruneHistory')), true));
  }

  protected derive(change: (state: State) => State, many = this.many): Query {
    const state = placing(() => atTime(change(this.state), this.state.at));
    return many ? collectionOf(state) : new RowQuery(state);
  }

  #join(method: string, other: unknown, type: JoinType, lateral = false): Query {
    return this.derive((state) => joined(state, call(method, other), type, lateral), true);
  }

  #narrowed(method: string, changeOf: (relation: Relation) => Change): AnyWrite {
    return placing(() => {
      assertNarrowed(this.state, method);
      return new Write(changeOf(this.state.relation), this.many);
    });
  }
}

class RowQuery extends Query {
  get many(): boolean {
    return false;
  }

  get(): Read<unknown> {
    return new Read(this, 'get');
  }

  file(field: string): RowFile {
    return placing(() => new RowFile(this.state.relation, field));
  }
}

class Collection extends Query {
  #templates: Map<LookUp, Query> | undefined;

  get many(): boolean {
    return true;
  }

  async signUp(row: object, password: string): Promise<unknown> {
    return accountMethods(this.state.relation).signUp(row, password);
  }

  async signIn(name: string, password: string): Promise<unknown> {
    return accountMethods(this.state.relation).signIn(name, password);
  }

  async changePassword(name: string, current: string, next: string): Promise<unknown> {
    return accountMethods(this.state.relation).changePassword(name, current, next);
  }

  filter(condition: unknown): Query {
    return this.derive((state) => filtered(state, call('filter', condition)));
  }

  where(input: unknown): Query {
    return this.derive((state) => {
      if (input instanceof Fragment) return { ...state, relation: filter(state.relation, input.toExpr(BOOL)) };
      if (holdsSymbolic(input))
        throw misuse('A filter object cannot hold a column or SQL.', 'Use filter with a callback.');
      return { ...state, relation: filter(state.relation, filterCondition(state.relation, input, 'where')) };
    });
  }

  find(...condition: unknown[]): Query {
    // An undefined condition is a mistake, unlike none at all.
    return this.derive(
      (state) => first(condition.length > 0 ? filtered(state, call('find', condition[0])) : state),
      false,
    );
  }

  limit(count: unknown, offset?: unknown): Query {
    return this.derive((state) => paged(state, count, offset));
  }

  orderBy(order: string | Order<string> | (string | Order<string>)[]): Query {
    return this.derive((state) => sorted(state, [order].flat()));
  }

  distinctOn(...fields: string[]): Query {
    return this.derive((state) => distinct(state, fields));
  }

  groupAll(): Query {
    return this.derive((state) => grouped(state, []), false);
  }

  groupBy(...fields: string[]): Query {
    return this.derive((state) => grouped(state, fields));
  }

  all(): Query {
    return this.derive((state) => ({ ...state, everyRow: true }));
  }

  get length(): never {
    return placing(() => {
      throw misuse("A collection's length works only inside a callback.", 'Await count() instead.');
    });
  }

  list(): Read<unknown> {
    return new Read(this, 'list');
  }

  count(): Read<unknown> {
    return new Read(this, 'count');
  }

  page(): Read<unknown> {
    return new Read(this, 'page');
  }

  batches(size?: number): AsyncGenerator<unknown[], void> {
    return placing(() => batchesOf(this.state, size));
  }

  [Symbol.asyncIterator](): AsyncGenerator<unknown, void> {
    return rowsIn(this.batches());
  }

  append(rows: unknown): AnyWrite {
    return placing(() => new Write(insertOf(this.state.relation, rows), Array.isArray(rows)));
  }

  upsert(rows: unknown, options: UpsertOptions<string> = {}): AnyWrite {
    return placing(() => new Write(upsertOf(this.state.relation, rows, options), Array.isArray(rows)));
  }

  lookUp(key: LookUp, values: readonly unknown[]): Query {
    const narrow = (by: readonly unknown[]): State => {
      const state = { ...this.state, relation: lookedUp(this.state.relation, key, by) };
      return hidden(key.many ? state : first(state), key.hides ? key.fields : []);
    };
    if (!placing(() => areParameters(this.state.relation, key, values)))
      return this.derive(() => narrow(values), key.many);

    this.#templates ??= new Map();
    const template =
      this.#templates.get(key) ?? this.derive(() => narrow(values.map((_, index) => inputAt(index))), key.many);
    this.#templates.set(key, template);
    const Class = key.many ? classFor(this.state.relation.base.table) : RowQuery;
    return new Class(() => narrow(values), { template, inputs: values });
  }
}

Object.defineProperties(Collection.prototype, {
  some: {
    value: intrinsic('some()', function (this: Collection, ...condition) {
      const { relation } = condition.length > 0 ? filtered(this.state, call('some', condition[0])) : this.state;
      return exposeFact(this.state, hasRow(relation));
    }),
  },
  every: {
    value: intrinsic('every()', function (this: Collection, condition) {
      return exposeFact(this.state, not(hasRow(filtered(this.state, call('every', condition), negate).relation)));
    }),
  },
});

for (const [method, modifier] of Object.entries(MODIFIERS)) {
  const value = function (this: Collection, ...args: never[]): Stateful {
    return placing(() => {
      const { relation } = this.state;
      if (declared.has(relation)) return declaredCollection(modifier(relation.base.table, ...args));
      throw misuse(
        `${method} changes the table, so it cannot follow an operator.`,
        'Call it straight after persist().',
      );
    });
  };
  Object.defineProperty(Collection.prototype, method, { value });
}

type CollectionClass = new (state: State | (() => State), instanceOf?: Instance) => Collection;

const classes = new WeakMap<Table, CollectionClass>();

/** Each table has a class of its own, with the look-ups of its keys. */
function classFor(table: Table): CollectionClass {
  const known = classes.get(table);
  if (known) return known;
  const Class = class extends Collection {};
  for (const key of lookUpsOf(table)) {
    const value = function (this: Collection, ...values: unknown[]): Query {
      return this.lookUp(key, values);
    };
    Object.defineProperty(Class.prototype, key.name, { value, configurable: true });
  }
  classes.set(table, Class);
  return Class;
}

function collectionOf(state: State): Collection {
  return new (classFor(state.relation.base.table))(state);
}

/** The relations that are a table and nothing more, which schema modifiers can follow. */
const declared = new WeakSet<Relation>();

export function declaredCollection(table: Table): Stateful {
  const relation = tableRelation(table);
  declared.add(relation);
  return collectionOf({ relation });
}

/** The relation behind a collection or a row query, or nothing for any other value. */
export function relationOf(value: unknown): Relation | undefined {
  return value instanceof Stateful ? value.state.relation : undefined;
}
