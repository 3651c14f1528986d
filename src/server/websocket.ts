// GraphQL over WebSocket. graphql-ws speaks the protocol; results are written here, so that their text is not parsed.
import type { IncomingHttpHeaders, IncomingMessage } from 'node:http';
import type { Duplex } from 'node:stream';
import type { ExecutionArgs, ExecutionResult } from 'graphql';
import { CloseCode, type Context, handleProtocols, makeServer, type SubscribePayload } from 'graphql-ws';
import { type RawData, type WebSocket, WebSocketServer } from 'ws';
import { isOperation, isSubscription } from '../graphql/service.js';
import { limitExceeded } from '../model/errors.js';
import { isPlainObject } from '../model/json.js';
import { Delivery, type Outlet } from './graphql/delivery.js';
import { onExpiry } from './graphql/expiry.js';
import { badRequest, parseRequestJson } from './http/body.js';
import { socketHeaders } from './http/origins.js';
import { statusOf } from './http/respond.js';
import type { Site, Visitor } from './site.js';

const KEEP_ALIVE_MS = 15_000;
/** A client that sends without reading is not read from either, until it catches up. */
const MAX_UNSENT_MESSAGES = 2000;
/** Past this, operations wait their turn to write a frame. */
const MAX_UNSENT_BYTES = 1_000_000;
const MAX_REASON_BYTES = 123;

interface Connection extends Outlet {
  readonly socket: WebSocket;
  readonly request: IncomingMessage;
  readonly headers: IncomingHttpHeaders;
  visitor?: Visitor;
  cancelExpiry?: () => void;
  answersPings: boolean;
}

