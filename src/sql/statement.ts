import type { ColumnType } from '../model/column-type.js';
import { ScribeError } from '../model/errors.js';
import type { Table } from '../model/table.js';
import { encodeValue } from '../model/values.js';
import { isDeferred, resolve } from '../query/deferred.js';
import { type Bindings, Encoded, type ValueExpr, type WriteCheck } from '../query/tree.js';
import { typeName } from './quote.js';

export interface Parameter {
  /** The argument that it came from, for errors. */
  readonly path: string;
  readonly read: (bindings: Bindings) => string | null;
}

/** SQL text, and how to get its parameters for one run. */
export interface Statement {
  readonly text: string;
  readonly parameters: readonly Parameter[];
  /** A write's checks. One that fails gives an error that quotes `FAILED_CHECK` and its index. */
  readonly checks?: readonly WriteCheck[];
  /** The table that it writes, with which an error can name fields. */
  readonly table?: Table;
  /** It is meant only to read, so it may be sent again, or to a replica. */
  readonly isRead?: boolean;
  /** A read of single rows by key, which is quick whatever its values. */
  readonly isLookUp?: boolean;
  /** Its text will not come again, so it is not worth preparing. */
  readonly once?: boolean;
}

export const FAILED_CHECK = 'failed check ';

export const MAX_PARAMETERS = 65_535;

export function bind({ parameters }: Statement, bindings: Bindings): (string | null)[] {
  return parameters.map((parameter) => parameter.read(bindings));
}

/** Encodes a value now if it is known, and otherwise on each run. */
export function toParameter({ value, type, path }: ValueExpr): Parameter {
  const encode = (known: unknown): string | null =>
    known instanceof Encoded ? known.text : encodeValue(type, known, path);
  if (isDeferred(value)) return { path, read: (bindings) => encode(resolve(value, bindings)) };
  const text = encode(value);
  return { path, read: () => text };
}

/** Reads SQL `text` as a value of `type`. */
export function fromText(text: string, type: ColumnType): string {
  const [element, brackets] = type.kind === 'array' ? [type.element, '[]'] : [type, ''];
  if (element.kind !== 'custom' || element.name !== 'geography') return `${text}::${typeName(type)}`;
  // Geography cannot be read from GeoJSON, but geometry can.
  return `${text}::${typeName({ ...element, name: 'geometry' })}${brackets}::${typeName(type)}`;
}

/** Hands out one statement's aliases and parameter numbers. */
export class StatementBuilder {
  readonly #parameters: Parameter[] = [];
  readonly #placeholders = new Map<ValueExpr, string>();
  readonly #placeholder: (position: number) => string;
  #aliases = 0;

  constructor(placeholder = (position: number): string => `$${position}`) {
    this.#placeholder = placeholder;
  }

  alias(): string {
    return `t${++this.#aliases}`;
  }

  value(expr: ValueExpr): string {
    let text = this.#placeholders.get(expr);
    if (text === undefined) {
      text = fromText(this.parameter(toParameter(expr)), expr.type);
      this.#placeholders.set(expr, text);
    }
    return text;
  }

  parameter(parameter: Parameter): string {
    if (this.#parameters.length === MAX_PARAMETERS) {
      throw new ScribeError('LIMIT_EXCEEDED', `A statement can hold at most ${MAX_PARAMETERS} separate values.`, {
        hint: 'A list given to _in counts as one value.',
      });
    }
    return this.#placeholder(this.#parameters.push(parameter));
  }

  finish(text: string): Statement {
    return { text, parameters: this.#parameters };
  }
}
