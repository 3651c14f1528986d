import type { CallExpr, Expr, Output, Query, RecursiveTerm, Row, Source, TableRows } from './tree.js';

/** Each gets a node whose children are already rewritten. What it returns is not visited again. */
interface Rewrites {
  readonly row?: (row: Row) => Row;
  readonly source?: (source: Source) => Source;
  readonly expr?: (expr: Expr) => Expr;
  readonly query?: (query: Query) => Query;
  readonly output?: (output: Output) => Output;
}

/** The one walk over the tree. A node that is shared before the rewrite is shared after it. */
export class Rewriter {
  readonly #rewrites: Rewrites;
  readonly #done = new Map<Expr, Expr>();

  constructor(rewrites: Rewrites) {
    this.#rewrites = rewrites;
  }

  output(output: Output): Output {
    const rewritten = this.#outputChildren(output);
    return this.#rewrites.output?.(rewritten) ?? rewritten;
  }

  #outputChildren(output: Output): Output {
    switch (output.kind) {
      case 'literal':
        return output;
      case 'value':
        return { ...output, expr: this.expr(output.expr) };
      case 'object':
        return { ...output, entries: output.entries.map(([key, value]) => [key, this.output(value)]) };
      case 'list':
      case 'one':
        return { ...output, query: this.query(output.query), item: this.output(output.item) };
    }
  }

  query(query: Query): Query {
    const rewritten: Query = {
      from: this.source(query.from),
      where: this.exprs(query.where),
      groupBy: query.groupBy && this.exprs(query.groupBy),
      orderBy: query.orderBy.map((ordering) => ({ ...ordering, expr: this.expr(ordering.expr) })),
      distinctOn: query.distinctOn && this.exprs(query.distinctOn),
      offset: query.offset && this.expr(query.offset),
      limit: query.limit && this.expr(query.limit),
    };
    return this.#rewrites.query?.(rewritten) ?? rewritten;
  }

  source(source: Source): Source {
    const rewritten = this.#sourceChildren(source);
    return this.#rewrites.source?.(rewritten) ?? rewritten;
  }

  exprs(exprs: readonly Expr[]): Expr[] {
    return exprs.map((expr) => this.expr(expr));
  }

  expr(expr: Expr): Expr {
    let rewritten = this.#done.get(expr);
    if (!rewritten) {
      rewritten = this.#exprChildren(expr);
      rewritten = this.#rewrites.expr?.(rewritten) ?? rewritten;
      this.#done.set(expr, rewritten);
    }
    return rewritten;
  }

  row(row: Row): Row {
    return this.#rewrites.row?.(row) ?? row;
  }

  #sourceChildren(source: Source): Source {
    switch (source.kind) {
      case 'table':
      case 'written':
        return { ...source, row: this.row(source.row) };
      case 'derived':
        return { ...source, row: this.row(source.row), query: this.query(source.query) };
      case 'function':
        return { ...source, row: this.row(source.row), call: this.#call(source.call) };
      case 'recursive':
        return { ...source, row: this.row(source.row), start: this.#term(source.start), step: this.#term(source.step) };
      case 'join':
        return {
          ...source,
          left: this.source(source.left),
          right: this.source(source.right),
          on: this.exprs(source.on),
        };
    }
  }

  #term({ query, values }: RecursiveTerm): RecursiveTerm {
    return { query: this.query(query), values: this.exprs(values) };
  }

  #call(call: CallExpr): CallExpr {
    return { ...call, operands: this.exprs(call.operands) };
  }

  #exprChildren(expr: Expr): Expr {
    switch (expr.kind) {
      case 'value':
      case 'constant':
        return expr;
      case 'column':
      case 'record':
      case 'position':
        return { ...expr, row: this.row(expr.row) };
      case 'within':
        return { ...expr, row: this.row(expr.row), expr: this.expr(expr.expr) };
      case 'and':
      case 'or':
      case 'call':
      case 'aggregate':
      case 'sql':
        return { ...expr, operands: this.exprs(expr.operands) };
      case 'not':
      case 'isNull':
      case 'cast':
        return { ...expr, operand: this.expr(expr.operand) };
      case 'binary':
        return { ...expr, left: this.expr(expr.left), right: this.expr(expr.right) };
      case 'if':
        return {
          ...expr,
          condition: this.expr(expr.condition),
          whenTrue: this.expr(expr.whenTrue),
          otherwise: this.expr(expr.otherwise),
        };
      case 'exists':
        return { ...expr, query: this.query(expr.query) };
      case 'scalar':
        return { ...expr, query: this.query(expr.query), value: this.expr(expr.value) };
    }
  }
}

/** The rows that can be read from a source, through derived sources too. */
export function rowsOf(source: Source): Row[] {
  if (source.kind === 'join') return [...rowsOf(source.left), ...rowsOf(source.right)];
  return source.kind === 'derived' ? [source.row, ...rowsOf(source.query.from)] : [source.row];
}

/** The tables that a source draws its rows from, the base table first. */
export function tablesOf(source: Source): (Source & TableRows)[] {
  if (source.kind === 'join') return [...tablesOf(source.left), ...tablesOf(source.right)];
  if (source.kind === 'recursive') return [];
  return source.kind === 'derived' ? tablesOf(source.query.from) : [source];
}

/** The rows that an expression reads and that none of its own subqueries supplies. */
export function freeRows(expr: Expr): Set<Row> {
  const used = new Set<Row>();
  const bound: Row[] = [];
  new Rewriter({
    expr: (node) => {
      if ('row' in node) used.add(node.row);
      return node;
    },
    source: (source) => {
      if (source.kind !== 'join') bound.push(source.row);
      return source;
    },
  }).expr(expr);
  for (const row of bound) used.delete(row);
  return used;
}

export function readsAny(expr: Expr, rows: readonly Row[]): boolean {
  if (expr.kind === 'value' || expr.kind === 'constant') return false;
  if (expr.kind === 'column') return rows.includes(expr.row);
  const free = freeRows(expr);
  return rows.some((row) => free.has(row));
}

/** Every source and expression in an output, children first. */
export function nodesOf(output: Output): { sources: Source[]; exprs: Expr[] } {
  const sources: Source[] = [];
  const exprs: Expr[] = [];
  new Rewriter({ source: (source) => collect(sources, source), expr: (expr) => collect(exprs, expr) }).output(output);
  return { sources, exprs };
}

function collect<T>(list: T[], node: T): T {
  list.push(node);
  return node;
}
