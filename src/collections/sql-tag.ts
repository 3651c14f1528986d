// The `sql` tag: a fragment in a callback, a filter or a default, or a whole query when it is awaited.
import type { ColumnType } from '../model/column-type.js';
import { ScribeError } from '../model/errors.js';
import type { Table } from '../model/table.js';
import { cast } from '../query/expr.js';
import { ADMIN } from '../query/role.js';
import { tablesReadBy } from '../query/tables.js';
import type { Expr } from '../query/tree.js';
import { Awaitable, type SqlText } from './awaitable.js';
import { intrinsic, trusted } from './callbacks/compiled.js';
import { toField } from './callbacks/composite.js';
import { expose } from './callbacks/stand-ins.js';
import { holdsSymbolic, operandOf, standIn, termOf } from './callbacks/term.js';
import { ColumnBuilder, type Presence } from './columns.js';
import { currentContext } from './context.js';
import { placing } from './place.js';
import { misuse, Stateful } from './state.js';

/** SQL whose values are parameters. Awaiting it runs it as a whole query. */
export interface Sql<Row = unknown> extends Promise<Row[]> {
  /**
   * Inside a callback: gives the fragment a type, so that it can be a field or an operand.
   * @example sql`md5(${user.email})`.as(text())
   */
  as<Value>(column: ColumnBuilder<Value, Presence>): Value;
  /** Names every table that the fragment reads beyond its operands. Otherwise a live query that holds it is polled. */
  reads(...collections: object[]): Sql<Row>;
  /** The statement and its parameters. Nothing is run. */
  toSQL(): SqlText;
}

/** @internal */
export class Fragment extends Awaitable<unknown[]> {
  readonly #context = currentContext();

  constructor(
    readonly strings: readonly string[],
    readonly values: readonly unknown[],
    readonly tables?: readonly Table[],
  ) {
    super();
    standIn(this, { kind: 'untyped', as: (type) => this.toExpr(type) });
  }

  toExpr(type: ColumnType, nullable = true): Expr {
    const operands = this.values.map((value) => toField(operandOf(value)));
    return cast({ kind: 'sql', strings: this.strings, operands, reads: this.tables, type, nullable }, type);
  }

  reads(...collections: unknown[]): Fragment {
    const relations = collections.map((collection) => {
      if (collection instanceof Stateful) return collection.state.relation;
      throw misuse('reads() takes collections.');
    });
    return new Fragment(this.strings, this.values, [...(this.tables ?? []), ...tablesReadBy(relations)]);
  }

  toSQL(): SqlText {
    if (holdsSymbolic(this.values))
      throw misuse('SQL that holds a column is part of its callback, and cannot run alone.');
    return { text: this.strings.reduce((text, part, index) => `${text}$${index}${part}`), parameters: this.values };
  }

  protected async run(): Promise<unknown[]> {
    const { role, ambient } = this.#context;
    if (role !== ADMIN) throw new ScribeError('FORBIDDEN', 'Access rules cannot be applied to a whole query in SQL.');
    const { text, parameters } = this.toSQL();
    return ambient().executor.query(text, parameters);
  }
}

trusted(Fragment.prototype.reads);
Object.defineProperty(Fragment.prototype, 'as', {
  value: intrinsic('as()', function (this: Fragment, column) {
    if (!(column instanceof ColumnBuilder))
      throw misuse('as() takes a column, such as integer() or text().nullable().');
    return expose(termOf(this.toExpr(column.draft.type, column.draft.nullable)));
  }),
});

/** A fragment inside another is spliced in as it is written, so it need not be a whole expression. */
function fragment(template: TemplateStringsArray, given: readonly unknown[]): Fragment {
  if (!Array.isArray(template?.raw)) throw misuse('sql is a tag, and cannot be called with a string.', 'Write sql`…`.');
  // Raw text keeps the backslashes of a regular expression. Only what a template must escape is unescaped.
  const parts = template.raw.map((part) => part.replace(/\\(`|\$\{)/g, '$1'));
  const strings = parts.slice(0, 1);
  const values: unknown[] = [];
  for (const [index, value] of given.entries()) {
    if (value === undefined) throw misuse(`Value ${index + 1} of the SQL is undefined.`, 'Use null for no value.');
    const inner = value instanceof Fragment ? value : { strings: ['', ''], values: [value] };
    for (const [position, part] of inner.strings.entries()) strings.push(position === 0 ? strings.pop() + part : part);
    strings.push(`${strings.pop()}${parts[index + 1]}`);
    for (const item of inner.values) values.push(item);
  }
  return new Fragment(strings, values);
}

/**
 * SQL for what callbacks cannot say. Values become parameters, and are never part of the text.
 * @example Users.filter((user) => sql`${user.name} ~* ${pattern}`)
 * @example await sql<{ total: number }>`SELECT count(*)::int AS total FROM "User"`
 */
export const sql = trusted(
  <Row = Record<string, unknown>>(strings: TemplateStringsArray, ...values: unknown[]): Sql<Row> =>
    // `as` is added to the class above, where TypeScript does not see it.
    placing(() => fragment(strings, values)) as unknown as Sql<Row>,
);
