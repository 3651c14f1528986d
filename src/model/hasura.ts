// The words that Hasura's metadata and the `hasura` option of `defineApi` share.
export const READ_ROOTS = ['select', 'select_by_pk', 'select_aggregate', 'select_stream'] as const;

export const ROOTS = [
  ...READ_ROOTS,
  'insert',
  'insert_one',
  'update',
  'update_by_pk',
  'update_many',
  'delete',
  'delete_by_pk',
] as const;

/** By a model's key, and then by role. */
type Offered = Readonly<Record<string, Readonly<Record<string, readonly (typeof READ_ROOTS)[number][]>>>>;

export interface HasuraOptions {
  /** The role of a caller with no credentials. Without it, such a caller is refused. */
  readonly unauthorizedRole?: string;
  /** The claim of a token that holds its `x-hasura-*` claims. It is `https://hasura.io/jwt/claims` by default. */
  readonly claimsNamespace?: string;
  /** Writes `bigint`, `numeric` and `float8` as strings. */
  readonly stringifyNumericTypes?: boolean;
  /** Other names for root fields, by the key of a model or of a root function. */
  readonly customRootFields?: Readonly<Record<string, Readonly<Partial<Record<(typeof ROOTS)[number], string>>>>>;
  /** A role that is listed for a model gets only these queries of it. */
  readonly queryRootFields?: Offered;
  /** The same for subscriptions. */
  readonly subscriptionRootFields?: Offered;
}

/** Hasura's camel case, which changes only the letters that start a word: `api_URL` is `apiURL`. */
export function hasuraCamelCase(name: string): string {
  return name.replace(/(?<=[^_])_+(.)/g, (_, letter: string) => letter.toUpperCase());
}
