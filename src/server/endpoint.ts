// The server apart from its port: it routes requests and upgrades to the current site.
import type { IncomingMessage, ServerResponse } from 'node:http';
import type { Duplex } from 'node:stream';
import type { Api } from '../collections/api.js';
import { DEFAULTS } from '../db/config/options.js';
import { Database } from '../db/database.js';
import { sweepFiles } from '../db/files.js';
import { resolveLimits } from '../graphql/limits.js';
import { liveEngineOf } from '../live/engine.js';
import { ScribeError } from '../model/errors.js';
import { wantsGraphiql } from './graphiql.js';
import { addCorsHeaders, assertLocal } from './http/origins.js';
import { assignRequestId, REQUEST_ID } from './http/request-id.js';
import { pathOf, urlOf } from './http/request-url.js';
import { sendError, statusOf } from './http/respond.js';
import { CONSOLE_LOG, type Log } from './monitoring/log.js';
import type { Metric } from './monitoring/metrics.js';
import { PROBES } from './monitoring/probes.js';
import { logSlowRequest } from './monitoring/slow-operations.js';
import { Traffic } from './monitoring/traffic.js';
import { GRAPHQL, MOUNTS, type Mount } from './mounts.js';
import { REST } from './rest/mount.js';
import { Site, type SiteOptions } from './site.js';
import type { Sockets } from './websocket.js';

export interface EndpointOptions extends Omit<SiteOptions, 'database' | 'log'> {
  readonly databaseUrl: string;
  readonly log?: Log;
  /** For a worker: gives the metrics of all of them. */
  readonly gatherMetrics?: () => Promise<readonly Metric[]>;
  readonly onStatement?: (text: string) => void;
}

// WebSocket close codes. After either, graphql-ws clients connect again by themselves.
const GOING_AWAY = 1001;
const SERVICE_RESTART = 1012;

/** By default this many may wait for each of the pool's connections, which bounds the memory that an overload takes. */
const WAITING_PER_CONNECTION = 100;
const SWEEP_MS = 60_000;

/** It is loaded for the first socket, so that a server is ready sooner. */
let websocket: Promise<{ Sockets: typeof Sockets }> | undefined;

export class Endpoint {
  readonly database: Database;
  readonly log: Log;
  readonly traffic = new Traffic();
  /** While it is set, /readyz fails, and each answer closes its connection. */
  isStopping = false;
  #site: Site;
  #sockets: Sockets | undefined;
  readonly #eventStreams = new Set<ServerResponse>();
  readonly #sweeper: NodeJS.Timeout;

  constructor(
    api: Api,
    readonly options: EndpointOptions,
  ) {
    const { databaseUrl, settings, onStatement, log = CONSOLE_LOG } = options;
    this.log = log;
    for (const warning of settings.warnings ?? []) log.warn({}, warning);
    const { statementTimeoutMs, maxResultBytes } = resolveLimits(api.definition.limits, settings.limits);
    const poolSize = settings.database?.poolSize ?? DEFAULTS.poolSize;
    this.database = new Database(databaseUrl, {
      poolSize,
      poolMaxWaiting: WAITING_PER_CONNECTION * poolSize,
      ...settings.database,
      statementTimeoutMs,
      maxResultBytes,
      intervalStyle: api.definition.hasura && 'postgres',
      onStatement,
      onError: this.#report,
    });
    this.#site = this.prepare(api);
    this.#sweeper = setInterval(() => this.#sweep(), SWEEP_MS).unref();
  }

  get site(): Site {
    return this.#site;
  }

  get socketCount(): number {
    return this.#sockets?.count ?? 0;
  }

