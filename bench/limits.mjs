// How soon `scribe serve`, with a 256 MB heap, refuses input past each limit, and whether a wrong name shows in a sign-in's time.
// node bench/limits.mjs [--database-url URL]
import assert from 'node:assert/strict';
import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { parseArgs } from 'node:util';
import { OVERSIZED } from '../tests/support/oversized.mjs';
import { ADMIN_HEADERS, quantile, withScratch } from './scratch.mjs';

const { values } = parseArgs({ options: { 'database-url': { type: 'string' } } });
const ROUNDS = 7;
const SCHEMA = `
import { defineApi, integer, persist, serial, text, to } from 'scribeql';

const Authors = persist('Author', { id: serial(), name: text(), hash: text(), mentorId: integer().nullable() })
  .primaryKey('id')
  .uniqueIndexBy('name')
  .foreignKey('mentorId', to('Author', 'id'))
  .passwordAccounts({ name: 'name', hash: 'hash' });
const Books = persist('Book', { id: serial(), authorId: integer() }).primaryKey('id').foreignKey('authorId', to('Author', 'id'));

export default defineApi({ models: { authors: Authors, books: Books }, jwt: { secret: '${'s'.repeat(32)}' } });
`;

await withScratch({ serverUrl: values['database-url'], maxSeconds: 180 }, async ({ project, scribe, serve }) => {
  mkdirSync(join(project, 'schema'));
  writeFileSync(join(project, 'schema/index.ts'), SCHEMA);
  for (const command of ['push', 'build']) await scribe(command);
  const { url } = await serve(['--max-old-space-size=256']);
  const timed = async (request) => {
    const body = Buffer.from(typeof request === 'string' ? request : JSON.stringify(request));
    const start = performance.now();
    const response = await fetch(url, {
      method: 'POST',
      headers: { 'content-type': 'application/json', ...ADMIN_HEADERS },
      body,
    });
    return { ...(await response.json()).errors?.[0].extensions, ms: performance.now() - start };
  };

  const table = [];
  for (const [limit, request] of OVERSIZED) {
    const times = [];
    for (let round = 0; round < ROUNDS; round++) {
      // Each round's text is new, so that no cache answers it.
      const reply = await timed(request.query ? { ...request, query: request.query + ' '.repeat(round) } : request);
      assert.equal(reply.limit, limit);
      times.push(reply.ms);
    }
    table.push({ limit, 'median ms': Math.round(quantile(times, 0.5)), 'slowest ms': Math.round(Math.max(...times)) });
  }
  console.table(table);

  const [known, unknown] = [[], []];
  const attempt = (field, name, password) =>
    timed({ query: `mutation { ${field}(name: "${name}", password: "${password}") { role } }` });
  for (let round = 0; round < 25; round++) {
    await attempt('signUp', `known${round}`, 'the right password');
    for (const [name, times] of [
      ['known', known],
      ['unknown', unknown],
    ]) {
      const reply = await attempt('signIn', name + round, 'a wrong password');
      assert.equal(reply.code, 'UNAUTHENTICATED');
      times.push(reply.ms);
    }
  }
  console.log(
    `Sign-in time, unknown name ÷ wrong password: ${(quantile(unknown, 0.5) / quantile(known, 0.5)).toFixed(2)}`,
  );
});
