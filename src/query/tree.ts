// The query tree. Every front end produces these nodes, and only src/sql/ turns them into text.
import type { ColumnType } from '../model/column-type.js';
import type { ErrorCode } from '../model/errors.js';
import type { Column, QualifiedName, Table } from '../model/table.js';

/** A variable that stands for "the current row" of a source. Only its identity matters. */
export type Row = symbol;

export type Source = TableSource | DerivedSource | JoinSource | WrittenSource | FunctionSource | RecursiveSource;

/** Rows of one table, which is what access rules apply to. */
export interface TableRows {
  readonly row: Row;
  readonly table: Table;
  /** Identifies the rules that were declared for the collection. Without any, only the admin has access. */
  readonly rules?: RulesId;
  /** Whether the query asked for soft-deleted rows too. */
  readonly includesDeleted?: boolean;
  /** Whether these are the stored versions of the table's rows, and not the rows as they are. */
  readonly past?: boolean;
}

/** Only its identity matters here. */
export type RulesId = object;

export interface TableSource extends TableRows {
  readonly kind: 'table';
}

/** The result of a query, as a source. The rows of its own sources can still be read through it. */
export interface DerivedSource {
  readonly kind: 'derived';
  readonly row: Row;
  readonly query: Query;
}

export interface JoinSource {
  readonly kind: 'join';
  readonly type: 'inner' | 'left' | 'right' | 'full';
  /** Whether `right` may refer to the rows of `left`. */
  readonly lateral: boolean;
  readonly left: Source;
  readonly right: Source;
  readonly on: readonly Expr[];
}

/** The rows that a write returned, in the order it returned them. */
export interface WrittenSource extends TableRows {
  readonly kind: 'written';
  /** Rows from an earlier statement, as PostgreSQL's text for each. Absent within the write's own statement. */
  readonly rows?: Deferred<readonly string[]>;
}

/** The rows of `table` that a set-returning SQL function gives. */
export interface FunctionSource extends TableRows {
  readonly kind: 'function';
  readonly call: CallExpr;
}

/** Values from the rows of `start`, and then from those of `step` for each row found so far, until it finds none. */
export interface RecursiveSource {
  readonly kind: 'recursive';
  /** Has `columns`. Within `step`, it is the row that the step is taken from. */
  readonly row: Row;
  readonly columns: readonly Column[];
  readonly start: RecursiveTerm;
  readonly step: RecursiveTerm;
}

export interface RecursiveTerm {
  readonly query: Query;
  /** One for each column. */
  readonly values: readonly Expr[];
}

/** Which rows, in which order. The clauses apply in the order in which they are listed. */
export interface Query {
  readonly from: Source;
  /** All must hold. */
  readonly where: readonly Expr[];
  /** An empty list makes one group of all rows. */
  readonly groupBy?: readonly Expr[];
  readonly orderBy: readonly Ordering[];
  /** Keeps the first row, in the order above, for each combination of these values. */
  readonly distinctOn?: readonly Expr[];
  readonly offset?: Expr;
  readonly limit?: Expr;
}

export interface Ordering {
  readonly expr: Expr;
  readonly descending: boolean;
  readonly nullsFirst: boolean;
}

/** What one run of a plan supplies to it. */
export interface Bindings {
  /** The leaves of the operation's variables. */
  readonly inputs: readonly unknown[];
  /** What is known of the caller, such as `userId`. */
  readonly session?: Readonly<Record<string, unknown>>;
  /** The values of a change, as validation left them. */
  readonly checked?: ReadonlyMap<Column, readonly unknown[]>;
  /** What the write returned, for the statement that reads its result. */
  readonly written?: readonly string[];
  /** How many rows the write changed, nested ones included. */
  readonly affected?: number;
}

export const NO_BINDINGS: Bindings = { inputs: [] };

/** A value that is known only when the plan runs. It lets one plan serve many calls. */
export class Deferred<T = unknown> {
  constructor(readonly read: (bindings: Bindings) => T) {}
}

/** One of a plan's inputs. It closes over nothing else, so a cached plan keeps no caller's values alive. */
export function inputAt(index: number): Deferred {
  return new Deferred((bindings) => bindings.inputs[index]);
}

/** A value that came from PostgreSQL as text, and goes back to it untouched. */
export class Encoded {
  constructor(readonly text: string | null) {}
}

interface Typed {
  readonly type: ColumnType;
  readonly nullable: boolean;
  /** The roles that may use this value whichever fields it is made from, because a model's author said so. */
  readonly grantedTo?: readonly string[] | 'all';
}

export interface ColumnExpr extends Typed {
  readonly kind: 'column';
  readonly row: Row;
  readonly column: Column;
}

/** Always a parameter. `path` names the argument in errors. */
export interface ValueExpr extends Typed {
  readonly kind: 'value';
  readonly value: unknown;
  readonly path: string;
  /** The planner is not shown it, so that one plan serves every value. */
  readonly isHidden?: boolean;
}

/** Part of a statement's shape, such as a fixed limit, which the planner should see. */
interface ConstantExpr extends Typed {
  readonly kind: 'constant';
  readonly value: string | number | boolean | null;
}

export interface CallExpr extends Typed {
  readonly kind: 'call';
  /** A bare name is one of PostgreSQL's or an extension's own, and comes from Scribe's source, never from input. */
  readonly name: string | QualifiedName;
  readonly operands: readonly Expr[];
  /** The last operands are passed by these names. */
  readonly operandNames?: readonly string[];
}

