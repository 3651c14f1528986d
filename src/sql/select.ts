// Queries and expressions as SQL. They are one job, because each contains the other.
import { arrayOf, familyOf, INT8, isBuiltin, TEXT } from '../model/column-type.js';
import { ascending, binary, conjuncts, parameter, within } from '../query/expr.js';
import { picksRows, sameExpr } from '../query/relation.js';
import type {
  CallExpr,
  DerivedSource,
  Expr,
  Ordering,
  Query,
  RecursiveSource,
  RecursiveTerm,
  Row,
  Source,
  WrittenSource,
} from '../query/tree.js';
import { recordOfVersion, versionsOfTable } from './history.js';
import { enclosed, identifier, literal, qualified, typeName } from './quote.js';
import { Projection, type RowExpr, type RowReader, type Scope } from './scope.js';

/** A SELECT that is still open: its scope can be read from, and joins added, until `select` closes it. */
export interface Block {
  readonly scope: Scope;
  readonly readers: ReadonlyMap<Row, RowReader>;
  readonly joins: string[];
  /** Gives one text for one expression, as GROUP BY and the select list need, however many aliases it has. */
  readonly render: (expr: Expr) => string;
  readonly select: (list: string) => string;
}

interface OpenSource {
  readonly readers: ReadonlyMap<Row, RowReader>;
  /** Called last, because a subquery's select list is known only once all that reads it is written. */
  readonly text: () => string;
}

export function openQuery(query: Query, outer: Scope): Block {
  const { distinctOn, limit, offset } = query;
  const from = openSource(query.from, outer);
  if (!distinctOn) return openRanges(from, query, outer) ?? openClauses(from, query, outer);

  // DISTINCT ON must sort by its own values first, so the order that was asked for is restored outside it.
  const leading = distinctOn.map((expr) => query.orderBy.find((by) => sameExpr(by.expr, expr)) ?? ascending(expr));
  const orderBy = [...leading, ...query.orderBy.filter((by) => !leading.includes(by))];
  const row = Symbol('distinct');
  const inner = openClauses(from, { ...query, orderBy, limit: undefined, offset: undefined }, outer, leading.length);
  return openClauses(
    subquery(row, inner),
    { where: [], orderBy: orderWithin(row, query.orderBy), limit, offset },
    outer,
  );
}

/** An index cannot give the rows of an OR in order. So where the OR is of ranges, each gives its own first rows. */
function openRanges(from: OpenSource, query: Query, outer: Scope): Block | undefined {
  const { orderBy, limit, offset } = query;
  if (!limit || query.groupBy) return undefined;
  const conditions = query.where.flatMap(conjuncts);
  const ranges = conditions.find((condition) => condition.kind === 'or' && condition.isDisjoint);
  if (ranges?.kind !== 'or') return undefined;

  const others = conditions.filter((condition) => condition !== ranges);
  const reach = offset ? binary(limit, '+', offset, INT8) : limit;
  const blocks = ranges.operands.map((range) =>
    openClauses(from, { where: [...others, range], orderBy, limit: reach }, outer),
  );
  const select = (list: string): string => blocks.map((block) => `(${block.select(list)})`).join(' UNION ALL ');
  const row = Symbol('ranges');
  const union = { ...openClauses(from, { where: [], orderBy: [] }, outer), select };
  return openClauses(subquery(row, union), { where: [], orderBy: orderWithin(row, orderBy), limit, offset }, outer);
}

/** The same rows in the same order, with the query as a subquery: joins to this see only the rows that it picks. */
export function enclose(query: Query): Query {
  const from: DerivedSource = { kind: 'derived', row: Symbol('page'), query };
  return { from, where: [], orderBy: orderWithin(from.row, query.orderBy) };
}

function orderWithin(row: Row, orderBy: readonly Ordering[]): Ordering[] {
  return orderBy.map((ordering) => ({ ...ordering, expr: within(row, ordering.expr) }));
}

