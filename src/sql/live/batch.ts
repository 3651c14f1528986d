// One statement that gives an output for many sets of parameter values.
import type { Bindings, Output, ValueExpr } from '../../query/tree.js';
import { selectJson } from '../json.js';
import { Projection, Scope } from '../scope.js';
import { type Statement, StatementBuilder } from '../statement.js';

/** Bindings for a `positional` statement. */
export function givenValues(values: readonly (string | null)[]): Bindings {
  return { inputs: values };
}

/** A statement whose parameters are already PostgreSQL's text. `paths` names them in errors. */
export function positional(text: string, paths: readonly string[]): Statement {
  // The cast holds because `givenValues` is what makes these bindings.
  return {
    text,
    parameters: paths.map((path, index) => ({ path, read: ({ inputs }) => inputs[index] as string | null })),
  };
}

/** Reads each value from a row of the batch, where it is converted once and not once for each row that it is compared with. */
class BatchBuilder extends StatementBuilder {
  readonly converted = new Projection();

  constructor() {
    super((position) => `given.p${position}`);
  }

  override value(expr: ValueExpr): string {
    return `batch.${this.converted.add(super.value(expr))}`;
  }
}

/**
 * Each parameter is an array, with one element for each member of the batch.
 * Each row is a member's place, from 1, and its JSON text.
 */
export function compileBatch(output: Output): Statement {
  const builder = new BatchBuilder();
  const json = selectJson(output, new Scope(builder));
  const paths = builder.finish(json).parameters.map(({ path }) => path);
  const positions = paths.map((_, index) => index + 1);
  // A subquery hides each array's length, which would make PostgreSQL plan the statement again for every small batch.
  const arrays = positions.map((position) => `(SELECT $${position}::text[])`).join(', ');
  const names = positions.map((position) => `p${position}`).join(', ');
  const batch = `SELECT place, ${builder.converted} FROM unnest(${arrays}) WITH ORDINALITY AS given(${names}, place) OFFSET 0`;
  return positional(`SELECT batch.place, (${json}) FROM (${batch}) AS batch`, paths);
}
