// What the `sql` tag makes: part of a callback, a filter or a default, or a whole query when it is awaited.

import type { RowFormat } from '../../db/config/options.js';
import { throwWithCallerStack } from '../../db/errors/stack.js';
import type { Step } from '../../db/executor.js';
import type { ColumnType } from '../../model/column-type.js';
import type { Table } from '../../model/table.js';
import { cast } from '../../query/expr.js';
import { tablesReadBy } from '../../query/relations/tables-read.js';
import type { Expr } from '../../query/tree.js';
import { endsInComment } from '../../sql/raw/tokens.js';
import { intrinsic, trusted } from '../callbacks/compiled.js';
import { toField } from '../callbacks/composite.js';
import { expose } from '../callbacks/stand-ins.js';
import { holdsSymbolic, operandOf, standIn, termOf } from '../callbacks/term.js';
import { ColumnBuilder } from '../models/columns.js';
import { Awaitable, type SqlText } from '../running/awaitable.js';
import { currentContext } from '../running/context.js';
import { misuse, Stateful } from '../state.js';
import {
  assertAdmin,
  atMostOne,
  exactlyOne,
  type RawResult,
  scriptStep,
  sendRaw,
  statementStep,
} from './whole-queries.js';

/** A value that may stand in several places as one parameter, which lets PostgreSQL see that they are equal. */
export class Shared {
  constructor(readonly value: unknown) {}
}

const unshared = (value: unknown): unknown => (value instanceof Shared ? value.value : value);

/** @internal */
export class Fragment extends Awaitable<unknown[]> {
  readonly #context = currentContext();
  #results: Promise<RawResult[]> | undefined;

  constructor(
    readonly strings: readonly string[],
    readonly values: readonly unknown[],
    readonly tables?: readonly Table[],
  ) {
    super();
    standIn(this, { kind: 'untyped', as: (type) => this.toExpr(type) });
  }

  /** A fragment inside another is spliced in as it is written, so it need not be a whole expression. */
  static of(parts: readonly string[], given: readonly unknown[]): Fragment {
    const strings = parts.slice(0, 1);
    const values: unknown[] = [];
    for (const [index, value] of given.entries()) {
      if (value === undefined) throw misuse(`Value ${index + 1} of the SQL is undefined.`, 'Use null for no value.');
      const inner = value instanceof Fragment ? value : { strings: ['', ''], values: [value] };
      for (const [position, part] of inner.strings.entries())
        strings.push(position === 0 ? strings.pop() + part : part);
      // A comment at the end of a fragment must not swallow the rest of the line, which may hold a condition.
      const lineEnd = endsInComment(inner.strings.join(' ')) ? '\n' : '';
      strings.push(`${strings.pop()}${lineEnd}${parts[index + 1]}`);
      for (const item of inner.values) values.push(item);
    }
    return new Fragment(strings, values);
  }

  static async batch(queries: readonly unknown[], format?: RowFormat): Promise<unknown[][]> {
    if (!Array.isArray(queries) || !queries.every((query) => query instanceof Fragment))
      throw misuse('sql.batch() takes a list of queries written with sql.');
    if (queries.length === 0) return [];
    const steps = queries.map((query) => query.#step(statementStep));
    const results = await sendRaw(currentContext(), steps).catch(throwWithCallerStack);
    return results.map((result) => result.rows(format));
  }

  toExpr(type: ColumnType, nullable = true): Expr {
    const operands = this.values.map((value) => toField(operandOf(unshared(value))));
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
    const parameters: unknown[] = [];
    const numbers = new Map<unknown, number>();
    const placeholders = this.values.map((value) => {
      const number = numbers.get(value) ?? parameters.push(unshared(value));
      if (value instanceof Shared) numbers.set(value, number);
      return `$${number}`;
    });
    if (holdsSymbolic(parameters))
      throw misuse('SQL that holds a column is part of its callback, and cannot run alone.');
    return { text: this.strings.reduce((text, part, index) => text + placeholders[index - 1] + part), parameters };
  }

  async many(format?: RowFormat): Promise<unknown[]> {
    return (await this.#send(statementStep))[0]?.rows(format) ?? [];
  }

  async one(format?: RowFormat): Promise<unknown> {
    return exactlyOne(await this.many(format));
  }

  async maybeOne(format?: RowFormat): Promise<unknown> {
    return atMostOne(await this.many(format));
  }

  async affected(): Promise<number> {
    return (await this.#send(statementStep))[0]?.affected ?? 0;
  }

  async script(format?: RowFormat): Promise<unknown[][]> {
    return (await this.#send(scriptStep)).map((result) => result.rows(format));
  }

  protected run(): Promise<unknown[]> {
    return this.many();
  }

  /** However its result is asked for, and however often, it runs once. */
  #send(toStep: (sql: SqlText) => Step): Promise<RawResult[]> {
    this.#results ??= sendRaw(this.#context, [this.#step(toStep)]).catch(throwWithCallerStack);
    return this.#results;
  }

  #step(toStep: (sql: SqlText) => Step): Step {
    assertAdmin(this.#context);
    return toStep(this.toSQL());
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
