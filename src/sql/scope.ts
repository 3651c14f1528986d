import { ScribeError } from '../model/errors.js';
import type { Expr, Row } from '../query/tree.js';
import type { StatementBuilder } from './statement.js';

export type RowExpr = Extract<Expr, { row: Row }>;

/** Gives the SQL for something read from one row. */
export type RowReader = (expr: RowExpr) => string;

/** The rows that an expression can read at one place in a statement. */
export class Scope {
  constructor(
    readonly statement: StatementBuilder,
    /** Gives the rows of the statement's own write, if it has one. */
    readonly written?: { readonly name: string; readonly read: RowReader },
    private readonly readers: ReadonlyMap<Row, RowReader> = new Map(),
    private readonly outer?: Scope,
  ) {}

  with(readers: ReadonlyMap<Row, RowReader>): Scope {
    return new Scope(this.statement, this.written, readers, this);
  }

  read(expr: RowExpr): string {
    const reader = this.readers.get(expr.row);
    if (reader) return reader(expr);
    if (this.outer) return this.outer.read(expr);
    const name =
      expr.kind === 'column' ? `${expr.row.description}.${expr.column.field}` : `A ${expr.row.description} row`;
    throw new ScribeError('INVALID_QUERY', `${name} is used outside the query that it belongs to.`);
  }
}

/** A subquery's select list, which grows as the enclosing query asks for values. */
export class Projection {
  readonly #names = new Map<string, string>();

  /** The name under which the subquery returns `text`. */
  add(text: string): string {
    let name = this.#names.get(text);
    if (name === undefined) {
      name = `c${this.#names.size + 1}`;
      this.#names.set(text, name);
    }
    return name;
  }

  toString(): string {
    return [...this.#names].map(([text, name]) => `${text} AS ${name}`).join(', ') || '1 AS c0';
  }
}
