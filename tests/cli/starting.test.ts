// What a newcomer is given: GraphiQL's examples, the edit that `scribe add` makes, and the SDL files.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { withModel } from '../../dist/compiler/add-model.js';
import { updateSdlFiles, viewsOf } from '../../src/cli/sdl.js';
import { defineApi } from '../../src/index.js';
import { createProject } from '../support/cli.js';
import { Books, models, RESET } from '../support/library.js';
import { AS_ADMIN, as, serverForTest } from '../support/server.js';

const books = Books.access({ anonymous: { read: { fields: ['title'], aggregates: false } } });
const withRule = { models: { ...models, books } };

describe("GraphiQL's examples", () => {
  const guideOf = async ({ url }, headers = {}) => (await fetch(`${url}?graphiql=guide`, { headers })).json();

  test.each(['graphql-default', 'hasura-default'] as const)('all run, with %s names', async (naming) => {
    const server = await serverForTest(defineApi({ ...withRule, naming }), { after: `${RESET} TRUNCATE placement` });
    const [admin, anonymous] = [await guideOf(server, AS_ADMIN), await guideOf(server)];
    expect(admin.roles).toEqual(['admin', 'anonymous']);
    expect(admin.examples).toHaveLength(16);
    expect(anonymous).toEqual({
      examples: ['ListBooks', 'LiveBooks'].map((name) => expect.objectContaining({ name })),
    });
    for (const [{ examples }, headers] of [
      [admin, AS_ADMIN],
      [anonymous, as('anonymous')],
    ]) {
      for (const { query } of examples) {
        const run = /^subscription/m.test(query)
          ? server.subscribe(query, {}, headers)()
          : server.data(query, {}, headers);
        expect(Object.values(await run)).toEqual([expect.anything()]);
      }
    }
  });

  test('tell nothing to a caller who may not introspect', async () => {
    const server = await serverForTest(defineApi({ ...withRule, introspection: false }));
    expect(await guideOf(server)).toEqual({ examples: [] });
    expect((await guideOf(server, { 'x-scribe-admin-secret': 'wrong' })).errors).toHaveLength(1);
  });
});

describe('adding a model to schema/index.ts', () => {
  const entry = { key: 'pets', collection: 'Pets', from: './pets.js' };
  const IMPORT = "import { defineApi } from 'scribeql';\n";

  test.each([
    ['{}', '{ pets: Pets }'],
    ['{ a: A }', '{ a: A, pets: Pets }'],
    ['{ ...others, }', '{ ...others, pets: Pets, }'],
    ['{\n\ta: A, // first\n}', '{\n\ta: A, // first\n\tpets: Pets,\n}'],
    ['{\n  a: A // first\n}', '{\n  a: A, // first\n  pets: Pets\n}'],
  ])('turns %j into %j', (before, after) => {
    expect(withModel(`${IMPORT}defineApi({ models: ${before} });`, entry)).toBe(
      `${IMPORT}import { Pets } from './pets.js';\ndefineApi({ models: ${after} });`,
    );
  });

  test('keeps a byte-order mark, line ends and quotes', () => {
    expect(withModel('\uFEFFimport * as s from "scribeql"\r\ns.defineApi({ models: {\r\n a,\r\n} })', entry)).toBe(
      '\uFEFFimport * as s from "scribeql"\r\nimport { Pets } from "./pets.js"\r\ns.defineApi({ models: {\r\n a,\r\n pets: Pets,\r\n} })',
    );
  });

  test.each(['defineApi({ models })', 'defineApi({ models: { pets: A } })', 'defineApi({ models: { a: Pets } })'])(
    'leaves %s alone',
    (call) => expect(withModel(IMPORT + call, entry)).toBeUndefined(),
  );
});

test("the SDL files that are kept are the admin's and those of roles that have one, but never one written by hand", () => {
  const views = viewsOf(defineApi(withRule));
  const read = (root: string, name: string) => readFileSync(join(root, 'schema', name), 'utf8');
  const root = createProject({ 'schema/schema.anonymous.graphql': '' });
  updateSdlFiles(root, views);
  expect(updateSdlFiles(root, views)).toEqual(['schema/schema.anonymous.graphql', 'schema/schema.graphql']);
  expect(read(root, 'schema.graphql')).toContain('insertBooks');
  expect(read(root, 'schema.anonymous.graphql')).toMatch(/^type Book \{\n {2}title: String!\n\}/m);

  const byHand = createProject({ 'schema/schema.graphql': 'extend type Query { a: Int }' });
  expect(() => updateSdlFiles(byHand, views)).toThrow('Scribe did not write it');
  expect(read(byHand, 'schema.graphql')).toBe('extend type Query { a: Int }');
});
