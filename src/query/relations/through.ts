import { scalar } from '../expr.js';
import { type Field, firstRow, type Relation, rewriteRelation } from '../relation.js';
import { Rewriter, rowsOf } from '../rewrite.js';
import type { Expr, Row } from '../tree.js';

/** A field of a to-one association's row, as it is read from outside that association. */
export function throughRow(association: Relation, field: Field): Field {
  const query = firstRow(association);
  if (field.kind === 'value') return { ...field, expr: scalar(query, field.expr) };
  return {
    ...field,
    relation: rewriteRelation(field.relation, new RowReplacer(rowsOf(query.from), (read) => scalar(query, read))),
  };
}

/** Replaces each outermost read of the given rows, so that a `within` is replaced whole. */
export class RowReplacer extends Rewriter {
  constructor(
    private readonly rows: readonly Row[],
    private readonly replace: (read: Expr) => Expr,
  ) {
    super({});
  }

  override expr(expr: Expr): Expr {
    return 'row' in expr && this.rows.includes(expr.row) ? this.replace(expr) : super.expr(expr);
  }
}
