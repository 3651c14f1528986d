// Collections and row queries at run time. Their types, and what each method does, are in surface.ts.
import { BOOL } from '../model/column-type.js';
import { getOrCreate } from '../model/get-or-create.js';
import type { Table } from '../model/table.js';
import { filterCondition } from '../query/arguments/filter.js';
import { not } from '../query/expr.js';
import { filter, type Relation, tableRelation } from '../query/relation.js';
import { inputAt } from '../query/tree.js';
import { negate } from './callbacks/compare.js';
import { intrinsic } from './callbacks/compiled.js';
import { exposeFact } from './callbacks/stand-ins.js';
import { hasRow, holdsSymbolic } from './callbacks/term.js';
import { areParameters, type LookUp, lookedUp, lookUpsOf } from './look-ups.js';
import { accountMethods } from './models/accounts.js';
import { MODIFIERS } from './models/modifiers.js';
import { distinct, filtered, first, grouped, hidden, paged, sorted } from './operators.js';
import { placing } from './place.js';
import { type AnyWrite, Query } from './query.js';
import { Read } from './reads.js';
import { batchesOf, rowsIn } from './running/batches.js';
import { insertOf, type UpsertOptions, upsertOf } from './running/changes.js';
import { RowFile } from './running/row-file.js';
import { Fragment } from './sql/fragment.js';
import { type Instance, misuse, type State, type Stateful } from './state.js';
import type { Order } from './surface.js';
import { Write } from './writes.js';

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

  protected wrap(state: State, many: boolean): Query {
    return queryOf(state, many);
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
    return this.derive((state) => filtered(state, this.callOf('filter', condition)));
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
      (state) => first(condition.length > 0 ? filtered(state, this.callOf('find', condition[0])) : state),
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

  protected wrap(state: State, many: boolean): Query {
    return queryOf(state, many);
  }
}

Object.defineProperties(Collection.prototype, {
  some: {
    value: intrinsic('some()', function (this: Collection, ...condition) {
      const { relation } = condition.length > 0 ? filtered(this.state, this.callOf('some', condition[0])) : this.state;
      return exposeFact(this.state, hasRow(relation));
    }),
  },
  every: {
    value: intrinsic('every()', function (this: Collection, condition) {
      return exposeFact(
        this.state,
        not(hasRow(filtered(this.state, this.callOf('every', condition), negate).relation)),
      );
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
  return getOrCreate(classes, table, () => withLookUps(table));
}

function withLookUps(table: Table): CollectionClass {
  const Class = class extends Collection {};
  for (const key of lookUpsOf(table)) {
    const value = function (this: Collection, ...values: unknown[]): Query {
      return this.lookUp(key, values);
    };
    Object.defineProperty(Class.prototype, key.name, { value, configurable: true });
  }
  return Class;
}

function queryOf(state: State, many: boolean): Query {
  return many ? new (classFor(state.relation.base.table))(state) : new RowQuery(state);
}

/** The relations that are a table and nothing more, which schema modifiers can follow. */
const declared = new WeakSet<Relation>();

export function declaredCollection(table: Table): Stateful {
  const relation = tableRelation(table);
  declared.add(relation);
  return queryOf({ relation }, true);
}
