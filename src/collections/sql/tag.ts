// The `sql` tag, and the other ways to write SQL by hand.
import { fileURLToPath } from 'node:url';
import type { RowFormat } from '../../db/config/options.js';
import { readTextFile } from '../../files/text.js';
import { ScribeError } from '../../model/errors.js';
import { MAX_IDENTIFIER_BYTES } from '../../model/names.js';
import { identifier } from '../../sql/quote.js';
import { type NamedSql, parseNamed } from '../../sql/raw/named.js';
import { commandOf } from '../../sql/raw/tokens.js';
import { trusted } from '../callbacks/compiled.js';
import type { ColumnBuilder, Presence } from '../models/columns.js';
import { placing } from '../place.js';
import type { SqlText } from '../running/awaitable.js';
import { misuse } from '../state.js';
import { Fragment, Shared } from './fragment.js';

/** SQL whose values are parameters. Awaiting it runs it as a whole query, and gives its rows. */
export interface Sql<Row = unknown> extends Promise<Row[]> {
  /**
   * Inside a callback: gives the fragment a type, so that it can be a field or an operand.
   * @example sql`md5(${user.email})`.as(text())
   */
  as<Value>(column: ColumnBuilder<Value, Presence>): Value;
  /** Names every table that the fragment reads beyond its operands. Otherwise a live query that holds it is polled. */
  reads(...collections: object[]): Sql<Row>;
  /** The statement and its parameters. Nothing is run. */
  toSQL(): SqlText;
  /** All its rows, which may be none. */
  many(format?: RowFormat): Promise<Row[]>;
  /** Its only row. None is `NOT_FOUND`, and several are `INVALID_QUERY`. */
  one(format?: RowFormat): Promise<Row>;
  /** Its only row, or null. Several are `INVALID_QUERY`. */
  maybeOne(format?: RowFormat): Promise<Row | null>;
  /** How many rows it inserted, updated or deleted. */
  affected(): Promise<number>;
  /** Runs it as several statements, which take no values, and gives the rows of each. */
  script(format?: RowFormat): Promise<Row[][]>;
}

type AnyRow = Record<string, unknown>;

export interface SqlTag {
  <Row = AnyRow>(strings: TemplateStringsArray, ...values: unknown[]): Sql<Row>;
  /**
   * A quoted name. Several parts are joined with dots.
   * @example sql`SELECT * FROM ${sql.identifier('shop', table)}`
   */
  identifier(...parts: [string, ...string[]]): Sql;
  /**
   * Values or fragments, with commas or `separator` between them. There must be at least one.
   * @example sql`SELECT * FROM pet WHERE id IN (${sql.list(ids)})`
   */
  list(items: readonly unknown[], separator?: Sql): Sql;
  /**
   * SQL with `:name` parameters. `text` is trusted, so it must never hold what a caller sent.
   * @example await sql.named('SELECT * FROM pet WHERE id = :id', { id })
   */
  named<Row = AnyRow>(text: string, values?: object): Sql<Row>;
  /**
   * Reads a file of SQL with `:name` parameters, and gives the function that fills them in.
   * @example const topPets = sql.file<Pet, { limit: number }>(new URL('top-pets.sql', import.meta.url));
   */
  file<Row = AnyRow, Values extends object = AnyRow>(
    path: string | URL,
  ): (...values: AnyRow extends Values ? [values?: Values] : [values: Values]) => Sql<Row>;
  /** Sends the queries in one round trip and as one transaction, and gives the rows of each. */
  batch<const Queries extends readonly Sql[]>(
    queries: Queries,
    format?: RowFormat,
  ): Promise<{ -readonly [Index in keyof Queries]: Awaited<Queries[Index]> }>;
}

function tag(template: TemplateStringsArray, ...values: unknown[]): Fragment {
  if (!Array.isArray(template?.raw)) throw misuse('sql is a tag, and cannot be called with a string.', 'Write sql`…`.');
  // Raw text keeps the backslashes of a regular expression. Only what a template must escape is unescaped.
  const parts = template.raw.map((part) => part.replace(/\\(`|\$\{)/g, '$1'));
  return Fragment.of(parts, values);
}

function quotedName(...parts: unknown[]): Fragment {
  // PostgreSQL would cut a longer name, which could then mean another table.
  const isName = (part: unknown): part is string =>
    typeof part === 'string' && /^[^\0]+$/.test(part) && Buffer.byteLength(part) <= MAX_IDENTIFIER_BYTES;
  if (parts.length === 0 || !parts.every(isName))
    throw misuse(`sql.identifier() takes names of 1 to ${MAX_IDENTIFIER_BYTES} bytes, with no NUL character.`);
  return new Fragment([parts.map(identifier).join('.')], []);
}

function list(items: readonly unknown[], separator: unknown = new Fragment([', '], [])): Fragment {
  if (!Array.isArray(items) || items.length === 0)
    throw misuse('sql.list() takes an array that is not empty.', 'Unlike IN, = ANY(…) takes an array of any length.');
  if (!(separator instanceof Fragment)) throw misuse('The separator of sql.list() must be written with sql.');
  const given = Array.from(items).flatMap((item, index) => (index === 0 ? [item] : [separator, item]));
  return Fragment.of(Array(given.length + 1).fill(''), given);
}

function filledIn({ strings, names }: NamedSql, what: string, values: object = {}): Fragment {
  const byName = new Map<string, unknown>();
  for (const name of names) {
    const value: unknown = name in Object.prototype && !Object.hasOwn(values, name) ? undefined : Object(values)[name];
    if (value === undefined) throw misuse(`${what} needs a value for :${name}.`, 'Use null for no value.');
    byName.set(name, value instanceof Fragment ? value : new Shared(value));
  }
  return Fragment.of(
    strings,
    names.map((name) => byName.get(name)),
  );
}

function named(text: unknown, values?: object): Fragment {
  if (typeof text !== 'string') throw misuse('sql.named() takes the SQL as a string.');
  return filledIn(parseNamed(text, 'The SQL'), 'The SQL', values);
}

function file(location: string | URL): (values?: object) => Fragment {
  const path = String(location).startsWith('file:') ? fileURLToPath(location) : String(location);
  let text: string;
  try {
    text = readTextFile(path);
  } catch (cause) {
    if (cause instanceof ScribeError) throw cause;
    throw new ScribeError('INVALID_PROJECT', `${path} cannot be read (${Object(cause).code}).`, {
      hint: "For a file beside the module, pass new URL('name.sql', import.meta.url).",
      cause,
    });
  }
  if (commandOf(text) === '') throw new ScribeError('INVALID_PROJECT', `${path} holds no SQL.`);
  const parsed = parseNamed(text, path);
  return placed((values?: object) => filledIn(parsed, path, values));
}

/** Lets callbacks pass it columns, and names the user's line in its errors. */
function placed<Args extends unknown[], Result>(make: (...args: Args) => Result): (...args: Args) => Result {
  return trusted((...args: Args) => placing(() => make(...args)));
}

/**
 * SQL for what callbacks cannot say. Values become parameters, and are never part of the text.
 * @example Users.filter((user) => sql`${user.name} ~* ${pattern}`)
 * @example await sql<{ total: number }>`SELECT count(*)::int AS total FROM "User"`
 */
export const sql = Object.assign(placed(tag), {
  identifier: placed(quotedName),
  list: placed(list),
  named: placed(named),
  file: placed(file),
  batch: Fragment.batch,
  // A fragment's `as` is added where TypeScript does not see it, and only its caller knows the type of its rows.
}) as unknown as SqlTag;
