// `x-scribe-explain`, with which the admin asks for an operation's SQL and plans in place of its result.
import type { IncomingMessage } from 'node:http';
import { EXPLAIN_MODES, type ExplainMode } from '../../db/explain.js';
import { ScribeError } from '../../model/errors.js';
import { ADMIN } from '../../query/roles/role.js';
import { badRequest } from '../http/body.js';
import type { Site, Visitor } from '../site.js';

export const EXPLAIN = 'x-scribe-explain';

/** It refuses anyone but the admin, who may be acting as a role. */
export async function explainModeOf(site: Site, request: IncomingMessage, { view }: Visitor): Promise<ExplainMode> {
  const { 'x-scribe-role': _role, 'x-hasura-role': _hasuraRole, ...own } = request.headers;
  if (view.role !== ADMIN && (await site.admit(request, own)).view.role !== ADMIN)
    throw new ScribeError('FORBIDDEN', `Only the admin may send ${EXPLAIN}.`);
  const mode = EXPLAIN_MODES.find((each) => each === own[EXPLAIN]);
  if (mode) return mode;
  throw badRequest(`${EXPLAIN} must be one of ${EXPLAIN_MODES.join(', ')}.`);
}
