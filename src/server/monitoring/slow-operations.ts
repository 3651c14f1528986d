import type { IncomingMessage } from 'node:http';
import { Kind } from 'graphql';
import type { ServiceOptions } from '../../graphql/service.js';
import { requestIdIn } from '../http/request-id.js';
import type { Log } from './log.js';

const MOST_FIELDS = 10;
const SLOW_MS = 1000;

/** Logs names only: variables and literals are callers' data. */
export function slowOperationLogger(log: Log, thresholdMs = SLOW_MS): ServiceOptions['onTimed'] {
  if (thresholdMs === 0) return undefined;
  return ({ node, view }, elapsed, { headers }) => {
    if (elapsed < thresholdMs) return;
    const names = node.selectionSet.selections.map((each) => {
      if (each.kind === Kind.FIELD) return each.name.value;
      return each.kind === Kind.FRAGMENT_SPREAD ? `...${each.name.value}` : '...';
    });
    const [ms, operation, fields] = [Math.round(elapsed), node.name?.value, names.slice(0, MOST_FIELDS)];
    log.warn(
      { requestId: requestIdIn(headers), ms, role: view.role.name, operation, fields },
      `Slow operation: ${node.operation} ${operation ? `${operation} ` : ''}{ ${fields.join(' ')} } took ${ms} ms`,
    );
  };
}

/** `path` follows REST's prefix. Only its first part is logged, because the rest may hold callers' keys. */
export function logSlowRequest(
  log: Log,
  request: IncomingMessage,
  path: string,
  elapsed: number,
  thresholdMs = SLOW_MS,
): void {
  if (thresholdMs === 0 || elapsed < thresholdMs) return;
  const { method, headers } = request;
  const [ms, resource] = [Math.round(elapsed), path.split('/', 2).join('/')];
  log.warn(
    { requestId: requestIdIn(headers), ms, method, resource },
    `Slow request: ${method} ${resource} took ${ms} ms`,
  );
}
