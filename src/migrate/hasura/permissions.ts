// Permissions as access rules. One that cannot be translated exactly is left out, which denies it.
import { READ_ROOTS } from '../../model/hasura.js';
import { isPlainObject } from '../../model/json.js';
import { isWritable } from '../../model/table.js';
import { ADMIN } from '../../query/roles/role.js';
import { show, showName } from '../names.js';
import { toColumn } from '../pull/columns.js';
import { Code } from '../pull/literals.js';
import { type Scope, translateCondition } from './conditions.js';
import { type Entry, entriesOf } from './metadata.js';
import { Omission, orOmitted } from './omission.js';
import { fieldFor, type Tracked } from './tables.js';
import { translateValue } from './values.js';

/** What a select permission says besides its rule. */
export interface Reader {
  readonly role: string;
  readonly computedFields: readonly string[];
  readonly queryRootFields?: readonly string[];
  readonly subscriptionRootFields?: readonly string[];
}

type Action = 'read' | 'insert' | 'update' | 'delete';

export interface Permissions {
  /** The argument of `access`, by role. */
  readonly rules: ReadonlyMap<string, Partial<Record<Action, unknown>>>;
  readonly readers: readonly Reader[];
}

/** Hasura's word for each action, and the keys that are understood. Any other key might restrict it. */
const KINDS: readonly [word: string, action: Action, keys: readonly string[]][] = [
  [
    'select',
    'read',
    [
      'filter',
      'columns',
      'limit',
      'allow_aggregations',
      'computed_fields',
      'query_root_fields',
      'subscription_root_fields',
    ],
  ],
  ['insert', 'insert', ['check', 'columns', 'set', 'allow_upsert']],
  ['update', 'update', ['filter', 'check', 'columns', 'set']],
  ['delete', 'delete', ['filter']],
];

export function permissionsOf(scope: Scope, notes: string[]): Permissions {
  const { entry, stored } = scope.root;
  const rules = new Map<string, Partial<Record<Action, unknown>>>();
  const readers: Reader[] = [];
  for (const [word, action, keys] of KINDS) {
    const entries = entriesOf(entry[`${word}_permissions`], `${word}_permissions`);
    for (const { role, permission } of entries) {
      orOmitted(`the ${word} permission of ${showName(String(role))} on ${show(stored)}`, notes, () => {
        if (typeof role !== 'string' || role === '' || role === ADMIN.name)
          throw new Omission('that role takes no rules');
        if (entries.filter((other) => other.role === role).length > 1) throw new Omission('it is given twice');
        if (!isPlainObject(permission)) throw new Omission('it is not an object');
        const unknown = Object.entries(permission).find(
          ([key, value]) => !keys.includes(key) && value !== null && value !== false,
        );
        if (unknown) throw new Omission(`Scribe has nothing like ${showName(unknown[0])}`);
        const rule = ruleOf(action, permission, scope);
        if (action === 'read') readers.push(readerOf(role, permission));
        const isPlain = Object.values(rule).every((value) => value === undefined);
        rules.set(role, { ...rules.get(role), [action]: isPlain || rule });
      });
    }
  }
  return { rules, readers };
}

function ruleOf(action: Action, permission: Entry, scope: Scope): object {
  const { root } = scope;
  const condition = (key: string): object | undefined => {
    if (permission[key] === undefined) throw new Omission(`it has no ${key}`);
    const translated = translateCondition(permission[key], root, scope);
    return Object.keys(translated).length > 0 ? translated : undefined;
  };
  const { columns, set, limit } = permission;
  switch (action) {
    case 'read':
      if (limit != null && !(Number.isSafeInteger(limit) && Number(limit) > 0))
        throw new Omission('its limit is not a whole number above 0');
      return {
        where: condition('filter'),
        fields: fieldsOf(root, columns),
        limit: limit ?? undefined,
        aggregates: permission.allow_aggregations === true ? undefined : false,
      };
    case 'insert':
      return { check: condition('check'), fields: fieldsOf(root, columns ?? '*'), preset: presetOf(root, set) };
    case 'update': {
      const where = condition('filter');
      // Without a check Hasura makes none, whereas Scribe would check `where` again.
      const check = (permission.check == null ? undefined : condition('check')) ?? (where && {});
      return { where, check, fields: fieldsOf(root, columns), preset: presetOf(root, set) };
    }
    case 'delete':
      return { where: condition('filter') };
  }
}

function namesOf(value: unknown, key: string): string[] {
  if (Array.isArray(value) && value.every((name) => typeof name === 'string')) return value;
  throw new Omission(`its ${key} are not a list of names`);
}

function fieldsOf(table: Tracked, columns: unknown): string[] | undefined {
  return columns === '*' ? undefined : namesOf(columns, 'columns').map((column) => fieldFor(table, column));
}

function presetOf(table: Tracked, set: unknown): object | undefined {
  if (set === undefined || set === null) return undefined;
  if (!isPlainObject(set)) throw new Omission('its presets are not an object');
  const entries = Object.entries(set).map(([name, value]) => {
    const field = fieldFor(table, name);
    const [column] = table.stored.columns.flatMap((each) => (each.name === name ? toColumn(each, field) : []));
    if (!column || !isWritable(column)) throw new Omission(`${show(table.stored, name)} cannot be written`);
    return [field, value === null ? new Code('sql`null`', ['sql']) : translateValue(value, column.type)];
  });
  return entries.length > 0 ? Object.fromEntries(entries) : undefined;
}

function readerOf(role: string, permission: Entry): Reader {
  const roots = (key: string): string[] | undefined => {
    const listed = permission[key] == null ? undefined : namesOf(permission[key], key);
    return listed && READ_ROOTS.filter((root) => listed.includes(root));
  };
  return {
    role,
    computedFields: namesOf(permission.computed_fields ?? [], 'computed_fields'),
    queryRootFields: roots('query_root_fields'),
    subscriptionRootFields: roots('subscription_root_fields'),
  };
}
