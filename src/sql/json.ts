// Outputs as SQL that concatenates JSON text. Unlike json_build_object, this has no limit on fields or key length.
import { elementOf, isBuiltin, isSpatial } from '../model/column-type.js';
import { columnOf } from '../query/expr.js';
import { picksRows } from '../query/relation.js';
import { rowsOf } from '../query/rewrite.js';
import type { ColumnExpr, Output, Query } from '../query/tree.js';
import { renderPart } from './json-parts.js';
import { literal } from './quote.js';
import type { Scope } from './scope.js';
import { enclose, openQuery, openSource, renderAll, renderExpr } from './select.js';

/** Where an output is rendered: the rows in reach, and the joins of the SELECT that it stands in. */
export interface Site {
  readonly scope: Scope;
  readonly joins: string[];
  /** To-one associations whose tables are already among the rows in reach. */
  readonly joined?: ReadonlySet<Query>;
}

/** Fixed JSON text, or SQL that gives JSON text and never null. */
export type Piece = string | { readonly sql: string };

/** A SELECT with one row of JSON text, named `json`, for each row of the query. */
export function selectItems(query: Query, item: Output, scope: Scope, joined?: Site['joined']): string {
  // The page is cut first, so that JSON and associations are made only for the rows that stay.
  const block = openQuery(picksRows(query) ? enclose(query) : query, scope);
  return block.select(`${renderJson(item, { ...block, joined })} AS json`);
}

/** A SELECT with one row, holding the output's JSON text. */
export function selectJson(output: Output, scope: Scope): string {
  const site: Site = { scope, joins: [] };
  const json = renderJson(output, site);
  const from = site.joins.length > 0 ? [`FROM (SELECT) AS ${scope.statement.alias()}`, ...site.joins] : [];
  return [`SELECT ${json} AS json`, ...from].join(' ');
}

/** SQL that gives the output's JSON text, and never null. */
export function renderJson(output: Output, site: Site): string {
  return concatenate(renderPieces(output, site));
}

function renderPieces(output: Output, site: Site): Piece[] {
  switch (output.kind) {
    case 'literal':
      return [JSON.stringify(output.value)];
    case 'value': {
      const value = renderExpr(output.expr, site.scope);
      if (output.part) return [{ sql: renderPart(value, output.part, site.scope.statement) }];
      return [{ sql: `coalesce(${renderValue(value, output)}, 'null')` }];
    }
    case 'object': {
      const entries = output.entries.flatMap(([key, value], index) => [
        `${index > 0 ? ',' : ''}${JSON.stringify(key)}:`,
        ...renderPieces(value, site),
      ]);
      return ['{', ...entries, '}'];
    }
    case 'list': {
      // An aggregate keeps the order of a sorted subquery when nothing else is in its FROM.
      const { query, joined } = joinedEarly(output.query, output.item);
      const items = selectItems(query, output.item, site.scope, joined);
      const alias = joinLateral(`SELECT string_agg(json, ',') AS json FROM (${items}) AS items`, site);
      return ['[', { sql: `coalesce(${alias}.json, '')` }, ']'];
    }
    case 'one':
      return [{ sql: renderOne(output.query, output.item, site) }];
  }
}

function renderOne(query: Query, item: Output, site: Site): string {
  const witness = witnessOf(query);
  if (!witness) return `coalesce(${joinLateral(selectItems(query, item, site.scope), site)}.json, 'null')`;
  // A plain join lets the planner hash or memoize, and is about twice as fast as a lateral one.
  let { scope } = site;
  if (!site.joined?.has(query)) {
    const source = openSource(query.from, scope);
    scope = scope.with(source.readers);
    site.joins.push(`LEFT JOIN ${source.text()} ON ${renderAll(query.where, scope)}`);
  }
  const json = renderJson(item, { ...site, scope });
  return `CASE WHEN ${renderExpr(witness, scope)} IS NULL THEN 'null' ELSE ${json} END`;
}

/** For a query that a plain join can stand for, a column that is null only where the join found no row. */
function witnessOf(query: Query): ColumnExpr | undefined {
  const { from } = query;
  if (from.kind !== 'table' || picksRows(query) || query.groupBy) return undefined;
  const column = from.table.columns.find(({ nullable, type }) => !nullable && type.kind === 'builtin');
  return column && columnOf(from.row, column);
}

