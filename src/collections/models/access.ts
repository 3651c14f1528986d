// `.access({ role: { read, insert, update, delete } })`: declares rules. src/query/access.ts applies them.
import { withAmbient } from '../../db/ambient.js';
import { currentAmbient } from '../../db/current.js';
import { invalidModel } from '../../model/errors.js';
import { isPlainObject } from '../../model/json.js';
import { assertKnownOptions } from '../../model/options.js';
import type { Column } from '../../model/table.js';
import { readText, TEXT_FORMS, type TextForm } from '../../model/text-forms.js';
import { whenKnown } from '../../query/deferred.js';
import { type Field, type Relation, rewriteRelation } from '../../query/relation.js';
import { Rewriter } from '../../query/rewrite.js';
import { type Action, ADMIN, SESSION, sessionValue } from '../../query/roles/role.js';
import { type Rule, type RuleCondition, Rules } from '../../query/roles/rules.js';
import type { Expr } from '../../query/tree.js';
import { writableColumn } from '../../query/writes/change.js';
import { runCallback } from '../callbacks/compiled.js';
import { toStored } from '../callbacks/composite.js';
import { toTest } from '../callbacks/convert.js';
import { exposeDeferred, exposeRow, type Wrap } from '../callbacks/stand-ins.js';
import { operandOf } from '../callbacks/term.js';
import type { Changes, Compiled, Row, RuleFilter, ValueName } from '../shapes.js';
import { refreshed, type State } from '../state.js';

// biome-ignore lint/suspicious/noExplicitAny: a session value takes the type of the field that it meets
type SessionValue = any;

/** The caller's session. Using a value that the caller lacks is an error, never a null. */
export interface Me {
  readonly userId: SessionValue;
  readonly [name: string]: SessionValue;
}

/** A callback, or a filter object. A filter object can also follow the associations of foreign keys. */
type Condition<F, M> = (((row: Row<F, M>, me: Me) => unknown) & Compiled) | RuleFilter<F>;

/** An instant can also be ISO 8601 text, or `'now'`. */
type Preset<F, M> = Changes<{ [K in keyof F]: F[K] | (Date extends F[K] ? string : never) }, M>;

interface WriteRule<F, M> {
  /** The fields that callers may give. By default, all. */
  readonly fields?: readonly ValueName<F>[];
  /** What the row must meet once it is written. For an update, it is `where` by default. */
  readonly check?: Condition<F, M>;
  /** Values that the server sets, and that callers cannot give. */
  readonly preset?: (((me: Me) => Changes<F, M>) & Compiled) | Preset<F, M>;
}

type RowRule<F, M> = boolean | { readonly where?: Condition<F, M> };

/** What one role may do. `true` allows an action on every row, and an action that is left out is denied. */
export interface RoleRules<F, M> {
  readonly read?:
    | boolean
    | {
        readonly where?: Condition<F, M>;
        /** The fields that can be selected, filtered and ordered. By default, all. */
        readonly fields?: readonly ValueName<F>[];
        /** The most rows in one list. */
        readonly limit?: number;
        /** `false` hides counts, other aggregates and groups. */
        readonly aggregates?: boolean;
        /** `true` lets the role ask for soft-deleted rows. */
        readonly deleted?: boolean;
        /** `false` hides a versioned model's past. */
        readonly history?: boolean;
      };
  readonly insert?: boolean | WriteRule<F, M>;
  readonly update?: boolean | (WriteRule<F, M> & { readonly where?: Condition<F, M> });
  readonly delete?: RowRule<F, M>;
  /** For a model with soft delete: bringing deleted rows back, and deleting them for good. */
  readonly restore?: RowRule<F, M>;
  readonly purge?: RowRule<F, M>;
}

export type AccessRules<F, M> = Readonly<Record<string, RoleRules<F, M>>>;

/**
 * A session value, for a rule's filter object or preset: `{ ownerId: { _eq: session('userId') } }`.
 * With `form`, one that arrives as text is read as PostgreSQL would read a list, a boolean or JSON.
 */
export function session(name: string, form?: TextForm): SessionValue {
  if (form === undefined) return sessionValue(name);
  if (!TEXT_FORMS.includes(form)) throw invalidModel(`session('${name}')`, `its form must be ${TEXT_FORMS.join(', ')}`);
  return whenKnown(sessionValue(name), (value) =>
    typeof value === 'string' ? readText(value, form, `The session value "${name}"`) : value,
  );
}

/** Inside a resolver, runs `work` without the caller's rules. It stays in the caller's transaction. */
export async function asAdmin<T>(work: () => T | PromiseLike<T>): Promise<T> {
  const ambient = currentAmbient();
  // The session stays, so that audit fields and history still name the caller.
  return withAmbient({ ...ambient, caller: ambient.caller && { ...ambient.caller, role: ADMIN } }, async () => work());
}

const OPTIONS: Readonly<Record<Action, readonly string[]>> = {
  read: ['where', 'fields', 'limit', 'aggregates', 'deleted', 'history'],
  insert: ['fields', 'check', 'preset'],
  update: ['where', 'fields', 'check', 'preset'],
  delete: ['where'],
  restore: ['where'],
  purge: ['where'],
};

const ME = exposeDeferred(SESSION, 'me');

/** A rule's callback runs once, at start-up, so a clock read in it would let rows outlive their time. */
function runRule<T>(path: string, callback: unknown, args: unknown[], finish: (result: unknown) => T): T {
  const refuse = (): never => {
    throw invalidModel(path, 'it reads the clock, which would stay at the time of start-up', 'Use sql`now()`.');
  };
  const clock = Date;
  globalThis.Date = new Proxy(clock, {
    apply: refuse,
    construct: (target, values) => (values.length === 0 ? refuse() : Reflect.construct(target, values)),
    get: (target, name) => (name === 'now' ? refuse : Reflect.get(target, name)),
  });
  try {
    return runCallback(path, callback, args, finish);
  } finally {
    globalThis.Date = clock;
  }
}

