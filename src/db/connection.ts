// One connection: it sends steps, and says exactly what became of them.
import pg from 'pg';
import { limitExceeded, ScribeError } from '../model/errors.js';
import { commandOf } from '../sql/raw/tokens.js';
import { IDENTIFY_SERVER, type PostgresSettings, SET_LOCALLY, sessionSettings, sessionSetup } from '../sql/session.js';
import type { Statement } from '../sql/statement.js';
import { describeHost, type Host } from './config/address.js';
import type { DatabaseOptions } from './config/options.js';
import { ConnectionError, TimeoutError } from './errors/classes.js';
import { READ_ONLY, statementError } from './errors/refusals.js';
import type { Step } from './executor.js';
import { type Answer, Exchange, type Message } from './wire/exchange.js';
import { nameOf, outdates, PreparedStatements } from './wire/prepared.js';
import { requestCancel } from './wire/side-channel.js';
import { tracing } from './wire/trace.js';
import { toWire } from './wire/values.js';

/** Says whether the caller has left. It is polled, so it need not be a whole AbortSignal, which is costly to make. */
export interface Signal {
  readonly aborted: boolean;
}

export interface SendOptions {
  /** For these steps alone. */
  readonly settings?: PostgresSettings;
  readonly signal?: Signal;
  /** The steps are not able to write, so a refused write says nothing about the server. */
  readonly readOnly?: boolean;
}

/** A migration has outdated a prepared statement. Sent again, it is prepared anew. */
export class OutdatedStatement extends ScribeError {
  constructor(cause: unknown) {
    super('TRANSACTION_CONFLICT', "The database's schema changed, and the transaction was undone.", {
      hint: 'Try again.',
      cause,
    });
  }
}

const GOODBYE_MS = 1000;
const SET_STATEMENT: Statement = { text: SET_LOCALLY, parameters: [] };
const [IN_TRANSACTION_BLOCK, CANCELLED] = ['25001', '57014'];
/** A shutdown, a terminated or idle session, or a replica's conflict with its primary. */
const SERVER_HUNG_UP = /^(57P0[15]|25P03|40001)$/;

/** The step that applies settings until the transaction ends. */
export function settingsStep(settings: PostgresSettings): Step {
  const values = toWire([Object.keys(settings), Object.values(settings)]);
  return { text: SET_LOCALLY, values, statement: SET_STATEMENT };
}

export class Connection {
  /** A pooler is in between, so nothing that is set or prepared outlasts a transaction. */
  isPooled = false;
  /** The server was read-only when it was reached. */
  isReadOnly = false;
  /** The server has become read-only since. */
  isDemoted = false;
  /** It must not be lent again. */
  isSpent = false;
  /** A statement found it dead. */
  wasCut = false;
  isBusy = false;
  /** The address that was reached. The host's name may stand for several, or for another after a failover. */
  peer: Host;
  /** That of the statement under way. */
  signal: Signal | undefined;
  /** Called when it has closed, or has found its server demoted. */
  onChange: () => void = () => {};
  readonly #prepared = new PreparedStatements();
  #received = 0;
  #isLost = false;
  #wake: (() => void) | undefined;

