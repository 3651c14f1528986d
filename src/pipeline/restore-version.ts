// Makes an old version the current one, by an ordinary update, or an insert if the row is gone.
import { INT4, TEXT } from '../model/column-type.js';
import { ScribeError } from '../model/errors.js';
import { keptColumns } from '../model/history.js';
import { type Column, isWritable, primaryKeyColumns } from '../model/table.js';
import { and, cast, columnOf, equals, exists, granted, integer, parameter } from '../query/expr.js';
import { arrange, filter, type Relation, selectAll } from '../query/relation.js';
import { mayReuseKey, sameRow, type VersionRestore, versionsOf, versionValue } from '../query/relations/history.js';
import { Rewriter } from '../query/rewrite.js';
import { ADMIN, EVERYTHING, type Role, UNRESTRICTED } from '../query/roles/role.js';
import { settableFields } from '../query/roles/writable.js';
import { Encoded, type Expr, type Output } from '../query/tree.js';
import type { Change } from '../query/writes/change.js';
import { writtenRelation } from '../query/writes/written.js';
import type { ChangePlan, ResultOf } from './change.js';
import { planRead, runRead } from './read.js';

/** PostgreSQL's text for each value, which loses nothing on the way back. */
type Stored = {
  readonly exists: boolean;
  readonly mayReuseKey: boolean;
  readonly values: Readonly<Record<string, string | null>>;
};

export function planRestore(
  change: VersionRestore,
  resultOf: ResultOf,
  role: Role,
  planChange: (change: Change, resultOf: ResultOf, role: Role) => ChangePlan,
): ChangePlan {
  const { relation } = change;
  const read = planRead(storedVersions(change, role), role);
  // The write is known only once the version is read, but its result is described once.
  const count = parameter(0, INT4, 'the affected rows');
  const result = resultOf(writtenRelation(relation, false), count);
  const counted: ResultOf = (_written, affected) =>
    new Rewriter({ expr: (expr) => (expr === count ? affected : expr) }).output(result);
  return {
    result,
    run: (ambient, bindings) =>
      ambient.executor.transaction(async (executor) => {
        const [stored, other]: Stored[] = JSON.parse(await runRead(read, executor, bindings));
        const { model } = relation.base.table;
        if (!stored) throw new ScribeError('NOT_FOUND', `That ${model} has no such version.`);
        if (other)
          throw new ScribeError('INVALID_QUERY', `More than one ${model} has that version.`, {
            hint: 'Find the row by its primary key first.',
          });
        if (!stored.exists && !stored.mayReuseKey)
          throw new ScribeError('FORBIDDEN', `No rule allows the role "${role.name}" to bring that ${model} back.`);
        return planChange(changeTo(stored, relation, role), counted, role).run({ ...ambient, executor }, bindings);
      }),
  };
}

function storedVersions({ relation, version }: VersionRestore, role: Role): Output {
  const versions = versionsOf(relation, 'restoreVersion()');
  const { table, row } = versions.base;
  const readable = role.grant(versions.base, 'read')?.columns;
  const values = keptColumns(table)
    .filter((column) => primaryKeyColumns(table).includes(column) || (readable?.has(column.field) ?? true))
    .map((column): [string, Output] => [
      column.field,
      { kind: 'value', expr: granted(cast(columnOf(row, column), TEXT)) },
    ]);
  const today = { kind: 'table', row: Symbol('today'), table, rules: UNRESTRICTED } as const;
  const wanted = filter(versions, equals(versionValue(versions, 'version'), version));
  return {
    kind: 'list',
    query: arrange(wanted, { limit: integer(2) }).query,
    item: {
      kind: 'object',
      entries: [
        ['exists', { kind: 'value', expr: exists(selectAll(today, [sameRow(table, today.row, row)])) }],
        ['mayReuseKey', { kind: 'value', expr: mayReuseKey(versions.base, role) }],
        ['values', { kind: 'object', entries: values }],
      ],
    },
  };
}

/** It writes the fields that the caller can both read and write. `mayReuseKey` has allowed the key. */
function changeTo({ exists, values }: Stored, relation: Relation, role: Role): Change {
  const { table, row } = relation.base;
  const stored = ({ field, type }: Column): Expr =>
    parameter(new Encoded(values[field] ?? null), type, `${table.model}.${field}`);
  const grant = role.grant(relation.base, exists ? 'update' : 'insert') ?? EVERYTHING;
  const writable = role === ADMIN ? table.columns.filter(isWritable) : [...settableFields(relation, grant).values()];
  const key = primaryKeyColumns(table);
  const set = writable
    .filter((column) => Object.hasOwn(values, column.field) && !key.includes(column))
    .map((column) => [column, stored(column)] as const);
  if (exists) {
    const isThatRow = granted(and(key.map((column) => equals(columnOf(row, column), stored(column)))));
    return { kind: 'update', relation: filter(relation, isThatRow), set: new Map(set), nested: [] };
  }
  const keyed = key.map((column) => [column, granted(stored(column))] as const);
  return { kind: 'insert', relation, rows: [{ values: new Map([...keyed, ...set]), nested: [] }], confined: true };
}
