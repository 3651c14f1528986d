// Assignments that make each expression as it is read. Stored, those of a bulk insert take ten times its text.
import type { Column } from '../../model/table.js';
import { parameter } from '../expr.js';
import type { Assignments, Expr } from '../tree.js';

abstract class View implements Assignments {
  abstract keys(): Iterable<Column>;
  abstract has(column: Column): boolean;
  abstract get(column: Column): Expr | undefined;

  get size(): number {
    return [...this.keys()].length;
  }

  *[Symbol.iterator](): Iterator<readonly [Column, Expr]> {
    for (const column of this.keys()) yield [column, this.get(column) as Expr];
  }
}

type ByColumn<Given> = Pick<ReadonlyMap<Column, Given>, 'has' | 'get'> & Pick<Assignments, 'keys'>;

/** The same columns, each with what `replace` makes of what is given for it. */
export abstract class Replaced<Given> extends View {
  constructor(private readonly given: ByColumn<Given>) {
    super();
  }

  protected abstract replace(given: Given, column: Column): Expr;

  keys(): Iterable<Column> {
    return this.given.keys();
  }

  has(column: Column): boolean {
    return this.given.has(column);
  }

  get(column: Column): Expr | undefined {
    const given = this.given.get(column);
    return given === undefined ? undefined : this.replace(given, column);
  }
}

/** An input object's values, as parameters. `names` says which of its fields goes to each column. */
export class InputValues extends Replaced<string> {
  constructor(
    names: ReadonlyMap<Column, string>,
    private readonly object: Readonly<Record<string, unknown>>,
    private readonly path: string,
  ) {
    super(names);
  }

  protected replace(name: string, column: Column): Expr {
    return parameter(this.object[name], column.type, `${this.path}.${name}`);
  }
}

/** The values of both. Where both have a column, `over` wins. */
export function overlay(under: Assignments, over: Assignments): Assignments {
  if (over instanceof Map && over.size === 0) return under;
  return under instanceof Map && under.size === 0 ? over : new Overlay(under, over);
}

class Overlay extends View {
  constructor(
    private readonly under: Assignments,
    private readonly over: Assignments,
  ) {
    super();
  }

  *keys(): Iterable<Column> {
    yield* this.under.keys();
    for (const column of this.over.keys()) if (!this.under.has(column)) yield column;
  }

  has(column: Column): boolean {
    return this.over.has(column) || this.under.has(column);
  }

  get(column: Column): Expr | undefined {
    return this.over.get(column) ?? this.under.get(column);
  }
}
