// One round trip. pg's own query sends a single statement and parses its rows; this sends several at once, which
// PostgreSQL then runs as one transaction, and leaves rows as the text that they arrive in.
import type pg from 'pg';
import { ScribeError } from '../../model/errors.js';
import type { TextRow } from '../executor.js';

export type WireValue = string | Buffer | null;

export interface Message {
  readonly text: string;
  /** Without values, the text may hold several statements, and must be the exchange's only message. */
  readonly values: WireValue[] | undefined;
  /** The prepared statement, or '' for one that is not kept. */
  readonly name: string;
  readonly isPrepared: boolean;
  /** Whether to ask for the columns' names and types. */
  readonly describe: boolean;
}

export interface Answer {
  readonly rows: TextRow[];
  readonly columns: readonly pg.FieldDef[];
  /** Such as `COMMIT` or `UPDATE 3`. */
  readonly tag: string;
}

const NO_COLUMNS: readonly pg.FieldDef[] = [];

export class Exchange implements pg.Submittable {
  /** One for each statement that succeeded. */
  readonly answers: Answer[] = [];
  error: Error | undefined;
  /** pg sets this when the URL has a `query_timeout`, to stop its timer. */
  callback: (() => void) | undefined;
  #rows: TextRow[] = [];
  #columns = NO_COLUMNS;

  /** `closing` are prepared statements to drop first. */
  constructor(
    private readonly messages: readonly Message[],
    private readonly closing: readonly string[],
    private readonly onEnd: () => void,
  ) {}

  submit(connection: pg.Connection): void {
    const [first] = this.messages;
    if (first && !first.values) return void connection.query(first.text);
    connection.stream.cork();
    for (const name of this.closing) connection.close({ type: 'S', name }, true);
    for (const { text, values, name, isPrepared, describe } of this.messages) {
      if (!isPrepared) connection.parse({ text, name, types: [] }, true);
      connection.bind({ statement: name, values }, true);
      if (describe) connection.describe({ type: 'P' }, true);
      connection.execute(null, true);
    }
    connection.sync();
    connection.stream.uncork();
  }

  // pg calls the rest, as each reply arrives.

  handleRowDescription({ fields }: { fields: pg.FieldDef[] }): void {
    this.#columns = fields;
  }

  handleDataRow({ fields }: { fields: TextRow }): void {
    this.#rows.push(fields);
  }

  handleCommandComplete({ text }: { text: string }): void {
    this.answers.push({ rows: this.#rows, columns: this.#columns, tag: text });
    this.#rows = [];
    this.#columns = NO_COLUMNS;
  }

  handleEmptyQuery(): void {
    this.handleCommandComplete({ text: '' });
  }

  handleCopyInResponse(connection: pg.Connection): void {
    connection.stream.destroy(new ScribeError('INVALID_QUERY', 'COPY FROM STDIN has no input here.'));
  }

  handleCopyData(): void {}

  handleError(error: Error): void {
    this.error ??= error;
    this.handleReadyForQuery();
  }

  handleReadyForQuery(): void {
    this.callback?.();
    this.onEnd();
  }
}
