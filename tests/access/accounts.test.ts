import { inspect } from 'node:util';
import { hashSync } from 'bcryptjs';
import { printSchema } from 'graphql';
import { defineApi, persist, type Serial } from 'scribeql';
import { expect, test } from 'vitest';
import { schemaOf, serverForTest, useServer } from '../support/server.js';

type Account = { id: Serial; email: string; name: string; digest: string | null; role: string; deleted: boolean };

const Declared = persist<Account>()
  .primaryKey('id')
  .uniqueIndexBy('email')
  .check('named', `name <> ''`)
  .defaults({ role: 'user', deleted: false });
const Accounts = Declared.passwordAccounts({ name: 'email', hash: 'digest', role: { field: 'role' }, signUp: ['name'] })
  .filter((account) => !account.deleted)
  .onRemove((accounts) => accounts.set({ deleted: true }))
  .access({
    user: {
      read: { where: (account, me) => account.id === me.userId },
      update: { where: (account, me) => account.id === me.userId },
    },
  });

const api = defineApi({ models: { accounts: Accounts } });
const server = useServer(api);

const PASSWORD = 'a long enough password';
const SIGN_IN =
  'mutation ($email: String!, $password: String!) { signIn(email: $email, password: $password) { token role } }';
const signUp = async (email: string) =>
  (
    await server.data(
      `mutation { signUp(email: "${email}", name: "n", password: "${PASSWORD}") { token userId expiresAt } }`,
      {},
      {},
    )
  ).signUp;
const signIn = (email: string, password = PASSWORD) => server.run(SIGN_IN, { email, password }, {});
const storedHash = async (email: string) =>
  (await server.sql('SELECT digest FROM "Account" WHERE email = $1', [email]))[0].digest;

test('signing up, signing in and changing a password each give a token that works', async () => {
  const { token, userId } = await signUp('a@example.com');
  const headers = { authorization: `Bearer ${token}` };
  expect(await server.data('{ accounts { id email } }', {}, headers)).toEqual({
    accounts: [{ id: Number(userId), email: 'a@example.com' }],
  });
  expect(await storedHash('a@example.com')).toMatch(/^\$argon2id\$/);

  const change = (current: string) =>
    server.run(
      `mutation { changePassword(currentPassword: "${current}", newPassword: "another password") { token } }`,
      {},
      headers,
    );
  expect((await change('a wrong guess')).errors[0].extensions.code).toBe('UNAUTHENTICATED');
  expect((await change(PASSWORD)).errors).toBeUndefined();
  expect((await signIn('a@example.com')).data).toBeNull();
  expect((await signIn('a@example.com', 'another password')).data.signIn.role).toBe('user');
});

test('the typed API does the same', async () => {
  const account = await Accounts.signUp({ email: 'b@example.com', name: 'Bo' }, PASSWORD);
  expect(account).toEqual({ id: expect.any(Number), email: 'b@example.com', name: 'Bo', role: 'user', deleted: false });
  expect(await Accounts.signIn('b@example.com', 'a wrong guess')).toBeNull();
  expect(await Accounts.changePassword('b@example.com', PASSWORD, 'another password')).toEqual(account);
  expect(await Accounts.signIn('b@example.com', 'another password')).toEqual(account);
  await expect(Accounts.signUp({ email: 'c@example.com', name: 'Cy' }, 'short')).rejects.toThrow(
    'password must be from 8',
  );
});

test('an unknown name, a wrong password, no password and a removed account all get one answer', async () => {
  await signUp('gone@example.com');
  await signUp('here@example.com');
  await Accounts.findByEmail('gone@example.com').remove();
  await Accounts.append({ email: 'invited@example.com', name: 'n' });
  const wrong = await signIn('here@example.com', 'a wrong guess');
  expect(wrong.errors[0].extensions.code).toBe('UNAUTHENTICATED');
  for (const name of ['nobody', 'gone', 'invited']) expect(await signIn(`${name}@example.com`)).toEqual(wrong);
});

test('a bcrypt hash is verified, and then replaced', async () => {
  await server.sql(`INSERT INTO "Account" (email, name, digest) VALUES ('old@example.com', 'n', $1)`, [
    hashSync(PASSWORD, 4),
  ]);
  expect((await signIn('old@example.com', 'a wrong guess')).data).toBeNull();
  expect((await signIn('old@example.com')).errors).toBeUndefined();
  expect(await storedHash('old@example.com')).toMatch(/^\$argon2id\$/);
});

test('attempts on one name are throttled, also side by side, and the right password does not get through', async () => {
  await signUp('busy@example.com');
  const results = await Promise.all(
    Array.from({ length: 14 }, (_, index) =>
      signIn(index % 2 ? 'busy@example.com' : 'BUSY@example.com', 'a wrong guess'),
    ),
  );
  expect(results.filter(({ errors }) => errors[0].extensions.code === 'LIMIT_EXCEEDED')).toHaveLength(4);
  expect((await signIn('busy@example.com')).errors[0].extensions.code).toBe('LIMIT_EXCEEDED');
});

test('an operation checks only one password', async () => {
  await signUp('twice@example.com');
  const field = `signIn(email: "twice@example.com", password: "${PASSWORD}") { role }`;
  expect(await server.error(`mutation { a: ${field} b: ${field} }`, {}, {})).toMatchObject({ code: 'LIMIT_EXCEEDED' });
});

test('the hash is in no schema, query or error, even for the admin in development', async () => {
  expect(printSchema(schemaOf(api))).not.toContain('digest');
  expect(() => Accounts.where({ digest: { _like: '$%' } })).toThrow('digest is not a field');
  expect(() => Accounts.orderBy('digest')).toThrow('digest');

  await signUp('d@example.com');
  const dev = await serverForTest(api, { on: server.db, development: true });
  const { detail } = await dev.error(
    'mutation { updateAccounts(where: { email: { _eq: "d@example.com" } }, _set: { name: "" }) { affectedRows } }',
  );
  expect(detail).toContain('d@example.com');
  expect(
    detail +
      inspect(
        await Accounts.findByEmail('d@example.com')
          .set({ name: '' })
          .then(null, (error) => error),
        { depth: 9 },
      ),
  ).not.toContain('argon2');
});

test('a rule that lists no fields does not let an account choose its role', () => {
  expect(Object.keys(schemaOf(api, 'user').getType('AccountSetInput').getFields())).toEqual([
    'id',
    'email',
    'name',
    'deleted',
  ]);
});

test.each([
  [{ name: 'name', hash: 'digest' }, 'name must be unique'],
  [{ name: 'email', hash: 'deleted' }, 'deleted must be a text field'],
  [{ name: 'email', hash: 'digest' }, 'signing up gives no value for name'],
  [{ name: 'email', hash: 'digest', role: { field: 'role' }, signUp: ['name', 'role'] }, 'cannot choose its role'],
])('%j is refused', (options, message) => expect(() => Declared.passwordAccounts(options)).toThrow(message));

test('accounts need a secret to sign their tokens', async () => {
  await expect(serverForTest(api, { on: server.db, settings: { jwt: {} } })).rejects.toThrow('SCRIBE_JWT_SECRET');
});
