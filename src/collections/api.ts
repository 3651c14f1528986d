// `defineApi`: its options, and the checked form of them that every front end serves.
import type { IncomingHttpHeaders } from 'node:http';
import type { DocumentNode, GraphQLResolveInfo, GraphQLScalarType } from 'graphql';
import type { Authenticate, JwtOptions, Session } from '../auth/session.js';
import { invalidModel } from '../model/errors.js';
import type { HasuraOptions } from '../model/hasura.js';
import { isGraphqlName } from '../model/names.js';
import { assertKnownOptions } from '../model/options.js';
import type { ApiModels } from '../query/models/served.js';
import type { Relation } from '../query/relation.js';
import { declareFunction, type FunctionDefinition } from './api-options/functions.js';
import { checkHasuraOptions } from './api-options/hasura.js';
import { type DeclaredRoute, type RestOptions, routesOf } from './api-options/rest.js';
import { relationOf } from './state.js';

export interface ResolverContext {
  readonly session: Session;
  /** The request's headers. For a WebSocket, the handshake's, with the credentials from `connectionParams`. */
  readonly headers: IncomingHttpHeaders;
  /** The caller's network address. */
  readonly address?: string;
}

// biome-ignore lint/suspicious/noExplicitAny: the types of a parent and of arguments come from SDL, which TypeScript cannot read
type Untyped = any;
type ResolverFunction = (parent: Untyped, args: Untyped, context: ResolverContext, info: GraphQLResolveInfo) => unknown;

export interface FieldResolver {
  readonly resolve?: ResolverFunction;
  /** For a subscription: gives an async iterable, each value of which is resolved and sent. */
  readonly subscribe?: ResolverFunction;
  /** For a field on a model: the fields that `parent` must have. */
  readonly needs?: readonly string[];
  /** The roles, besides the admin, that may use the field. */
  readonly roles?: readonly string[];
  /** Guards that must all pass first. */
  readonly guards?: readonly string[];
}

/** Allows a field only by returning `true`. */
export type Guard = (
  context: ResolverContext,
  field: { readonly parent: Untyped; readonly args: Untyped },
) => boolean | Promise<boolean>;

export interface Limits {
  readonly maxBodyBytes: number;
  readonly maxFileBytes: number;
  readonly maxTokens: number;
  readonly maxDepth: number;
  readonly maxFields: number;
  readonly maxAliases: number;
  readonly maxInputDepth: number;
  readonly maxInputValues: number;
  readonly maxFilterTerms: number;
  readonly maxBatchSize: number;
  readonly maxListRows: number;
  readonly maxEstimatedRows: number;
  readonly maxResultBytes: number;
  readonly statementTimeoutMs: number;
  readonly maxSubscriptions: number;
  /** For each signed-in user, or else each address. There is no such limit by default. */
  readonly requestsPerMinute?: number;
  /** The memory for documents and their plans. By default it is 256 KiB for each model, and at least 10 MiB. */
  readonly maxCacheBytes?: number;
}

export interface ApiDefinition {
  /** The collections to serve. Each key names that model's root fields. */
  readonly models: Readonly<Record<string, object>>;
  /** `hasura-default` spells names as Hasura does, such as `post_by_pk`. */
  readonly naming?: 'graphql-default' | 'hasura-default';
  /** The rows in a list that gives no `limit`: 100 by default, or `null` for as many as `maxListRows`. */
  readonly defaultLimit?: number | null;
  /** The PostgreSQL text search configuration that `_search` uses. It is `english` by default. */
  readonly searchLanguage?: string;
  /** SQL functions as fields, by type and then by field. `Query` holds root fields. */
  readonly functions?: Readonly<Record<string, Readonly<Record<string, FunctionDefinition>>>>;
  /** Further GraphQL types, and extensions of the generated ones. */
  readonly typeDefs?: string | DocumentNode | readonly (string | DocumentNode)[];
  /** By type and then by field. A field on a root or a model that names no `roles` is for the admin only. */
  readonly resolvers?: Readonly<
    Record<string, GraphQLScalarType | Readonly<Record<string, ResolverFunction | FieldResolver>>>
  >;
  readonly guards?: Readonly<Record<string, Guard>>;
  /** The guards of root fields, generated ones included, by the field's name. */
  readonly guarded?: Readonly<Record<string, readonly string[]>>;
  /** Yoga or Envelop plugins, for HTTP requests. */
  readonly plugins?: readonly object[];
  readonly jwt?: JwtOptions;
  /** Replaces tokens with your own way of telling who is calling. */
  readonly authenticate?: Authenticate;
  /** The PostgreSQL role and settings that a caller's statements run under, for row-level security. */
  readonly postgresSession?: (session: Session) => {
    readonly role?: string;
    readonly settings?: Readonly<Record<string, string>>;
  };
  readonly limits?: Partial<Limits>;
  /** If given, callers other than the admin can run only these operations. Each can be sent as text, or by its id. */
  readonly persistedOperations?: Readonly<Record<string, string>>;
  /** `false` refuses introspection to all but the admin. */
  readonly introspection?: boolean;
  /** The origins whose pages may call the API. Any may by default, though never with cookies. */
  readonly cors?: { readonly origins: readonly string[]; readonly credentials?: boolean };
  /** `false` turns REST off. It is on by default, unless there are `plugins`, which do not see its requests. */
  readonly rest?: RestOptions | boolean;
  /** Answers as Hasura does, for the clients of a project that moved from it. */
  readonly hasura?: HasuraOptions;
}

const OPTIONS: Record<keyof ApiDefinition, true> = {
  models: true,
  naming: true,
  defaultLimit: true,
  searchLanguage: true,
  functions: true,
  typeDefs: true,
  resolvers: true,
  guards: true,
  guarded: true,
  plugins: true,
  jwt: true,
  authenticate: true,
  postgresSession: true,
  limits: true,
  persistedOperations: true,
  introspection: true,
  cors: true,
  rest: true,
  hasura: true,
};

export class Api {
  /** @internal */
  readonly relations: ApiModels['relations'];
  /** @internal */
  readonly functions: ApiModels['functions'];
  /** @internal */
  readonly routes: readonly DeclaredRoute[];

  constructor(readonly definition: ApiDefinition) {
    assertKnownOptions(definition, Object.keys(OPTIONS), 'defineApi');
    if (!definition.models) throw invalidModel('defineApi', 'it needs models');
    this.relations = new Map(
      Object.entries(definition.models).map(([key, collection]) => [key, servedRelation(key, collection)]),
    );
    this.functions = new Map(
      Object.entries(definition.functions ?? {}).map(([type, fields]) => [
        type,
        new Map(
          Object.entries(fields).map(([name, declared]) => [
            name,
            declareFunction(`functions.${type}.${name}`, declared),
          ]),
        ),
      ]),
    );
    this.routes = routesOf(definition.rest);
    if (definition.hasura !== undefined) checkHasuraOptions(definition.hasura, this);
  }
}

function servedRelation(key: string, collection: unknown): Relation {
  const relation = relationOf(collection);
  if (!relation) throw invalidModel(`models.${key}`, 'it is not a collection');
  if (!isGraphqlName(key)) throw invalidModel(`models.${key}`, 'a key must be letters, digits and _');
  if ([...relation.fields.values()].every((field) => field.private))
    throw invalidModel(`models.${key}`, 'it has no field to serve');
  return relation;
}

/** Says what is served. Make it the default export of `schema/index.ts`. */
export function defineApi(definition: ApiDefinition): Api {
  return new Api(definition);
}
