// Finds each place where a tree reads a table, and the equalities that a row must meet to matter there.
import { type ColumnType, elementOf } from '../model/column-type.js';
import type { Column, Table } from '../model/table.js';
import { picksRows } from '../query/relation.js';
import { nodesOf } from '../query/rewrite.js';
import type { Expr, Output, Query, Row, Source } from '../query/tree.js';
import { withMarks } from '../sql/live/marks.js';
import { digestsAlike, keyColumns } from './keys.js';

/** The root of the result, or the item of a list. What is marked here is computed once for each such item returned. */
export interface Site {
  readonly marks: Expr[];
}

export interface Scan {
  readonly table: Table;
  /** Whether it reads versions, which change when their rows do. */
  readonly past?: boolean;
  readonly site: Site;
  /** A row that fails any of these has no effect on the result. */
  readonly facts: Fact[];
}

export type Operand =
  /** A parameter, or a value of a returned row: either can be computed at the scan's site. */
  | { readonly kind: 'value' | 'elements'; readonly expr: Expr }
  /** A column of a row that may never be returned, as in a filter or a join. */
  | { readonly kind: 'scan'; readonly scan: Scan; readonly column: Column };

/** At least one of these key columns equals its operand. No null meets that, so it holds through outer joins. */
export type Fact = readonly { readonly column: Column; readonly operand: Operand }[];

/** A fact that a condition implies, and the scan that it is about. */
type Claim = readonly [Scan, Fact];

interface Context {
  readonly site: Site;
  /** The rows of the items that enclose the site. */
  readonly returned: ReadonlySet<Row>;
  /** The other rows in reach. A derived row leads to the context inside it. */
  readonly rows: ReadonlyMap<Row, Scan | Context | undefined>;
}

interface Opened {
  readonly rows: Context['rows'];
  /** The scans that a condition on these rows filters, with no limit or grouping in between. */
  readonly filtered: readonly Scan[];
}

export class ScanFinder {
  readonly scans: Scan[] = [];
  /** Builds the tree again, with whatever marks its sites have been given since. */
  readonly marked: () => Output;
  /** Derived rows with SQL inside, which may be a window function that sees the rows a later condition drops. */
  readonly #sealed = new Set<Row>();

  constructor(tree: Output) {
    for (const expr of nodesOf(tree).exprs) if (expr.kind === 'within' && holdsSql(expr)) this.#sealed.add(expr.row);
    this.marked = this.#site(tree, new Set(), new Map());
  }

  #site(output: Output, returned: Context['returned'], rows: Context['rows']): () => Output {
    const site: Site = { marks: [] };
    const build = this.#output(output, { site, returned, rows });
    return () => withMarks(build(), site.marks);
  }

  #output(output: Output, context: Context): () => Output {
    switch (output.kind) {
      case 'literal':
        return () => output;
      case 'value':
        this.#expr(output.expr, context);
        return () => output;
      case 'object': {
        const entries = output.entries.map(([key, value]) => [key, this.#output(value, context)] as const);
        return () => ({ ...output, entries: entries.map(([key, build]) => [key, build()]) });
      }
      case 'list':
      case 'one': {
        const { rows } = this.#query(output.query, context);
        const inner = enter(context, rows);
        // An item of a grouped query stands for many rows.
        const build = output.query.groupBy
          ? this.#output(output.item, inner)
          : this.#site(output.item, new Set([...context.returned, ...rows.keys()]), inner.rows);
        return () => ({ ...output, item: build() });
      }
    }
  }

  #query(query: Query, outer: Context): Opened & { readonly claims: readonly Claim[] } {
    const { rows, filtered } = this.#source(query.from, outer);
    const context = enter(outer, rows);
    const claims = this.#conditions(query.where, context, filtered);
    const keys = [...(query.groupBy ?? []), ...(query.distinctOn ?? []), ...query.orderBy.map(({ expr }) => expr)];
    for (const key of keys) this.#expr(key, context);
    for (const bound of [query.limit, query.offset]) if (bound) this.#expr(bound, outer);
    return { rows, filtered: keepsEveryRow(query) ? filtered : [], claims: query.groupBy ? [] : claims };
  }

  #source(source: Source, context: Context): Opened {
    switch (source.kind) {
      case 'table': {
        const scan: Scan = { table: source.table, past: source.past, site: context.site, facts: [] };
        this.scans.push(scan);
        return { rows: new Map([[source.row, scan]]), filtered: [scan] };
      }
      case 'function':
      case 'written':
        if (source.kind === 'function') this.#expr(source.call, context);
        return { rows: new Map([[source.row, undefined]]), filtered: [] };
      case 'recursive': {
        const rows = new Map([[source.row, undefined]]);
        const inside = enter(context, rows);
        for (const { query, values } of [source.start, source.step]) {
          const term = enter(inside, this.#query(query, inside).rows);
          for (const value of values) this.#expr(value, term);
        }
        return { rows, filtered: [] };
      }
      case 'derived': {
        const inner = this.#query(source.query, context);
        const rows = new Map(inner.rows).set(source.row, enter(context, inner.rows));
        return { rows, filtered: this.#sealed.has(source.row) ? [] : inner.filtered };
      }
      case 'join': {
        const left = this.#source(source.left, context);
        const right = this.#source(source.right, source.lateral ? enter(context, left.rows) : context);
        const rows = new Map([...left.rows, ...right.rows]);
        const filtered = [...left.filtered, ...right.filtered];
        // An outer join keeps the rows of its outer side, whether or not they match.
        const matched = { inner: filtered, left: right.filtered, right: left.filtered, full: [] }[source.type];
        this.#conditions(source.on, enter(context, rows), matched);
        return { rows, filtered };
      }
    }
  }

  #conditions(conditions: readonly Expr[], context: Context, filtered: readonly Scan[]): Claim[] {
    const claims = conditions.flatMap((condition) => this.#expr(condition, context));
    for (const [scan, fact] of claims) if (filtered.includes(scan)) scan.facts.push(fact);
    return claims;
  }

  /** Visits an expression, and gives what follows from its being true. */
  #expr(expr: Expr, context: Context): readonly Claim[] {
    const visit = (operands: readonly Expr[]): (readonly Claim[])[] =>
      operands.map((operand) => this.#expr(operand, context));
    switch (expr.kind) {
      case 'column':
      case 'value':
      case 'constant':
      case 'record':
      case 'position':
        return [];
      case 'within': {
        const inside = context.rows.get(expr.row);
        this.#expr(expr.expr, inside && 'rows' in inside ? inside : context);
        return [];
      }
      case 'and':
        return visit(expr.operands).flat();
      case 'or':
        return commonClaims(visit(expr.operands));
      case 'call': {
        const [first = []] = visit(expr.operands);
        const [, ...fallbacks] = expr.operands;
        const isFalse = (operand: Expr): boolean => operand.kind === 'constant' && operand.value === false;
        return expr.name === 'coalesce' && fallbacks.every(isFalse) ? first : [];
      }
      case 'aggregate':
      case 'sql':
        visit(expr.operands);
        return [];
      case 'not':
      case 'isNull':
      case 'cast':
        visit([expr.operand]);
        return [];
      case 'if':
        visit([expr.condition, expr.whenTrue, expr.otherwise]);
        return [];
      case 'binary': {
        const { left, right, operator, any = false } = expr;
        visit([left, right]);
        if (operator !== '=') return [];
        return [...equality(left, right, any, context), ...(any ? [] : equality(right, left, false, context))];
      }
      case 'exists':
        return this.#query(expr.query, context).claims;
      case 'scalar':
        this.#expr(expr.value, enter(context, this.#query(expr.query, context).rows));
        return [];
    }
  }
}