export class Sockets {
  readonly #server: WebSocketServer;
  readonly #connections = new Set<Connection>();
  readonly #protocol = makeServer<Record<string, unknown>, Connection>({
    onConnect: (context) => this.#identify(context.extra, context.connectionParams),
    onSubscribe: (context, id, payload) => this.#prepare(context, id, payload),
    execute: ({ contextValue }) => contextValue as Delivery,
    subscribe: ({ contextValue }) => contextValue as Delivery,
  });
  readonly #keepAlive = setInterval(() => this.#ping(), KEEP_ALIVE_MS).unref();

  constructor(private readonly site: Site) {
    this.#server = new WebSocketServer({
      noServer: true,
      clientTracking: false,
      maxPayload: site.limits.maxBodyBytes,
      handleProtocols,
    });
  }

  /** It throws, before the handshake, for an origin that is not allowed. */
  upgrade(request: IncomingMessage, stream: Duplex, head: Buffer): void {
    const headers = socketHeaders(this.site, request.headers);
    this.#server.handleUpgrade(request, stream, head, (socket) => this.#open(socket, request, headers));
  }

  get count(): number {
    return this.#connections.size;
  }

  /** A socket first answers the queries and mutations that it has begun. Its client would otherwise send them again. */
  close(code: number, reason: string): void {
    clearInterval(this.#keepAlive);
    for (const connection of this.#connections) {
      const closeIfDone = (): void => {
        if ([...connection.operations].every((each) => each.isSubscription)) this.#close(connection, code, reason);
      };
      // graphql-ws has yet to send "complete" for the one that ended.
      connection.onEnded = () => setImmediate(closeIfDone);
      closeIfDone();
    }
  }

  #open(socket: WebSocket, request: IncomingMessage, headers: IncomingHttpHeaders): void {
    let unsent = 0;
    let last: Promise<void> | undefined;
    const send = (frame: string): Promise<void> => {
      last = new Promise((resolve) => {
        if (++unsent === MAX_UNSENT_MESSAGES) socket.pause();
        socket.send(frame, () => {
          if (unsent-- === MAX_UNSENT_MESSAGES) socket.resume();
          resolve();
        });
      });
      return last;
    };
    const backlog = (): Promise<void> | undefined =>
      unsent > 0 && socket.bufferedAmount > MAX_UNSENT_BYTES ? last : undefined;
    const operations = new Set<Delivery>();
    const connection: Connection = { socket, request, headers, send, backlog, operations, answersPings: true };
    const onMessage = (handle: (message: string) => Promise<void>): void => {
      socket.on('message', (data) => void this.#receive(connection, data, handle));
    };
    const close = (code?: number, reason?: string): void => this.#close(connection, code ?? 1000, reason ?? '');
    const closed = this.#protocol.opened({ protocol: socket.protocol, send, close, onMessage }, connection);
    this.#connections.add(connection);
    // ws closes the socket itself after an error, such as a message that is too large.
    socket.on('error', () => {});
    socket.on('pong', () => {
      connection.answersPings = true;
    });
    socket.once('close', (code, reason) => {
      this.#release(connection);
      void closed(code, String(reason));
    });
  }

  async #receive(connection: Connection, data: RawData, handle: (message: string) => Promise<void>): Promise<void> {
    if (!this.#connections.has(connection) || connection.onEnded) return;
    try {
      const message = parseRequestJson(String(data), this.site.limits, 'The message');
      // graphql-ws takes a parsed message too, and this way large numbers stay exact.
      await handle((isPlainObject(message) ? message : {}) as unknown as string);
    } catch (error) {
      const isProtocolError = error instanceof Error && error.message.startsWith('Unexpected message');
      this.#refuse(connection, isProtocolError ? badRequest(error.message) : error);
    }
  }

  async #identify(connection: Connection, params: Readonly<Record<string, unknown>> | undefined): Promise<void> {
    // Some clients send the headers as the parameters themselves.
    const given = Object.entries(isPlainObject(params?.headers) ? params.headers : (params ?? {}));
    // Any other header may be one that a proxy vouches for, and a client must not be able to write that.
    const credentials = this.site.api.definition.hasura
      ? /^(authorization$|x-(scribe|hasura)-)/i
      : /^(authorization$|x-scribe-)/i;
    const own = given.flatMap(([name, value]) =>
      credentials.test(name) && typeof value !== 'object' ? [[name.toLowerCase(), String(value)]] : [],
    );
    const visitor = await this.site.admit(
      connection.request,
      { ...connection.headers, ...Object.fromEntries(own) },
      params,
    );
    if (!this.#connections.has(connection)) return;
    connection.visitor = visitor;
    connection.cancelExpiry = onExpiry(visitor, () =>
      this.#close(connection, CloseCode.Forbidden, 'The token has expired.'),
    );
  }

  #prepare(
    context: Context<Record<string, unknown>, Connection>,
    id: string,
    payload: SubscribePayload,
  ): ExecutionArgs | NonNullable<ExecutionResult['errors']> {
    const { service, limits } = this.site;
    const { visitor, operations } = context.extra;
    // An id is free again only once its operation was cancelled, which may have been too early for graphql-ws to say.
    for (const operation of operations) if (operation.id === id) void operation.return();
    try {
      if (!visitor) throw badRequest('The connection is closed.');
      this.site.charge(visitor, 1);
      if (operations.size >= limits.maxSubscriptions)
        throw limitExceeded('maxSubscriptions', limits.maxSubscriptions, "The socket's number of operations");
    } catch (error) {
      return [service.present(error)];
    }
    const operation = service.prepare(visitor.view, payload);
    if (!isOperation(operation)) return operation.errors ?? [];
    // A socket has no header to carry a write's position, so its queries stay on the primary.
    const reading = {
      after: 'primary',
      signal: {
        get aborted() {
          return delivery.isCancelled;
        },
      },
    } as const;
    const start = () =>
      isSubscription(operation)
        ? service.subscribe(operation, payload, visitor.context)
        : service.execute(operation, payload.variables, visitor.context, reading);
    const delivery: Delivery = new Delivery(context, id, isSubscription(operation), start);
    operations.add(delivery);
    return {
      schema: operation.view.schema,
      document: operation.document,
      operationName: operation.node.name?.value,
      contextValue: delivery,
    };
  }

  #refuse(connection: Connection, error: unknown): void {
    const presented = this.site.service.present(error);
    const status = statusOf(presented);
    this.#close(
      connection,
      status >= 500
        ? CloseCode.InternalServerError
        : status === 401 || status === 403
          ? CloseCode.Forbidden
          : CloseCode.BadRequest,
      presented.message,
    );
  }

  /** Its operations stop at once, because a client can put off answering a close. */
  #close(connection: Connection, code: number, reason: string): void {
    this.#release(connection);
    connection.socket.close(
      code,
      Buffer.byteLength(reason) > MAX_REASON_BYTES ? reason.replace(/[^ -~]/g, '?').slice(0, MAX_REASON_BYTES) : reason,
    );
  }

  #release(connection: Connection): void {
    this.#connections.delete(connection);
    connection.visitor = undefined;
    connection.cancelExpiry?.();
    for (const operation of connection.operations) void operation.return();
  }

  #ping(): void {
    for (const connection of this.#connections) {
      if (connection.answersPings) connection.socket.ping();
      else connection.socket.terminate();
      connection.answersPings = false;
    }
  }
}
