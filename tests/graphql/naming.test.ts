import { printSchema } from 'graphql';
import { describe, expect, test } from 'vitest';
import { defineApi, enumeration, integer, persist, serial, text, to } from '../../src/index.js';
import { models, RESET } from '../support/library.js';
import { schemaOf, useServer } from '../support/server.js';

const fieldsOf = (schema, type: string) => Object.keys(schema.getType(type).getFields());

describe('the hasura-default spelling', () => {
  const server = useServer(
    defineApi({ models: { author: models.authors, book: models.books }, naming: 'hasura-default', defaultLimit: null }),
    {
      collections: Object.values(models),
      after: RESET,
    },
  );

  test('reads', async () => {
    const data = await server.data(
      `query ($where: book_bool_exp, $order: order_by, $id: Int_comparison_exp) {
        __typename
        book(where: $where, order_by: [{ author_id: $order }, { pages: desc_nulls_last }], distinct_on: author_id) { id in_print }
        author_by_pk(id: 1) { books_aggregate(where: { id: $id }) { aggregate { var_pop { author_id } } } }
        author(where: { books_aggregate: { bool_or: { arguments: in_print, predicate: { _eq: true } } } }, order_by: { books_aggregate: { count: asc } }) { id }
        book_groups(by: in_print, limit: 1) { key { in_print } }
        book_connection(first: 1) { totalCount }
        author_by_name(name: "Ash") { mentor_id }
      }`,
      {
        where: { facts: { _is_null: false, _has_keys_any: ['prize'] }, title: { _istarts_with: '' } },
        order: 'desc',
        id: { _gt: 0 },
      },
    );
    expect(data).toEqual({
      __typename: 'query_root',
      book: [
        { id: 4, in_print: true },
        { id: 1, in_print: true },
      ],
      author_by_pk: { books_aggregate: { aggregate: { var_pop: { author_id: 0 } } } },
      author: [{ id: 1 }, { id: 2 }],
      book_groups: [{ key: { in_print: false } }],
      book_connection: { totalCount: 4 },
      author_by_name: { mentor_id: null },
    });
  });

  test('writes and subscriptions', async () => {
    const stream = server.subscribe(
      'subscription { book_stream(batch_size: 5, cursor: [{ initial_value: { id: 4 }, ordering: ASC }]) { author_id } }',
    );
    const live = server.subscribe('subscription { book_by_pk(id: 2) { __typename } }');
    expect(await live()).toEqual({ book_by_pk: { __typename: 'book' } });
    const data = await server.data(
      `mutation ($object: author_insert_input!, $set: book_set_input, $key: book_pk_columns_input!) {
        insert_author_one(object: $object, on_conflict: { constraint: author_name_key, update_columns: [mentor_id] }) { id mentor_id }
        update_book_by_pk(pk_columns: $key, _set: $set, _delete_key: { facts: "tags" }) { in_print }
        update_book_many(updates: [{ where: {}, _inc: { pages: 1 } }]) { affected_rows }
        delete_book_by_pk(id: 2) { id }
      }`,
      {
        object: { name: 'Cedar', mentor_id: 2, books: { data: [{ title: 'x' }] } },
        set: { in_print: false },
        key: { id: 1 },
      },
    );
    expect(data).toEqual({
      insert_author_one: { id: 3, mentor_id: 2 },
      update_book_by_pk: { in_print: false },
      update_book_many: [{ affected_rows: 5 }],
      delete_book_by_pk: { id: 2 },
    });
    expect(await live()).toEqual({ book_by_pk: null });
    expect(await stream()).toEqual({ book_stream: [{ author_id: 3 }] });
  });
});

describe('generated names', () => {
  const Users = persist('User', { id: serial() }).primaryKey('id');
  const user = to('User', 'id');

  test('the key names root fields, and the model names types', () => {
    const schema = schemaOf(defineApi({ models: { post: persist('Post', { id: serial() }).primaryKey('id') } }));
    expect(fieldsOf(schema, 'Subscription')).toEqual([
      'post',
      'postByPk',
      'postAggregate',
      'postGroups',
      'postConnection',
      'postStream',
    ]);
    expect(fieldsOf(schema, 'Mutation')).toEqual([
      'insertPost',
      'insertPostOne',
      'updatePost',
      'updatePostByPk',
      'updatePostMany',
      'deletePost',
      'deletePostByPk',
    ]);
    const types = [
      'BoolExp',
      'OrderBy',
      'SelectColumn',
      'InsertInput',
      'SetInput',
      'OnConflict',
      'MutationResponse',
    ].map((suffix) => `Post${suffix}`);
    expect(Object.keys(schema.getTypeMap())).toEqual(expect.arrayContaining([...types, 'IntComparisonExp']));
  });

  test('associations are named after their keys, and told apart where two would collide', () => {
    const Letters = persist('Letter', {
      id: serial(),
      senderId: integer(),
      recipientId: integer(),
      replyTo: integer().nullable(),
      censorId: integer(),
    })
      .primaryKey('id')
      .foreignKey('senderId', user)
      .foreignKey('recipientId', user)
      .foreignKey('replyTo', to('Letter', 'id'))
      .foreignKey('censorId', user, { as: 'readBy', inverse: false });
    const Profiles = persist('Profile', { userId: integer() }).primaryKey('userId').foreignKey('userId', user);
    const schema = schemaOf(defineApi({ models: { users: Users, letters: Letters, profiles: Profiles } }));
    expect(fieldsOf(schema, 'User').filter((name) => !name.endsWith('Aggregate'))).toEqual([
      'id',
      'lettersBySender',
      'lettersByRecipient',
      'profile',
    ]);
    expect(fieldsOf(schema, 'Letter').slice(5)).toEqual([
      'sender',
      'recipient',
      'replyToLetter',
      'readBy',
      'letters',
      'lettersAggregate',
    ]);
    expect(printSchema(schema)).toMatch(/sender: User!\n.*replyToLetter: Letter\n/s);
  });

  test('generated types and enums give way to a model of the same name', () => {
    const Groups = persist('UserGroup', { id: serial(), kind: enumeration('user', ['a']) }).primaryKey('id');
    const schema = schemaOf(defineApi({ models: { users: Users, groups: Groups } }));
    expect(fieldsOf(schema, 'User_Group')).toEqual(['key', 'aggregate']);
    expect(String(schema.getType('UserGroup').getFields().kind.type)).toBe('UserEnum!');
  });

  test.each([
    [{ users: Users, usersAggregate: persist('Other', { id: serial() }) }, /Query\.usersAggregate: two fields/],
    [{ queries: persist('Query', { id: serial() }) }, /both a root type and the model Query/],
    [{ things: persist('Thing', { a_b: text(), 'a b': text() }) }, /Thing\w*\.a_b: two fields/],
    [
      {
        users: Users,
        pets: persist('Pet', { ownerId: integer(), name: text() }).foreignKey('ownerId', user, { as: 'name' }),
      },
      /Pet\.name: the foreign key Pet_ownerId_fkey .* the field name/,
    ],
    [{ 'my users': Users }, /models\.my users/],
    [{ users: 5 }, /models\.users: it is not a collection/],
  ])('a name that cannot be served is an error at start-up: %#', (models, message) => {
    expect(() => schemaOf(defineApi({ models }))).toThrow(message);
  });
});
