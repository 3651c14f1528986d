// The methods that collections and row queries share. Their types, and what each does, are in surface.ts.

import type { Relation } from '../query/relation.js';
import { pruning } from '../query/relations/history.js';
import type { JoinType } from '../query/relations/join.js';
import { onlyDeleted, purging, restoring, withDeleted } from '../query/relations/soft-delete.js';
import type { Change } from '../query/writes/change.js';
import { asOf, atTime, givenMoment, history, versionRestore } from './history.js';
import { withAccess } from './models/access.js';
import { type Call, extended, hidden, joined, omitted, removingWith, withRow } from './operators.js';
import { placing } from './place.js';
import { assertNarrowed, updateOf } from './running/changes.js';
import { type State, Stateful } from './state.js';
import { Write } from './writes.js';

export type AnyWrite = Write<unknown, 'many'>;

export abstract class Query extends Stateful {
  /** Makes a collection if `many`, and otherwise a row query. */
  protected abstract wrap(state: State, many: boolean): Query;

  extend(callback: unknown): Query {
    return this.derive((state) => extended(state, this.callOf('extend', callback), false));
  }

  extendPrivate(callback: unknown): Query {
    return this.derive((state) => extended(state, this.callOf('extendPrivate', callback), true));
  }

  private(...fields: string[]): Query {
    return this.derive((state) => hidden(state, fields));
  }

  omit(...fields: string[]): Query {
    return this.derive((state) => omitted(state, fields));
  }

  onRemove(handler: unknown): Query {
    return this.derive((state) => removingWith(state, handler, (rows) => this.wrap(rows, true)));
  }

  access(rules: unknown): Query {
    return this.derive((state) => withAccess(state, rules, (rows) => this.wrap(rows, true)));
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
        ? withRow(this.state, this.callOf('set', changes), update)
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
    return this.wrap(state, many);
  }

  protected callOf(method: string, callback: unknown): Call {
    return { method, callback, wrap: (state) => this.wrap(state, true) };
  }

  #join(method: string, other: unknown, type: JoinType, lateral = false): Query {
    return this.derive((state) => joined(state, this.callOf(method, other), type, lateral), true);
  }

  #narrowed(method: string, changeOf: (relation: Relation) => Change): AnyWrite {
    return placing(() => {
      assertNarrowed(this.state, method);
      return new Write(changeOf(this.state.relation), this.many);
    });
  }
}
