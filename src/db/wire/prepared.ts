import { hash } from 'node:crypto';
import type pg from 'pg';
import { Sightings } from '../../model/sightings.js';
import type { Statement } from '../../sql/statement.js';

const MAX_STATEMENTS = 500;
/** Past this, a statement is prepared only once it has come again, so that those which never do evict no others. */
const FREELY_PREPARED = 50;
const MAX_TEXT_BYTES = 2_000_000;
const MAX_STATEMENT_BYTES = 100_000;

/** What a statement gives once a migration has replaced a type that it was prepared with. */
const STALE_CODES = new Set(['0A000', '42883', '42804', '42846', '26000']);

let names = new WeakMap<Statement, string>();
let generation = 0;
const sightings = new Sightings();

/** The name to prepare the statement under, or '' if it is not worth keeping. */
export function nameOf(statement: Statement): string {
  let name = names.get(statement);
  if (name === undefined) {
    const { text, once } = statement;
    if (once || text.length > MAX_STATEMENT_BYTES) return '';
    name = `scribe_${generation}_${hash('sha256', text, 'base64url').slice(0, 32)}`;
    names.set(statement, name);
  }
  return name;
}

/** Whether a migration has outdated the statement. If so, every statement gets a new name, and so is prepared again. */
export function outdates(error: pg.DatabaseError, workedBefore: boolean): boolean {
  if (!error.message.startsWith('cache lookup failed') && !(workedBefore && STALE_CODES.has(error.code ?? '')))
    return false;
  generation++;
  names = new WeakMap();
  return true;
}

/** The statements that one connection holds. Past its bounds, the oldest make way. */
export class PreparedStatements {
  readonly #sizes = new Map<string, number>();
  #bytes = 0;
  #closing: string[] = [];

  has(name: string): boolean {
    return this.#sizes.has(name);
  }

  admits(name: string): boolean {
    return this.#sizes.size < FREELY_PREPARED || this.#sizes.has(name) || sightings.hasSeen(name);
  }

  add(name: string, text: string): void {
    this.#sizes.set(name, text.length);
    this.#bytes += text.length;
    for (const [oldest, size] of this.#sizes) {
      if (this.#sizes.size < MAX_STATEMENTS && this.#bytes <= MAX_TEXT_BYTES) break;
      this.#sizes.delete(oldest);
      this.#bytes -= size;
      this.discard(oldest);
    }
  }

  /** For one that failed on its first run, which PostgreSQL may or may not hold. */
  discard(name: string): void {
    this.#closing.push(name);
  }

  /** The names to close before the next statement. */
  takeClosing(): readonly string[] {
    const closing = this.#closing;
    if (closing.length > 0) this.#closing = [];
    return closing;
  }
}
