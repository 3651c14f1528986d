import { describe, expect, it } from 'vitest';
import { z } from 'zod';
import {
  bigint,
  date,
  defineApi,
  integer,
  jsonb,
  numeric,
  persist,
  serial,
  sql,
  text,
  timestamptz,
  to,
  varchar,
} from '../../src/index.js';
import { issuesAt } from '../../src/model/issues.js';
import { compileJsonSchema } from '../../src/model/json-schema.js';
import { as, useServer } from '../support/server.js';

const seen: unknown[] = [];
const Samples = persist('Sample', {
  id: serial(),
  code: varchar(3).nullable(),
  note: varchar(5).nullable(),
  word: text().nullable(),
  tags: text().array().nullable(),
  count: integer().default(5),
  big: bigint().nullable(),
  price: numeric().nullable(),
  day: date().nullable(),
  at: timestamptz().nullable(),
  slug: text().nullable(),
  doc: jsonb().nullable(),
})
  .primaryKey('id')
  .validate({
    code: { normalize: ['trim', 'uppercase'], pattern: /^[A-Z]+$/g },
    word: { minLength: 2, maxLength: 2 },
    tags: { normalize: 'lowercase', maxLength: 2, format: 'handle', formats: { handle: /^@[a-z]+$/ } },
    count: { min: 0, max: 10 },
    big: { max: '9007199254740993' },
    price: { min: '0.10000000000000000001' },
    day: { min: '2026-01-01' },
    at: z.date().refine(async (at) => seen.push(at) > 0),
    slug: z.string().transform((title) => title.replaceAll(' ', '-')),
    doc: {
      schema: {
        $schema: 'https://json-schema.org/draft/2020-12/schema',
        type: 'object',
        required: ['name'],
        additionalProperties: false,
        properties: {
          name: { type: 'string' },
          size: { type: 'integer', default: 3 },
          'a/b': { type: 'array', items: { enum: ['x'] } },
          serial: { type: 'integer' },
        },
      },
    },
  })
  .access({ user: { read: true, insert: { preset: { count: 11 } } } });

const Trips = persist('Trip', { id: serial(), from: integer(), until: integer() })
  .primaryKey('id')
  .validate(z.looseObject({}).refine((trip) => trip.from <= trip.until, { path: ['until'], error: 'Too early.' }));

const Members = persist('Member', { id: serial(), email: text(), hash: text(), tripId: integer().nullable() })
  .primaryKey('id')
  .uniqueIndexBy('email')
  .foreignKey('tripId', to('Trip', 'id'))
  .validate({ email: { normalize: 'lowercase' } })
  .passwordAccounts({ name: 'email', hash: 'hash' });

const server = useServer(defineApi({ models: { samples: Samples, trips: Trips, members: Members } }));

const problems = (write) =>
  write.then(
    () => [],
    (error) => error.details.issues.map(({ message }) => message),
  );

