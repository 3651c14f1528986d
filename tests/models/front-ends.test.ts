// One set of behaviours, run through collections, GraphQL and REST.

import { defineApi, integer, persist, ScribeError, serial, text, timestamptz, to } from 'scribeql';
import { beforeEach, describe, expect, it } from 'vitest';
import { restOf } from '../rest/client.js';
import { as, useServer } from '../support/server.js';

const events: string[] = [];
const recording = (model: string) => ({
  afterCreate: ({ name }) => events.push(`created ${model} ${name}`),
  afterUpdate: ({ name }, { old }) => events.push(`updated ${model} ${old.name} to ${name}`),
  afterDelete: ({ name }) => events.push(`deleted ${model} ${name}`),
  afterCommit: ({ operation, row }, { session }) => events.push(`${session.userId} committed ${operation} ${row.name}`),
});
const writing = { read: true, insert: true, update: true, delete: true };
const audited = {
  createdAt: timestamptz(),
  createdBy: integer().nullable(),
  updatedAt: timestamptz(),
  updatedBy: integer().nullable(),
};

const Plants = persist('Plant', { id: serial(), bedId: integer(), name: text(), ...audited })
  .primaryKey('id')
  .foreignKey('bedId', to('Bed', 'id'), { onDelete: 'cascade' })
  .validate({ name: { normalize: 'lowercase', minLength: 3 } })
  .hooks(recording('plant'))
  .hooks({
    afterCreate: ({ name }) => {
      if (name === 'weed') throw new ScribeError('BAD_USER_INPUT', 'No weeds.');
    },
  })
  .audit()
  .access({ user: writing });
const Beds = persist('Bed', {
  id: serial(),
  name: text(),
  width: integer().default(1),
  label: text().nullable(),
  deletedAt: timestamptz().nullable(),
  ...audited,
})
  .primaryKey('id')
  .uniqueIndexBy('name')
  .validate({ name: { normalize: 'trim', pattern: /^[a-z]+$/ }, width: { min: 1, max: 9 } })
  .hooks({ ...recording('bed'), beforeCreate: ({ name }) => ({ label: `The ${name} bed` }) })
  .audit()
  .softDelete()
  .access({ user: { ...writing, read: { deleted: true }, restore: true, purge: true } })
  .extend((bed) => ({ ...bed, plants: Plants.filterByBedId(bed.id) }));

let typedWork: () => unknown;
let typedOutcome: Promise<unknown>;
const server = useServer(
  defineApi({
    models: { beds: Beds, plants: Plants },
    typeDefs: 'extend type Mutation { typed: Boolean }',
    // A resolver is where collections have a caller.
    resolvers: {
      Mutation: {
        typed: {
          roles: ['user'],
          resolve: () => {
            typedOutcome = (async () => typedWork())();
            return typedOutcome.then(() => true);
          },
        },
      },
    },
  }),
);
const rest = restOf(() => server.url);

let user = 1;
const typed = async (work) => {
  typedWork = work;
  await server.run('mutation { typed }', {}, as('user', user));
  return typedOutcome.catch(({ message, details }) => Promise.reject({ message, ...details }));
};
const graphql = async (query: string, variables?: object) => {
  const { data, errors } = await server.run(query, variables, as('user', user));
  return errors ? Promise.reject({ message: errors[0].message, ...errors[0].extensions }) : Object.values(data)[0];
};
const http = async (route: string, body?: object) => {
  const { status, json } = await rest.send(route, body, as('user', user));
  if (status === 200) return json;
  expect(status).toBe(400);
  return Promise.reject({ message: json.errors[0].message, ...json.errors[0].extensions });
};
const nested = (beds) => beds.map(({ plants, ...bed }) => ({ ...bed, ...(plants && { plants: { data: plants } }) }));

const FRONT_ENDS = {
  collections: {
    create: (beds) => typed(() => Beds.append(beds)),
    update: (id, changes) => typed(() => Beds.findById(id).set(changes)),
    remove: (id) => typed(() => Beds.findById(id).remove()),
    restore: (id) => typed(() => Beds.findById(id).restore()),
    purge: (id) => typed(() => Beds.findById(id).purge()),
    list: () => typed(() => Beds.list()),
    deleted: () => typed(() => Beds.deleted().list()),
  },
  GraphQL: {
    create: (beds) =>
      graphql('mutation ($beds: [BedInsertInput!]!) { insertBeds(objects: $beds) { affectedRows } }', {
        beds: nested(beds),
      }),
    update: (id, set) =>
      graphql(`mutation ($set: BedSetInput) { updateBedsByPk(pkColumns: { id: ${id} }, _set: $set) { id } }`, { set }),
    remove: (id) => graphql(`mutation { deleteBedsByPk(id: ${id}) { id } }`),
    restore: (id) => graphql(`mutation { restoreBedsByPk(id: ${id}) { id } }`),
    purge: (id) => graphql(`mutation { purgeBedsByPk(id: ${id}) { id } }`),
    list: () => graphql('{ beds { name } }'),
    deleted: () => graphql('{ bedsDeleted { name } }'),
  },
  REST: {
    create: (beds) => http('POST /beds', nested(beds)),
    update: (id, changes) => http(`PATCH /beds/${id}`, changes),
    remove: (id) => http(`DELETE /beds/${id}`),
    restore: (id) => http(`POST /beds/${id}/restore`),
    purge: (id) => http(`DELETE /beds/${id}/purge`),
    list: () => http('GET /beds/all'),
    deleted: () => http('GET /beds/deleted'),
  },
};

