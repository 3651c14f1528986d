// Finds what a tree reads that a role may not: a table, a field or an aggregate.
import type { Column, Table } from '../../model/table.js';
import { nullOf } from '../expr.js';
import { Rewriter, tablesOf } from '../rewrite.js';
import type { Expr, Output, Query, Row, TableRows } from '../tree.js';
import type { Role } from './role.js';

/** Names the first part of the output that the role may not read. */
export function unreadableInOutput(output: Output, role: Role): string | undefined {
  return firstUnreadable(output, [], role, true);
}

/** The same for an expression over the rows `outer`. A condition, unlike a value, may use keys that are not listed. */
export function unreadableIn(
  expr: Expr,
  outer: readonly TableRows[],
  role: Role,
  { asCondition = false } = {},
): string | undefined {
  return firstUnreadable({ kind: 'value', expr }, outer, role, !asCondition);
}

function firstUnreadable(
  output: Output,
  outer: readonly TableRows[],
  role: Role,
  returned: boolean,
): string | undefined {
  const tables = new Map<Row, TableRows>(outer.map((rows) => [rows.row, rows]));
  const ownWork = new Rewriter({
    expr: (expr) => (expr.grantedTo === 'all' || expr.grantedTo?.includes(role.name) ? nullOf(expr.type) : expr),
    source: (source) => {
      if ('table' in source) tables.set(source.row, source);
      return source;
    },
  }).output(output);

  let found = [...tables.values()].find((rows) => !outer.includes(rows) && !role.grant(rows, 'read'))?.table.model;
  const checking =
    (keysAllowed: boolean) =>
    (expr: Expr): Expr => {
      const rows = expr.kind === 'column' || expr.kind === 'record' ? tables.get(expr.row) : undefined;
      if (!rows) return expr;
      const grant = role.grant(rows, 'read');
      const hidden = (expr.kind === 'column' ? [expr.column] : rows.table.columns).find(
        (column) =>
          !(grant && (grant.columns?.has(column.field) ?? true)) && !(keysAllowed && isKey(rows.table, column)),
      );
      if (hidden) found ??= `${rows.table.model}.${hidden.field}`;
      return expr;
    };
  const checkAggregates = (query: Query): Query => {
    const closed = query.groupBy && tablesOf(query.from).find((rows) => role.grant(rows, 'read')?.aggregates === false);
    if (closed) found ??= `aggregates of ${closed.table.model}`;
    return query;
  };
  new Rewriter({ expr: checking(true), query: checkAggregates }).output(ownWork);
  if (!returned) return found;

  // Keys link and order rows whether or not they are listed, but their values are not returned.
  const withoutClauses = new Rewriter({
    query: ({ from }) => ({ from, where: [], orderBy: [] }),
    source: withoutJoinConditions,
  });
  new Rewriter({ expr: checking(false) }).output(withoutClauses.output(ownWork));
  return found;
}

function withoutJoinConditions(source: Query['from']): Query['from'] {
  return source.kind === 'join' ? { ...source, on: [] } : source;
}

function isKey({ primaryKey, foreignKeys, columns }: Table, column: Column): boolean {
  const isAddress = !columns.some(({ field }) => field === column.field);
  return isAddress || [primaryKey, ...foreignKeys].some((key) => key?.fields.includes(column.field));
}