/** `distinct` is how many of the leading sort keys make up DISTINCT ON. */
function openClauses(from: OpenSource, query: Omit<Query, 'from'>, outer: Scope, distinct = 0): Block {
  const scope = outer.with(from.readers);
  const rendered = new Map<Expr, string>();
  const render = (expr: Expr): string => {
    const text = rendered.get(expr) ?? renderKey(expr, scope);
    rendered.set(expr, text);
    return text;
  };
  const sortKeys = query.orderBy.map((ordering) => render(ordering.expr));
  const directions = query.orderBy.map(renderDirection);
  const clauses = [
    query.where.length > 0 && `WHERE ${renderAll(query.where, scope)}`,
    query.groupBy && `GROUP BY ${query.groupBy.map(render).join(', ') || '()'}`,
    sortKeys.length > 0 && `ORDER BY ${sortKeys.map((key, index) => key + directions[index]).join(', ')}`,
    query.limit && `LIMIT ${renderExpr(query.limit, outer)}`,
    query.offset && `OFFSET ${renderExpr(query.offset, outer)}`,
  ].filter(Boolean);
  const head = distinct > 0 ? `SELECT DISTINCT ON (${sortKeys.slice(0, distinct).join(', ')})` : 'SELECT';
  const joins: string[] = [];
  const select = (list: string): string => [head, list, 'FROM', from.text(), ...joins, ...clauses].join(' ');
  return { scope, readers: from.readers, joins, render, select };
}

/** In ORDER BY and GROUP BY, a bare number would mean a position in the select list. */
function renderKey(expr: Expr, scope: Scope): string {
  const text = renderExpr(expr, scope);
  return expr.kind === 'constant' ? `${text}::${typeName(expr.type)}` : text;
}

function renderDirection({ descending, nullsFirst }: Ordering): string {
  const nulls = nullsFirst === descending ? '' : ` NULLS ${nullsFirst ? 'FIRST' : 'LAST'}`;
  return (descending ? ' DESC' : '') + nulls;
}

export function openSource(source: Source, scope: Scope): OpenSource {
  switch (source.kind) {
    case 'table':
    case 'function': {
      const stored = source.past ? versionsOfTable : qualified;
      const name = source.kind === 'table' ? stored(source.table) : renderCall(source.call, scope);
      const alias = scope.statement.alias();
      return { readers: new Map([[source.row, tableReader(alias, source.past)]]), text: () => `${name} AS ${alias}` };
    }
    case 'derived':
      return subquery(source.row, openQuery(source.query, scope));
    case 'written':
      return openWritten(source, scope);
    case 'recursive':
      return openRecursive(source, scope);
    case 'join': {
      const left = openSource(source.left, scope);
      const right = openSource(source.right, source.lateral ? scope.with(left.readers) : scope);
      const readers = new Map([...left.readers, ...right.readers]);
      const on = renderAll(source.on, scope.with(readers));
      const lateral = source.lateral && source.right.kind === 'derived' ? ' LATERAL' : '';
      const text = (): string =>
        `(${left.text()} ${source.type.toUpperCase()} JOIN${lateral} ${right.text()} ON ${on})`;
      return { readers, text };
    }
  }
}

export function tableReader(alias: string, past = false): RowReader {
  return (expr) => {
    if (expr.kind === 'column') return `${alias}.${identifier(expr.column.name)}`;
    if (expr.kind === 'record')
      return past ? recordOfVersion(alias, expr.table) : `(${alias}.*)::${qualified(expr.table)}`;
    throw new Error(`A table has no ${expr.kind}`);
  };
}

function subquery(row: Row, block: Block): OpenSource {
  const alias = block.scope.statement.alias();
  const projection = new Projection();
  const read = (expr: RowExpr): string =>
    `${alias}.${projection.add(block.render(expr.kind === 'within' && expr.row === row ? expr.expr : expr))}`;
  return {
    readers: new Map([row, ...block.readers.keys()].map((inner) => [inner, read])),
    text: () => `(${block.select(String(projection))}) AS ${alias}`,
  };
}

function openRecursive({ row, columns, start, step }: RecursiveSource, scope: Scope): OpenSource {
  const [name, last, next] = [scope.statement.alias(), scope.statement.alias(), scope.statement.alias()];
  const select = ({ query, values }: RecursiveTerm, outer: Scope): string => {
    const block = openQuery(query, outer);
    return block.select(values.map(block.render).join(', '));
  };
  const first = select(start, scope);
  const further = select(step, scope.with(new Map([[row, tableReader(last)]])));
  const head = `${name}(${columns.map((column) => identifier(column.name)).join(', ')})`;
  const terms = `(${first}) UNION ALL SELECT ${next}.* FROM ${name} AS ${last}, LATERAL (${further}) AS ${next}`;
  const text = `(WITH RECURSIVE ${head} AS (${terms}) SELECT * FROM ${name}) AS ${name}`;
  return { readers: new Map([[row, tableReader(name)]]), text: () => text };
}

