// What a generated field carries in its `extensions`: how a request for it becomes a part of the query tree.
import type { GraphQLFieldConfig, GraphQLNamedType } from 'graphql';
import type { ServedModel } from '../../query/models/served.js';
import type { Relation } from '../../query/relation.js';
import type { VersionRestore } from '../../query/relations/history.js';
import type { Stream } from '../../query/relations/stream.js';
import type { Expr, Output } from '../../query/tree.js';
import type { Change } from '../../query/writes/change.js';

/** Arguments by their default spelling. A value that comes from a variable may be deferred. */
export type Arguments = Readonly<Record<string, unknown>>;

export interface FieldRequest {
  readonly args: Arguments;
  /** Plans the field's own selection, handing `parent` to each field in it. */
  readonly select: (parent: unknown) => Output;
  /** An expression as the field's value. */
  readonly value: (expr: Expr) => Output;
}

/** What the fields of a mutation's result are planned on. */
export interface Written {
  readonly relation: Relation;
  readonly affected: Expr;
}

export interface PlannedChange {
  readonly change: Change | VersionRestore;
  readonly result: (written: Written) => Output;
}

export type FieldPlan =
  | { readonly kind: 'read'; readonly read: (parent: never, request: FieldRequest) => Output }
  /** A list of changes gives a list of results. */
  | { readonly kind: 'change'; readonly change: (request: FieldRequest) => PlannedChange | PlannedChange[] }
  | { readonly kind: 'stream'; readonly stream: (request: FieldRequest) => Stream }
  /** A user's resolver, with the fields of its parent row that it needs. */
  | { readonly kind: 'resolver'; readonly needs: readonly string[] };

export type FieldConfig = GraphQLFieldConfig<unknown, unknown>;
export type Fields = [name: string, config: FieldConfig][];

export function planned(config: FieldConfig, plan: FieldPlan): FieldConfig {
  return { ...config, extensions: { ...config.extensions, scribe: plan } };
}

/** A field that reads. `Parent` is what the field above it passes to `select`. */
export function reading<Parent>(
  config: FieldConfig,
  read: (parent: Parent, request: FieldRequest) => Output,
): FieldConfig {
  return planned(config, { kind: 'read', read });
}

export function planOf(field: Pick<FieldConfig, 'extensions'>): FieldPlan | undefined {
  return field.extensions?.scribe as FieldPlan | undefined;
}

/** The model whose rows a type holds, if it is such a type. */
export function modelOf(type: GraphQLNamedType): ServedModel | undefined {
  return type.extensions.model as ServedModel | undefined;
}