function enter({ site, returned, rows }: Context, inner: Context['rows']): Context {
  return {
    site,
    returned: new Set([...returned].filter((row) => !inner.has(row))),
    rows: new Map([...rows, ...inner]),
  };
}

/** OFFSET 0 only holds the planner back. */
function keepsEveryRow(query: Query): boolean {
  const isFence = query.offset?.kind === 'constant' && query.offset.value === 0;
  return !query.groupBy && !picksRows(isFence ? { ...query, offset: undefined } : query);
}

function holdsSql(expr: Expr): boolean {
  return nodesOf({ kind: 'value', expr }).exprs.some(({ kind }) => kind === 'sql');
}

/** One of the branches holds, so a scan that each of them restricts is restricted to their union. */
function commonClaims([first = [], ...others]: readonly (readonly Claim[])[]): Claim[] {
  return [...new Set(first.map(([scan]) => scan))].flatMap((scan): Claim[] => {
    const facts = [first, ...others].map((claims) => claims.find(([about]) => about === scan)?.[1]);
    return facts.every((fact) => fact !== undefined) ? [[scan, facts.flat()]] : [];
  });
}

function equality(side: Expr, other: Expr, many: boolean, context: Context): Claim[] {
  const key = operandOf(withoutCasts(side), context);
  if (key?.kind !== 'scan' || !keyColumns(key.scan.table).some(({ name }) => name === key.column.name)) return [];
  // A new row also ends its key's deletion, whose other values the log does not hold.
  if (key.scan.past && !key.scan.table.primaryKey?.fields.includes(key.column.field)) return [];
  const type = many ? elementOf(other.type) : other.type;
  const operand = operandOf(withoutCasts(other), context);
  if (!operand || !isSameKey(key.column.type, type) || (many && operand.kind === 'scan')) return [];
  return [[key.scan, [{ column: key.column, operand: many ? { kind: 'elements', expr: other } : operand }]]];
}

/** Only what cannot fail is an operand, because a mark computes it even where the query would not have. */
function operandOf(expr: Expr, { returned, rows }: Context): Operand | undefined {
  if (expr.kind === 'value' || expr.kind === 'constant') return { kind: 'value', expr };
  if (expr.kind !== 'column' && !(expr.kind === 'within' && expr.expr.kind === 'column')) return undefined;
  if (returned.has(expr.row)) return { kind: 'value', expr };
  const scan = rows.get(expr.row);
  return expr.kind === 'column' && scan && 'table' in scan ? { kind: 'scan', scan, column: expr.column } : undefined;
}

/** Looks through casts that keep a value's digest, such as from int4 to int8. */
function withoutCasts(expr: Expr): Expr {
  return expr.kind === 'cast' && isSameKey(expr.type, expr.operand.type) ? withoutCasts(expr.operand) : expr;
}

function isSameKey(a: ColumnType, b: ColumnType): boolean {
  return b.kind !== 'array' && digestsAlike(a, b.name);
}
