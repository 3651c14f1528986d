// Password accounts. Only this file reads or writes the hash, which is in no relation's fields.
import type { Ambient } from '../db/ambient.js';
import { TEXT, unbounded } from '../model/column-type.js';
import { invalidModel, ScribeError } from '../model/errors.js';
import { type Accounts, type Column, findColumn } from '../model/table.js';
import { planChange } from '../pipeline/change.js';
import { planRead, runRead } from '../pipeline/read.js';
import { cast, columnOf, equals, fixedText, parameter } from '../query/expr.js';
import { filter, firstRow, type Relation, refresh } from '../query/relation.js';
import { ADMIN } from '../query/roles/role.js';
import { type Assignments, Encoded, type Expr, NO_BINDINGS, type Output } from '../query/tree.js';
import { assertGoodPassword, hashPassword, isBcrypt, verifyPassword } from './passwords.js';
import { type Session, unauthenticated } from './session.js';
import { Throttle } from './throttle.js';

const WINDOW_MS = 5 * 60_000;
const byName = new Throttle(10, WINDOW_MS);
/** Successes count here too, because each takes a slow hash and a connection. */
const everyAttempt = new Throttle(30, WINDOW_MS);
const byAddress = new Throttle(100, WINDOW_MS);

export interface Attempt {
  readonly relation: Relation;
  readonly ambient: Ambient;
  /** The caller's network address, if it has one. */
  readonly address?: string;
}

/** Whose account: by the name that it signs in with, or by its key. */
export type AccountId = { readonly name: unknown } | { readonly userId: unknown };

export interface Account extends Session {
  readonly userId: string;
}

export async function signUp(
  { relation, ambient, address }: Attempt,
  values: Assignments,
  password: unknown,
): Promise<Account> {
  assertGoodPassword(password, 'password');
  if (address !== undefined && !byAddress.take(address)) throw tooManyAttempts();
  const { hash } = columnsOf(relation);
  const row = new Map(values).set(hash, parameter(await hashPassword(password), hash.type, 'password'));
  const change = { kind: 'insert', relation, rows: [{ values: row, nested: [] }], confined: true } as const;
  const plan = planChange(change, (written) => accountOutput(written), ADMIN);
  return toAccount(JSON.parse(await plan.run(ambient, NO_BINDINGS)));
}

/** Only rows of the relation can sign in, so one that its filter hides, such as a soft-deleted one, cannot. */
export async function signIn(attempt: Attempt, id: AccountId, password: unknown): Promise<Account> {
  const { relation, ambient, address } = attempt;
  const { name, key } = columnsOf(relation);
  const [column, value] = 'name' in id ? [name, normalized(name, id.name)] : [key, id.userId];
  const throttled = `${relation.base.table.model} ${column.field} ${String(value).slice(0, 320).toLowerCase()}`;
  // Counted before the slow check, so that attempts made side by side all count.
  if ((address !== undefined && !byAddress.take(address)) || !byName.take(throttled) || !everyAttempt.take(throttled))
    throw tooManyAttempts();

  const rows = where(relation, column, parameter(value, unbounded(column.type), column.field));
  const found: Stored | null = JSON.parse(
    await runRead(planRead(accountOutput(rows), ADMIN), ambient.executor, NO_BINDINGS),
  );
  const matches = await verifyPassword(found?.hash, String(password));
  if (!found || !matches) throw unauthenticated(`The ${name.field} or password is wrong.`);

  byName.forget(throttled);
  if (address !== undefined) byAddress.take(address, -1);
  if (found.hash && isBcrypt(found.hash)) await storePassword(attempt, found.userId, String(password));
  return toAccount(found);
}

/** The name was normalised when it was stored. */
function normalized({ validation }: Column, name: unknown): unknown {
  return validation && typeof name === 'string' ? validation.normalize(name) : name;
}

export async function changePassword(
  attempt: Attempt,
  id: AccountId,
  current: unknown,
  next: unknown,
): Promise<Account> {
  assertGoodPassword(next, 'newPassword');
  const account = await signIn(attempt, id, current);
  await storePassword(attempt, account.userId, next);
  return account;
}

/** The account's row in the relation. */
export function rowOfAccount(relation: Relation, { userId }: Pick<Account, 'userId'>): Relation {
  const { key } = columnsOf(relation);
  return where(relation, key, parameter(new Encoded(userId), key.type, key.field));
}

async function storePassword({ relation, ambient }: Attempt, userId: string, password: string): Promise<void> {
  const { hash } = columnsOf(relation);
  const set = new Map([[hash, parameter(await hashPassword(password), hash.type, 'password')]]);
  const change = { kind: 'update', relation: rowOfAccount(relation, { userId }), set, nested: [] } as const;
  await planChange(change, () => ({ kind: 'literal', value: null }), ADMIN).run(ambient, NO_BINDINGS);
}

interface Stored {
  readonly userId: string;
  readonly role: string | null;
  readonly hash: string | null;
}

function toAccount({ userId, role }: Stored): Account {
  if (!role) throw new ScribeError('FORBIDDEN', 'The account has no role.');
  return { userId, role };
}

function accountOutput(relation: Relation): Output {
  const { key, hash, role, accounts } = columnsOf(relation);
  const text = (column: Column): Output => ({ kind: 'value', expr: cast(columnOf(relation.base.row, column), TEXT) });
  const entries: [keyof Stored, Output][] = [
    ['userId', text(key)],
    ['role', role ? text(role) : { kind: 'value', expr: fixedText(accounts.role) }],
    ['hash', text(hash)],
  ];
  return { kind: 'one', query: firstRow(relation), item: { kind: 'object', entries } };
}

function where(relation: Relation, column: Column, value: Expr): Relation {
  const rows = refresh(relation);
  return filter(rows, equals(columnOf(rows.base.row, column), value));
}

function columnsOf({ base: { table }, shape }: Relation): {
  accounts: Accounts;
  key: Column;
  name: Column;
  hash: Column;
  role?: Column;
} {
  const { accounts, primaryKey } = table;
  const [key, name, hash, role] = [primaryKey?.fields[0], accounts?.name, accounts?.hash, accounts?.roleField].map(
    (field) => findColumn(table, field ?? ''),
  );
  if (accounts && key && name && hash && shape === 'rows') return { accounts, key, name, hash, role };
  throw invalidModel(table.model, 'it has no password accounts', 'Declare them with passwordAccounts().');
}

function tooManyAttempts(): ScribeError {
  return new ScribeError('LIMIT_EXCEEDED', 'There have been too many attempts.', {
    hint: 'Wait five minutes.',
    details: { limit: 'attempts' },
  });
}
