import { createHash } from 'node:crypto';
import pg from 'pg';
import type { Statement } from '../sql/statement.js';

const MAX_STATEMENTS = 500;
const MAX_TEXT_BYTES = 2_000_000;
const MAX_STATEMENT_BYTES = 100_000;

/** Errors that a statement keeps giving once a migration has replaced a type that it was prepared with. */
const STALE_PLAN = new Set(['0A000', 'XX000', '42883', '42804', '42846', '26000']);

interface Held {
  readonly names: Set<string>;
  bytes: number;
  stale: boolean;
}

/** Names prepared statements, and bounds them: a connection that holds too many is replaced. */
export class PreparedStatements {
  readonly #names = new WeakMap<Statement, string>();
  readonly #held = new WeakMap<object, Held>();

  /** The name to prepare the statement under, or nothing if it is too large to be worth keeping. */
  nameFor(connection: object, statement: Statement): string | undefined {
    const { text } = statement;
    if (text.length > MAX_STATEMENT_BYTES) return undefined;
    let name = this.#names.get(statement);
    if (name === undefined) {
      name = `scribe_${createHash('sha256').update(text).digest('base64url').slice(0, 32)}`;
      this.#names.set(statement, name);
    }
    let held = this.#held.get(connection);
    if (!held) {
      held = { names: new Set(), bytes: 0, stale: false };
      this.#held.set(connection, held);
    }
    if (!held.names.has(name)) {
      held.names.add(name);
      held.bytes += text.length;
    }
    return name;
  }

  noteFailure(connection: object, error: unknown): void {
    const held = this.#held.get(connection);
    if (held && error instanceof pg.DatabaseError && STALE_PLAN.has(error.code ?? '')) held.stale = true;
  }

  isWornOut(connection: object): boolean {
    const held = this.#held.get(connection);
    return held !== undefined && (held.stale || held.names.size > MAX_STATEMENTS || held.bytes > MAX_TEXT_BYTES);
  }
}