export type AggregateName =
  | 'count'
  | 'sum'
  | 'avg'
  | 'min'
  | 'max'
  | 'stddev'
  | 'stddev_pop'
  | 'stddev_samp'
  | 'variance'
  | 'var_pop'
  | 'var_samp'
  | 'bool_and'
  | 'bool_or'
  | 'array_agg';

export type Expr =
  | ColumnExpr
  | ValueExpr
  | ConstantExpr
  | CallExpr
  | (Typed &
      (
        | { readonly kind: 'not' | 'isNull' | 'cast'; readonly operand: Expr }
        /** A table's whole row, as one composite value. */
        | { readonly kind: 'record'; readonly row: Row; readonly table: Table }
        /** A written row's place among the rows written. */
        | { readonly kind: 'position'; readonly row: Row }
        /** `expr`, computed inside the derived source `row`: an aggregate, or a field that an outer join may null. */
        | { readonly kind: 'within'; readonly row: Row; readonly expr: Expr }
        /** `isDisjoint` is for an `or` of index ranges that share no row, which can then be read one by one. */
        | { readonly kind: 'and' | 'or'; readonly operands: readonly Expr[]; readonly isDisjoint?: boolean }
        /** `operator` is PostgreSQL's, and comes from Scribe's source. With `any`, `right` is an array. */
        | {
            readonly kind: 'binary';
            readonly operator: string;
            readonly left: Expr;
            readonly right: Expr;
            readonly any?: boolean;
          }
        | { readonly kind: 'if'; readonly condition: Expr; readonly whenTrue: Expr; readonly otherwise: Expr }
        | {
            readonly kind: 'aggregate';
            readonly name: AggregateName;
            readonly operands: readonly Expr[];
            readonly distinct: boolean;
          }
        | { readonly kind: 'exists'; readonly query: Query }
        /** `value` for the query's only row, or null. */
        | { readonly kind: 'scalar'; readonly query: Query; readonly value: Expr }
        /** SQL that a developer wrote, with an operand between each two strings. */
        | {
            readonly kind: 'sql';
            readonly strings: readonly string[];
            readonly operands: readonly Expr[];
            /** The tables that it reads, if declared. Otherwise a live query on it is polled. */
            readonly reads?: readonly Table[];
          }
      ));

export type ValueForm = 'json' | 'text';

/** What to return of a jsonb value. A value that is not of the kind expected gives null. */
export type JsonPart =
  | { readonly kind: 'whole'; readonly expected?: 'string' | 'number' | 'boolean' }
  | { readonly kind: 'property'; readonly name: string; readonly part: JsonPart }
  | { readonly kind: 'list'; readonly item: JsonPart }
  | { readonly kind: 'object'; readonly entries: readonly (readonly [key: string, part: JsonPart])[] }
  | Extract<Output, { kind: 'literal' }>;

/** The JSON that a read returns. */
export type Output =
  /** `labels` renames the values of an enum. `form` asks for PostgreSQL's own JSON or text for the value. */
  | {
      readonly kind: 'value';
      readonly expr: Expr;
      readonly labels?: ReadonlyMap<string, string>;
      readonly form?: ValueForm;
      readonly part?: JsonPart;
    }
  | { readonly kind: 'literal'; readonly value: string | number | boolean | null }
  | { readonly kind: 'object'; readonly entries: readonly (readonly [key: string, value: Output])[] }
  | { readonly kind: 'list'; readonly query: Query; readonly item: Output }
  /** The query's row, or null. The query must give at most one: by a unique key, a limit or grouping. */
  | { readonly kind: 'one'; readonly query: Query; readonly item: Output };

/** A Map will do. Two reads of one column may give two expressions that are equal but not the same object. */
export interface Assignments extends Iterable<readonly [Column, Expr]> {
  readonly size: number;
  keys(): Iterable<Column>;
  has(column: Column): boolean;
  get(column: Column): Expr | undefined;
}

/** A condition that every written row must meet, or the write is undone with this error. */
export interface WriteCheck {
  readonly condition: Expr;
  readonly code: ErrorCode;
  readonly message: string;
}

export interface Insert {
  readonly kind: 'insert';
  readonly target: TableSource;
  readonly rows: readonly Assignments[];
  readonly onConflict?: OnConflict;
  readonly checks: readonly WriteCheck[];
}

export interface OnConflict {
  /** The unique key that decides a conflict. Absent, any does, and nothing can be merged. */
  readonly key?: readonly Column[];
  /** The columns to take from the new row. With none, a conflicting row is left as it is. */
  readonly merge: readonly Column[];
  /** Columns in which the existing row must equal the new one. */
  readonly unchanged?: readonly Column[];
  /** Further values to set on the existing row. */
  readonly set?: Assignments;
  /** Conditions on the existing row. */
  readonly where: readonly Expr[];
}

export interface Update {
  readonly kind: 'update';
  readonly target: TableSource;
  readonly where: readonly Expr[];
  readonly set: Assignments;
  /** Writes the rule's presets although `set` is empty. */
  readonly presetsOnly?: boolean;
  /** Brings soft-deleted rows back, which has a rule of its own. */
  readonly restores?: boolean;
  readonly checks: readonly WriteCheck[];
}

export interface Delete {
  readonly kind: 'delete';
  readonly target: TableSource;
  readonly where: readonly Expr[];
  /** Deletes for good from a table with soft delete, which has a rule of its own. */
  readonly purges?: boolean;
}

export type Write = Insert | Update | Delete;
