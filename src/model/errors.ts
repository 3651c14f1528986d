export type ErrorCode =
  // What a developer wrote or configured
  | 'INVALID_MODEL'
  | 'INVALID_PROJECT'
  | 'INVALID_QUERY'
  | 'INVALID_SETTING'
  | 'PORT_UNAVAILABLE'
  // What a caller sent
  | 'BAD_REQUEST'
  | 'BAD_USER_INPUT'
  | 'UNAUTHENTICATED'
  | 'FORBIDDEN'
  | 'NOT_FOUND'
  | 'LIMIT_EXCEEDED'
  // What the database refused
  | 'UNIQUE_VIOLATION'
  | 'FOREIGN_KEY_VIOLATION'
  | 'NOT_NULL_VIOLATION'
  | 'CHECK_VIOLATION'
  | 'TRANSACTION_CONFLICT'
  | 'TIMEOUT'
  | 'DATABASE_UNAVAILABLE'
  | 'SCHEMA_MISMATCH'
  | 'MIGRATION_FAILED'
  | 'DATA_LOSS'
  | 'INTERNAL_SERVER_ERROR';

interface ErrorOptions {
  readonly hint?: string;
  /** Facts for programs, such as the constraint's name. Sent to clients, so never row values or SQL. */
  readonly details?: Readonly<Record<string, unknown>>;
  readonly cause?: unknown;
}

/** An error whose message is safe to show: it names what is at fault and carries no SQL. */
export class ScribeError extends Error {
  override readonly name = 'ScribeError';
  readonly code: ErrorCode;
  readonly hint: string | undefined;
  readonly details: Readonly<Record<string, unknown>> | undefined;

  constructor(code: ErrorCode, message: string, { hint, details, cause }: ErrorOptions = {}) {
    super(message, cause === undefined ? undefined : { cause });
    this.code = code;
    this.hint = hint;
    this.details = details;
  }
}

/** An error in the argument at `path`, such as `where.age._gt`. */
export function badInput(path: string, problem: string, hint?: string): ScribeError {
  return new ScribeError('BAD_USER_INPUT', `${path} ${problem}.`, { hint, details: { argument: path } });
}

/** `what` is the thing that is too large, such as "The query's depth". */
export function limitExceeded(limit: string, most: number, what: string): ScribeError {
  return new ScribeError('LIMIT_EXCEEDED', `${what} is above the limit ${limit}, which is ${most}.`, {
    details: { limit },
  });
}

export function invalidModel(where: string, problem: string, hint?: string): ScribeError {
  return new ScribeError('INVALID_MODEL', `${where}: ${problem}.`, { hint });
}

/** For a `catch` around a value that a model declares: the fault is then the model's, and not a caller's. */
export function asInvalidModel(where: string, error: unknown): unknown {
  return error instanceof ScribeError ? invalidModel(where, error.message.slice(0, -1), error.hint) : error;
}
