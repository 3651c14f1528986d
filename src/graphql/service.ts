// The GraphQL front end, which knows no transport: from a caller and an operation to a reply.
import {
  type DocumentNode,
  type ExecutionResult,
  GraphQLError,
  type GraphQLFieldResolver,
  getArgumentValues,
  getVariableValues,
  OperationTypeNode,
} from 'graphql';
import type { Tokens } from '../auth/tokens.js';
import type { Api, ResolverContext } from '../collections/api.js';
import { type Ambient, scopedAmbient, withAmbient } from '../db/ambient.js';
import type { Database } from '../db/database.js';
import type { ExplainMode } from '../db/explain.js';
import type { Reading } from '../db/session.js';
import { limitExceeded, ScribeError } from '../model/errors.js';
import { parseJson } from '../model/json.js';
import { ADMIN } from '../query/roles/role.js';
import type { Output } from '../query/tree.js';
import { Cache, defaultCacheBytes } from './cache.js';
import { Documents, type Operation } from './documents.js';
import type { Call } from './execute/complete.js';
import { liveData, runLive, runOnce } from './execute/dispatch.js';
import { estimateRows } from './execute/estimate.js';
import { mapIterator } from './execute/map-iterator.js';
import { planResolvedOperation } from './execute/operation-plan.js';
import { type ErrorPolicy, isReplyStream, type Origin, presentError, type Reply } from './execute/reply.js';
import { Run } from './execute/run.js';
import { InvalidVariables, readVariables, type Variables, withDoubles } from './execute/variables.js';
import type { Limits } from './limits.js';
import { type View, Views } from './views.js';

export interface ServiceOptions {
  readonly api: Api;
  /** A function, so that a schema can be printed with no database. */
  readonly database: () => Database;
  readonly tokens: Tokens;
  readonly limits: Limits;
  readonly errors: ErrorPolicy;
  /** Hears how many milliseconds each query and mutation took. */
  readonly onTimed?: (operation: Operation, ms: number, origin: Origin) => void;
}

/** A request's parameters, as the GraphQL-over-HTTP specification names them. */
export interface Params {
  readonly query?: string;
  readonly documentId?: string;
  readonly operationName?: string | null;
  readonly variables?: Readonly<Record<string, unknown>> | null;
  readonly extensions?: Readonly<Record<string, unknown>> | null;
}

export class Service {
  readonly views: Views;
  readonly cache: Cache;
  readonly documents: Documents;
  readonly #persisted: { byId: ReadonlyMap<string, string>; texts: ReadonlySet<string> } | undefined;
  readonly #guarded: ReadonlyMap<string, readonly string[]>;

