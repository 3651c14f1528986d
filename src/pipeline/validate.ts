// Validation: of the values that a change gives, before it runs, and of those that only PostgreSQL knows, after.
import { unbounded } from '../model/column-type.js';
import { ScribeError } from '../model/errors.js';
import { getOrCreate } from '../model/get-or-create.js';
import { assertNoIssues, type Issue, issuesAt } from '../model/issues.js';
import type { Column, Table } from '../model/table.js';
import { encodeValue } from '../model/values.js';
import { resolve } from '../query/deferred.js';
import { nodesOf } from '../query/rewrite.js';
import {
  type Assignments,
  type Bindings,
  Deferred,
  Encoded,
  type Expr,
  type ValueExpr,
  type Write,
} from '../query/tree.js';
import { Replaced } from '../query/writes/assignments.js';
import type { Change, NestedChange, NewRow, UpdateChange } from '../query/writes/change.js';
import { asDecoded, type DecodedRow } from './decode.js';

/** A value that is checked before the change runs. The change then writes what the check made of it. */
class Checked extends Deferred {}

function isCheckable(expr: Expr): expr is ValueExpr {
  return expr.kind === 'value' && !(expr.value instanceof Encoded);
}

/** The change's `index`th row, as the check leaves it. */
class CheckedRow extends Replaced<Expr> {
  constructor(
    given: Assignments,
    private readonly index: number,
  ) {
    super(given);
  }

  protected replace(expr: Expr, column: Column): Expr {
    if (!isCheckable(expr)) return expr;
    // Only `toSQL` reads a parameter without running the check.
    const read = (bindings: Bindings): unknown =>
      bindings.checked ? bindings.checked.get(column)?.[this.index] : resolve(expr.value, bindings);
    return { ...expr, value: new Checked(read) };
  }
}

export interface Validated {
  readonly change: Change;
  /** Absent if no model that the change writes has validation. */
  readonly check?: (bindings: Bindings) => Promise<Bindings>;
}

/** The change stays one plan for any values, and a validator can still be asynchronous. */
export function validating(change: Change): Validated {
  const unchecked: Assignments[] = [];
  const values = (given: Assignments, table: Table): Assignments =>
    table.columns.some((column) => column.validation) ? new CheckedRow(given, unchecked.push(given) - 1) : given;
  const rows = (given: readonly NewRow[], table: Table): NewRow[] =>
    given.map((row) => {
      const own = values(row.values, table);
      if (own === row.values && row.nested.length === 0) return row;
      return {
        values: own,
        nested: row.nested.map((child) => ({ ...child, rows: rows(child.rows, child.target.relation.base.table) })),
      };
    });
  const nested = ({ association, change: inner }: NestedChange): NestedChange => ({
    association,
    change:
      inner.kind === 'replace' ? { ...inner, rows: rows(inner.rows, association.relation.base.table) } : any(inner),
  });
  const update = (given: UpdateChange): UpdateChange => ({
    ...given,
    set: values(given.set, given.relation.base.table),
    nested: given.nested.map(nested),
  });
  const any = (given: Change): Change => {
    if (given.kind === 'insert') return { ...given, rows: rows(given.rows, given.relation.base.table) };
    return given.kind === 'update' ? update(given) : given;
  };
  const result = any(change);
  return unchecked.length === 0 ? { change } : { change: result, check: (bindings) => checkRows(unchecked, bindings) };
}

const PATIENCE_MS = 2000;

/** A write that has an issue will be refused, so the search for more is not worth long. Tells when to end it. */
function patience(): (found: number) => boolean {
  let deadline: number | undefined;
  return (found) => {
    if (found === 0) return false;
    deadline ??= performance.now() + PATIENCE_MS;
    return performance.now() > deadline;
  };
}

function* cellsOf(rows: readonly Assignments[]): Iterable<{ index: number; column: Column; given: ValueExpr }> {
  for (const [index, row] of rows.entries())
    for (const [column, given] of row) if (isCheckable(given)) yield { index, column, given };
}