/** A nested list's limit of this many rows is a safeguard, which few parents reach. */
const RARELY_REACHED = 100;

/** Joins a nested list's to-one associations before such a limit, which saves a sort and a hash table for each parent. */
function joinedEarly(list: Query, item: Output): { query: Query; joined: Set<Query> } {
  const joined = new Set<Query>();
  let { from } = list;
  const join = (output: Output): void => {
    if (output.kind === 'object') for (const [, value] of output.entries) join(value);
    if (output.kind !== 'one') return;
    const row = witnessOf(output.query)?.row;
    if (!row || rowsOf(from).includes(row)) return;
    from = { kind: 'join', type: 'left', lateral: false, left: from, right: output.query.from, on: output.query.where };
    joined.add(output.query);
    join(output.item);
  };
  const { limit, offset, distinctOn, groupBy } = list;
  if (limit?.kind === 'constant' && Number(limit.value) >= RARELY_REACHED && !offset && !distinctOn && !groupBy)
    join(item);
  return { query: { ...list, from }, joined };
}

function joinLateral(select: string, site: Site): string {
  const alias = site.scope.statement.alias();
  site.joins.push(`LEFT JOIN LATERAL (${select}) AS ${alias} ON true`);
  return alias;
}

function renderValue(sql: string, { expr: { type }, labels, form }: Extract<Output, { kind: 'value' }>): string {
  const element = elementOf(type);
  const asText = type.kind === 'array' ? 'text[]' : 'text';
  if (labels) {
    const cases = [...labels].map(([label, name]) => `WHEN ${literal(label)} THEN ${literal(name)}`).join(' ');
    const rename = (value: string): string => `CASE ${value}::text ${cases} ELSE ${value}::text END`;
    return `to_json(${type.kind === 'array' ? mapArray(sql, rename) : rename(sql)})::text`;
  }
  if (isSpatial(element)) {
    const geoJson = (value: string): string => `ST_AsGeoJSON(${value}, 15, 4)::json`;
    return type.kind === 'array' ? `to_json(${mapArray(sql, geoJson)})::text` : `${geoJson(sql)}::text`;
  }
  if (isBuiltin(type, 'int2', 'int4', 'bool', 'json', 'jsonb')) return `${sql}::text`;
  // Unlike its ordinary form, an inet's cast to text adds a mask.
  if (form === 'json' || (element.kind === 'custom' && element.name === 'inet')) return `to_json(${sql})::text`;
  // JSON numbers would be rounded by most clients.
  if (form === 'text' || element.kind === 'custom' || isBuiltin(element, 'int8', 'numeric'))
    return `to_json(${sql}::${asText})::text`;
  return `to_json(${sql})::text`;
}

function mapArray(sql: string, convert: (element: string) => string): string {
  return `CASE WHEN ${sql} IS NOT NULL THEN ARRAY(SELECT ${convert('e.value')} FROM unnest(${sql}) AS e(value)) END`;
}

const MAX_FUNCTION_ARGUMENTS = 100;
/** `||` is about a tenth quicker than `concat` for a few operands, but copies all that came before for each. */
const MAX_CHAINED = 11;

function concatenate(pieces: readonly Piece[]): string {
  let operands: string[] = [];
  let fixed = '';
  for (const piece of [...pieces, { sql: '' }]) {
    if (typeof piece === 'string') {
      fixed += piece;
      continue;
    }
    if (fixed) operands.push(`${literal(fixed)}::text`);
    if (piece.sql) operands.push(piece.sql);
    fixed = '';
  }
  if (operands.length > 1 && operands.length <= MAX_CHAINED) return `(${operands.join(' || ')})`;
  while (operands.length > 1) {
    const all = operands;
    operands = [];
    for (let start = 0; start < all.length; start += MAX_FUNCTION_ARGUMENTS) {
      operands.push(`concat(${all.slice(start, start + MAX_FUNCTION_ARGUMENTS).join(', ')})`);
    }
  }
  return operands.join('');
}
