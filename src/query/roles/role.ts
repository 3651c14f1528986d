import { ScribeError } from '../../model/errors.js';
import type { Column } from '../../model/table.js';
import { granted, TRUE } from '../expr.js';
import { Rewriter } from '../rewrite.js';
import { Deferred, type Expr, type Row, type RulesId, type TableRows } from '../tree.js';

export type Action = 'read' | 'insert' | 'update' | 'delete' | 'restore' | 'purge';

/** What one rule allows. */
export interface Grant {
  /** The existing rows that it covers, as a condition on `row`. */
  readonly where: (row: Row) => Expr;
  /** What a row must meet once it is written. */
  readonly check: (row: Row) => Expr;
  /** Absent, all are allowed. */
  readonly columns?: ReadonlySet<string>;
  /** Fields that existed when the rule was declared, and that it does not list. */
  readonly withheld: ReadonlySet<string>;
  readonly preset: ReadonlyMap<Column, Expr>;
  readonly limit?: number;
  readonly aggregates: boolean;
  /** Whether soft-deleted rows can be read. */
  readonly deleted: boolean;
  /** Whether a versioned table's past can be read. */
  readonly history: boolean;
}

export interface Role {
  readonly name: string;
  /** Nothing means denied. */
  readonly grant: (rows: Pick<TableRows, 'rules'>, action: Action) => Grant | undefined;
}

export interface Caller {
  readonly role: Role;
  readonly session: Readonly<Record<string, unknown>>;
}

export const EVERYTHING: Grant = {
  where: () => TRUE,
  check: () => TRUE,
  withheld: new Set(),
  preset: new Map(),
  aggregates: true,
  deleted: true,
  history: true,
};

export const ADMIN: Role = { name: 'admin', grant: () => EVERYTHING };

/** Stands in for rules on rows that the caller's rules have already admitted. */
export const UNRESTRICTED: RulesId = {};

/** A condition of a model's author, which sees every row and field whoever asks. */
export function authored(condition: Expr): Expr {
  const unrestricted = new Rewriter({
    source: (source) => ('table' in source ? { ...source, rules: UNRESTRICTED } : source),
  });
  return granted(unrestricted.expr(condition));
}

export const SESSION: Deferred = new Deferred(({ session }) => session);

/** One of the caller's session values. A missing one is an error, because as null it could match rows. */
export function sessionValue(name: string, within = SESSION): Deferred {
  return new Deferred((bindings) => {
    const holder: Record<string, unknown> = Object(within.read(bindings));
    const value = Object.hasOwn(holder, name) ? holder[name] : undefined;
    if (value !== undefined && value !== null) return Array.isArray(value) ? value.map(asText) : asText(value);
    throw new ScribeError('FORBIDDEN', `A rule needs the session value "${name}", which the caller does not have.`);
  });
}

/** As text, a numeric claim fits a text column as well as a numeric one. */
export function asText(value: unknown): unknown {
  return typeof value === 'number' && Math.abs(value) <= Number.MAX_SAFE_INTEGER ? String(value) : value;
}
