// Turns PostgreSQL's refusals into coded errors.
import pg from 'pg';
import { type ErrorCode, ScribeError } from '../../model/errors.js';
import { FAILED_CHECK, type Statement } from '../../sql/statement.js';
import { ConstraintError, TimeoutError } from './classes.js';
import { violationOf } from './violation.js';

export const READ_ONLY = '25006';

/** PostgreSQL's own code for what is behind an error. */
export function sqlStateOf(error: unknown): string | undefined {
  return error instanceof Error && error.cause instanceof pg.DatabaseError ? error.cause.code : undefined;
}

/**
 * A coded error for a failed statement. PostgreSQL's `detail`, which quotes other values of the row, stays in `cause`.
 */
export function statementError(error: pg.DatabaseError, statement?: Statement): ScribeError {
  const options = { cause: error };
  // A failed constraint quotes the row, and a password's hash must not reach a log.
  error.detail &&= error.detail.replace(/\$(argon2|2[aby])\S*/g, '[hash]');
  const { code = '', constraint, table, column } = error;
  const violated = (as: ErrorCode, message: string, details: object = { constraint }): ConstraintError =>
    new ConstraintError(as, message, violationOf(error, statement?.table), { cause: error, details: { ...details } });
  switch (code) {
    case '23505':
      return violated('UNIQUE_VIOLATION', `A row of "${table}" already has this value ("${constraint}").`);
    case '23001':
    case '23503':
      return violated(
        'FOREIGN_KEY_VIOLATION',
        `A row of "${table}" would refer to a row that does not exist ("${constraint}").`,
      );
    case '23502': {
      const name = column ? `"${table}"."${column}"` : `A value of "${error.dataType}"`;
      return violated('NOT_NULL_VIOLATION', `${name} cannot be null.`, { column });
    }
    case '23514':
    case '23P01':
    case '44000':
      return violated('CHECK_VIOLATION', `The row fails ${constraint ? `"${constraint}"` : 'a check'}.`);
    case 'P0001':
      // RAISE EXCEPTION is how a trigger's author speaks to the caller.
      return violated('CHECK_VIOLATION', error.message, {});
    case '21000':
      if (/Plan$/.test(error.routine ?? ''))
        return new ScribeError('BAD_USER_INPUT', 'A subquery gave several rows, where one was expected.', options);
      return new ScribeError('BAD_USER_INPUT', 'Two of the rows given have the same unique key.', options);
    case '40001':
    case '40P01':
      return new ScribeError('TRANSACTION_CONFLICT', 'The write conflicted with another and was undone.', {
        ...options,
        hint: 'Try again.',
      });
    case '57014':
    case '55P03':
      return new TimeoutError('The statement took longer than statementTimeoutMs, or than the database allows.', error);
    case '25P02':
      return new ScribeError('INTERNAL_SERVER_ERROR', 'An earlier statement of this transaction failed.', {
        ...options,
        hint: 'To go on after a failure, put the statement that may fail in a nested transaction().',
      });
    case '42601':
      if (error.routine === 'scanner_yyerror' && !statement)
        return new ScribeError('INVALID_QUERY', `The SQL has a syntax error at character ${error.position}.`, options);
      if (error.routine !== 'exec_parse_message') break;
      return new ScribeError('INVALID_QUERY', 'The SQL holds more than one statement.', {
        ...options,
        hint: 'Use script() or sql.batch() for several.',
      });
    case READ_ONLY:
      return new ScribeError('FORBIDDEN', 'The transaction or the database is read-only.', options);
    case '42501':
      return new ScribeError('FORBIDDEN', "The server's database login is not allowed to do this.", options);
    case '55000':
      return new ScribeError('SCHEMA_MISMATCH', `The database is not ready for this: ${error.message}.`, {
        ...options,
        hint: error.hint,
      });
    case '42883':
      if (!/operator|op_error/.test(error.routine ?? '')) {
        return new ScribeError('SCHEMA_MISMATCH', 'The database lacks a function that the models call.', options);
      }
      return new ScribeError('BAD_USER_INPUT', "A field's type cannot be compared or ordered in this way.", options);
    case '42P01':
    case '42703':
    case '42704':
    case '3F000':
      if (!statement)
        return new ScribeError(
          'SCHEMA_MISMATCH',
          'The database lacks a table, column or type that the SQL names.',
          options,
        );
      return new ScribeError(
        'SCHEMA_MISMATCH',
        'The database lacks a table, column or type that the models describe.',
        {
          ...options,
          hint: 'Run `scribe push`.',
        },
      );
  }
  const check = statement?.checks?.find(
    (_, index) => code === '22P02' && new RegExp(`${FAILED_CHECK}${index}\\b`).test(error.message),
  );
  if (check) return new ScribeError(check.code, check.message);
  const paths = statement?.parameters.map((parameter) => parameter.path) ?? [];
  // PostgreSQL names the parameter when it cannot read one.
  const path = paths[Number(/portal .*\$(\d+)/.exec(error.where ?? '')?.[1]) - 1];
  if (path !== undefined) {
    return new ScribeError('BAD_USER_INPUT', `${path} is not valid: ${error.message}.`, {
      ...options,
      details: { argument: path },
    });
  }
  // Extensions are less careful with codes: ltree calls a bad value a syntax error, and PostGIS an internal one.
  const isExtensionData = /ltree|ltxtquery|lwgeom|gserialized|geography/.test(error.file ?? '');
  if (code.startsWith('22') || isExtensionData) return dataError(error, paths);
  if (code.startsWith('54'))
    return new ScribeError('LIMIT_EXCEEDED', 'The operation is too large for PostgreSQL.', options);
  return new ScribeError('INTERNAL_SERVER_ERROR', 'The database refused the statement.', options);
}

const DATA_PROBLEMS: Readonly<Record<string, string>> = {
  '22001': 'A text is too long for its column.',
  '22003': 'A number is out of range for its type.',
  '22008': 'A date or time is out of range.',
  '22012': 'A number is divided by zero.',
  '22025': 'A pattern ends with an escape character.',
  '2201B': 'A regular expression is not valid.',
};

/** The arguments that can cause each of these while the statement runs. */
const SUSPECTS: Readonly<Record<string, RegExp>> = { '22003': /(^|\.)_inc\./, '2201B': /(regex|similar)$/ };

/** PostgreSQL's own message is left out, because it may quote a stored value. */
function dataError(error: pg.DatabaseError, paths: readonly string[]): ScribeError {
  const { code = '' } = error;
  const problem = DATA_PROBLEMS[code] ?? 'A value does not fit its type, or the value that it is compared with.';
  const argument = [...new Set(paths.filter((path) => SUSPECTS[code]?.test(path)))].slice(0, 5).join(' or ');
  return new ScribeError('BAD_USER_INPUT', argument ? `${argument}: ${problem}` : problem, {
    cause: error,
    details: argument ? { argument } : undefined,
  });
}
