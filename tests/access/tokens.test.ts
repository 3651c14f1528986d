import { once } from 'node:events';
import { createServer } from 'node:http';
import { exportJWK, exportSPKI, generateKeyPair, SignJWT, UnsecuredJWT } from 'jose';
import { describe, expect, onTestFinished, test } from 'vitest';
import { defineApi, persist, session, text } from '../../src/index.js';
import { JWT_SECRET, serverForTest, useServer } from '../support/server.js';

const Notes = persist('Note', { owner: text() }).access({
  user: { read: { where: { owner: { _eq: session('userId') } } } },
  anonymous: { read: { where: { owner: { _eq: 'everyone' } } } },
});
const models = { notes: Notes };
const server = useServer(defineApi({ models }), { after: `INSERT INTO "Note" VALUES ('everyone'), ('ann'), ('7')` });
const serve = (definition: object, options = {}) =>
  serverForTest(defineApi({ models, ...definition }), { on: server.db, ...options });

const now = () => Math.floor(Date.now() / 1000);
const sign = (claims: object, key: unknown = Buffer.from(JWT_SECRET), alg = 'HS256') =>
  new SignJWT({ role: 'user', sub: 'ann', ...claims }).setProtectedHeader({ alg }).sign(key);
const bearer = (token: string) => ({ authorization: `Bearer ${token}` });

/** Whose note the caller sees, or the status that refuses it. */
async function seen(on: typeof server, headers: object) {
  const response = await on.post({ query: '{ notes { owner } }' }, headers);
  return response.ok ? (await response.json()).data.notes.map(({ owner }) => owner).join() : response.status;
}

test('a token gives its role and subject, and no token is anonymous', async () => {
  expect([await seen(server, bearer(await sign({}))), await seen(server, {})]).toEqual(['ann', 'everyone']);
});

test.each([
  ['forged', () => sign({}, Buffer.from('x'.repeat(40)))],
  ['expired', () => sign({ exp: now() - 1 })],
  ['not yet valid', () => sign({ nbf: now() + 600 })],
  ['unsigned', () => new UnsecuredJWT({ role: 'user', sub: 'ann' }).encode()],
  ['of another algorithm', () => sign({}, Buffer.from(JWT_SECRET), 'HS512')],
  ['without a role', () => sign({ role: undefined })],
  ['empty', () => ''],
  ['garbage', () => 'a.b.c'],
])('a token that is %s is refused, never taken for anonymous or in development for the admin', async (_, make) => {
  const headers = bearer(await make());
  expect([await seen(server, headers), await seen(await serve({}, { development: true }), headers)]).toEqual([
    401, 401,
  ]);
});

test('only the admin can act as another role or user', async () => {
  const headers = bearer(await sign({}));
  expect(await seen(server, { ...headers, 'x-scribe-role': 'admin' })).toBe(403);
  expect(await seen(server, { 'x-scribe-role': 'user', 'x-scribe-user-id': 'ann' })).toBe(403);
  expect(await seen(server, { ...headers, 'x-scribe-role': 'user', 'x-scribe-user-id': '7' })).toBe('ann');
});

test('the issuer and audience are checked', async () => {
  const strict = await serve({ jwt: { issuer: 'us', audience: 'api' } });
  const claims = [{ iss: 'us', aud: 'api' }, { iss: 'them', aud: 'api' }, { iss: 'us' }];
  expect(await Promise.all(claims.map(async (each) => seen(strict, bearer(await sign(each)))))).toEqual([
    'ann',
    401,
    401,
  ]);
});

