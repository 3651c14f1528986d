import type { Bindings } from '../query/tree.js';
import type { TransactionMode } from '../sql/session.js';
import { bind, type Statement } from '../sql/statement.js';
import type { Answer, WireValue } from './wire/exchange.js';
import { toObjects, toWire } from './wire/values.js';

export type TextRow = (string | null)[];

/** One statement, ready to send. */
export interface Step {
  readonly text: string;
  /** Without values, the text may hold several statements. Such a script is always sent alone. */
  readonly values: WireValue[] | undefined;
  /** A compiled statement is prepared. Any other step is answered with its columns. */
  readonly statement?: Statement;
  /** It is meant only to read, so it may be sent again, or to a replica. */
  readonly isRead?: boolean;
  /** For a read that is one of several, which servers that lag by different amounts would not answer alike. */
  readonly needsPrimary?: boolean;
  /** It changes a setting or the role for good, so its connection must not be lent again. */
  readonly altersSession?: boolean;
}

export interface TransactionOptions extends TransactionMode {
  /** How many more times to run the work after a conflict, or a lost connection that committed nothing. */
  readonly retries?: number;
  /** Within a transaction: fails alone, back to a savepoint, rather than joining. */
  readonly savepoint?: boolean;
}

/** Something that runs statements: a pool, one held connection, or one transaction. */
export abstract class Executor {
  abstract readonly inTransaction: boolean;
  /** What this transaction or held connection was opened on. */
  abstract readonly parent: Executor | undefined;

  /** Whether all its statements go to one connection, as those of a transaction or of `hold` do. */
  get isHeld(): boolean {
    return this.inTransaction;
  }

  /** Sends steps in one round trip, and gives an answer for each. If one fails, none is committed. */
  abstract send(steps: readonly Step[]): Promise<Answer[]>;

  /** Commits if `work` resolves, and otherwise rolls back. Within a transaction it joins that one, and its failure undoes it all. */
  abstract transaction<T>(work: (transaction: Executor) => Promise<T>, options?: TransactionOptions): Promise<T>;

  /** Runs all of `work` on one connection. */
  abstract hold<T>(work: (connection: Executor) => Promise<T>): Promise<T>;

  /**
   * Runs `callback` once the outermost transaction has committed, as the same caller but outside it, and never if what
   * registered it is undone. Outside a transaction it runs now. Its failure is reported, and is not the write's.
   */
  abstract afterCommit(callback: () => unknown): Promise<void>;

  /** Runs a compiled statement, prepared. Every value comes back as PostgreSQL's text. */
  async run(statement: Statement, bindings: Bindings): Promise<TextRow[]> {
    const { text, isRead } = statement;
    const answers = await this.send([{ text, values: bind(statement, bindings), statement, isRead }]);
    return answers[0]?.rows ?? [];
  }

  /** Runs fixed SQL, unprepared, and parses its rows. Without `values` it may hold several statements. */
  async query<R extends object = Record<string, unknown>>(text: string, values?: readonly unknown[]): Promise<R[]> {
    const last = (await this.send([{ text, values: values?.length ? toWire(values) : undefined }])).at(-1);
    // The caller knows what its own SQL gives.
    return last ? (toObjects(last) as R[]) : [];
  }
}