  /** Checks an API and readies it, without serving it yet. */
  prepare(api: Api): Site {
    return new Site(api, { ...this.options, database: () => this.database, log: this.log, onError: this.#report });
  }

  replace(site: Site): void {
    this.#endSubscriptions(SERVICE_RESTART, 'The models have changed.');
    this.#site = site;
    this.#sockets = undefined;
    liveEngineOf(this.database).refetchAll();
  }

  /** Without `next`, a path that is not Scribe's gets a 404. */
  readonly handle = (request: IncomingMessage, response: ServerResponse, next?: () => void): void => {
    const site = this.#site;
    const url = urlOf(request);
    const path = pathOf(url);
    const mount = MOUNTS.find((each) => each.serves(site, path, next !== undefined));
    if (next && !mount) next();
    else void this.#answer(site, mount, request, response, url);
  };

  /** Gives false, and leaves the socket alone, for a path that is not Scribe's. */
  readonly upgrade = (request: IncomingMessage, socket: Duplex, head: Buffer): boolean => {
    if (!GRAPHQL.serves(this.#site, pathOf(urlOf(request)), true)) return false;
    assignRequestId(request);
    void this.#upgrade(request, socket, head);
    return true;
  };

  /** Ends what would keep a server open for good. Requests under way go on. */
  endSubscriptions(): void {
    this.#endSubscriptions(GOING_AWAY, 'The server is stopping.');
  }

  async close(): Promise<void> {
    this.isStopping = true;
    clearInterval(this.#sweeper);
    this.endSubscriptions();
    await liveEngineOf(this.database).close();
    await this.database.close();
  }

  readonly #report: SiteOptions['onError'] = (error, requestId) => {
    this.traffic.faults++;
    this.options.onError(error, requestId);
  };

  async #upgrade(request: IncomingMessage, socket: Duplex, head: Buffer): Promise<void> {
    // Node no longer listens for the socket's errors, and ws does not yet.
    socket.on('error', () => {});
    try {
      if (this.options.development) assertLocal(request.headers);
      websocket ??= import('./websocket.js');
      const { Sockets } = await websocket;
      if (this.isStopping) return refuseUpgrade(socket, 503);
      this.#sockets ??= new Sockets(this.#site);
      this.#sockets.upgrade(request, socket, head);
    } catch (error) {
      refuseUpgrade(socket, statusOf(this.#site.service.present(error)));
    }
  }

  #sweep(): void {
    const tables = [...this.#site.api.relations.values()].map(({ base }) => base.table);
    if (tables.some(({ columns }) => columns.some(({ file }) => file))) sweepFiles(this.database).catch(this.#report);
  }

  #endSubscriptions(code: number, reason: string): void {
    this.#sockets?.close(code, reason);
    // Some clients accept a stream for every request, and one that has not begun to answer is left to finish.
    for (const response of this.#eventStreams) if (response.headersSent) response.destroy();
  }

  async #answer(
    site: Site,
    mount: Mount | undefined,
    request: IncomingMessage,
    response: ServerResponse,
    url: string,
  ): Promise<void> {
    const started = performance.now();
    const requestId = assignRequestId(request);
    this.traffic.underWay++;
    try {
      response.setHeader(REQUEST_ID, requestId);
      if (this.isStopping) response.shouldKeepAlive = false;
      if (this.options.development) assertLocal(request.headers);
      await (mount ? this.#serve(site, mount, request, response, url) : this.#serveOwn(site, request, response, url));
    } catch (error) {
      sendError(site, response, error);
    }
    const ms = performance.now() - started;
    const status = response.statusCode;
    this.traffic.underWay--;
    this.traffic.record(mount?.name ?? 'other', status, ms / 1000);
    if (mount === REST)
      logSlowRequest(
        this.log,
        request,
        pathOf(url).slice(site.restPrefix.length),
        ms,
        this.options.settings.slowOperationMs,
      );
    // The query string is left out, because it may hold variables.
    if (this.options.settings.logLevel === 'debug')
      this.log.debug({ requestId, method: request.method, path: pathOf(url), status, ms: +ms.toFixed(1) }, 'Answered');
  }

  #serve(
    site: Site,
    mount: Mount,
    request: IncomingMessage,
    response: ServerResponse,
    url: string,
  ): Promise<void> | undefined {
    addCorsHeaders(site, request, response, mount.methods);
    if (request.method === 'OPTIONS') return void response.writeHead(204).end();
    if (/event-stream|multipart/.test(request.headers.accept ?? '')) {
      this.#eventStreams.add(response.once('close', () => this.#eventStreams.delete(response)));
    }
    return mount.serve(site, request, response, url);
  }

  async #serveOwn(site: Site, request: IncomingMessage, response: ServerResponse, url: string): Promise<void> {
    const path = pathOf(url);
    const probe = PROBES.get(path);
    if (probe) return probe(this, request, response);
    if (path === '/' && wantsGraphiql(request))
      return void response.writeHead(302, { location: this.options.path }).end();
    sendError(site, response, new ScribeError('BAD_REQUEST', `The API is at ${this.options.path}.`), 404);
  }
}

export function refuseUpgrade(socket: Duplex, status: number): void {
  const { STATUS_CODES } = process.getBuiltinModule('node:http');
  socket.on('error', () => {});
  socket.end(`HTTP/1.1 ${status} ${STATUS_CODES[status]}\r\nconnection: close\r\ncontent-length: 0\r\n\r\n`, () =>
    socket.destroy(),
  );
}