  /** `client` has not connected yet. */
  constructor(
    private readonly client: pg.Client,
    readonly host: Host,
    private readonly options: DatabaseOptions,
  ) {
    this.peer = host;
    // An error also fails the current or next statement, which is where it is reported.
    client.on('error', () => this.#lose()).on('end', () => this.#lose());
  }

  async open(): Promise<void> {
    const { client, options } = this;
    await client.connect();
    this.peer = { ...this.host, host: Reflect.get(client.connection.stream, 'remoteAddress') ?? this.host.host };
    const [pid, readOnly] = await this.#setUp(IDENTIFY_SERVER);
    // A pooler makes up the process id that it gives its clients.
    this.isPooled = options.transactionPooling ?? Number(pid) !== this.#key.processID;
    this.isReadOnly = readOnly === 'on';
    if (!this.isPooled) await this.#setUp(sessionSetup(options));
    client.connection.on('parameterStatus', ({ parameterName, parameterValue }) => {
      if (parameterName === 'default_transaction_read_only' && parameterValue === 'on') this.#demote();
    });
    const { maxResultBytes } = options;
    if (maxResultBytes === undefined) return;
    const { stream } = client.connection;
    stream.prependListener('data', (chunk: Buffer) => {
      if (this.#received > maxResultBytes) stream.destroy(tooLarge(maxResultBytes));
      this.#received += chunk.length;
    });
  }

  /** For one that only looked pooled. */
  async useAsSession(): Promise<void> {
    this.isPooled = false;
    await this.send([{ text: sessionSetup(this.options), values: undefined }], { readOnly: true });
  }

  get isInTransaction(): boolean {
    return this.client.getTransactionStatus() !== 'I';
  }

  /** It grows for as long as the server is heard from. */
  get bytesRead(): number {
    return Reflect.get(this.client.connection.stream, 'bytesRead');
  }

  send(steps: readonly Step[], how: SendOptions): Promise<Answer[]> {
    const { onStatement, onQuery, debug } = this.options;
    if (onStatement) for (const { text } of steps) onStatement(text);
    if (!onQuery && !debug) return this.#send(steps, how);
    return tracing(steps, describeHost(this.host), this.options, () => this.#send(steps, how));
  }

  /** Asks the server to stop the statement under way. */
  cancel(): void {
    // The request may arrive late, and would then stop someone else's statement.
    this.isSpent = true;
    requestCancel(this.peer, this.#key);
  }

  /** Whether the process stays alive for it. */
  keepAlive(isNeeded: boolean): void {
    // pg's types leave these out.
    (this.client as pg.Client & Record<'ref' | 'unref', () => void>)[isNeeded ? 'ref' : 'unref']();
  }

  close(): Promise<void> {
    this.isSpent = true;
    this.keepAlive(true);
    // A silent peer would never answer the goodbye.
    const timer = setTimeout(() => this.destroy(), GOODBYE_MS);
    return this.client.end().finally(() => clearTimeout(timer));
  }

  /** Fails whatever is running, without waiting for the network. */
  destroy(reason?: Error): void {
    this.isSpent = true;
    this.client.connection.stream.destroy(reason);
  }

  /** pg's types leave these out. */
  get #key(): { processID: number; secretKey: number } {
    return this.client as pg.Client & { processID: number; secretKey: number };
  }

  async #setUp(text: string): Promise<(string | null)[]> {
    const { answers, error } = await this.#exchange([this.#message({ text, values: undefined })]);
    if (error) throw error;
    return answers[0]?.rows[0] ?? [];
  }

  async #send(steps: readonly Step[], how: SendOptions, isBare = false): Promise<Answer[]> {
    const isAlone = !this.isInTransaction;
    const wasLost = this.#isLost;
    const needsSession = this.isPooled && isAlone && !isBare && steps[0]?.values !== undefined;
    const settings = needsSession ? { ...sessionSettings(this.options), ...how.settings } : how.settings;
    const sent = settings ? [settingsStep(settings), ...steps] : steps;
    const messages: Message[] = [];
    for (const step of sent) messages.push(this.#message(step, messages));

    if (steps.some((step) => step.altersSession)) this.isSpent = true;
    this.isBusy = true;
    this.signal = how.signal;
    const { answers, error } = await this.#exchange(messages);
    this.isBusy = false;
    this.signal = undefined;

    for (const [index, { name, text, isPrepared }] of messages.entries()) {
      if (isPrepared || name === '') continue;
      if (index < answers.length) this.#prepared.add(name, text);
      else this.#prepared.discard(name);
    }
    if (!error) {
      const { maxResultBytes = this.#received } = this.options;
      // A result can pass the limit with its last bytes.
      if (this.#received > maxResultBytes) throw tooLarge(maxResultBytes);
      return settings ? answers.slice(1) : answers;
    }

    if (error instanceof ScribeError) throw error;
    if (!(error instanceof pg.DatabaseError) || this.#isLost) {
      const couldCommit = !wasLost && !how.readOnly && (isAlone || steps.some(mayEndTransaction));
      // The server commits only after it has answered the last statement.
      const wasStopped =
        SERVER_HUNG_UP.test(Reflect.get(error, 'code')) && answers.length < sent.length && steps.every(isAtomic);
      this.wasCut = true;
      this.destroy();
      const mayHaveCommitted = couldCommit && !wasStopped;
      throw new ConnectionError('The connection to the database was lost.', { cause: error, mayHaveCommitted });
    }
    // VACUUM and its like refuse to share a transaction, even with the settings.
    if (error.code === IN_TRANSACTION_BLOCK && needsSession && !how.settings && steps.length === 1)
      return this.#send(steps, how, true);
    const failed = messages[answers.length];
    if (failed?.name && outdates(error, failed.isPrepared)) throw new OutdatedStatement(error);
    if (error.code === CANCELLED && how.signal?.aborted) throw callerLeft(error);
    if (error.code === READ_ONLY && !how.readOnly) this.#refusedWrite(error, !isAlone || steps.every(isAtomic));
    throw statementError(error, sent[Math.min(answers.length, sent.length - 1)]?.statement);
  }

  #refusedWrite(cause: pg.DatabaseError, isUndone: boolean): void {
    // Behind the same name, a new connection may find a primary.
    if (this.isReadOnly) this.isSpent = true;
    // A pooler does not pass on the server's word that it has become read-only.
    else if (this.isPooled) this.#demote();
    if (this.isDemoted)
      throw new ConnectionError('The database is no longer the primary.', { cause, mayHaveCommitted: !isUndone });
  }

  /** One of the `earlier` messages of its exchange may prepare the same statement. */
  #message({ text, values, statement }: Step, earlier: readonly Message[] = []): Message {
    const own = statement && !this.isPooled ? nameOf(statement) : '';
    const name = own && this.#prepared.admits(own) ? own : '';
    const isPrepared = this.#prepared.has(name) || (name !== '' && earlier.some((other) => other.name === name));
    return { text, values, name, isPrepared, describe: !statement };
  }

  #exchange(messages: readonly Message[]): Promise<Exchange> {
    this.#received = 0;
    return new Promise((resolve) => {
      const closing = messages[0]?.values ? this.#prepared.takeClosing() : [];
      const exchange = new Exchange(messages, closing, () => {
        if (!(exchange.error instanceof pg.DatabaseError) || this.#isLost) return resolve(exchange);
        // pg reports an error at once. Only what comes next tells whether the session survived, and in what state.
        this.#wake = () => resolve(exchange);
        this.client.connection.once('readyForQuery', this.#wake);
      });
      this.client.query(exchange);
    });
  }

  #demote(): void {
    if (this.isReadOnly || this.isDemoted) return;
    this.isDemoted = this.isSpent = true;
    this.onChange();
  }

  #lose(): void {
    this.#isLost = this.isSpent = true;
    this.#wake?.();
    this.onChange();
  }
}

/** Whether it commits all at once or not at all. A script, a procedure or a DO block can commit part of its work. */
export function isAtomic({ text, values }: Step): boolean {
  return values !== undefined && /^(select|insert|update|delete|merge|with|values|table)$/.test(commandOf(text));
}

function mayEndTransaction(step: Step): boolean {
  return !isAtomic(step) && /\b(commit|end)\b/i.test(step.text);
}

export function callerLeft(cause?: unknown): TimeoutError {
  return new TimeoutError('The statement was cancelled, because its client had left.', cause);
}

function tooLarge(maxResultBytes: number): ScribeError {
  return limitExceeded('maxResultBytes', maxResultBytes, 'The result');
}
