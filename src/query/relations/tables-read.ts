import type { Table } from '../../model/table.js';
import { type Relation, rewriteRelation } from '../relation.js';
import { Rewriter } from '../rewrite.js';

/** The relations' own tables, and then those that their joins, conditions and associations read. */
export function tablesReadBy(relations: readonly Relation[]): Table[] {
  const found = new Set(relations.map((relation) => relation.base.table));
  const collector = new Rewriter({
    source: (source) => {
      if ('table' in source) found.add(source.table);
      return source;
    },
    expr: (expr) => {
      if (expr.kind === 'sql') for (const table of expr.reads ?? []) found.add(table);
      return expr;
    },
  });
  for (const relation of relations) rewriteRelation(relation, collector);
  return [...found];
}
