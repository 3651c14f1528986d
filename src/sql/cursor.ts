// A read as an SQL cursor. These are ordinary statements, so others can run between them on the same connection.
import type { Statement } from './statement.js';

export interface CursorStatements {
  readonly declare: Statement;
  readonly fetch: (rows: number) => Statement;
  readonly close: Statement;
}

let cursors = 0;

/** PostgreSQL stores the whole result of a cursor that is to `outlast` its transaction. */
export function cursorFor({ text, parameters }: Statement, outlast: boolean): CursorStatements {
  const name = `scribe_cursor_${++cursors}`;
  return {
    declare: {
      text: `DECLARE ${name} NO SCROLL CURSOR${outlast ? ' WITH HOLD' : ''} FOR ${text}`,
      parameters,
      once: true,
    },
    fetch: (rows) => ({ text: `FETCH ${rows} FROM ${name}`, parameters: [], once: true }),
    close: { text: `CLOSE ${name}`, parameters: [], once: true },
  };
}
