// The server apart from its port: it routes requests and upgrades to the current site.
import { type IncomingMessage, type ServerResponse, STATUS_CODES } from 'node:http';
import type { Duplex } from 'node:stream';
import type { Api } from '../collections/api.js';
import { Database } from '../db/database.js';
import { resolveLimits } from '../graphql/limits.js';
import { liveEngineOf } from '../live/engine.js';
import { ScribeError } from '../model/errors.js';
import { PING } from '../sql/session.js';
import { serveGraphiql, wantsGraphiql } from './graphiql.js';
import { serveGraphql } from './graphql-http.js';
import { addCorsHeaders, assertLocal } from './origins.js';
import { sendError, sendJson, statusOf } from './respond.js';
import { Site, type SiteOptions } from './site.js';
import { Sockets } from './websocket.js';

export interface EndpointOptions extends Omit<SiteOptions, 'database'> {
  readonly databaseUrl: string;
  readonly path: string;
  readonly onStatement?: (text: string) => void;
}

// WebSocket close codes. After either, graphql-ws clients connect again by themselves.
const GOING_AWAY = 1001;
const SERVICE_RESTART = 1012;

export class Endpoint {
  readonly database: Database;
  #site: Site;
  #sockets: Sockets;
  readonly #eventStreams = new Set<ServerResponse>();

  constructor(
    api: Api,
    private readonly options: EndpointOptions,
  ) {
    const { databaseUrl, settings, onStatement } = options;
    const { statementTimeoutMs, maxResultBytes } = resolveLimits(api.definition.limits, settings.limits);
    this.database = new Database(databaseUrl, {
      poolSize: settings.poolSize,
      statementTimeoutMs,
      maxResultBytes,
      intervalStyle: api.definition.hasura && 'postgres',
      onStatement,
    });
    this.#site = this.prepare(api);
    this.#sockets = new Sockets(this.#site);
  }

  get site(): Site {
    return this.#site;
  }

  /** Checks an API and readies it, without serving it yet. */
  prepare(api: Api): Site {
    return new Site(api, { ...this.options, database: () => this.database });
  }

  replace(site: Site): void {
    this.#endSubscriptions(SERVICE_RESTART, 'The models have changed.');
    this.#site = site;
    this.#sockets = new Sockets(site);
    liveEngineOf(this.database).refetchAll();
  }

  /** Without `next`, a path that is not Scribe's gets a 404. */
  readonly handle = (request: IncomingMessage, response: ServerResponse, next?: () => void): void => {
    const site = this.#site;
    const url = urlOf(request);
    const path = pathOf(url);
    if (next && !this.#serves(path)) next();
    else this.#route(site, request, response, url, path).catch((error: unknown) => sendError(site, response, error));
  };

  /** Gives false, and leaves the socket alone, for a path that is not Scribe's. */
  readonly upgrade = (request: IncomingMessage, socket: Duplex, head: Buffer): boolean => {
    if (!this.#serves(pathOf(urlOf(request)))) return false;
    try {
      if (this.options.development) assertLocal(request.headers);
      this.#sockets.upgrade(request, socket, head);
    } catch (error) {
      refuseUpgrade(socket, statusOf(this.#site.service.present(error)));
    }
    return true;
  };

  /** Ends what would keep a server open for good. Requests under way go on. */
  endSubscriptions(): void {
    this.#endSubscriptions(GOING_AWAY, 'The server is stopping.');
  }

  async close(): Promise<void> {
    this.endSubscriptions();
    await liveEngineOf(this.database).close();
    await this.database.close();
  }

  #serves(path: string): boolean {
    return path === this.options.path || (path === '/v1/graphql' && this.#site.api.definition.hasura !== undefined);
  }

  #endSubscriptions(code: number, reason: string): void {
    this.#sockets.close(code, reason);
    // Some clients accept a stream for every request, and one that has not begun to answer is left to finish.
    for (const response of this.#eventStreams) if (response.headersSent) response.destroy();
  }

  async #route(
    site: Site,
    request: IncomingMessage,
    response: ServerResponse,
    url: string,
    path: string,
  ): Promise<void> {
    if (this.options.development) assertLocal(request.headers);
    if (path === '/healthz') return sendJson(response, 200, '{"status":"ok"}');
    if (path === '/readyz') return this.database.query(PING).then(() => sendJson(response, 200, '{"status":"ready"}'));
    if (path === '/' && path !== this.options.path && wantsGraphiql(request))
      return void response.writeHead(302, { location: this.options.path }).end();
    if (!this.#serves(path))
      return sendError(site, response, new ScribeError('BAD_REQUEST', `The API is at ${this.options.path}.`), 404);

    addCorsHeaders(site, request, response);
    if (request.method === 'OPTIONS') return void response.writeHead(204).end();
    if (wantsGraphiql(request)) return serveGraphiql(request, response);
    if (/event-stream|multipart/.test(request.headers.accept ?? '')) {
      this.#eventStreams.add(response.once('close', () => this.#eventStreams.delete(response)));
    }
    return serveGraphql(site, request, response, url);
  }
}

/** Express shortens `url` for a handler that is mounted on a path. */
function urlOf(request: IncomingMessage & { originalUrl?: string }): string {
  return request.originalUrl ?? request.url ?? '/';
}

function pathOf(url: string): string {
  const end = url.indexOf('?');
  const path = end < 0 ? url : url.slice(0, end);
  return path.length > 1 && path.endsWith('/') ? path.slice(0, -1) : path;
}

export function refuseUpgrade(socket: Duplex, status: number): void {
  socket.on('error', () => {});
  socket.end(`HTTP/1.1 ${status} ${STATUS_CODES[status]}\r\nconnection: close\r\ncontent-length: 0\r\n\r\n`, () =>
    socket.destroy(),
  );
}
