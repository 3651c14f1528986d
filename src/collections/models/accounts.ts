// `.passwordAccounts(…)`, and signing up and in through the typed API.
import { type Account, type Attempt, changePassword, rowOfAccount, signIn, signUp } from '../../auth/accounts.js';
import { currentAmbient } from '../../db/current.js';
import { familyOf } from '../../model/column-type.js';
import { invalidModel, ScribeError } from '../../model/errors.js';
import { findColumn, isUnique, type Table } from '../../model/table.js';
import { decoderFor } from '../../pipeline/decode.js';
import { planRead, runRead } from '../../pipeline/read.js';
import type { Relation } from '../../query/relation.js';
import { ADMIN } from '../../query/roles/role.js';
import { NO_BINDINGS } from '../../query/tree.js';
import { insertOf } from '../running/changes.js';
import { oneOutput } from '../running/outputs.js';
import type { NewRow, Result } from '../shapes.js';

export interface AccountOptions<Field extends string, Hash extends string> {
  /** The unique field that an account signs in with, such as its email address. */
  readonly name: Field;
  /** The text field that holds the password's hash. It leaves the collection, so that nothing can read it. */
  readonly hash: Hash;
  /** Every account's role, `user` by default, or the field that holds each one's own. */
  readonly role?: string | { readonly field: Field };
  /** The fields besides `name` that the `signUp` mutation takes, or `false` for no such mutation. */
  readonly signUp?: readonly Field[] | false;
  /** How long a token lasts. It is a day by default. */
  readonly tokenSeconds?: number;
}

/** What a collection with password accounts can do. None of it is subject to access rules. */
export interface AccountMethods<F, M> {
  signUp(row: NewRow<F, M>, password: string): Promise<Result<F, M>>;
  /** The account, or null if the name or the password is wrong. */
  signIn(name: string, password: string): Promise<Result<F, M> | null>;
  /** The account, or null if the name or the current password is wrong. */
  changePassword(name: string, currentPassword: string, newPassword: string): Promise<Result<F, M> | null>;
}

export function withAccounts(table: Table, options: AccountOptions<string, string>): Table {
  const { name, hash, role = 'user', signUp: asked = [], tokenSeconds = 86_400 } = options;
  const refuse = (problem: string, hint?: string): ScribeError =>
    invalidModel(`${table.model}.passwordAccounts`, problem, hint);
  const roleField = typeof role === 'string' ? undefined : role.field;
  const signUp = asked === false ? undefined : [...asked];
  const unknown = [name, hash, roleField ?? name, ...(signUp ?? [])].findIndex((field) => !findColumn(table, field));
  if (unknown >= 0) throw refuse(`there is no field ${[name, hash, roleField, ...(signUp ?? [])][unknown]}`);
  if (table.primaryKey?.fields.length !== 1)
    throw refuse('it needs a primary key of one field', 'Call primaryKey first.');
  if (!isUnique(table, [name])) throw refuse(`${name} must be unique`, `Call uniqueIndexBy('${name}') first.`);
  const hashType = findColumn(table, hash)?.type;
  if (!hashType || familyOf(hashType) !== 'text' || hash === name)
    throw refuse(`${hash} must be a text field of its own`);
  if (role === ADMIN.name) throw refuse('accounts cannot all be the admin');
  if (!(Number.isSafeInteger(tokenSeconds) && tokenSeconds > 0))
    throw refuse('tokenSeconds must be a whole number above 0');

  const chosen = signUp?.find((field) => field === hash || field === roleField);
  if (chosen) throw refuse(`a new account cannot choose its ${chosen}`);
  const lacking =
    signUp &&
    table.columns.find(
      ({ field, nullable, default: fallback }) => !nullable && !fallback && ![name, hash, ...signUp].includes(field),
    );
  if (lacking)
    throw refuse(`signing up gives no value for ${lacking.field}`, 'List it in signUp, or give it a default first.');
  return {
    ...table,
    accounts: { name, hash, role: typeof role === 'string' ? role : 'user', roleField, signUp, tokenSeconds },
  };
}

export function accountMethods(relation: Relation): AccountMethods<object, never> {
  const attempt: Attempt = { relation, ambient: currentAmbient() };
  const rowOf = async (account: Account): Promise<object> => {
    const output = oneOutput(rowOfAccount(relation, account));
    return decoderFor(output)(await runRead(planRead(output, ADMIN), attempt.ambient.executor, NO_BINDINGS)) as object;
  };
  const orNull = (error: unknown): null => {
    if (error instanceof ScribeError && error.code === 'UNAUTHENTICATED') return null;
    throw error;
  };
  return {
    signUp: async (row, password) => {
      const [given] = insertOf(relation, row).rows;
      if (!given || given.nested.length > 0)
        throw new ScribeError('INVALID_QUERY', 'signUp takes one row, without associations.');
      return rowOf(await signUp(attempt, given.values, password));
    },
    signIn: (name, password) => signIn(attempt, { name }, password).then(rowOf, orNull),
    changePassword: (name, current, next) => changePassword(attempt, { name }, current, next).then(rowOf, orNull),
  };
}
