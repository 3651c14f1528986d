import type { Bindings } from '../query/tree.js';
import type { Statement } from '../sql/statement.js';

export type TextRow = (string | null)[];

/** Something that runs statements: a pool, or one transaction. */
export interface Executor {
  /** Runs a compiled statement, prepared. Every value comes back as PostgreSQL's text. */
  run(statement: Statement, bindings: Bindings): Promise<TextRow[]>;
  /** Runs fixed SQL, unprepared, with pg's usual parsing of rows. Without `values` it may hold several statements. */
  query<R extends object = Record<string, unknown>>(text: string, values?: readonly unknown[]): Promise<R[]>;
  /** Commits if `work` resolves, and otherwise rolls back. Within a transaction it joins that one, and its failure undoes it all. */
  transaction<T>(work: (transaction: Executor) => Promise<T>): Promise<T>;
}
