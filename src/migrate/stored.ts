// What the database holds, as plain data. All names are PostgreSQL's.
import type { ColumnType, EnumType } from '../model/column-type.js';
import type { Check, QualifiedName, ReferentialAction } from '../model/table.js';

export interface StoredColumn {
  readonly name: string;
  /** The type beneath any domains. */
  readonly type: ColumnType;
  readonly domain?: StoredDomain;
  readonly notNull: boolean;
  /** Its own default, or else its domain's. */
  readonly default?: string;
  readonly generated?: string;
  /** The columns that `generated` reads. */
  readonly reads: readonly string[];
  readonly identity?: 'always' | 'by default';
  /** The sequence, if the default is just its next value. `shared` means that another table draws on it too. */
  readonly sequence?: { readonly name: QualifiedName; readonly owned: boolean; readonly shared: boolean };
  readonly collation?: QualifiedName;
  /** The indexes and constraints that PostgreSQL would drop along with the column. */
  readonly dependents: readonly string[];
  /** Whether it comes from a parent table, whose changes reach it. */
  readonly inherited: boolean;
  readonly comment?: string;
}

export interface StoredDomain extends QualifiedName {
  readonly notNull: boolean;
  /** Whether it is a domain over an array. The domain of any other array column is that of its elements. */
  readonly wrapsArray: boolean;
}

export interface StoredIndex {
  readonly name: string;
  readonly columns: readonly string[];
  readonly unique: boolean;
  readonly primary: boolean;
  readonly valid: boolean;
  /** Whether it covers all rows by plain columns: it has no predicate, expression or exclusion. */
  readonly whole: boolean;
  /** The column whose being null is all that keeps it from being whole. */
  readonly whereNull?: string;
  readonly btree: boolean;
  /** Whether a constraint of the same name owns it. */
  readonly constraint: boolean;
}

export interface StoredForeignKey {
  readonly name: string;
  readonly columns: readonly string[];
  readonly target: QualifiedName;
  readonly targetColumns: readonly string[];
  /** The target's index, which cannot be dropped while this key exists. */
  readonly targetIndex: string;
  readonly onDelete: ReferentialAction;
  readonly onUpdate: ReferentialAction;
}

export interface StoredCheck extends Check {
  readonly columns: readonly string[];
}

export interface StoredTable extends QualifiedName {
  readonly kind: 'table' | 'view' | 'materialized view' | 'foreign table';
  /** Whether it is a view that takes inserts, updates and deletes. */
  readonly updatable: boolean;
  /** It is false for a materialized view that was never refreshed. */
  readonly populated: boolean;
  readonly comment: string | null;
  readonly columns: readonly StoredColumn[];
  readonly indexes: readonly StoredIndex[];
  readonly foreignKeys: readonly StoredForeignKey[];
  readonly checks: readonly StoredCheck[];
}

export interface StoredEnum extends EnumType {
  /** Whether a view, function or other type needs it. */
  readonly usedOutsideTables: boolean;
}

export interface StoredFunction extends QualifiedName {
  /** A table's row is a custom type of that table's name. */
  readonly parameters: readonly { readonly name?: string; readonly type: ColumnType; readonly hasDefault: boolean }[];
  readonly returns: ColumnType;
  readonly returnsSet: boolean;
  readonly volatile: boolean;
  readonly variadic: boolean;
  readonly comment: string | null;
}

export interface StoredSchema {
  readonly name: string;
  readonly usable: boolean;
  /** Whether it is PostgreSQL's, an extension's or Scribe's. */
  readonly internal: boolean;
}

/** Tables, enums and types are keyed by `idOf`. */
export interface Catalog {
  readonly tables: ReadonlyMap<string, StoredTable>;
  readonly enums: ReadonlyMap<string, StoredEnum>;
  readonly types: ReadonlySet<string>;
}

export function isRequired(column: StoredColumn): boolean {
  return column.notNull || column.domain?.notNull === true;
}
