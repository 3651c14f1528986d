// Yoga serves GET, batches, server-sent events and users' plugins. Parsing, validating and running are the service's.
import type { IncomingMessage, ServerResponse } from 'node:http';
import { finished } from 'node:stream';
import {
  type ExecutionArgs,
  type ExecutionResult,
  GraphQLError,
  specifiedRules,
  type ValidationRule,
  validate,
} from 'graphql';
import { createYoga, type GraphQLParams, type Plugin } from 'graphql-yoga';
import { mapIterator } from '../../graphql/execute/map-iterator.js';
import { isRefusal, isReplyStream, type Reply, replyAsResult, serializeReply } from '../../graphql/execute/reply.js';
import { isOperation } from '../../graphql/service.js';
import { stringifyJson } from '../../model/json.js';
import type { Site, Visitor } from '../site.js';
import { onExpiry } from './expiry.js';
import { askToRetry, executeOverHttp } from './http-operation.js';

export type YogaHandler = (
  request: IncomingMessage,
  response: ServerResponse,
  visitor: Visitor,
  params: unknown,
) => Promise<void>;

interface Admitted {
  readonly scribe: { readonly visitor: Visitor; readonly params: unknown; last?: Promise<unknown> };
  readonly res: ServerResponse;
}

/** Yoga answers such an error with 400 or 200, as the client's Accept header requires. */
const REFUSED = { http: { spec: true, status: 400 } };
const UNAVAILABLE = { http: { status: 503 } };

export function yogaHandler(site: Site): YogaHandler {
  const { service, limits } = site;
  const plugins = (site.api.definition.plugins ?? []) as Plugin[];
  const admitted = (context: unknown): Admitted['scribe'] => (context as Admitted).scribe;
  const refusing = (error: GraphQLError): GraphQLError =>
    new GraphQLError(error.message, {
      nodes: error.nodes,
      source: error.source,
      positions: error.positions,
      extensions: { ...error.extensions, ...REFUSED },
    });

  const toResult = (reply: Reply): ExecutionResult & { stringify: (result: ExecutionResult) => string } => {
    // A json column keeps its line breaks, which would end a server-sent event.
    if (typeof reply === 'string' && plugins.length === 0)
      return { data: {}, stringify: () => serializeReply(reply).replace(/[\r\n]/g, ' ') };
    const result = isRefusal(reply) ? { errors: reply.errors?.map(refusing) } : replyAsResult(reply);
    return { ...result, stringify: (final) => stringifyJson(final) };
  };

  const run = async ({ document, operationName, variableValues, contextValue }: ExecutionArgs, live: boolean) => {
    const { visitor } = admitted(contextValue);
    const operation = service.select(visitor.view, document, operationName);
    if (!isOperation(operation)) return toResult(operation);
    const context = Object.assign(Object(contextValue), visitor.context);
    const { res } = contextValue as Admitted;
    if (!live) {
      const reply = await executeOverHttp(site, operation, variableValues, context, res);
      // A batch has one status, and its other operations may have written.
      const isBatch = Array.isArray(admitted(contextValue).params);
      return { ...toResult(reply), ...(!isBatch && askToRetry(reply, res) && { extensions: UNAVAILABLE }) };
    }
    const replies = await service.subscribe(operation, { ...context.params, variables: variableValues }, context);
    if (!isReplyStream(replies)) return toResult(replies);
    const results = mapIterator(replies, { map: toResult });
    const cancel = onExpiry(visitor, () => void results.return?.());
    // Also when Yoga refuses to stream to a client that does not accept it.
    finished(res, () => {
      cancel();
      void results.return?.();
    });
    return results;
  };

  /** Hasura runs a batch's operations one after another, and its clients may count on that. */
  const runInTurn = (args: ExecutionArgs): ReturnType<typeof run> => {
    const request = admitted(args.contextValue);
    const next = (): ReturnType<typeof run> => run(args, false);
    const result = request.last?.then(next, next) ?? next();
    request.last = result;
    return result;
  };

  const attempt = <T>(work: () => T): T => {
    try {
      return work();
    } catch (error) {
      throw refusing(service.present(error, 'GRAPHQL_PARSE_FAILED'));
    }
  };

  const scribe: Plugin = {
    onRequestParse: ({ serverContext, setRequestParser }) =>
      setRequestParser(() => admitted(serverContext).params as GraphQLParams),
    onParams: ({ params, setParams, context }) => {
      const query = attempt(() => service.sourceOf(params, admitted(context).visitor.view));
      if (query !== params.query) setParams({ ...params, query });
    },
    onEnveloped: ({ context, setSchema }) => void (context && setSchema(admitted(context).visitor.view.schema)),
    onParse: ({ setParseFn }) =>
      setParseFn((source) => attempt(() => service.documents.parse(typeof source === 'string' ? source : source.body))),
    onValidate: ({ context, setValidationFn }) =>
      setValidationFn((schema, document, rules) => {
        const errors = service.documents.validate(admitted(context).visitor.view, document);
        const added = (rules ?? []).filter((rule: ValidationRule) => !specifiedRules.includes(rule));
        return errors.length > 0 || added.length === 0 ? errors.map(refusing) : validate(schema, document, added);
      }),
    onExecute: ({ setExecuteFn }) => setExecuteFn(site.api.definition.hasura ? runInTurn : (args) => run(args, false)),
    onSubscribe: ({ setSubscribeFn }) => setSubscribeFn((args) => run(args, true)),
  };

  const yoga = createYoga<Pick<Admitted, 'scribe'>>({
    plugins: [scribe, ...plugins],
    graphqlEndpoint: '*',
    batching: { limit: limits.maxBatchSize },
    extraParamNames: ['documentId'],
    maskedErrors: {
      maskError: (error) => (error instanceof GraphQLError && !error.originalError ? error : service.present(error)),
    },
    // The server has done or does each of these itself.
    cors: false,
    graphiql: false,
    landingPage: false,
    logging: false,
    multipart: false,
    maxRequestBodySize: false,
    parserAndValidationCache: false,
  });
  return async (request, response, visitor, params) =>
    void (await yoga.handle(request, response, { scribe: { visitor, params } }));
}
