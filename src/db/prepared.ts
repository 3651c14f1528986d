import { hash } from 'node:crypto';
import pg from 'pg';
import type { Statement } from '../sql/statement.js';

const MAX_STATEMENTS = 500;
const MAX_TEXT_BYTES = 2_000_000;
const MAX_STATEMENT_BYTES = 100_000;

/** What a statement gives once a migration has replaced a type that it was prepared with. */
const STALE_CODES = new Set(['0A000', '42883', '42804', '42846', '26000']);

interface Held {
  /** Whether each has ever run without error. */
  readonly names: Map<string, boolean>;
  bytes: number;
}

/** Names prepared statements, and bounds them: a connection that holds too many is replaced. */
export class PreparedStatements {
  #names = new WeakMap<Statement, string>();
  #generation = 0;
  readonly #held = new WeakMap<object, Held>();

  /** The name to prepare the statement under, or nothing if it is too large to be worth keeping. */
  nameFor(connection: object, statement: Statement): string | undefined {
    const { text } = statement;
    if (text.length > MAX_STATEMENT_BYTES) return undefined;
    let name = this.#names.get(statement);
    if (name === undefined) {
      name = `scribe_${this.#generation}_${hash('sha256', text, 'base64url').slice(0, 32)}`;
      this.#names.set(statement, name);
    }
    let held = this.#held.get(connection);
    if (!held) {
      held = { names: new Map(), bytes: 0 };
      this.#held.set(connection, held);
    }
    if (!held.names.has(name)) {
      held.names.set(name, false);
      held.bytes += text.length;
    }
    return name;
  }

  noteSuccess(connection: object, name: string | undefined): void {
    if (name !== undefined) this.#held.get(connection)?.names.set(name, true);
  }

  /** Whether a migration has outdated the statement. If so, every statement gets a new name, and so is prepared again. */
  noteFailure(connection: object, name: string | undefined, error: unknown): boolean {
    if (name === undefined || !(error instanceof pg.DatabaseError)) return false;
    const workedBefore = this.#held.get(connection)?.names.get(name) === true;
    if (!error.message.startsWith('cache lookup failed') && !(workedBefore && STALE_CODES.has(error.code ?? '')))
      return false;
    this.#generation++;
    this.#names = new WeakMap();
    return true;
  }

  isWornOut(connection: object): boolean {
    const held = this.#held.get(connection);
    return held !== undefined && (held.names.size > MAX_STATEMENTS || held.bytes > MAX_TEXT_BYTES);
  }
}
