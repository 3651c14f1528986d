// The failures that programs tell apart with `instanceof`.
import { type ErrorCode, ScribeError } from '../../model/errors.js';

type Extras = ConstructorParameters<typeof ScribeError>[2];

export interface Violation {
  readonly constraint: string | undefined;
  readonly table: string | undefined;
  readonly fields: readonly string[];
}

/** A unique, foreign-key, not-null or check constraint refused a write. `code` says which kind. */
export class ConstraintError extends ScribeError implements Violation {
  /** Its name in the database. A not-null constraint has none. */
  readonly constraint: string | undefined;
  /** The table that has the constraint. */
  readonly table: string | undefined;
  /** The model's fields that it covers, or for raw SQL the columns. Empty if neither the model nor PostgreSQL says. */
  readonly fields: readonly string[];

  /** @internal */
  constructor(code: ErrorCode, message: string, { constraint, table, fields }: Violation, extras: Extras) {
    super(code, message, extras);
    this.constraint = constraint;
    this.table = table;
    this.fields = fields;
  }
}

/** A statement was stopped, because it ran or waited for a lock for too long, or its client had left. */
export class TimeoutError extends ScribeError {
  /** @internal */
  constructor(message: string, cause?: unknown) {
    super('TIMEOUT', message, { cause });
  }
}

/** No connection could be had in time, or the one in use was lost. */
export class ConnectionError extends ScribeError {
  /** If false, nothing was written, and it is safe to try again. */
  readonly mayHaveCommitted: boolean;

  /** @internal */
  constructor(message: string, { mayHaveCommitted = false, ...extras }: Extras & { mayHaveCommitted?: boolean } = {}) {
    super('DATABASE_UNAVAILABLE', message, mayHaveCommitted ? { ...extras, details: { mayHaveCommitted } } : extras);
    this.mayHaveCommitted = mayHaveCommitted;
  }
}
