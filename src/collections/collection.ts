import type { Table } from '../model/table.js';
import { type Relation, tableRelation } from '../query/relation.js';
import type { ColumnBuilder, Presence } from './columns.js';
import {
  declareTable,
  type ForeignKeyOptions,
  type KeyOptions,
  type PersistOptions,
  type Target,
  withCheck,
  withDefaults,
  withForeignKey,
  withIndex,
  withPrimaryKey,
} from './declare.js';

type Columns = Record<string, ColumnBuilder<unknown, Presence>>;
type FieldOf<Row> = keyof Row & string;
type KeyArguments<Row> = [FieldOf<Row>, ...FieldOf<Row>[]] | [...FieldOf<Row>[], KeyOptions];

/** The type of a collection's rows. */
export type RowOf<C> = C extends Collection<infer Row> ? Row : never;

export class Collection<Row> {
  declare readonly $row: Row;

  /** @internal */
  constructor(readonly relation: Relation) {}

  primaryKey(...fields: KeyArguments<Row>): Collection<Row> {
    return this.#modify((table) => withPrimaryKey(table, ...splitOptions(fields)));
  }

  foreignKey(fields: FieldOf<Row> | FieldOf<Row>[], target: Target, options: ForeignKeyOptions = {}): Collection<Row> {
    return this.#modify((table) => withForeignKey(table, [fields].flat(), target, options));
  }

  indexBy(...fields: KeyArguments<Row>): Collection<Row> {
    const [names, options] = splitOptions(fields);
    return this.#modify((table) => withIndex(table, names, false, options));
  }

  uniqueIndexBy(...fields: KeyArguments<Row>): Collection<Row> {
    const [names, options] = splitOptions(fields);
    return this.#modify((table) => withIndex(table, names, true, options));
  }

  check(name: string, sql: string): Collection<Row> {
    return this.#modify((table) => withCheck(table, name, sql));
  }

  defaults(values: Partial<Row>): Collection<Row> {
    return this.#modify((table) => withDefaults(table, values));
  }

  #modify(change: (table: Table) => Table): Collection<Row> {
    return new Collection(tableRelation(change(this.relation.base.table)));
  }
}

function splitOptions(args: readonly (string | KeyOptions)[]): [string[], KeyOptions] {
  return [args.filter((arg) => typeof arg === 'string'), args.find((arg) => typeof arg === 'object') ?? {}];
}

export function persist<C extends Columns>(
  model: string,
  columns: C,
  options?: PersistOptions,
): Collection<{ [K in keyof C]: C[K]['$types']['value'] }> {
  return new Collection(tableRelation(declareTable(model, columns, options)));
}

/** The target of a foreign key: `to('User', 'id')`. */
export function to(model: string, ...fields: [string, ...string[]]): Target {
  return { model, fields };
}

/** The relation behind a collection, or nothing for any other value. */
export function relationOf(value: unknown): Relation | undefined {
  return value instanceof Collection ? value.relation : undefined;
}
