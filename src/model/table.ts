import type { ColumnType } from './column-type.js';
import type { Validation, Validator } from './field-rules.js';
import type { Hooks } from './hooks.js';

export type ColumnDefault =
  | { readonly kind: 'value'; readonly value: unknown }
  | { readonly kind: 'sql'; readonly sql: string }
  | { readonly kind: 'serial' }
  | { readonly kind: 'identity'; readonly always: boolean }
  /** `GENERATED ALWAYS AS (sql) STORED` */
  | { readonly kind: 'generated'; readonly sql: string };

export interface QualifiedName {
  readonly schema: string;
  readonly name: string;
}

export interface Column {
  /** The name in TypeScript. */
  readonly field: string;
  /** The name in PostgreSQL. */
  readonly name: string;
  readonly type: ColumnType;
  readonly nullable: boolean;
  readonly default?: ColumnDefault;
  /** The domain that the column (or each of its elements) is declared as; `type` is then the type beneath it. */
  readonly domain?: QualifiedName;
  readonly validation?: Validation;
  /** Whether only Scribe writes it, as it does an audit field. */
  readonly setByServer?: boolean;
  /** Makes it a file field: it describes a large object, and only an upload writes it. */
  readonly file?: { readonly maxBytes?: number };
  readonly renamedFrom?: string;
  readonly description?: string;
}

/** A constraint or index over some fields, under its name in the database. */
export interface Key {
  readonly name: string;
  readonly fields: readonly string[];
}

export interface Index extends Key {
  readonly unique: boolean;
}

export type ReferentialAction = 'no action' | 'restrict' | 'cascade' | 'set null' | 'set default';

export interface ForeignKey extends Key {
  /** Targets are named rather than held, so that models can refer to each other and to themselves. */
  readonly target: { readonly model: string; readonly fields: readonly string[] };
  readonly onDelete: ReferentialAction;
  readonly onUpdate: ReferentialAction;
  /** The association on this model; `false` hides it. */
  readonly as?: string | false;
  /** The association on the target; `false` hides it. */
  readonly inverse?: string | false;
}

/** An association that matches fields to another model's, with no constraint in the database. */
export interface DeclaredAssociation {
  readonly name: string;
  /** With `belongsTo` these fields refer to the target's, and otherwise the target's refer to these. */
  readonly kind: 'belongsTo' | 'hasOne' | 'hasMany';
  readonly fields: readonly string[];
  readonly target: ForeignKey['target'];
}

export interface Check {
  readonly name: string;
  readonly sql: string;
}

/** Makes a table's rows accounts that sign in with a password. */
export interface Accounts {
  /** The unique field that an account signs in with. */
  readonly name: string;
  /** The field that holds the password's hash. No query can name it. */
  readonly hash: string;
  /** The role of every account, unless `roleField` holds each one's own. */
  readonly role: string;
  readonly roleField?: string;
  /** The other fields that a new account may give. Absent, there is no sign-up mutation. */
  readonly signUp?: readonly string[];
  readonly tokenSeconds: number;
}

/** The fields that say when and by whom a row was created and last changed. */
export interface Audit<Field = string> {
  readonly createdAt?: Field;
  readonly createdBy?: Field;
  readonly updatedAt?: Field;
  readonly updatedBy?: Field;
}

export interface Table extends QualifiedName {
  /** The model's name, which is also its GraphQL type. */
  readonly model: string;
  /** Scribe creates and alters tables only. A view's keys are declarations that the database does not enforce. */
  readonly kind: 'table' | 'view' | 'materialized view';
  readonly writable: boolean;
  /** Whether triggers report this table's changes. Without them, live queries poll it. */
  readonly triggers: boolean;
  readonly columns: readonly Column[];
  readonly primaryKey?: Key;
  readonly foreignKeys: readonly ForeignKey[];
  readonly indexes: readonly Index[];
  readonly checks: readonly Check[];
  readonly associations?: readonly DeclaredAssociation[];
  readonly accounts?: Accounts;
  /** Each checks a whole row, once it is written. */
  readonly rowValidators?: readonly Validator[];
  readonly hooks?: readonly Hooks[];
  readonly audit?: Audit;
  /** The field that holds when a row was deleted. The unique indexes cover only rows in which it is null. */
  readonly softDelete?: string;
  /** Whether triggers keep every version of its rows. */
  readonly versioned?: boolean;
  readonly renamedFrom?: string;
  readonly description?: string;
}

export function findColumn(table: Table, field: string): Column | undefined {
  return table.columns.find((column) => column.field === field);
}

/** The columns behind fields that a validated key or index names. */
export function columnsOf(table: Table, fields: readonly string[]): Column[] {
  return fields.flatMap((field) => findColumn(table, field) ?? []);
}

/** None, for a table with no primary key. */
export function primaryKeyColumns(table: Table): Column[] {
  return columnsOf(table, table.primaryKey?.fields ?? []);
}

/** The primary key, then the unique indexes. */
export function uniqueKeys(table: Table): Key[] {
  return [...(table.primaryKey ? [table.primaryKey] : []), ...table.indexes.filter((index) => index.unique)];
}

/** Whether at most one row can hold given values of these fields. */
export function isUnique(table: Table, fields: readonly string[]): boolean {
  return uniqueKeys(table).some((key) => key.fields.every((field) => fields.includes(field)));
}

/** Whether the key is over just these fields, in any order. */
export function hasFields(key: Key, fields: readonly string[]): boolean {
  return key.fields.length === fields.length && key.fields.every((field) => fields.includes(field));
}

export function isGenerated(column: Column): boolean {
  return column.default?.kind === 'generated';
}

export function isWritable({ default: fallback, setByServer }: Column): boolean {
  return !(setByServer || fallback?.kind === 'generated' || (fallback?.kind === 'identity' && fallback.always));
}

export function sameTable(a: QualifiedName, b: QualifiedName): boolean {
  return a.name === b.name && a.schema === b.schema;
}
