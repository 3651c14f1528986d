// The types of rows as they are read, written and seen in callbacks. Nothing here exists at run time.
import type { Sql } from './sql/tag.js';

declare const shape: unique symbol;
declare const member: unique symbol;
declare const scribeCompiled: unique symbol;

/** The compile step lowers each function that is written where a type with this mark is expected. */
export interface Compiled {
  readonly [scribeCompiled]?: true;
}

/** A function that becomes SQL. Give a named function this type to use it in a callback, or as one. */
export type Callback<Row, Value = unknown> = ((row: Row) => Value) & Compiled;

/**
 * A query whose fields are `F`. `M` is a union of facts about them: `{ private }`, `{ optional }` and `{ generated }`
 * name fields, `{ key, fields, unique }` is a key or index, and `{ members }` holds the fields that were grouped.
 */
export interface Shaped<F, M, Many extends boolean> {
  readonly [shape]: [F, M, Many];
}

export type FieldsOf<Q> = Q extends { readonly [shape]: [infer F, unknown, unknown] } ? F : never;
export type FactsOf<Q> = Q extends { readonly [shape]: [unknown, infer M, unknown] } ? M : never;
export type AnyQuery = Shaped<unknown, unknown, boolean>;

export type Fact<M, Name extends string> = M extends unknown ? M[Name & keyof M] : never;
export type Flat<T> = { [K in keyof T]: T[K] } & {};
export type Name<F> = keyof F & string;

/** The fields that are not associations. */
export type ValueName<F> = { [K in Name<F>]: [Extract<F[K], AnyQuery>] extends [never] ? K : never }[Name<F>];

/** `groupAll` always has a row. */
export type Missing<M> = [Fact<M, 'total'>] extends [never] ? null : never;

type Returned<V> =
  V extends Shaped<infer F, infer M, infer Many> ? (Many extends true ? Result<F, M>[] : Result<F, M> | Missing<M>) : V;

/** A row as it is returned. */
export type Result<F, M> = { [K in keyof F as K extends Fact<M, 'private'> ? never : K]: Returned<F[K]> } & {};

/** The type of the rows that a collection returns. */
export type RowOf<Q> = Result<FieldsOf<Q>, FactsOf<Q>>;

type Seen<V> = V extends Shaped<infer F, infer M, false> ? (Fields<F> & Shaped<F, M, false>) | Missing<M> : V;
type Fields<F> = { [K in keyof F]: Seen<F[K]> };

type Member<V> = V extends null ? V : V & { readonly [member]: V };
export type Unmarked<V> = V extends { readonly [member]: infer Value } ? Value : V;
type Members<F> = { [K in keyof F]: Member<F[K]> };

/** A row as a callback sees it: private fields too, and in groups the fields that only aggregates can read. */
export type Row<F, M> = [Fact<M, 'members'>] extends [never] ? Fields<F> : Fields<F> & Members<Fact<M, 'members'>>;

type IsMember<V> = [NonNullable<V>] extends [never]
  ? false
  : [NonNullable<V>] extends [{ readonly [member]: unknown }]
    ? true
    : false;

/** The fields after `extend` has returned `R`. Private ones are kept whether or not it names them. */
export type Extended<F, M, R> = Flat<
  { -readonly [K in Name<R> as IsMember<R[K]> extends true ? never : K]-?: Defined<R[K]> } & Pick<
    F,
    Exclude<Fact<M, 'private'> & keyof F, keyof R>
  >
>;

type Defined<V> = V extends undefined ? null : V;

type OrNull<F> = { [K in keyof F]: F[K] extends AnyQuery ? F[K] : F[K] | null };

export type Joined<F, G, Optional extends 'left' | 'right'> = Flat<
  ('left' extends Optional ? OrNull<F> : F) & Omit<'right' extends Optional ? OrNull<G> : G, keyof F>
>;

export type JoinedFacts<F, M, Q> =
  | Exclude<M, { total: unknown } | { members: unknown }>
  | { private: Exclude<Fact<FactsOf<Q>, 'private'>, keyof F> }
  | { generated: Exclude<keyof FieldsOf<Q>, keyof F> };

