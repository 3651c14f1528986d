// The objects that a callback holds in place of rows and columns. What they cannot do, they refuse.
import { isNull, not, TRUE } from '../../query/expr.js';
import type { Field, Relation } from '../../query/relation.js';
import { throughRow } from '../../query/through.js';
import { Deferred } from '../../query/tree.js';
import { fieldOf, refreshed, type State, type Stateful } from '../state.js';
import { propertyOf } from './members.js';
import {
  deferredOperand,
  describe,
  hasRow,
  isTerm,
  type Symbolic,
  standIn,
  type Term,
  termOf,
  untranslatable,
} from './term.js';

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
  return guarded(deferredOperand(value, path), (key) => {
    const property = new Deferred((bindings) => {
      const whole: object = Object(value.read(bindings));
      return Object.hasOwn(whole, key) ? Reflect.get(whole, key) : undefined;
    });
    return exposeDeferred(property, `${path}.${key}`);
  });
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
    const value = exposeField(field, wrap, (term) => term);
    origins.set(value, field);
    return value;
  });
}

function exposeField(field: Field, wrap: Wrap, adjust: (term: Term) => Term): object {
  if (field.kind === 'value') return expose(adjust(termOf(field.expr)));
  if (field.many) return wrap({ relation: field.relation });
  const { relation } = refreshed({ relation: field.relation });
  const test = hasRow(relation);
  return rowObject(relation, { kind: 'row', test }, (name) => {
    const inner = fieldOf(relation, name);
    return exposeField(throughRow(relation, inner), wrap, (term) => {
      const neverNull = inner.kind === 'value' && !inner.expr.nullable;
      if (test === TRUE) return { ...term, expr: { ...term.expr, nullable: !neverNull } };
      return { ...term, absent: neverNull ? isNull(term.expr) : not(test) };
    });
  });
}

/** Spreading a row gives its public fields. Private ones can only be read by name. */
function rowObject(relation: Relation, symbolic: Symbolic, open: (name: string) => object): object {
  const opened = new Map<string, object>();
  const read = (name: string): object => {
    const value = opened.get(name) ?? open(name);
    opened.set(name, value);
    return value;
  };
  return guarded(symbolic, read, {
    ownKeys: () => [...relation.fields].flatMap(([name, field]) => (field.private ? [] : name)),
    getOwnPropertyDescriptor: () => ({ enumerable: true, configurable: true }),
  });
}
