// What an import uses, in a project that has nothing to do with Hasura.
import { defineApi, integer, persist, serial, session, text, to } from 'scribeql';
import { expect, test } from 'vitest';
import { relationOf } from '../../src/collections/state.js';
import { as, schemaOf, useServer } from '../support/server.js';

const Teams = persist('Team', { id: serial(), code: text(), budget: integer(), spent: integer() })
  .primaryKey('id')
  .hasMany('players', 'code', to('Player', 'teamCode'))
  .access({ fan: { read: { fields: ['id'], where: { spent: { _clte: 'budget' } } } } });
const Players = persist('Player', { id: serial(), teamCode: text(), side: text().oneOf('Side', ['left', 'far right']) })
  .primaryKey('id')
  .access({
    fan: {
      read: { fields: ['side'], where: { _exists: { model: 'tickets', where: { id: { _eq: session('userId') } } } } },
    },
  });
const Tickets = persist('Ticket', { id: serial() }).primaryKey('id');

const server = useServer(defineApi({ models: { teams: Teams, players: Players, tickets: Tickets } }), {
  after: `INSERT INTO "Team" VALUES (1, 'a', 5, 4), (2, 'b', 5, 6); INSERT INTO "Ticket" VALUES (1);
    INSERT INTO "Player" VALUES (1, 'a', 'far right'), (2, 'none', 'left')`,
});

test("a declared association needs no constraint, and follows its target's rules", async () => {
  const query = '{ teams { players { side } } }';
  expect(await server.data(query, {}, as('fan', 1))).toEqual({ teams: [{ players: [{ side: 'far_right' }] }] });
  expect(await server.data(query, {}, as('fan', 2))).toEqual({ teams: [{ players: [] }] });
});

test('what only a rule can say is refused in every other filter', async () => {
  for (const where of [{ _exists: { model: 'tickets', where: {} } }, { id: { _ceq: 'budget' } }]) {
    const { message } = await server.error(
      'query ($where: TeamBoolExp) { teams(where: $where) { id } }',
      { where },
      as('fan', 1),
    );
    expect(message).toMatch(/"(_exists|_ceq)" is not defined/);
    expect(() => relationOf(Teams.where(where))).toThrow(/is not (a field|an operator)/);
  }
});

test('text that is computed from an enum of text is a string', () => {
  const table = persist('T', { side: text().oneOf('Side', ['left']).nullable() });
  const t = table.extend((row) => ({ ...row, label: row.side ?? 'none' }));
  const { side, label } = schemaOf(defineApi({ models: { t } }))
    .getType('T')
    .getFields();
  expect([String(side.type), String(label.type)]).toEqual(['Side', 'String!']);
});

test('mistakes are named at start-up', () => {
  const table = () => persist('T', { id: serial() });
  const ruled = (where: object) => () =>
    schemaOf(defineApi({ models: { t: table().access({ r: { read: { where } } }) } }));
  expect(ruled({ _exists: { model: 'gone', where: {} } })).toThrow("must be a key of the API's models");
  expect(ruled({ _exists: { model: 't' } })).toThrow('where must be an object');
  expect(ruled({ id: { _ceq: 'gone' } })).toThrow('must name a field of T');
  expect(() => table().hasOne('id', 'id', to('T', 'id'))).toThrow('declared twice');
  expect(() => table().hasOne('t', 'gone', to('T', 'id'))).toThrow('there is no field gone');
  expect(() => schemaOf(defineApi({ models: { t: table().hasOne('t', 'id', to('T', 'gone')) } }))).toThrow(
    'lacks a field',
  );
  expect(() => integer().oneOf('N', ['a'])).toThrow('must follow text()');
  const functions = { T: { f: { name: 'f', returns: text(), sessionParameter: 'who' } } };
  expect(() => defineApi({ models: { t: table() }, functions })).toThrow('must name a json or jsonb parameter');
});