describe('asymmetric keys', async () => {
  const [{ publicKey, privateKey }, other] = await Promise.all([generateKeyPair('ES256'), generateKeyPair('ES256')]);

  test('a public key verifies, and cannot be used as a shared secret', async () => {
    const pem = await exportSPKI(publicKey);
    const keyed = await serve({ jwt: { publicKey: pem } }, { settings: { jwt: {} } });
    const tokens = await Promise.all([
      sign({}, privateKey, 'ES256'),
      sign({}, other.privateKey, 'ES256'),
      sign({}, Buffer.from(pem)),
    ]);
    expect(await Promise.all(tokens.map((token) => seen(keyed, bearer(token))))).toEqual(['ann', 401, 401]);
  });

  test("a provider's keys are fetched, and its claims mapped", async () => {
    const keys = JSON.stringify({ keys: [await exportJWK(publicKey)] });
    const provider = createServer((_, response) => response.end(keys)).listen(0, '127.0.0.1');
    await once(provider, 'listening');
    onTestFinished(() => void provider.close());
    const jwksUrl = `http://127.0.0.1:${provider.address().port}/keys`;
    const mapped = await serve({
      jwt: { jwksUrl, session: (claims) => ({ role: claims.app.tier, userId: claims.app.id }) },
    });
    expect(
      await seen(mapped, bearer(await sign({ role: 'admin', app: { tier: 'user', id: 7 } }, privateKey, 'ES256'))),
    ).toBe('7');
    expect(await seen(mapped, bearer(await sign({}, privateKey, 'ES256')))).toBe(401);
  });
});

test("a user's own authenticate replaces tokens, and gets no cookie from another site's socket", async () => {
  const authenticate = async ({ headers: { cookie } }) => {
    if (cookie === 'bad') throw new Error('no');
    return cookie && { role: 'user', userId: cookie };
  };
  const own = await serve({ authenticate });
  expect([await seen(own, { cookie: 'ann' }), await seen(own, {}), await seen(own, { cookie: 'bad' })]).toEqual([
    'ann',
    'everyone',
    401,
  ]);

  const { default: WebSocket } = await import('ws');
  const from = async (origin: string) => {
    const webSocketImpl = class extends WebSocket {
      constructor(url, protocol) {
        super(url, protocol, { headers: { origin, cookie: 'ann' } });
      }
    };
    return (await own.socket({}, { webSocketImpl }).iterate({ query: '{ notes { owner } }' }).next()).value.data
      .notes[0].owner;
  };
  expect([await from(new URL(own.url).origin), await from('https://elsewhere.example')]).toEqual(['ann', 'everyone']);
});

test("a socket's parameters cannot pass for a header that a proxy sets", async () => {
  const authenticate = ({ headers, connectionParams }) => ({
    role: 'user',
    userId: headers['x-proxy-user'] ?? connectionParams.headers.key,
  });
  const results = (await serve({ authenticate }))
    .socket({ 'x-proxy-user': 'ann', key: '7' })
    .iterate({ query: '{ notes { owner } }' });
  expect((await results.next()).value.data.notes).toEqual([{ owner: '7' }]);
});

test('when a token expires, its socket closes, its event stream ends, and it is no longer remembered', async () => {
  const headers = bearer(await sign({ exp: now() + 3 }));
  const query = 'subscription { notes { owner } }';
  const events = server.post({ query }, { ...headers, accept: 'text/event-stream' });
  const results = server.socket(headers).iterate({ query });
  expect((await results.next()).value).toEqual({ data: { notes: [{ owner: 'ann' }] } });
  await expect(results.next()).rejects.toMatchObject({ code: 4403, reason: 'The token has expired.' });
  expect(await (await events).text()).toMatch(/"ann".*event: complete/s);
  await expect.poll(() => seen(server, headers)).toBe(401);
});

test.each([
  [{ adminSecret: 'short' }, 'SCRIBE_ADMIN_SECRET must be at least 16'],
  [{ jwt: { secret: 'short' } }, 'SCRIBE_JWT_SECRET must be at least 32'],
  [{ jwt: { publicKey: 'nonsense' } }, 'SCRIBE_JWT_PUBLIC_KEY'],
])('%j is refused at start-up', async (settings, message) => {
  await expect(serve({}, { settings })).rejects.toThrow(message);
});
