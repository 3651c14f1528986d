// The statements that a change is made of. Each takes a write that the rules have already allowed.
import type { Executor } from '../db/executor.js';
import { resolve } from '../query/deferred.js';
import type { Assignments, Bindings, Expr, Insert, Output, TableSource, Write } from '../query/tree.js';
import { stamped } from '../query/writes/stamps.js';
import { byField, currentRecords, valuesOnRows } from '../query/writes/written.js';
import { compileRead } from '../sql/read.js';
import type { Statement } from '../sql/statement.js';
import { compileLock, compileWrite } from '../sql/write.js';
import { asDecoded, type DecodedRow, decoderFor } from './decode.js';
import { runRead } from './read.js';

/** A written row as text, and the values that were asked for with it. */
export interface WrittenRow {
  readonly record: string;
  readonly extras: readonly (string | null)[];
}

export function recordsOf(rows: readonly WrittenRow[]): string[] {
  return rows.map((row) => row.record);
}

const EXPRESSIONS_A_STATEMENT = 200;

export class Statements {
  constructor(
    private readonly executor: Executor,
    private readonly bindings: Bindings,
  ) {}

  write(write: Write, extras: readonly Expr[] = []): Promise<WrittenRow[]> {
    return this.#rows(compileWrite(stamped(write), extras), extras);
  }

  /** Gives the rows that the write would reach, which nothing else can then change. */
  lock(write: Exclude<Write, Insert>, extras: readonly Expr[] = []): Promise<WrittenRow[]> {
    return this.#rows(compileLock(write, extras), extras);
  }

  /** The rows' fields, or else what `values` come to on each row. */
  async decode(base: TableSource, rows: readonly WrittenRow[], values?: Assignments): Promise<DecodedRow[]> {
    if (rows.length === 0) return [];
    return (await this.#read(valuesOnRows(base, recordsOf(rows), values))) as DecodedRow[];
  }

  /** Written rows as they are now, since a nested write, a hook or a trigger may have changed them again. */
  async current(base: TableSource, rows: readonly string[]): Promise<readonly string[]> {
    if (!base.table.primaryKey || rows.length === 0) return rows;
    return (await this.#read(currentRecords(base, rows))) as string[];
  }

  /** The fields of rows that are yet to be inserted. Only values that are given as SQL need PostgreSQL. */
  async evaluate(base: TableSource, rows: readonly Assignments[]): Promise<DecodedRow[]> {
    const computed = [
      ...new Set(rows.flatMap((row) => [...row].flatMap(([, expr]) => (expr.kind === 'value' ? [] : [expr])))),
    ];
    const known = new Map<Expr, unknown>();
    for (let start = 0; start < computed.length; start += EXPRESSIONS_A_STATEMENT) {
      const exprs = computed.slice(start, start + EXPRESSIONS_A_STATEMENT);
      const entries = exprs.map((expr, index): [string, Output] => [String(index), { kind: 'value', expr }]);
      const values = Object(await this.#read({ kind: 'object', entries }));
      for (const [index, expr] of exprs.entries()) known.set(expr, values[index]);
    }
    const decodedValue = (expr: Expr): unknown =>
      expr.kind === 'value' ? asDecoded(expr.type, resolve(expr.value, this.bindings), expr.path) : known.get(expr);
    return rows.map((row) =>
      Object.fromEntries(byField(base, row).map(([field, expr]) => [field, decodedValue(expr)])),
    );
  }

  async #read(output: Output): Promise<unknown> {
    return decoderFor(output)(await runRead({ statement: compileRead(output) }, this.executor, this.bindings));
  }

  async #rows(statement: Statement, asked: readonly Expr[]): Promise<WrittenRow[]> {
    const rows = await this.executor.run(statement, this.bindings);
    return rows.map(([record, ...extras]) => ({ record: record ?? '', extras: extras.slice(0, asked.length) }));
  }
}
