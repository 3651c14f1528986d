// One loaded API with all that serving it needs. `dev` makes a new one on each save.
import type { IncomingHttpHeaders, IncomingMessage } from 'node:http';
import { sessionInClaims } from '../auth/hasura.js';
import { type Identify, identifier } from '../auth/identify.js';
import type { Credentials, Identity, JwtOptions } from '../auth/session.js';
import { Throttle } from '../auth/throttle.js';
import { Tokens } from '../auth/tokens.js';
import type { Api, ResolverContext } from '../collections/api.js';
import type { Database } from '../db/database.js';
import { type Limits, resolveLimits } from '../graphql/limits.js';
import { accountsRelation } from '../graphql/schema/accounts.js';
import { Service } from '../graphql/service.js';
import type { View } from '../graphql/views.js';
import { limitExceeded, ScribeError } from '../model/errors.js';
import { ADMIN } from '../query/roles/role.js';
import { requestIdIn } from './http/request-id.js';
import type { Log } from './monitoring/log.js';
import { slowOperationLogger } from './monitoring/slow-operations.js';
import { type Settings, withoutUndefined } from './settings.js';

export interface SiteOptions {
  readonly settings: Settings;
  readonly database: () => Database;
  /** Trusts callers with no credentials, shows PostgreSQL's own errors, and answers only this machine. */
  readonly development: boolean;
  /** Where GraphQL is served. */
  readonly path: string;
  readonly log: Log;
  /** Gets each error that is the server's fault. */
  readonly onError: (error: unknown, requestId?: string) => void;
}

/** An identified caller. */
export interface Visitor extends Identity {
  readonly view: View;
  readonly context: ResolverContext;
}

export class Site {
  readonly service: Service;
  readonly limits: Limits;
  /** Where REST and files are served, such as `/api`. */
  readonly restPrefix: string;
  readonly #identify: Identify;
  readonly #rate: Throttle | undefined;

  constructor(
    readonly api: Api,
    readonly options: SiteOptions,
  ) {
    const { settings, database, development, onError } = options;
    const { limits, jwt, authenticate, hasura } = api.definition;
    this.limits = resolveLimits(limits, settings.limits);
    this.restPrefix = settings.restPrefix ?? '/api';
    const session: JwtOptions['session'] = hasura && ((claims) => sessionInClaims(claims, hasura.claimsNamespace));
    const tokens = new Tokens({ session, ...settings.jwt, ...withoutUndefined(jwt ?? {}) });
    if (accountsRelation(api.relations.values()) && !tokens.canIssue) {
      throw new ScribeError('INVALID_SETTING', 'Password accounts need SCRIBE_JWT_SECRET, to sign their tokens.', {
        hint: 'Make one with: openssl rand -base64 32',
      });
    }
    this.#identify = identifier({
      adminSecret: settings.adminSecret,
      tokens,
      authenticate,
      trustEveryone: development,
      hasura,
    });
    this.service = new Service({
      api,
      database,
      tokens,
      limits: this.limits,
      errors: { verbose: development, report: (error, request) => onError(error, requestIdIn(request?.headers)) },
      onTimed: slowOperationLogger(options.log, settings.slowOperationMs),
    });
    const { requestsPerMinute } = this.limits;
    this.#rate = requestsPerMinute === undefined ? undefined : new Throttle(requestsPerMinute, 60_000);
  }

  /** It waits only where checking the credentials must. */
  admit(
    request: IncomingMessage,
    headers: IncomingHttpHeaders = request.headers,
    connectionParams?: Credentials['connectionParams'],
  ): Visitor | Promise<Visitor> {
    const toVisitor = (identity: Identity): Visitor => {
      const { session, expiresAt } = identity;
      const context = { session, headers, address: this.#addressOf(request) };
      return { session, expiresAt, view: this.service.views.of(session.role), context };
    };
    const identity = this.#identify({ headers, connectionParams });
    return identity instanceof Promise ? identity.then(toVisitor) : toVisitor(identity);
  }

  /** Counts operations against the request rate. */
  charge({ session, view, context }: Visitor, operations: number): void {
    if (!this.#rate || view.role === ADMIN) return;
    const key = session.userId === undefined ? `address ${context.address}` : `user ${session.userId}`;
    if (!this.#rate.take(key, operations))
      throw limitExceeded('requestsPerMinute', this.limits.requestsPerMinute ?? 0, 'The request rate');
  }

  #addressOf({ socket, headers }: IncomingMessage): string | undefined {
    const { trustedProxies } = this.options.settings;
    // Entries further left than the trusted proxies' own are whatever the client chose to send.
    const forwarded = trustedProxies
      ? String(headers['x-forwarded-for'] ?? '')
          .split(',')
          .at(-trustedProxies)
          ?.trim()
      : undefined;
    return forwarded || socket.remoteAddress;
  }
}