function openWritten({ row, table, rows }: WrittenSource, scope: Scope): OpenSource {
  const alias = scope.statement.alias();
  const { written } = scope;
  let numbered = false;
  const read = (expr: RowExpr): string => {
    numbered ||= expr.kind === 'position';
    if (expr.kind === 'position') return `${alias}.position`;
    if (!rows && written) return `${alias}.${written.read(expr)}`;
    return expr.kind === 'column' ? `(${alias}.record).${identifier(expr.column.name)}` : `${alias}.record`;
  };
  const readers = new Map([[row, read]]);
  if (rows) {
    const list = scope.statement.value(parameter(rows, arrayOf(TEXT), 'the written rows'));
    // OFFSET 0 keeps the subquery whole, so that each row is parsed once and not once for each column.
    const parsed = `SELECT text::${qualified(table)} AS record, position FROM unnest(${list}) WITH ORDINALITY AS w(text, position) OFFSET 0`;
    return { readers, text: () => `(${parsed}) AS ${alias}` };
  }
  if (!written) throw new Error('Written rows are read outside their write');
  const text = (): string =>
    `${numbered ? `(SELECT *, row_number() OVER () AS position FROM ${written.name})` : written.name} AS ${alias}`;
  return { readers, text };
}

export function renderAll(conditions: readonly Expr[], scope: Scope): string {
  return conditions.map((condition) => renderExpr(condition, scope)).join(' AND ') || 'true';
}

/** The result can be used as an operand without further parentheses. */
export function renderExpr(expr: Expr, scope: Scope): string {
  const render = (operand: Expr): string => renderExpr(operand, scope);
  switch (expr.kind) {
    case 'column':
    case 'record':
    case 'position':
    case 'within':
      return scope.read(expr);
    case 'value':
      return expr.isHidden ? `(SELECT ${scope.statement.value(expr)})` : scope.statement.value(expr);
    case 'constant':
      if (expr.value === null) return `NULL::${typeName(expr.type)}`;
      if (typeof expr.value === 'string') return `${literal(expr.value)}::${typeName(expr.type)}`;
      return typeof expr.value === 'number' && expr.value < 0 ? `(${expr.value})` : String(expr.value);
    case 'and':
    case 'or':
      return `(${expr.operands.map(render).join(` ${expr.kind.toUpperCase()} `)})`;
    case 'not':
      return `(NOT ${render(expr.operand)})`;
    case 'isNull':
      return `(${render(expr.operand)} IS NULL)`;
    case 'cast':
      return `${render(expr.operand)}::${typeName(expr.type)}`;
    case 'binary':
      return `(${render(expr.left)} ${expr.operator} ${expr.any ? `ANY (${render(expr.right)})` : render(expr.right)})`;
    case 'call':
      return renderCall(expr, scope);
    case 'if':
      return `(CASE WHEN ${render(expr.condition)} THEN ${render(expr.whenTrue)} ELSE ${render(expr.otherwise)} END)`;
    case 'aggregate':
      return renderAggregate(expr, expr.operands.map(render));
    case 'exists': {
      const { query } = expr;
      return `(EXISTS (${openQuery(picksRows(query) ? query : { ...query, orderBy: [] }, scope).select('1')}))`;
    }
    case 'scalar': {
      const block = openQuery(expr.query, scope);
      return `(${block.select(renderExpr(expr.value, block.scope))})`;
    }
    case 'sql': {
      const operands = expr.operands.map(render);
      return enclosed(expr.strings.map((part, index) => part + (operands[index] ?? '')).join(''));
    }
  }
}

function renderCall({ name, operands, operandNames = [] }: CallExpr, scope: Scope): string {
  const firstNamed = operands.length - operandNames.length;
  const list = operands.map((operand, index) => {
    const label = operandNames[index - firstNamed];
    return (label === undefined ? '' : `${identifier(label)} => `) + renderExpr(operand, scope);
  });
  return `${typeof name === 'string' ? name : qualified(name)}(${list.join(', ')})`;
}

function renderAggregate({ name, distinct, type }: Extract<Expr, { kind: 'aggregate' }>, operands: string[]): string {
  const [first = '*'] = operands;
  const operand = operands.length > 1 ? `(${operands.join(', ')})` : first;
  // PostgreSQL has no min or max for uuid, and text in the C collation sorts the same way.
  if (familyOf(type) === 'uuid') return `${name}(${operand}::text COLLATE "C")::uuid`;
  const text = `${name}(${distinct ? 'DISTINCT ' : ''}${operand})`;
  return isBuiltin(type, 'float8') ? `${text}::float8` : text;
}