  constructor(private readonly options: ServiceOptions) {
    const { api, limits, tokens } = options;
    const { introspection = true, persistedOperations, guarded = {} } = api.definition;
    this.views = new Views(api, limits, {
      tokens,
      ambient: () => this.#ambient(),
      subscribe: (view) => this.#subscribeField(view),
    });
    this.cache = new Cache(limits.maxCacheBytes ?? defaultCacheBytes(api.relations.size));
    this.documents = new Documents(this.cache, limits, introspection);
    this.#persisted = persistedOperations && {
      byId: new Map(Object.entries(persistedOperations)),
      texts: new Set(Object.values(persistedOperations)),
    };
    this.#guarded = new Map(Object.entries(guarded));
  }

  /** The operation's text, which the allow-list may supply or refuse. */
  sourceOf({ query, documentId, extensions }: Params, view: View): string | undefined {
    // This message makes a client that sends hashes by itself send its text instead.
    if (!this.#persisted && extensions?.persistedQuery && (!query || this.options.api.definition.hasura))
      throw new GraphQLError('PersistedQueryNotSupported', { extensions: { code: 'BAD_REQUEST' } });
    if (!this.#persisted) return query;
    const id = documentId ?? Object(extensions?.persistedQuery).sha256Hash;
    const source = query || this.#persisted.byId.get(id);
    if (view.role === ADMIN || (source !== undefined && this.#persisted.texts.has(source))) return source;
    throw new ScribeError('FORBIDDEN', 'The operation is not one of the persisted operations.');
  }

  /** Parses and validates. It gives a refusal rather than throwing one. */
  prepare(view: View, params: Params): Operation | ExecutionResult {
    try {
      const source = this.sourceOf(params, view);
      if (typeof source !== 'string')
        throw new GraphQLError('The request has no query.', { extensions: { code: 'BAD_REQUEST' } });
      return this.select(view, this.documents.parse(source), params.operationName);
    } catch (error) {
      return { errors: [this.present(error, 'GRAPHQL_PARSE_FAILED')] };
    }
  }

  select(view: View, document: DocumentNode, operationName: string | null | undefined): Operation | ExecutionResult {
    const errors = this.documents.validate(view, document);
    return errors.length > 0 ? { errors } : this.documents.operation(view, document, operationName || undefined);
  }

  /** Runs a query or a mutation. It never throws. With `reading`, a query can be cancelled, and can use a replica. */
  async execute(
    operation: Operation,
    variables: Params['variables'],
    context: ResolverContext,
    reading?: Reading,
  ): Promise<Reply> {
    const started = performance.now();
    try {
      const call = this.#call(operation, variables ?? {}, context, isMutation(operation) ? undefined : reading);
      if (!('plan' in call)) return call;
      if (this.#guarded.size > 0) await this.#guard(call);
      return this.#presented(await runOnce(call), context);
    } catch (error) {
      return { errors: [this.present(error, undefined, context)], data: null };
    } finally {
      this.options.onTimed?.(operation, performance.now() - started, context);
    }
  }

  /** Gives an operation's SQL and plans, and writes nothing. Only the admin may be shown them. It never throws. */
  async explain(
    operation: Operation,
    variables: Params['variables'],
    context: ResolverContext,
    mode: ExplainMode,
  ): Promise<ExecutionResult> {
    const present = (error: unknown): GraphQLError => this.present(error, undefined, context);
    try {
      const call = this.#call(operation, variables ?? {}, context);
      if (!('plan' in call)) return call;
      if (this.#guarded.size > 0) await this.#guard(call);
      const explained = await (await import('./execute/explain.js')).explainCall(call, mode);
      return { ...explained, errors: explained.errors?.map(present) };
    } catch (error) {
      return { errors: [present(error)], data: null };
    }
  }

  /** Starts a subscription, or gives the reply that refuses it. A failure later on is its last reply, and has no data. */
  async subscribe(
    operation: Operation,
    { variables, extensions }: Params,
    context: ResolverContext,
  ): Promise<AsyncIterableIterator<Reply> | Reply> {
    const refusal = (error: unknown): Reply => ({ errors: [this.present(error, undefined, context)] });
    try {
      const call = this.#call(operation, variables ?? {}, context);
      if (!('plan' in call)) return call;
      if (this.#guarded.size > 0) await this.#guard(call);
      const deltas = extensions?.deltas === true && call.plan.kind === 'read' && (await import('./execute/deltas.js'));
      const started = await runLive(call, (reply) => this.#presented(reply, context), refusal);
      return deltas && isReplyStream(started) ? deltas.asDeltas(started) : started;
    } catch (error) {
      return refusal(error);
    }
  }

  present(error: unknown, code?: string, origin?: Origin): GraphQLError {
    return presentError(error, this.options.errors, code, origin);
  }

  /** A caller's way to the database, for any front end. It refuses `outputs` that would be too large. */
  start(
    { role }: View,
    context: ResolverContext,
    inputs: readonly unknown[],
    outputs: readonly Output[],
    reading?: Reading,
  ): Run {
    const { api, database, limits } = this.options;
    const settings = role === ADMIN ? undefined : postgresSettings(api, context);
    const run = new Run(database(), { role, session: context.session }, inputs, settings, reading);
    let rows = 0;
    for (const output of outputs) rows += estimateRows(output, run.bindings, limits.maxListRows);
    if (rows > limits.maxEstimatedRows)
      throw limitExceeded('maxEstimatedRows', limits.maxEstimatedRows, 'The estimated number of rows');
    return run;
  }

  #call(
    operation: Operation,
    sent: Readonly<Record<string, unknown>>,
    context: ResolverContext,
    reading?: Reading,
  ): Call | ExecutionResult {
    const { limits } = this.options;
    let variables: Variables;
    try {
      variables = readVariables(operation.variables, sent, limits);
    } catch (error) {
      return {
        errors: (error instanceof InvalidVariables ? this.documents.explainVariables(operation, sent) : [error]).map(
          (each) => this.present(each),
        ),
      };
    }
    const plan = this.documents.plan(operation, variables);
    const run = this.start(operation.view, context, variables.inputs, plan.outputs, reading);
    return { operation, plan, run, sentVariables: sent, context };
  }

  async #guard({ operation, plan, run, sentVariables, context }: Call): Promise<void> {
    for (const [node] of plan.selection.values()) {
      const names = node && this.#guarded.get(node.name.value);
      const field = node && operation.root.getFields()[node.name.value];
      if (!names || !field) continue;
      const { coerced } = getVariableValues(
        operation.view.schema,
        operation.node.variableDefinitions ?? [],
        withDoubles(operation.variables, sentVariables),
      );
      const args = getArgumentValues(field, node, coerced);
      await withAmbient(run.detached(), () => this.views.resolvers.guard(names, context, { parent: undefined, args }));
    }
  }

  #presented(reply: Reply, origin: Origin): Reply {
    return typeof reply === 'string' || !reply.errors
      ? reply
      : { ...reply, errors: reply.errors.map((error) => this.present(error, undefined, origin)) };
  }

  #ambient(): Ambient {
    const database = this.options.database();
    const scoped = scopedAmbient();
    return scoped?.database === database ? scoped : { database, executor: database };
  }

  /** For an executor other than this service, which has only the schema. */
  #subscribeField(view: View): GraphQLFieldResolver<unknown, unknown> {
    return (_root, _args, context, info) => {
      const plan = planResolvedOperation(
        view.generated.planner(context, info),
        info.operation,
        info.parentType,
        view.role,
      );
      const run = new Run(this.options.database(), { role: view.role, session: {} }, []);
      return plan.kind === 'read' || plan.kind === 'stream'
        ? mapIterator(liveData(plan, run), { map: parseJson })
        : undefined;
    };
  }
}

export function isOperation(prepared: Operation | ExecutionResult): prepared is Operation {
  return 'view' in prepared;
}

export function isSubscription({ node }: Operation): boolean {
  return node.operation === OperationTypeNode.SUBSCRIPTION;
}

export function isMutation({ node }: Operation): boolean {
  return node.operation === OperationTypeNode.MUTATION;
}

function postgresSettings({ definition }: Api, { session }: ResolverContext): Record<string, string> | undefined {
  if (!definition.postgresSession) return undefined;
  const chosen = definition.postgresSession(session);
  const { role, settings } = chosen;
  // Any of these would run the statement as the server's own login, which to PostgreSQL is also what "none" means.
  if (chosen instanceof Promise || ('role' in chosen && (typeof role !== 'string' || role === '' || role === 'none'))) {
    throw new ScribeError('FORBIDDEN', 'postgresSession gave no PostgreSQL role for this caller.');
  }
  return { ...settings, ...(role !== undefined && { role }) };
}
