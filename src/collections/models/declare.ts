// What `persist` makes of its columns, and what the modifiers for keys, checks and defaults do to a table.
import { invalidModel } from '../../model/errors.js';
import { defaultKeyName, snakeCase } from '../../model/names.js';
import {
  type Column,
  type ColumnDefault,
  type DeclaredAssociation,
  type ForeignKey,
  findColumn,
  type ReferentialAction,
  type Table,
} from '../../model/table.js';
import { validateTable } from '../../model/table-checks.js';
import { placeIn, type Trace, trace } from '../place.js';
import { Fragment } from '../sql/fragment.js';
import { ColumnBuilder } from './columns.js';

export interface PersistOptions {
  /** The table's name, if it is not the model's. */
  readonly table?: string;
  /** The PostgreSQL schema. It is `public` by default. */
  readonly schema?: string;
  /** `snake_case` turns `InvoiceLine.unitPrice` into `invoice_line.unit_price`. */
  readonly casing?: 'snake_case';
  /** Reads an existing view instead of managing a table. */
  readonly view?: boolean | 'materialized';
  /** Whether writes are allowed. By default they are for a table, and are not for a view. */
  readonly writable?: boolean;
  /** `false` leaves the table without triggers, so that live queries poll it. */
  readonly triggers?: boolean;
  /** The table's former name, so that it is renamed rather than created. */
  readonly renamedFrom?: string;
  readonly description?: string;
}

export interface KeyOptions {
  /** The constraint's or index's name in PostgreSQL. */
  readonly name?: string;
}

export interface ForeignKeyOptions extends KeyOptions {
  readonly onDelete?: ReferentialAction;
  readonly onUpdate?: ReferentialAction;
  /** The name of the association on this model, or `false` to hide it. */
  readonly as?: string | false;
  /** The name of the association on the target, or `false` to hide it. */
  readonly inverse?: string | false;
}

export type Target = ForeignKey['target'];

const ACTIONS: readonly string[] = ['no action', 'restrict', 'cascade', 'set null', 'set default'];

const declarations = new WeakMap<Table, Trace>();

export function declareTable(
  model: string,
  builders: Readonly<Record<string, unknown>>,
  options: PersistOptions = {},
): Table {
  const cased = options.casing === 'snake_case' ? snakeCase : (name: string): string => name;
  const columns = Object.entries(builders).map(([field, builder]): Column => {
    if (!(builder instanceof ColumnBuilder)) {
      const hint =
        typeof builder === 'function' ? `Call it: ${builder.name}().` : 'Use a column such as text() or integer().';
      throw invalidModel(`${model}.${field}`, 'it is not a column', hint);
    }
    return { ...builder.draft, field, name: builder.draft.name ?? cased(field) };
  });
  const kind = options.view === 'materialized' ? 'materialized view' : options.view ? 'view' : 'table';
  return validated({
    model,
    schema: options.schema ?? 'public',
    name: options.table ?? cased(model),
    kind,
    writable: options.writable ?? kind === 'table',
    triggers: options.triggers ?? true,
    columns,
    foreignKeys: [],
    indexes: [],
    checks: [],
    renamedFrom: options.renamedFrom,
    description: options.description,
  });
}

export function withPrimaryKey(table: Table, fields: readonly string[], { name }: KeyOptions): Table {
  if (table.primaryKey)
    throw invalidModel(table.model, 'it has two primary keys', "For a composite key, write primaryKey('a', 'b').");
  return validated({ ...table, primaryKey: { fields, name: name ?? keyName(table, fields, 'pkey') } });
}

export function withIndex(table: Table, unique: boolean, fields: readonly string[], { name }: KeyOptions): Table {
  const index = { fields, unique, name: name ?? keyName(table, fields, unique ? 'key' : 'idx') };
  return validated({ ...table, indexes: [...table.indexes, index] });
}

export function withForeignKey(
  table: Table,
  fields: readonly string[],
  target: Target,
  options: ForeignKeyOptions,
): Table {
  const {
    name = keyName(table, fields, 'fkey'),
    onDelete = 'no action',
    onUpdate = 'no action',
    as,
    inverse,
  } = options;
  const where = `${table.model}.${fields.join(', ')}`;
  if (typeof target?.model !== 'string')
    throw invalidModel(where, 'a foreign key needs a target', "Write to('User', 'id').");
  const unknown = [onDelete, onUpdate].find((action) => !ACTIONS.includes(action));
  if (unknown) throw invalidModel(where, `"${unknown}" is not an action`, `Use one of: ${ACTIONS.join(', ')}.`);
  const key: ForeignKey = { name, fields, target, onDelete, onUpdate, as, inverse };
  return validated({ ...table, foreignKeys: [...table.foreignKeys, key] });
}

export function withAssociation(table: Table, association: DeclaredAssociation): Table {
  return validated({ ...table, associations: [...(table.associations ?? []), association] });
}

export function withCheck(table: Table, name: string, sql: string): Table {
  return validated({ ...table, checks: [...table.checks, { name, sql }] });
}

export function withVersions(table: Table): Table {
  return validated({ ...table, versioned: true });
}

export function withDefaults(table: Table, defaults: Readonly<Record<string, unknown>>): Table {
  const unknown = Object.keys(defaults).find((field) => !findColumn(table, field));
  if (unknown) throw invalidModel(`${table.model}.${unknown}`, 'it has a default, but the model has no such field');
  const columns = table.columns.map(
    (column): Column =>
      Object.hasOwn(defaults, column.field)
        ? { ...column, default: defaultOf(defaults[column.field], `${table.model}.${column.field}`) }
        : column,
  );
  return validated({ ...table, columns });
}

function defaultOf(value: unknown, where: string): ColumnDefault {
  if (!(value instanceof Fragment)) return { kind: 'value', value };
  const [sql = '', ...rest] = value.strings;
  if (rest.length > 0) throw invalidModel(where, 'a default cannot have parameters', 'Write the value into the SQL.');
  return { kind: 'sql', sql };
}

function keyName(table: Table, fields: readonly string[], suffix: Parameters<typeof defaultKeyName>[2]): string {
  return defaultKeyName(
    table.name,
    fields.map((field) => findColumn(table, field)?.name ?? field),
    suffix,
  );
}

export function validated(table: Table): Table {
  validateTable(table);
  declarations.set(table, trace());
  return table;
}

/** The line that declared the table or last modified it. */
export function placeOfTable(table: Table): string | undefined {
  return placeIn(declarations.get(table) ?? {});
}
