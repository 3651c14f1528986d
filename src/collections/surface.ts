// Collections as their users see them. The classes in collection.ts and query.ts implement these.
import type { Hooks } from '../model/hooks.js';
import type { Audit } from '../model/table.js';
import type { Version } from './history.js';
import type { AccessRules } from './models/access.js';
import type { AccountMethods, AccountOptions } from './models/accounts.js';
import type { Validators } from './models/behaviors.js';
import type { ForeignKeyOptions, KeyOptions, Target } from './models/declare.js';
import type { Read } from './reads.js';
import type { UpsertOptions } from './running/changes.js';
import type { RowFile } from './running/row-file.js';
import type {
  AnyQuery,
  Callback,
  Changes,
  ChangesOrRow,
  Extended,
  Fact,
  FieldsOf,
  Filter,
  Flat,
  Joined,
  JoinedFacts,
  Missing,
  Name,
  NewRow,
  NoOthers,
  Result,
  Row,
  Shaped,
  ValueName,
} from './shapes.js';
import type { Sql } from './sql/tag.js';
import type { Write } from './writes.js';

/** Rows with the fields `F`. Operators give a new collection, and accessors run it. */
export type Collection<F, M = never> = CollectionMethods<F, M> & LookUps<F, M> & Accounts<F, M>;

type Accounts<F, M> = [Fact<M, 'accounts'>] extends [never] ? unknown : AccountMethods<F, M>;

type Query<F, M, Many> = Many extends true ? Collection<F, M> : RowQuery<F, M>;

type WriteOf<F, M, Many> = Write<Result<F, M>, Many extends true ? 'many' : 'maybe'>;

type Join<F, M, Q, Optional extends 'left' | 'right'> = Collection<
  Joined<F, FieldsOf<Q>, Optional>,
  JoinedFacts<F, M, Q>
>;

export interface Order<Field> {
  readonly field: Field;
  /** `ASC` by default. */
  readonly direction?: 'ASC' | 'DESC';
  /** By default nulls come last in ascending order, and first in descending. */
  readonly nulls?: 'FIRST' | 'LAST';
}

interface Operators<in out F, in out M, in out Many extends boolean> extends Shaped<F, M, Many> {
  /**
   * Maps each row, like an array's `map`. A collection as a value makes an association.
   * @example Users.extend((user) => ({ ...user, isAdult: user.age >= 18, pets: Pets.withOwnerId(user.id) }))
   */
  extend<R extends object>(
    callback: Callback<Row<F, M>, R>,
  ): Query<Extended<F, M, R>, M | { optional: Exclude<keyof R, keyof F> }, Many>;
  /** Adds fields that callbacks can use and that are never returned. */
  extendPrivate<R extends object>(
    callback: Callback<Row<F, M>, R>,
  ): Query<Extended<F, { private: keyof F }, R>, M | { private: Exclude<keyof R, keyof F> }, Many>;
  /** Stops returning these fields. Callbacks can still use them. */
  private<K extends Name<F>>(...fields: K[]): Query<F, M | { private: K }, Many>;
  /** Removes these fields altogether. */
  omit<K extends Name<F>>(...fields: K[]): Query<Flat<Omit<F, K>>, M, Many>;
  /**
   * Says what `remove` does instead of deleting.
   * @example Users.onRemove((users) => users.set({ isDeleted: true }))
   */
  onRemove(handler: (rows: Collection<F, M>) => unknown): Query<F, M, Many>;
  /**
   * Says what each role may do. Nothing else is allowed, except to the admin.
   * @example Pets.access({ user: { read: { where: (pet, me) => pet.ownerId === me.userId } } })
   */
  access(rules: AccessRules<F, M>): Query<F, M, Many>;

  /** Each row with its matches, or with nulls if it has none. Where both sides have a field, this side's is kept. */
  leftJoin<Q extends AnyQuery>(other: Callback<Row<F, M>, Q>): Join<F, M, Q, 'right'>;
  /** `leftJoin`, with the other side worked out for each row in turn. */
  leftJoinLateral<Q extends AnyQuery>(other: Callback<Row<F, M>, Q>): Join<F, M, Q, 'right'>;
  /** Each row of the other side with its matches here, or with nulls if it has none. */
  rightJoin<Q extends AnyQuery>(other: Callback<Row<F, M>, Q>): Join<F, M, Q, 'left'>;
  /** Only the pairs that match. */
  innerJoin<Q extends AnyQuery>(other: Callback<Row<F, M>, Q>): Join<F, M, Q, never>;
  /** The pairs that match, and the unmatched rows of both sides. */
  outerJoin<Q extends AnyQuery>(other: Callback<Row<F, M>, Q>): Join<F, M, Q, 'left' | 'right'>;

  /**
   * Updates the rows. A list given for an association replaces that association's rows.
   * @example Users.findById(1).set((user) => ({ age: user.age + 1 }))
   */
  set<R extends ChangesOrRow<F>>(
    changes: (Changes<F, M> & { call?: never }) | Callback<Row<F, M>, R & NoOthers<F, R>>,
  ): WriteOf<F, M, Many>;
  /** Deletes the rows, or does what `onRemove` or `softDelete` says. */
  remove(): WriteOf<F, M, Many>;
  /** Deletes the rows for good, whatever `onRemove` or `softDelete` says. */
  hardDelete(): WriteOf<F, M, Many>;

