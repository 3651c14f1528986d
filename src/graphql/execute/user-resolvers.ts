// A user's resolvers and guards, attached to one role's schema.
import {
  defaultFieldResolver,
  type GraphQLFieldResolver,
  type GraphQLNamedType,
  type GraphQLSchema,
  isAbstractType,
  isObjectType,
  isScalarType,
} from 'graphql';
import type { ApiDefinition, FieldResolver, ResolverContext } from '../../collections/api.js';
import { invalidModel, ScribeError } from '../../model/errors.js';
import { stringifyJson } from '../../model/json.js';
import { assertKnownOptions } from '../../model/options.js';
import { decoderFor } from '../../pipeline/decode.js';
import { ADMIN } from '../../query/roles/role.js';
import type { Naming } from '../schema/naming.js';
import { type FieldPlan, modelOf, planOf } from '../schema/plans.js';
import { spelledType } from '../schema/type-defs.js';
import { neededFields, needsKey } from './planner.js';
import { type GeneratedResolvers, isCompiled } from './resolvers.js';
import type { Compiled } from './row-loader.js';

type Resolve = GraphQLFieldResolver<unknown, unknown>;

export class UserResolvers {
  readonly #byType = new Map<string, NonNullable<ApiDefinition['resolvers']>[string]>();

  constructor(
    private readonly definition: ApiDefinition,
    naming: Naming,
  ) {
    for (const [type, resolvers] of Object.entries(definition.resolvers ?? {}))
      this.#byType.set(spelledType(type, naming), resolvers);
  }

  /** The roles that any resolver names. */
  get roles(): string[] {
    return [...this.#byType.keys()].flatMap((type) =>
      this.#fieldsOf(type).flatMap(([, resolver]) => resolver.roles ?? []),
    );
  }

  /** A field on a root or a model needs its roles named. Any other is open to whoever reaches it, unless it names some. */
  allows(role: string, type: string, field: string, isGenerated: boolean): boolean {
    const roles = this.#fieldsOf(type).find(([name]) => name === field)?.[1].roles;
    return roles ? roles.includes(role) : !isGenerated;
  }

  /** `strict` is for the admin's schema, which has every type and field. */
  attach(schema: GraphQLSchema, generated: GeneratedResolvers, strict: boolean): void {
    for (const [name, resolvers] of this.#byType) {
      const type = schema.getType(name);
      if (!type) {
        if (strict) throw invalidModel(`resolvers.${name}`, 'there is no such type');
      } else if (isScalarType(type) && isScalarType(resolvers)) {
        if (!type.astNode) throw invalidModel(`resolvers.${name}`, 'it is a generated scalar');
        Object.assign(type, {
          serialize: resolvers.serialize,
          parseValue: resolvers.parseValue,
          parseLiteral: resolvers.parseLiteral,
        });
      } else {
        for (const [field, resolver] of this.#fieldsOf(name))
          this.#attachField(type, field, resolver, generated, strict);
      }
    }
  }

  /** Passes only if every guard returns true. One that does not exist denies. */
  async guard(
    names: readonly string[],
    context: ResolverContext,
    field: { parent: unknown; args: unknown },
  ): Promise<void> {
    const { guards = {} } = this.definition;
    for (const name of names) {
      const passed = Object.hasOwn(guards, name) && (await guards[name]?.(context, field));
      if (passed !== true)
        throw new ScribeError('FORBIDDEN', `The guard "${name}" refused this.`, { details: { guard: name } });
    }
  }

  #fieldsOf(type: string): [string, FieldResolver][] {
    const resolvers = this.#byType.get(type) ?? {};
    if (isScalarType(resolvers)) return [];
    return Object.entries(resolvers).map(([name, resolver]) => [
      name,
      typeof resolver === 'function' ? { resolve: resolver } : resolver,
    ]);
  }

  #attachField(
    type: GraphQLNamedType,
    name: string,
    resolver: FieldResolver,
    generated: GeneratedResolvers,
    strict: boolean,
  ): void {
    const where = `resolvers.${type.name}.${name}`;
    if (name === '__resolveType' && isAbstractType(type)) {
      type.resolveType = resolver.resolve as typeof type.resolveType;
      return;
    }
    const field = isObjectType(type) ? type.getFields()[name] : undefined;
    if (!field) {
      if (strict) throw invalidModel(where, 'typeDefs has no such field');
      return;
    }
    if (planOf(field)) throw invalidModel(where, 'it is a generated field', 'Give your own field another name.');
    assertKnownOptions(resolver, ['resolve', 'subscribe', 'needs', 'roles', 'guards'], where);

    const { needs = [], guards = [], subscribe } = resolver;
    const model = modelOf(type);
    const lacking = needs.find((need) => model?.relation.fields.get(need)?.kind !== 'value');
    if (lacking) throw invalidModel(where, `it needs ${lacking}, which is not a field of ${type.name}`);
    field.extensions = { ...field.extensions, scribe: { kind: 'resolver', needs } satisfies FieldPlan };

    const guarded =
      (run: NonNullable<FieldResolver['resolve']>, names: readonly string[]): Resolve =>
      (parent, args, given, info) => {
        // Another executor brings a context of its own, and has the admin's schema.
        const context: ResolverContext = Object(given).session
          ? given
          : { session: { role: ADMIN.name }, headers: {}, ...Object(given) };
        if (names.length === 0) return run(parent, args, context, info);
        return this.guard(names, context, { parent, args }).then(() => run(parent, args, context, info));
      };
    if (subscribe) field.subscribe = guarded(subscribe, guards);
    const resolve = guarded(
      resolver.resolve ?? (subscribe ? (value) => value : defaultFieldResolver),
      subscribe ? [] : guards,
    );
    field.resolve = model
      ? withNeeds(resolve, needs, decoderFor(neededFields({ model, relation: model.relation }, needs)), generated)
      : resolve;
  }
}

/** Gives a resolver on a model its parent as the typed API would: the fields that it needs, by name. */
function withNeeds(
  resolve: Resolve,
  needs: readonly string[],
  decode: (json: string) => unknown,
  generated: GeneratedResolvers,
): Resolve {
  return (source, args, context, info) => {
    const parentIn = (compiled: Compiled): unknown =>
      decode(stringifyJson(compiled[needsKey(String(info.path.key))] ?? {}));
    if (isCompiled(source)) return resolve(parentIn(source), args, context, info);
    const row = source as Compiled;
    if (needs.every((need) => row[need] !== undefined)) return resolve(row, args, context, info);
    return generated
      .load(row, context, info)
      .then((loaded) => (loaded ? resolve(parentIn(loaded), args, context, info) : null));
  };
}
