import { appendFileSync, existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { pullModels } from '../../src/migrate/pull/pull.js';
import { toSources } from '../../src/migrate/pull/source.js';
import { writeSources } from '../../src/migrate/pull/write.js';
import { createProject, runScribe, spawnScribe } from '../support/cli.js';
import { typeErrors } from '../support/type-errors.js';
import { emptyDatabase } from './setup.js';

const LEGACY = readFileSync(join(import.meta.dirname, 'legacy.sql'), 'utf8');

async function serve(root: string, url: string) {
  const server = spawnScribe(['serve', '--project', root, '--host', '127.0.0.1', '--port', '0'], {
    env: { DATABASE_URL: url, SCRIBE_ADMIN_SECRET: 'a secret that is long enough' },
  });
  await expect.poll(() => server.output.stdout + server.output.stderr, { timeout: 30_000 }).toMatch(/./);
  const endpoint = /http:\S+graphql/.exec(server.output.stdout)?.[0] ?? expect.fail(server.output.stderr);
  return async (query: string) => {
    const headers = { 'content-type': 'application/json', 'x-scribe-admin-secret': 'a secret that is long enough' };
    const { data, errors } = await (
      await fetch(endpoint, { method: 'POST', headers, body: JSON.stringify({ query }) })
    ).json();
    expect(errors).toBeUndefined();
    return data;
  };
}

test('an awkward database pulls to models that type-check, change nothing in it, and serve it', async () => {
  const db = await emptyDatabase();
  await db.sql(LEGACY);
  const root = createProject();
  const scribe = (...args: string[]) => runScribe([...args, '--project', root, '--database-url', db.url]);

  expect(await scribe('pull')).toMatchObject({
    code: 0,
    stderr: expect.stringContaining('Named query query, with the type QueryRow.'),
  });
  expect(typeErrors(root, 10)).toBe('');
  const { stdout } = await scribe('push');
  expect(stdout.split('\n').filter((line) => !/live-query triggers|change log|^$/.test(line))).toEqual([
    'Record what the models describe',
  ]);
  expect(await scribe('push', '--dry-run')).toMatchObject({ code: 0, stdout: '' });

  const ask = await serve(root, db.url);
  const values = {
    email: 'Ann@example.com',
    codes: ['ab'],
    moreCodes: ['c'],
    pair: '(1,x)',
    span: 'empty',
    address: '10.0.0.0/8',
    bits: '1010',
    rank: 7,
  };
  const input = Object.entries(values).map(([field, value]) => `${field}: ${JSON.stringify(value)}`);
  const { insertPersonOne } = await ask(`mutation {
    insertPersonOne(object: { ${input}, roles: [u901au77e5], events: { data: [{ day: "2020-05-05" }] } }) {
      ${Object.keys(values)} id firstName firstName2 shout role roles score balance events { day } subscriptions { id }
    } }`);
  expect(insertPersonOne).toEqual({
    ...values,
    ...{ id: '1', firstName: "it's", firstName2: 'back\\slash\n', shout: "IT'S", score: 1, balance: '-1.50' },
    ...{ role: '_3_weeks', roles: ['u901au77e5'], events: [{ day: '2020-05-05' }], subscriptions: [] },
  });
  expect(await db.list('SELECT roles::text FROM person')).toEqual(['{通知}']);

  const read = await ask(`{
    emails(where: { email: { _eq: "ann@EXAMPLE.com" } }) { id }
    totals { count } query { id } index { id } personTable { id } personAggregateTable { id } otherSchemaPerson { role }
    _2OddNameS { select u540du524d sender { id } receiver { id } }
    reply { personByOwnerId { id } otherSchemaPersonByOwnerId { id } }
    alarm { event { id } }
    person: __type(name: "Person") { description fields { name description } }
    input: __type(name: "PersonInsertInput") { inputFields { name } }
    partition: __type(name: "Event2020") { name }
  }`);
  expect(read).toMatchObject({
    emails: [{ id: '1' }],
    person: { description: expect.stringContaining('Someone\'s "row".\n*/') },
    partition: null,
  });
  expect(read.person.fields).toContainEqual({ name: 'email', description: 'Where to write.' });
  const writable = read.input.inputFields.map(({ name }) => name);
  expect(['id', 'shout', 'rank'].filter((name) => writable.includes(name))).toEqual(['rank']);

  // The statement that is now prepared has a parameter of a type that the migration replaces.
  const byRole = '{ person(where: { role: { _eq: _3_weeks } }) { role } }';
  await ask(byRole);
  await db.sql('DROP MATERIALIZED VIEW totals');
  const enums = join(root, 'schema/enums.ts');
  writeFileSync(enums, readFileSync(enums, 'utf8').replace(", 'true'", ''));
  expect(await scribe('push')).toMatchObject({ code: 0, stdout: expect.stringContaining('Replace enum Role') });
  expect(await ask(byRole)).toEqual({ person: [{ role: '_3_weeks' }] });
});

test('tables named like what the API generates for another table all get names of their own', async () => {
  const db = await emptyDatabase();
  const names =
    'post post_by_pk post_by_slug post_aggregate post_groups post_connection post_stream post_one post_many post_group_key post_min post_edge post_bool_exp posts mutation string page_info int_comparison_exp';
  await db.sql(
    names.replace(
      /\w+/g,
      'CREATE TABLE $& (id int PRIMARY KEY, slug text UNIQUE, post_id int REFERENCES post, posts_aggregate int);',
    ),
  );
  const root = createProject();
  writeSources(root, toSources((await pullModels(db.database)).models), false);
  const { stdout, stderr } = await runScribe(['schema', '--project', root]);
  expect(stderr).toBe('');
  for (const line of ['postByPk(id: Int!): Post\n', 'postAggregateTableByPk(', 'type MutationRow {'])
    expect(stdout).toContain(line);
});

test('pulling again follows the database, but overwrites no edit unless forced', async () => {
  const db = await emptyDatabase();
  await db.sql('CREATE TABLE a (x int); CREATE TABLE b (x int); CREATE TABLE c (x int); CREATE TABLE d (x int)');
  const root = createProject();
  const file = (name: string) => join(root, 'schema', name);
  const pull = async (force = false) => writeSources(root, toSources((await pullModels(db.database)).models), force);
  await pull();
  for (const name of ['a.ts', 'd.ts']) appendFileSync(file(name), '// Mine.\n');
  writeFileSync(file('b.ts'), `\uFEFF${readFileSync(file('b.ts'), 'utf8').replaceAll('\n', '\r\n')}`);

  await db.sql('ALTER TABLE b ADD y int; DROP TABLE c, d');
  expect(await pull()).toEqual({ written: ['b.ts', 'index.ts'], removed: ['c.ts'], orphaned: ['d.ts'] });

  await db.sql('ALTER TABLE a ADD y int; CREATE TABLE e (x int)');
  await expect(pull()).rejects.toThrow('Pulling would overwrite changes in schema/a.ts.');
  expect(existsSync(file('e.ts'))).toBe(false);
  await pull(true);
  expect(readFileSync(file('a.ts'), 'utf8')).toBe(
    "import { integer, persist } from 'scribeql';\n\nexport const A = persist(\n  'A',\n  {\n    x: integer().nullable(),\n    y: integer().nullable(),\n  },\n  { casing: 'snake_case' },\n);\n",
  );
});

test('a schema that does not exist, or one with no tables, is an error', async () => {
  const { database } = await emptyDatabase();
  await expect(pullModels(database, ['nope'])).rejects.toMatchObject({ hint: 'It can pull: public.' });
  await expect(pullModels(database)).rejects.toThrow('There are no tables or views to pull.');
});