describe('a field', () => {
  it.each([
    [{ code: ' abc ' }, []],
    [{ code: 'a1' }, ['Sample.code must match /^[A-Z]+$/.']],
    [{ code: 'abcd' }, ['Sample.code must be at most 3 characters long.']],
    [{ word: '😀😀' }, []],
    [{ word: '😀' }, ['Sample.word must have at least 2 characters.']],
    [{ word: 2 }, ['Sample.word must be a string.']],
    [{ tags: ['@A', 'b'] }, ['Sample.tags[1] must be a valid handle.']],
    [{ tags: ['a', 'b', 'c'] }, ['Sample.tags must have at most 2 items.']],
    [{ count: 0 }, []],
    [{ count: 11 }, ['Sample.count must be at most 10.']],
    [{ count: null, word: null }, ['Sample.count cannot be null.']],
    [{ big: '9007199254740993' }, []],
    [{ big: '9007199254740994' }, ['Sample.big must be at most 9007199254740993.']],
    [{ price: '+.1' }, ['Sample.price must be at least 0.10000000000000000001.']],
    [{ price: 'NaN' }, ['Sample.price must be at least 0.10000000000000000001.']],
    [{ day: '2025-12-31' }, ['Sample.day must be at least 2026-01-01.']],
    [{ at: '2026-13-45' }, ['Sample.at is not a valid date and time.']],
    [
      { note: 'too long', doc: { other: 1, 'a/b': ['x', 'y'] } },
      [
        'Sample.note must be at most 5 characters long.',
        'Sample.doc.name is required.',
        'Sample.doc.other is not allowed.',
        'Sample.doc["a/b"][1] must be one of "x".',
      ],
    ],
  ])('given %j has the problems %j', async (row, expected) => {
    expect(await problems(Samples.append(row))).toEqual(expected);
  });

  it('is stored as its normalisers, transforms and defaults leave it, and the given object is untouched', async () => {
    const doc = { name: 'a' };
    const written = Samples.append({ code: ' ab ', tags: ['@AB'], slug: 'a b', doc });
    expect(await written.returning('code', 'tags', 'slug', 'doc')).toEqual({
      code: 'AB',
      tags: ['@ab'],
      slug: 'a-b',
      doc: { name: 'a', size: 3 },
    });
    expect(doc).toEqual({ name: 'a' });
  });

  it('keeps microseconds and long numbers through validation', async () => {
    const response = await server.post(`{
      "query": "mutation ($row: SampleInsertInput!) { insertSamplesOne(object: $row) { at doc } }",
      "variables": { "row": { "at": "2026-01-01T00:00:00.123456Z", "doc": { "name": "a", "serial": 12345678901234567891 } } }
    }`);
    const body = await response.text();
    for (const part of ['.123456', '12345678901234567891', '"size": 3']) expect(body).toContain(part);
    expect(seen.at(-1)).toEqual(new Date('2026-01-01T00:00:00.123Z'));
  });

  it('is checked on each run of a cached plan, which stays one statement', async () => {
    const insert = 'mutation ($code: String) { insertSamplesOne(object: { code: $code }) { code } }';
    const statements = await server.statementsOf(async () => {
      expect(await server.data(insert, { code: 'a' })).toEqual({ insertSamplesOne: { code: 'A' } });
      expect(await server.data(insert, { code: 'b' })).toEqual({ insertSamplesOne: { code: 'B' } });
      expect((await server.error(insert, { code: '1' })).argument).toBe('object.code');
    });
    expect(statements).toEqual([statements[0], statements[0]]);
  });
});

describe('a value that only PostgreSQL knows', () => {
  it('is checked when it comes from SQL, a filter, a preset or a JSON operator', async () => {
    const { id } = await Samples.append({ doc: { name: 'a' } }).returning('id');
    const tooMany = ['Sample.count must be at most 10.'];
    expect(await problems(Samples.findById(id).set({ count: sql`5 + 6` }))).toEqual(tooMany);
    expect(await problems(Samples.where({ count: { _eq: 11 } }).append({}))).toEqual(tooMany);
    const preset = await server.error('mutation { insertSamplesOne(object: {}) { id } }', {}, as('user'));
    expect(preset.message).toBe('Sample.access.user.insert.preset.count must be at most 10.');
    const removal = `mutation { updateSamplesByPk(pkColumns: { id: ${id} }, _deleteKey: { doc: "name" }) { id } }`;
    expect((await server.error(removal)).message).toBe('_deleteKey.doc.name is required.');
    expect(await Samples.where({ count: { _gt: 10 } }).count()).toBe(0);
  });

  it('stays in range when updates race', async () => {
    const { id } = await Samples.append({ count: 3 }).returning('id');
    const take = `mutation { updateSamplesByPk(pkColumns: { id: ${id} }, _inc: { count: -1 }) { id } }`;
    const results = await Promise.all(Array.from({ length: 8 }, () => server.run(take)));
    expect(results.filter(({ errors }) => !errors)).toHaveLength(3);
    expect((await Samples.findById(id).get()).count).toBe(0);
  });
});