async function checkRows(rows: readonly Assignments[], bindings: Bindings): Promise<Bindings> {
  const issues: Issue[] = [];
  const checked = new Map<Column, unknown[]>();
  const hasEnough = patience();
  for (const { index, column, given } of cellsOf(rows)) {
    if (hasEnough(issues.length)) break;
    const { path } = given;
    let value = resolve(given.value, bindings);
    const fits = <T>(work: () => T): T | undefined => {
      try {
        return work();
      } catch (error) {
        if (!(error instanceof ScribeError) || error.code !== 'BAD_USER_INPUT') throw error;
        issues.push({ path: String(error.details?.argument ?? path), message: error.message });
        return undefined;
      }
    };
    const found = issues.length;
    const { validation } = column;
    // Every front end's spelling of a value reaches the validator as collections give it.
    const decoded = validation && value !== null ? fits(() => asDecoded(unbounded(column.type), value, path)) : null;
    if (validation && decoded !== null && decoded !== undefined) {
      const normal = validation.normalize(decoded);
      const verdict = normal === null ? { value: null, problems: [] } : await validation.check(normal);
      for (const issue of issuesAt(path, verdict.problems)) issues.push(issue);
      if (!isSameInstant(verdict.value, decoded)) value = verdict.value;
    }
    if (issues.length === found && fits(() => encodeValue(column.type, value, path)) === null && !column.nullable)
      issues.push({ path, message: `${path} cannot be null.` });
    getOrCreate(checked, column, () => [])[index] = value;
  }
  assertNoIssues(issues);
  return { ...bindings, checked };
}

/** A Date has no microseconds, so an instant that nothing changed is written as it was given. */
function isSameInstant(a: unknown, b: unknown): boolean {
  return a instanceof Date && b instanceof Date && a.getTime() === b.getTime();
}

/** The validated columns whose values the write computes or takes from elsewhere, each with the argument to blame. */
function uncheckedColumns(write: Write): Map<Column, string> {
  const columns = new Map<Column, string>();
  const { table } = write.target;
  if (write.kind === 'delete' || !table.columns.some((column) => column.validation)) return columns;
  for (const values of write.kind === 'update' ? [write.set] : [...write.rows, write.onConflict?.set ?? []]) {
    for (const [column, expr] of values) {
      if (!column.validation || columns.has(column) || (expr.kind === 'value' && expr.value instanceof Checked))
        continue;
      const operand = nodesOf({ kind: 'value', expr }).exprs.find((node) => node.kind === 'value');
      columns.set(column, operand?.path.endsWith(`.${column.field}`) ? operand.path : `${table.model}.${column.field}`);
    }
  }
  return columns;
}

/** What the rows that a write returns must pass, if anything. */
export function checkOfWritten(write: Write): ((rows: readonly DecodedRow[]) => Promise<void>) | undefined {
  const { model, rowValidators = [] } = write.target.table;
  const columns = uncheckedColumns(write);
  if (write.kind === 'delete' || (columns.size === 0 && rowValidators.length === 0)) return undefined;
  return async (rows) => {
    // Many rows of an update fail in the same words.
    const issues = new Map<string, Issue>();
    const hasEnough = patience();
    for (const [index, row] of rows.entries()) {
      if (hasEnough(issues.size)) break;
      const found: Issue[][] = [];
      for (const [{ field, validation }, path] of columns) {
        const value = row[field] ?? null;
        if (validation && value !== null) found.push(issuesAt(path, (await validation.check(value)).problems));
      }
      const path = write.kind === 'insert' && rows.length > 1 ? `${model}[${index}]` : model;
      for (const validator of rowValidators) found.push(issuesAt(path, (await validator(row)).problems));
      for (const issue of found.flat()) issues.set(issue.message, issue);
    }
    assertNoIssues([...issues.values()]);
  };
}
