// `validate`, `hooks`, `audit` and `softDelete`: what each declares on a table. The write pipeline acts on it.
import type { StandardSchemaV1 } from '@standard-schema/spec';
import { isBuiltin } from '../../model/column-type.js';
import { invalidModel } from '../../model/errors.js';
import { compileValidation, type FieldRules, isStandardSchema, standardValidator } from '../../model/field-rules.js';
import { HOOK_NAMES, type Hooks } from '../../model/hooks.js';
import { isPlainObject } from '../../model/json.js';
import { assertKnownOptions } from '../../model/options.js';
import { type Audit, type Column, findColumn, type Table } from '../../model/table.js';
import { validated } from './declare.js';

/** Rules or a validator for each field, or one validator for the whole row. */
export type Validators<F> =
  { readonly [K in keyof F]?: FieldRules<NonNullable<F[K]>> | StandardSchemaV1 } | StandardSchemaV1;

const RULES = ['normalize', 'minLength', 'maxLength', 'min', 'max', 'pattern', 'format', 'schema', 'formats'];
const AUDIT_FIELDS = ['createdAt', 'createdBy', 'updatedAt', 'updatedBy'] as const;

export function withValidation(table: Table, validators: unknown): Table {
  if (isStandardSchema(validators))
    return validated({ ...table, rowValidators: [...(table.rowValidators ?? []), standardValidator(validators)] });
  let result = table;
  for (const [field, given] of Object.entries(objectFor(table, 'validate', validators))) {
    const where = `${table.model}.${field}`;
    const rules = isStandardSchema(given) ? { schema: given } : given;
    if (!isPlainObject(rules)) throw invalidModel(where, 'validate takes rules or a validator, such as { min: 0 }');
    assertKnownOptions(rules, RULES, where);
    result = withColumn(result, 'validate', field, (column) => {
      if (column.validation) throw invalidModel(where, 'it is validated twice');
      return { validation: compileValidation(rules, column.type, where) };
    });
  }
  return validated(result);
}

export function withHooks(table: Table, hooks: unknown): Table {
  const where = `${table.model}.hooks`;
  const given = objectFor(table, 'hooks', hooks);
  assertKnownOptions(given, HOOK_NAMES, where);
  const odd = Object.keys(given).find((name) => typeof given[name] !== 'function');
  if (odd) throw invalidModel(where, `${odd} must be a function`);
  if (!table.primaryKey) throw invalidModel(where, 'they need a primary key', 'Call primaryKey first.');
  return validated({ ...table, hooks: [...(table.hooks ?? []), given as Hooks] });
}

export function withAudit(table: Table, named?: Audit): Table {
  const where = `${table.model}.audit`;
  if (table.audit) throw invalidModel(where, 'it is declared twice');
  const audit: Audit =
    named ?? Object.fromEntries(AUDIT_FIELDS.flatMap((name) => (findColumn(table, name) ? [[name, name]] : [])));
  assertKnownOptions(objectFor(table, 'audit', audit), AUDIT_FIELDS, where);
  if (Object.keys(audit).length === 0)
    throw invalidModel(where, 'it has no field to fill', `Give the model some of ${AUDIT_FIELDS.join(', ')}.`);
  let result: Table = { ...table, audit: { ...audit } };
  for (const [name, field] of Object.entries(audit)) {
    result = withColumn(result, 'audit', field, (column) => {
      if (name.endsWith('By')) return setByServer(table, column);
      assertInstant(table, column);
      // The default serves rows that exist already, and those that are written by other means.
      return { ...setByServer(table, column), default: column.default ?? { kind: 'sql', sql: 'now()' } };
    });
  }
  return validated(result);
}

export function withSoftDelete(table: Table, field = 'deletedAt'): Table {
  if (table.softDelete !== undefined) throw invalidModel(`${table.model}.softDelete`, 'it is declared twice');
  const changed = withColumn(table, 'softDelete', field, (column) => {
    assertInstant(table, column);
    if (!column.nullable || column.default)
      throw invalidModel(`${table.model}.${field}`, 'it must be nullable and have no default', 'Write Date | null.');
    return setByServer(table, column);
  });
  return validated({ ...changed, softDelete: field });
}

function setByServer({ model }: Table, column: Column): Partial<Column> {
  if (column.setByServer || column.default?.kind === 'generated')
    throw invalidModel(`${model}.${column.field}`, 'something else fills it already');
  return { setByServer: true };
}

function assertInstant({ model }: Table, { type, field }: Column): void {
  if (!isBuiltin(type, 'timestamptz', 'timestamp')) throw invalidModel(`${model}.${field}`, 'it must be a Date');
}

function objectFor({ model }: Table, method: string, value: unknown): Record<string, unknown> {
  if (isPlainObject(value)) return value;
  throw invalidModel(`${model}.${method}`, 'it takes an object');
}

function withColumn(table: Table, method: string, field: string, change: (column: Column) => Partial<Column>): Table {
  const old = findColumn(table, field);
  if (!old) throw invalidModel(`${table.model}.${field}`, `${method} names this field, but the model does not have it`);
  return { ...table, columns: table.columns.map((column) => (column === old ? { ...old, ...change(old) } : column)) };
}