it('gives a validator of the whole row the fields that an update left alone', async () => {
  const { id } = await Trips.append({ from: 1, until: 2 }).returning('id');
  expect(await problems(Trips.findById(id).set({ from: 3 }))).toEqual(['Trip.until is not valid: Too early.']);
  expect(await Trips.findById(id).get()).toMatchObject({ from: 1 });
});

it("normalises an account's name when it signs in", async () => {
  await Members.signUp({ email: 'A@example.com' }, 'a long password');
  expect(await Members.signIn('a@EXAMPLE.com', 'a long password')).toMatchObject({ email: 'a@example.com' });
});

it('counts the problems of a large write, and lists the first thousand', async () => {
  const error = await Samples.append(Array.from({ length: 1500 }, () => ({ count: -1 }))).catch((cause) => cause);
  expect(error.message).toMatch(/^Sample\[0\]\.count must be at least 0\..* 1500 problems were found\.$/);
  expect(error.details.issues).toHaveLength(1000);
});

describe('a JSON Schema', () => {
  const messages = (schema: object, value: unknown) =>
    issuesAt('doc', compileJsonSchema(schema, 'doc')(value).problems).map(({ message }) => message);

  it('gives the first problem where listing all of them would never end', () => {
    const word = { type: 'string', maxLength: 20, pattern: '^(a+)+$' };
    expect(messages(word, `${'a'.repeat(100)}!`)).toEqual(['doc must NOT have more than 20 characters.']);
    const branch = (kind: string) => ({ required: [kind], properties: { next: { $ref: '#' } } });
    const chain = Array.from({ length: 60 }).reduce((next) => ({ next }), {});
    expect(messages({ anyOf: [branch('a'), branch('b')] }, chain)[0]).toBe('doc.a is required.');
  });

  it('finds equal items among many, whatever the order of their keys', () => {
    const many = Array.from({ length: 100_000 }, (_, n) => ({ n }));
    expect(messages({ uniqueItems: true }, [...many, 1, '1', [1], ['1'], [], {}, null])).toEqual([]);
    const twins = [{ a: 1, b: [2] }, 0, { b: [2], a: 1 }];
    expect(messages({ uniqueItems: true }, twins)).toEqual(['doc must NOT have duplicate items.']);
    expect(messages({ uniqueItems: false }, twins)).toEqual([]);
  });

  it('cuts a long key short in a path', () => {
    const closed = { additionalProperties: false };
    expect(messages(closed, { ['k'.repeat(5000)]: 1 })).toEqual([`doc["${'k'.repeat(100)}…"] is not allowed.`]);
  });
});

it.each([
  [{ other: { min: 1 } }, 'T.other: validate names this field, but the model does not have it'],
  [{ name: { minLenght: 1 } }, 'T.name: there is no option minLenght'],
  [{ name: { min: 1 } }, 'T.name: min does not apply to text'],
  [{ size: { min: 'few' } }, 'T.size: min is not a value of int4'],
  [{ size: { normalize: 'trim' } }, 'T.size: trim applies only to text'],
  [{ name: { format: 'emial' } }, 'T.name: there is no format emial'],
  [{ name: { schema: {} } }, 'T.name: schema does not apply to text'],
  [{ doc: { schema: { properties: { a: { type: 'txt' } } } } }, 'the schema is not valid at #/properties/a/type'],
  [{ doc: { schema: { type: 'string', format: 'emial' } } }, 'unknown format "emial"'],
  [{ doc: { schema: { $async: true } } }, '$async is not supported'],
])('refuses the declaration %j', (rules, message) => {
  expect(() => persist('T', { name: text(), size: integer(), doc: jsonb() }).validate(rules)).toThrow(message);
});
