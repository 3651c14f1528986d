import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { metadataOf, SQL } from '../hasura/shop.js';
import { createProject, runScribe, spawnScribe, urlOf } from '../support/cli.js';
import { createDatabase } from '../support/database.js';
import { ADMIN_SECRET, clientOf } from '../support/server.js';
import { typeErrors } from '../support/type-errors.js';

test('a Hasura project pulls to one that type-checks, changes no table, and is live', async () => {
  const db = await createDatabase();
  onTestFinished(db.drop);
  await db.database.query(SQL);
  const root = createProject({ 'metadata.json': JSON.stringify(metadataOf()) });
  const flags = ['--project', root, '--database-url', db.url];
  const pull = () => runScribe(['pull', '--hasura-metadata', join(root, 'metadata.json'), ...flags]);

  expect(await pull()).toMatchObject({ code: 0, stderr: expect.stringContaining('Not imported: the action pay.') });
  expect(await pull()).toMatchObject({ code: 0, stdout: 'schema/ is up to date.\n' });
  expect(typeErrors(root, 7)).toBe('');
  const { stdout } = await runScribe(['push', ...flags]);
  expect(stdout.split('\n').filter((line) => !/live-query triggers|change log|^$/.test(line))).toEqual([
    'Record what the models describe',
  ]);

  const env = { SCRIBE_ADMIN_SECRET: ADMIN_SECRET };
  const url = await urlOf(spawnScribe(['serve', '--host', '127.0.0.1', '--port', '0', ...flags], { env }));
  const headers = { 'x-hasura-admin-secret': ADMIN_SECRET, 'x-hasura-role': 'staff', 'x-hasura-user-id': '2' };
  const { subscribe } = clientOf(() => url.replace('/graphql', '/v1/graphql'));
  const next = subscribe('subscription { allOrders { id } }', {}, headers);
  expect(await next()).toEqual({ allOrders: [] });
  await db.database.query('UPDATE "user" SET is_staff = true');
  expect(await next()).toEqual({ allOrders: [{ id: 1 }, { id: 2 }] });
});

test('metadata that cannot be read ends with one message', async () => {
  const root = createProject();
  const { code, stderr } = await runScribe(['pull', '--project', root, '--hasura-metadata', join(root, 'gone.json')]);
  expect(code).toBe(1);
  expect(stderr.trim()).toMatch(/^.*There is no file .*gone\.json\.$/);
});
