// Code that runs around each row that a write reaches.

export interface HookContext {
  /** The caller's session, such as `role` and `userId`. It is absent outside a request. */
  readonly session?: Readonly<Record<string, unknown>>;
}

export type Committed<Row> =
  | { readonly operation: 'create' | 'delete' | 'purge'; readonly row: Row }
  | { readonly operation: 'update' | 'restore'; readonly row: Row; readonly old: Row };

// biome-ignore lint/suspicious/noConfusingVoidType: a hook that returns nothing has the type void
type Amendment<Changes> = Changes | void | PromiseLike<Changes | void>;

/** All but `afterCommit` run inside the write's transaction, so one that throws undoes the write. */
export interface Hooks<Row = Record<string, unknown>, Changes = Record<string, unknown>> {
  /** Gets the fields that were given. The fields that it returns are written too. */
  readonly beforeCreate?: (row: Partial<Row>, context: HookContext) => Amendment<Changes>;
  readonly afterCreate?: (row: Row, context: HookContext) => unknown;
  /** Gets the new values of the fields that are being set. The fields that it returns are written too. */
  readonly beforeUpdate?: (changes: Partial<Row>, context: HookContext & { readonly old: Row }) => Amendment<Changes>;
  readonly afterUpdate?: (row: Row, context: HookContext & { readonly old: Row }) => unknown;
  readonly beforeDelete?: (row: Row, context: HookContext) => unknown;
  readonly afterDelete?: (row: Row, context: HookContext) => unknown;
  /** Runs for each written row once the transaction has committed. Its failure is reported, and undoes nothing. */
  readonly afterCommit?: (change: Committed<Row>, context: HookContext) => unknown;
}

export const HOOK_NAMES = [
  'beforeCreate',
  'afterCreate',
  'beforeUpdate',
  'afterUpdate',
  'beforeDelete',
  'afterDelete',
  'afterCommit',
] as const satisfies readonly (keyof Hooks)[];
