// Rows that JavaScript reads, with a column for each field. Writing them as JSON would double PostgreSQL's work.
import { isBuiltin } from '../model/column-type.js';
import { picksRows } from '../query/relation.js';
import { findsOneRow, isLookUp } from '../query/relations/look-up.js';
import type { Expr, Output, Query } from '../query/tree.js';
import { renderJson } from './json.js';
import { Scope } from './scope.js';
import { enclose, openQuery, renderExpr } from './select.js';
import { type Statement, StatementBuilder } from './statement.js';

/** PostgreSQL allows 1,664, which its sort keys count against too. */
export const MAX_COLUMNS = 1000;

/** A stored value whose own text is all that JSON would hold. Any other field's column is JSON text. */
export function plainColumnOf(output: Output): Expr | undefined {
  if (output.kind !== 'value' || output.expr.kind !== 'column' || output.part || output.labels || output.form)
    return undefined;
  const { type } = output.expr;
  const isPlain = type.kind === 'enum' || isBuiltin(type, 'int2', 'int4', 'int8', 'numeric', 'text', 'varchar', 'uuid');
  return isPlain ? output.expr : undefined;
}

export function compileColumns(query: Query, fields: readonly Output[]): Statement {
  const builder = new StatementBuilder();
  const plain = fields.map(plainColumnOf);
  // The page is cut first, so that JSON and associations are made only for the rows that stay.
  const block = openQuery(picksRows(query) && plain.includes(undefined) ? enclose(query) : query, new Scope(builder));
  const columns = fields.map((field, index) =>
    plain[index] ? renderExpr(plain[index], block.scope) : renderJson(field, block),
  );
  const statement = builder.finish(block.select(columns.join(', ')));
  return { ...statement, isRead: true, isLookUp: findsOneRow(query) && fields.every(isLookUp) };
}
