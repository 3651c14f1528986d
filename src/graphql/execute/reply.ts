// What an operation answers, and how errors are shown to callers.
import type { IncomingHttpHeaders } from 'node:http';
import { type ExecutionResult, GraphQLError } from 'graphql';
import { ScribeError } from '../../model/errors.js';
import { parseJson, stringifyJson } from '../../model/json.js';

/** A string is the JSON text of `data`, straight from PostgreSQL. */
export type Reply = string | ExecutionResult;

export function serializeReply(reply: Reply): string {
  return typeof reply === 'string' ? `{"data":${reply}}` : stringifyJson(reply);
}

export function replyAsResult(reply: Reply): ExecutionResult {
  return typeof reply === 'string' ? { data: parseJson(reply) as ExecutionResult['data'] } : reply;
}

/** Whether the request was refused before anything ran. */
export function isRefusal(reply: Reply): reply is ExecutionResult & { readonly data?: undefined } {
  return typeof reply !== 'string' && reply.errors !== undefined && reply.data === undefined;
}

export function isReplyStream(started: AsyncIterableIterator<Reply> | Reply): started is AsyncIterableIterator<Reply> {
  return typeof started !== 'string' && Symbol.asyncIterator in started;
}

/** The request in which an error arose, or its resolvers' context. */
export interface Origin {
  readonly headers: IncomingHttpHeaders;
}

export interface ErrorPolicy {
  /** Adds PostgreSQL's own message and detail, which may quote stored values. For development only. */
  readonly verbose: boolean;
  /** Gets each error that is the server's fault. */
  readonly report: (error: unknown, origin?: Origin) => void;
}

const SERVER_FAULTS = [
  'INTERNAL_SERVER_ERROR',
  'DATABASE_UNAVAILABLE',
  'SCHEMA_MISMATCH',
  'INVALID_QUERY',
  'INVALID_MODEL',
];

/** An error as a caller may see it. `code` is for one of graphql-js's own, which has none. */
export function presentError(
  error: unknown,
  { verbose, report }: ErrorPolicy,
  code = 'BAD_USER_INPUT',
  origin?: Origin,
): GraphQLError {
  const located = error instanceof GraphQLError ? error : undefined;
  let cause = error;
  while (cause instanceof GraphQLError && cause.originalError) cause = cause.originalError;
  const { nodes, source, positions, path } = located ?? {};
  const present = (message: string, extensions: Record<string, unknown>): GraphQLError =>
    new GraphQLError(message, { nodes, source, positions, path, extensions });

  if (located && cause instanceof GraphQLError) return present(located.message, { code, ...located.extensions });
  if (!(cause instanceof ScribeError)) {
    report(cause, origin);
    return present(verbose && cause instanceof Error ? cause.message : 'Unexpected error.', {
      code: 'INTERNAL_SERVER_ERROR',
    });
  }
  if (SERVER_FAULTS.includes(cause.code)) report(cause, origin);
  const { message, detail } = Object(cause.cause);
  const extensions = { code: cause.code, ...cause.details, ...(verbose && message && { cause: message, detail }) };
  // These say where the database is, and how the server is set up.
  if (cause.code === 'DATABASE_UNAVAILABLE' && !verbose) return present('The database is unavailable.', extensions);
  return present(cause.message, cause.hint ? { ...extensions, hint: cause.hint } : extensions);
}