type Written<V> =
  V extends Shaped<infer F, infer M, infer Many>
    ? Many extends true
      ? readonly NewRow<F, M>[]
      : NewRow<F, M> | null
    : V | Sql;

type Writable<F, M> = Exclude<keyof F, Fact<M, 'generated'>>;

type RequiredName<F, M> = {
  [K in Writable<F, M>]: K extends Fact<M, 'optional'> | Fact<M, 'private'> ? never : null extends F[K] ? never : K;
}[Writable<F, M>];

/** A row to add. It may leave out what is nullable, private, computed or has a default. */
export type NewRow<F, M> = Flat<
  { [K in RequiredName<F, M>]: Written<F[K]> } & { [K in Writable<F, M>]?: Written<F[K]> }
>;

export type Changes<F, M> = { [K in Writable<F, M>]?: Written<F[K]> };

/** What `set`'s callback may return: changes, and whatever a spread of the row brings along. */
export type ChangesOrRow<F> = { [K in keyof F]?: Written<F[K]> | Seen<F[K]> };

/** A function's result may have more keys than its type lists, so a misspelt field needs refusing outright. */
export type NoOthers<F, R> = { [K in Exclude<keyof R, keyof F>]: never };

interface Comparison<V> {
  _eq?: V;
  _neq?: V;
  _gt?: V;
  _gte?: V;
  _lt?: V;
  _lte?: V;
  _in?: readonly V[];
  _nin?: readonly V[];
  _between?: readonly [V, V];
  _isNull?: boolean;
}

type Pattern = `_${'' | 'n'}${'like' | 'ilike' | 'similar' | 'regex' | 'iregex'}`;
type Literal = `_${'' | 'i'}${'startsWith' | 'endsWith' | 'includes'}`;
type Tree = `_${'ancestor' | 'descendant' | 'matches'}`;
type Spatial =
  `_st${'Contains' | 'Crosses' | 'Equals' | 'Overlaps' | 'Touches' | 'Within' | 'Intersects' | 'DWithin' | '3dIntersects' | '3dDWithin'}`;

/** Ranges, ltree and PostGIS values are strings here, so their operators are among those of strings. */
type StringComparison = Partial<
  Record<
    Pattern | Literal | Tree | '_search' | '_matchesFulltext' | '_contains' | '_containedIn' | '_overlaps',
    string
  > &
    Record<`${Tree}Any`, readonly string[]> &
    Record<Spatial | '_cast', unknown>
>;

type ContainerComparison = Partial<
  Record<'_contains' | '_containedIn' | '_overlaps' | '_cast' | '_atPath' | Spatial, unknown> &
    Record<'_hasKey', string> &
    Record<'_hasKeysAny' | '_hasKeysAll', readonly string[]>
>;

type FieldFilter<V> = [V] extends [AnyQuery]
  ? Filter<FieldsOf<V>>
  : [V] extends [string]
    ? Comparison<V> & StringComparison
    : [V] extends [Date]
      ? Comparison<V | string>
      : [V] extends [number | boolean | Uint8Array]
        ? Comparison<V>
        : Comparison<V> & ContainerComparison;

/** A filter object, as in GraphQL's `where`. */
export type Filter<F> = { [K in keyof F]?: FieldFilter<NonNullable<F[K]>> } & {
  _and?: readonly Filter<F>[];
  _or?: readonly Filter<F>[];
  _not?: Filter<F>;
};

type FieldComparison = Partial<
  Record<`_c${'eq' | 'neq' | 'gt' | 'gte' | 'lt' | 'lte'}`, string | readonly ['$', string]>
>;

/** A rule's filter object. Its other keys are the API's associations and functions, which no type knows of. */
export type RuleFilter<F> = { [K in keyof F]?: FieldFilter<NonNullable<F[K]>> & FieldComparison } & {
  _and?: readonly RuleFilter<F>[];
  _or?: readonly RuleFilter<F>[];
  _not?: RuleFilter<F>;
  _exists?: { readonly model: string; readonly where: object };
} & { readonly [association: string]: unknown };