beforeEach(async () => {
  await server.sql('TRUNCATE "Bed", "Plant" RESTART IDENTITY');
  events.length = 0;
  user = 1;
});

const stored = (columns: string, table = 'Bed') => server.sql(`SELECT ${columns} FROM "${table}" ORDER BY id`);
/** Each front end has its own word for the list of rows, and two of them wrap nested rows in `data`. */
const problemsOf = (write) =>
  write.then(
    () => [],
    ({ issues }) => issues.map(({ message }) => message.replace(/^(Bed|objects|_set)?\.?/, '').replace('.data', '')),
  );

describe.each(Object.entries(FRONT_ENDS))('%s', (_name, beds) => {
  const names = async (list) => (await list()).map(({ name }) => name);

  it('lists every failing field of a bulk and nested write, and writes nothing', async () => {
    const rows = [
      { name: 'North', width: 0 },
      { name: 'south', plants: [{ name: 'fern' }, { name: 'x' }] },
    ];
    expect(await problemsOf(beds.create(rows))).toEqual([
      '[0].name must match /^[a-z]+$/.',
      '[0].width must be at least 1.',
      '[1].plants[1].name must have at least 3 characters.',
    ]);
    expect([await stored('id'), events]).toEqual([[], []]);
  });

  it('normalises and validates an insert and an update', async () => {
    await beds.create([{ name: ' north ', plants: [{ name: 'FERN' }] }]);
    expect(await problemsOf(beds.update(1, { name: ' east ', width: 10 }))).toEqual(['width must be at most 9.']);
    expect([await stored('name'), await stored('name', 'Plant')]).toEqual([[{ name: 'north' }], [{ name: 'fern' }]]);
  });

  it('runs hooks for each row, nested ones too, and afterCommit last', async () => {
    await beds.create([{ name: 'north', plants: [{ name: 'fern' }] }, { name: 'south' }]);
    await beds.update(2, { name: 'east' });
    await beds.remove(2);
    expect(events).toEqual([
      'created bed north',
      'created bed south',
      'created plant fern',
      '1 committed create north',
      '1 committed create south',
      '1 committed create fern',
      'updated bed south to east',
      '1 committed update east',
      'deleted bed east',
      '1 committed delete east',
    ]);
    expect(await stored('label')).toEqual([{ label: 'The north bed' }, { label: 'The south bed' }]);
  });

  it("undoes the whole write when a nested row's hook throws", async () => {
    await expect(beds.create([{ name: 'north', plants: [{ name: 'weed' }] }])).rejects.toMatchObject({
      message: 'No weeds.',
    });
    expect(await stored('id')).toEqual([]);
    expect(events.filter((event) => event.includes('committed'))).toEqual([]);
  });

  it('fills the audit fields from the session, and lets no caller write them', async () => {
    await beds.create([{ name: 'north', plants: [{ name: 'fern' }] }, { name: 'south' }, { name: 'west' }]);
    user = 2;
    await beds.update(2, { width: 2 });
    await beds.remove(3);
    const audit = '"createdBy", "updatedBy", "updatedAt" > "createdAt" AS changed';
    const [untouched, changed] = [1, 2].map((updatedBy) => ({ createdBy: 1, updatedBy, changed: updatedBy === 2 }));
    expect([await stored(audit), await stored(audit, 'Plant')]).toEqual([[untouched, changed, changed], [untouched]]);

    for (const field of ['createdBy', 'updatedBy', 'createdAt', 'deletedAt']) {
      const value = field.endsWith('By') ? 9 : '2020-01-01T00:00:00Z';
      const refusal = { message: expect.stringContaining(field) };
      await expect(beds.create([{ name: 'east', [field]: value }])).rejects.toMatchObject(refusal);
      await expect(beds.update(1, { [field]: value })).rejects.toMatchObject(refusal);
    }
  });

  it('hides, lists, restores and purges deleted rows, and frees their names', async () => {
    await beds.create([{ name: 'north' }, { name: 'south' }]);
    await beds.remove(1);
    await beds.remove(2);
    await beds.create([{ name: 'north' }]);
    expect([await names(beds.list), await names(beds.deleted)]).toEqual([['north'], ['north', 'south']]);
    await beds.purge(1);
    await beds.restore(2);
    expect([await names(beds.list), await names(beds.deleted)]).toEqual([['south', 'north'], []]);
    expect(await stored('id')).toEqual([{ id: 2 }, { id: 3 }]);
  });
});