  /** For a model with soft delete: the deleted rows instead of the others. */
  deleted(): Query<F, M, Many>;
  /** For a model with soft delete: the rows, deleted or not. */
  withDeleted(): Query<F, M, Many>;
  /**
   * Brings soft-deleted rows back.
   * @example Posts.findById(1).restore()
   */
  restore(): WriteOf<F, M, Many>;
  /**
   * Deletes soft-deleted rows for good.
   * @example Posts.purge({ before: new Date('2026-01-01') })
   */
  purge(options?: { readonly before: Date | string }): WriteOf<F, M, Many>;

  /**
   * For a versioned model: the rows as they were at that time, with all that they lead to.
   * @example Pets.asOf('2026-01-31T09:30:00Z').findById(1).get()
   */
  asOf(time: Date | string): Query<F, M, Many>;
  /** For a versioned model: each version that meets the conditions so far, newest first. */
  history(): Collection<Version & { row: Shaped<F, M | { total: true }, false> }>;
  /** For a versioned model: deletes the versions that had ended by that time, and counts them. */
  pruneHistory(before: Date | string): Promise<number>;
}

/** At most one row. */
export interface RowQuery<in out F, in out M = never> extends Operators<F, M, false> {
  /**
   * Gives the row the values of an earlier version. A deleted row is inserted again.
   * @example Pets.findById(1).restoreVersion(2)
   */
  restoreVersion(version: number): Write<Result<F, M>, 'maybe'>;
  /** The row, or null. Await it, or observe it. */
  get(): Read<Result<F, M> | Missing<M>>;
  /** @example await Users.findById(1).file('avatar').write(bytes, { type: 'image/png' }) */
  file(field: Name<F>): RowFile;
}

type Key<F> = readonly [ValueName<F>, ...ValueName<F>[]];
type KeyArguments<F> = Key<F> | readonly [...Key<F>, KeyOptions];
type KeyFields<A> = A extends readonly [...infer Fields, infer Last]
  ? Last extends string
    ? [...Fields, Last]
    : Fields
  : never;

export interface CollectionMethods<in out F, in out M> extends Operators<F, M, true> {
  primaryKey<const A extends KeyArguments<F>>(...fields: A): Collection<F, M | KeyFact<KeyFields<A>, true>>;
  uniqueIndexBy<const A extends KeyArguments<F>>(...fields: A): Collection<F, M | KeyFact<KeyFields<A>, true>>;
  indexBy<const A extends KeyArguments<F>>(...fields: A): Collection<F, M | KeyFact<KeyFields<A>, false>>;
  /** @example persist<Pet>().foreignKey('ownerId', to<User>('id'), { onDelete: 'cascade' }) */
  foreignKey<const A extends ValueName<F> | Key<F>>(
    fields: A,
    target: Target,
    options?: ForeignKeyOptions,
  ): Collection<F, M | KeyFact<A extends string ? [A] : KeyFields<A>, false>>;
  /**
   * Gives the API an association to the row that these fields refer to. The database gets no constraint.
   * @example persist<Pet>().belongsTo('stats', 'breed', to<BreedStats>('breed'))
   */
  belongsTo(name: string, fields: ValueName<F> | Key<F>, target: Target): Collection<F, M>;
  /** The same, to the row that refers to these fields. */
  hasOne(name: string, fields: ValueName<F> | Key<F>, target: Target): Collection<F, M>;
  /** The same, to the rows that refer to these fields. */
  hasMany(name: string, fields: ValueName<F> | Key<F>, target: Target): Collection<F, M>;
  /** A CHECK constraint, in SQL. */
  check(name: string, sql: string): Collection<F, M>;
  /** @example persist<User>().defaults({ age: 0, createdAt: sql`now()` }) */
  defaults<K extends Name<F>>(values: { [P in K]: F[P] | Sql }): Collection<F, M | { optional: K }>;
  /** Keeps every version of each row, whoever writes it. */
  versioned(): Collection<F, M>;
  /**
   * Checks each write's values, whichever front end it comes through.
   * @example persist<User>().validate({ email: { normalize: 'lowercase', format: 'email' }, age: { min: 0 } })
   */
  validate(validators: Validators<F>): Collection<F, M>;
  /** @example persist<Post>().primaryKey('id').hooks({ beforeCreate: (post) => ({ slug: slugOf(post.title) }) }) */
  hooks(hooks: Hooks<Flat<F>, Partial<F>>): Collection<F, M>;
  /** Has Scribe fill `createdAt`, `createdBy`, `updatedAt` and `updatedBy`, or the fields that are named for them. */
  audit<K extends Name<F> = Name<F> & keyof Audit>(fields?: Audit<K>): Collection<F, M | { generated: K }>;
  /** Makes a delete set this field, `deletedAt` by default, and hides the rows that have it set. */
  softDelete<K extends Name<F> = Name<F> & 'deletedAt'>(field?: K): Collection<F, M | { generated: K }>;
  /** Makes each row an account that signs in with a password. The hash leaves the collection. */
  passwordAccounts<H extends ValueName<F>>(
    options: AccountOptions<ValueName<F>, H>,
  ): Collection<Flat<Omit<F, H>>, M | { accounts: true }>;

