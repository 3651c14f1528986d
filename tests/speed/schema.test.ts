import { GraphQLFloat, introspectionFromSchema, parse, specifiedRules, validate } from 'graphql';
import { expect, test } from 'vitest';
import { viewsOf } from '../../src/cli/sdl.js';
import { mergeRules } from '../../src/graphql/execute/merged-rules.js';
import { validateDocument } from '../../src/graphql/execute/validation.js';
import { checkedApis } from '../../src/graphql/schema/checked.js';
import { LazySchema } from '../../src/graphql/schema/lazy-schema.js';
import { defineApi, enumeration, persist, real, serial } from '../../src/index.js';
import { Authors, models } from '../support/library.js';
import { schemaOf } from '../support/server.js';

const Readings = persist('Reading', { id: serial(), level: real() }).primaryKey('id');

/** An API as it is after `scribe build`, and the schema that it has without that. */
function checkedApi() {
  const authors = Authors.access({ guest: { read: { fields: ['name'], aggregates: false } } });
  const api = defineApi({ models: { ...models, authors, readings: Readings } });
  const whole = schemaOf(api);
  checkedApis.add(api);
  return { api, whole };
}

const messagesOf = (schema, query: string) =>
  validateDocument(schema, parse(query), true).map(({ message }) => message);

test('a lazy schema has the types of the whole one, in the same order', () => {
  const { api, whole } = checkedApi();
  const lazy = schemaOf(api);
  expect([whole instanceof LazySchema, lazy instanceof LazySchema]).toEqual([false, true]);
  expect(lazy.getType('Float')).toBe(GraphQLFloat);
  expect(introspectionFromSchema(lazy)).toEqual(introspectionFromSchema(whole));
});

test('an operation is checked against types that had not been made, however deep they are', () => {
  const { api, whole } = checkedApi();
  const valid = `query ($size: IntComparisonExp) { booksAggregate(where: { pages: $size }) { aggregate { sum { ...sums } } } }
    fragment sums on BookSumFields { pages }`;
  expect(messagesOf(schemaOf(api), valid)).toEqual([]);
  const misspelt = valid.replace('BookSumFields', 'BookSumField');
  expect(messagesOf(whole, misspelt)[0]).toContain('Unknown type "BookSumField". Did you mean "BookSumFields"');
  expect(messagesOf(schemaOf(api), misspelt)).toEqual(messagesOf(whole, misspelt));
});

test("a role's lazy schema has no name for a type that the role cannot reach", () => {
  const schema = schemaOf(checkedApi().api, 'guest');
  const names = ['Author', 'AuthorBoolExp', 'AuthorAggregate', 'AuthorInsertInput', 'Book'];
  expect(names.filter((name) => schema.getType(name))).toEqual(['Author', 'AuthorBoolExp']);
});

test('a schema stays whole where a name depends on which type is made first', () => {
  const withKind = (model: string, schema: string) =>
    persist(model, { id: serial(), kind: enumeration('Kind', ['a'], { schema }) }).primaryKey('id');
  const api = defineApi({ models: { cats: withKind('Cat', 'public'), dogs: withKind('Dog', 'kennel') } });
  expect(viewsOf(api).isChecked).toBe(false);
  expect(viewsOf(defineApi({ models })).isChecked).toBe(true);
});

test.each([
  '{ books(limit: "a", limit: 1, no: 1) { title { x } author nothing @no @skip } }',
  'query A($a: Book, $b: Int, $b: No) { books(where: $c, limit: $a) { ...F ...G } } query A { __typename } { a }',
  'fragment F on Author { ...F id id: name } fragment F on Int { a } { books { ...F ... on Shelf { id } } }',
  'subscription { books(where: { id: { _eq: [1], _eq: {} } }, orderBy: [{ id: UP }]) { id } authors { id } } type T { a: No }',
  'mutation ($n: String) { insertBooksOne(object: { title: $n }) @include(if: true) @include(if: 1) { id } }',
])("the merged rules find what graphql-js's own run of them does in %s", (query) => {
  const schema = schemaOf(defineApi({ models }));
  const expected = validate(schema, parse(query));
  expect(expected.length).toBeGreaterThan(2);
  expect(validate(schema, parse(query), [mergeRules(specifiedRules)])).toEqual(expected);
});