export function withAccess(old: State, declared: unknown, wrap: Wrap): State {
  const state = refreshed(old);
  const { relation } = state;
  const { model } = relation.base.table;
  if (relation.query.from.kind !== 'table') {
    throw invalidModel(
      model,
      'access cannot follow a join, a group or a filtered limit',
      'Declare it on the collections that those start from.',
    );
  }
  const byRole = new Map<string, Partial<Record<Action, Rule>>>();
  for (const [role, actions] of entriesOf(declared, `${model}.access`)) {
    if (role === ADMIN.name)
      throw invalidModel(
        `${model}.access.admin`,
        'the admin is allowed everything, and takes no rules',
        'Give your own role another name.',
      );
    const rules = entriesOf(actions, `${model}.access.${role}`, Object.keys(OPTIONS))
      .filter(([, rule]) => rule !== false)
      .map(([action, rule]) => [
        action,
        readRule(state, wrap, action as Action, rule === true ? {} : rule, `${model}.access.${role}.${action}`),
      ]);
    byRole.set(role, Object.fromEntries(rules));
  }

  const rules = new Rules(relation, byRole);
  const base = { ...relation.base, rules };
  const ruled = rewriteRelation(
    relation,
    new Rewriter({ source: (source) => (source.kind === 'table' && source.row === base.row ? base : source) }),
  );
  const fields = new Map([...ruled.fields].map(([name, field]) => [name, grantListed(name, field, byRole)]));
  return { ...state, relation: { ...ruled, base, fields } };
}

/** A role that lists a computed field may read it, even where it may not read the columns in it. */
function grantListed(name: string, field: Field, byRole: Rules['byRole']): Field {
  if (field.kind !== 'value' || field.expr.kind === 'column') return field;
  const grantedTo = [...byRole].flatMap(([role, { read }]) => (read?.fields?.includes(name) ? role : []));
  return { ...field, expr: { ...field.expr, grantedTo } };
}

/** A misspelt or undefined option is refused, because ignoring it would allow more. */
function entriesOf(value: unknown, where: string, allowed?: readonly string[]): [string, unknown][] {
  if (!isPlainObject(value)) throw invalidModel(where, 'it must be an object');
  if (allowed) assertKnownOptions(value, allowed, where);
  const entries = Object.entries(value);
  for (const [name, item] of entries) {
    if (item === undefined || item === null) throw invalidModel(`${where}.${name}`, `it is ${item}`);
  }
  return entries;
}

function readRule(state: State, wrap: Wrap, action: Action, declared: unknown, path: string): Rule {
  const { relation } = state;
  const { where, check, fields, preset, limit, aggregates, deleted, history } = Object.fromEntries(
    entriesOf(declared, path, OPTIONS[action]),
  );
  const condition = (given: unknown, name: string): RuleCondition | undefined => {
    if (given === undefined) return undefined;
    if (typeof given !== 'function') return { filter: given };
    return runRule(`${path}.${name}`, given, [exposeRow(state, wrap), ME], (result) => {
      if (result === undefined) throw invalidModel(`${path}.${name}`, 'it returns undefined');
      return { expr: toTest(operandOf(result)) };
    });
  };
  if (limit !== undefined && !(Number.isSafeInteger(limit) && Number(limit) > 0))
    throw invalidModel(`${path}.limit`, 'it must be a whole number above 0');
  const flag = (name: string, value: unknown): boolean | undefined => {
    if (value === undefined || typeof value === 'boolean') return value;
    throw invalidModel(`${path}.${name}`, 'it must be true or false');
  };
  if ((deleted || action === 'restore' || action === 'purge') && relation.base.table.softDelete === undefined)
    throw invalidModel(path, 'the model has no soft delete', 'Call softDelete() first.');
  const presets = (values: unknown): Map<Column, Expr> => readPreset(relation, values, `${path}.preset`);
  return {
    where: condition(where, 'where'),
    check: condition(check, 'check'),
    fields: readFields(relation, action, fields, `${path}.fields`),
    preset: typeof preset === 'function' ? runRule(`${path}.preset`, preset, [ME], presets) : presets(preset ?? {}),
    limit: limit as number | undefined,
    aggregates: flag('aggregates', aggregates),
    deleted: flag('deleted', deleted),
    history: flag('history', history),
  };
}

function readFields({ fields, base }: Relation, action: Action, listed: unknown, path: string): string[] | undefined {
  const roleField = base.table.accounts?.roleField;
  if (listed === undefined) {
    if (action === 'read' || roleField === undefined) return undefined;
    // Whoever can write an account's role can become anyone, so a rule must name that field to allow it.
    return [...fields].flatMap(([name, field]) =>
      field.kind === 'value' && field.expr.kind === 'column' && field.expr.column.field !== roleField ? name : [],
    );
  }
  if (!Array.isArray(listed)) throw invalidModel(path, 'it must be a list of fields');
  const unknown = listed.findIndex((name) => fields.get(name)?.kind !== 'value');
  if (unknown >= 0)
    throw invalidModel(
      path,
      `there is no field ${listed[unknown]}`,
      "An association follows its target's rules, and is not listed.",
    );
  return [...listed];
}

function readPreset(relation: Relation, values: unknown, path: string): Map<Column, Expr> {
  return new Map(
    entriesOf(values, path).map(([name, value]) => {
      const column = writableColumn(relation, name);
      if (!column) throw invalidModel(path, `${name} is not a field that can be written`);
      return [column, toStored(value, column.type, `${path}.${name}`)];
    }),
  );
}