  /** @example Users.filter((user) => user.age >= 18) */
  filter(condition: Callback<Row<F, M>>): Collection<F, M>;
  /**
   * Filters without a callback, and so without the compile step.
   * @example Users.where({ age: { _gte: 18 } })
   */
  where(filter: Filter<F> | Sql): Collection<F, M>;
  /** The first row that meets the condition, or without one the first of all. */
  find(condition?: Callback<Row<F, M>>): RowQuery<F, M>;
  /** `list` returns 20 rows unless this is called. `null` lifts the limit. */
  limit(count: number | null, offset?: number): Collection<F, M>;
  /** @example Users.orderBy([{ field: 'age', direction: 'DESC' }, 'name']) */
  orderBy(
    order: ValueName<F> | Order<ValueName<F>> | readonly (ValueName<F> | Order<ValueName<F>>)[],
  ): Collection<F, M>;
  /** Keeps the first row, in the collection's order, for each combination of these fields. */
  distinctOn(...fields: Key<F>): Collection<F, M>;
  /** Makes one row of all. Add aggregates with `extend`. */
  groupAll(): RowQuery<object, { members: F } | { total: true }>;
  /** Makes one row for each combination of these fields. Add aggregates with `extend`. */
  groupBy<K extends ValueName<F>>(
    ...fields: [K, ...K[]]
  ): Collection<Flat<Pick<F, K>>, { members: Omit<F, K> } | { private: Fact<M, 'private'> & K }>;
  /** Lets `set` and `remove` reach every row of the table, which they otherwise refuse to do. */
  all(): Collection<F, M>;

  /** Inside a callback: whether any row meets the condition, or without one whether there is a row. */
  some(condition?: Callback<Row<F, M>>): boolean;
  /** Inside a callback: whether every row meets the condition. */
  every(condition: Callback<Row<F, M>>): boolean;
  /** Inside a callback: the number of rows. Elsewhere, use `count()`. */
  readonly length: number;

  /** The rows: the first 20, unless `limit` says otherwise. Await them, or observe them. */
  list(): Read<Result<F, M>[]>;
  count(): Read<number>;
  /** What `list` gives, and how many rows there are without the limit and offset. */
  page(): Read<{ rows: Result<F, M>[]; total: number }>;
  /** `for await` gives every row, not just the first 20, through a cursor. */
  [Symbol.asyncIterator](): AsyncIterator<Result<F, M>>;
  /** The same rows in lists: of `size`, or by default of as many as suit their width. */
  batches(size?: number): AsyncIterableIterator<Result<F, M>[]>;

  append(row: NewRow<F, M>): Write<Result<F, M>, 'one'>;
  append(rows: readonly NewRow<F, M>[]): Write<Result<F, M>, 'many'>;
  /** Adds the row, or updates the one that has its unique key. */
  upsert(row: NewRow<F, M>, options?: UpsertOptions<ValueName<F>>): Write<Result<F, M>, 'maybe'>;
  upsert(rows: readonly NewRow<F, M>[], options?: UpsertOptions<ValueName<F>>): Write<Result<F, M>, 'many'>;
}

type Suffix<K> = K extends [infer First extends string, ...infer Rest]
  ? `${Capitalize<First>}${Rest extends [] ? '' : `And${Suffix<Rest>}`}`
  : never;

/** A condition that is always true makes the checker work out the name once, and not at each later operator. */
type KeyFact<Fields, Unique> = Suffix<Fields> extends infer Key ? { key: Key; fields: Fields; unique: Unique } : never;

type KeyName<F, M> = M extends { key: string; fields: (keyof F)[] } ? M['key'] : never;
type KeyNamed<M, Key> = Extract<M, { key: Key }>;
type Values<F, Fields> = Extract<{ [I in keyof Fields]: F[Fields[I] & keyof F] | null }, unknown[]>;
type By<F, Key, Result> = (...values: Values<F, Fact<Key, 'fields'>>) => Result;
type With<F, M, Key> = Query<
  F,
  M | { private: Fact<Key, 'fields'>[number & keyof Fact<Key, 'fields'>] },
  true extends Fact<Key, 'unique'> ? false : true
>;

type LookUp<F, M, Method> = Method extends `findBy${infer Key}`
  ? By<F, KeyNamed<M, Key>, RowQuery<F, M>>
  : Method extends `filterBy${infer Key}`
    ? By<F, KeyNamed<M, Key>, Collection<F, M>>
    : Method extends `with${infer Key}`
      ? By<F, KeyNamed<M, Key>, With<F, M, KeyNamed<M, Key>>>
      : never;

/** `findByX`, `filterByX` and `withX` for each key and index. Only the ones that are called cost the checker time. */
type LookUps<F, M> = { [Method in `${'findBy' | 'filterBy' | 'with'}${KeyName<F, M>}`]: LookUp<F, M, Method> };
