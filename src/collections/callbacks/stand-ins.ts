// The objects that a callback holds in place of rows and columns. What they cannot do, they refuse.
import { getOrCreate } from '../../model/get-or-create.js';
import { ifElse, not, nullOf, TRUE } from '../../query/expr.js';
import { type Field, filter, type Relation, refresh } from '../../query/relation.js';
import { throughRow } from '../../query/relations/through.js';
import { sessionValue } from '../../query/roles/role.js';
import type { Deferred, Expr } from '../../query/tree.js';
import { fieldOf, type State, type Stateful } from '../state.js';
import { propertyOf } from './members.js';
import { deferredOperand, describe, hasRow, isTerm, type Symbolic, standIn, termOf, untranslatable } from './term.js';

function guarded(symbolic: Symbolic, read: (key: string) => unknown, traps: ProxyHandler<object> = {}): object {
  const refuse = (what: string) => (): never => {
    throw untranslatable(`${what} ${describe(symbolic)}`);
  };
  const get = (_target: object, key: string | symbol): unknown => {
    if (typeof key === 'string') return read(key);
    if (key === Symbol.toPrimitive) return refuse('Using as a key, or outside a callback,');
    return key === Symbol.iterator ? refuse('Iterating over') : undefined;
  };
  const handler = {
    get,
    ownKeys: refuse('Listing the keys of'),
    has: refuse('Using `in` on'),
    set: refuse('Changing'),
  };
  return standIn(new Proxy({}, { ...handler, ...traps }), symbolic);
}

export function expose(symbolic: Symbolic): object {
  return guarded(symbolic, (key) => {
    if (isTerm(symbolic)) return expose(propertyOf(symbolic, key));
    throw untranslatable(`The property ${key} of ${describe(symbolic)}`);
  });
}

/** A value that is known only when the query runs, such as `me.userId`. Its properties are such values too. */
export function exposeDeferred(value: Deferred, path: string): object {
  return guarded(deferredOperand(value, path), (key) => exposeDeferred(sessionValue(key, value), `${path}.${key}`));
}

/** Makes the collection that stands for a to-many association. */
export type Wrap = (state: State) => Stateful;

const origins = new WeakMap<object, Field>();

/** The field that a value was read from, if it is the row's own and unchanged. */
export function originOf(value: unknown): Field | undefined {
  return typeof value === 'object' && value !== null ? origins.get(value) : undefined;
}

/** A callback's row. */
export function exposeRow({ relation, groups }: State, wrap: Wrap): object {
  const find = (name: string): Field =>
    relation.fields.has(name) || !groups ? fieldOf(relation, name) : fieldOf(groups.members, name);
  return rowObject(relation, { kind: 'row', test: TRUE }, (name) => {
    const field = find(name);
    const value = exposeField(field, wrap);
    origins.set(value, field);
    return value;
  });
}

/** `present` is where the row that holds the field exists. */
function exposeField(field: Field, wrap: Wrap, present?: Expr): object {
  if (field.kind === 'value') return expose({ ...termOf(field.expr), absent: present && not(present) });
  const reached = present ? filter(field.relation, present) : field.relation;
  if (field.many) return wrap({ relation: reached, present });
  const relation = refresh(reached);
  const test = hasRow(relation);
  return rowObject(relation, { kind: 'row', test }, (name) =>
    exposeField(throughRow(relation, fieldOf(relation, name)), wrap, test === TRUE ? undefined : test),
  );
}

/** Something that is known of a collection as a whole, such as its length. */
export function exposeFact({ present }: State, fact: Expr): object {
  if (!present) return expose(termOf(fact));
  return expose({ ...termOf(ifElse(present, fact, nullOf(fact.type))), absent: not(present) });
}

/** Spreading a row gives its public fields. Private ones can only be read by name. */
function rowObject(relation: Relation, symbolic: Symbolic, open: (name: string) => object): object {
  const opened = new Map<string, object>();
  const read = (name: string): object => getOrCreate(opened, name, () => open(name));
  return guarded(symbolic, read, {
    ownKeys: () => [...relation.fields].flatMap(([name, field]) => (field.private ? [] : name)),
    getOwnPropertyDescriptor: () => ({ enumerable: true, configurable: true }),
  });
}
