import fc from 'fast-check';
import { expect, test } from 'vitest';
import { defineApi, session } from '../../src/index.js';
import { dataset, Players, randomOperation, store, Teams } from '../support/operations.js';
import { as, schemaOf, useServer } from '../support/server.js';

const mine = { score: { _lte: session('userId') } };
const api = defineApi({
  models: {
    teams: Teams.access({
      user: {
        read: { where: { _or: [{ rank: { _gte: 2 } }, { id: { _eq: 1 } }] }, fields: ['id', 'name', 'parentId'] },
        update: { fields: ['name'] },
      },
    }),
    players: Players.access({
      user: {
        read: { where: mine, fields: ['id', 'teamId', 'name', 'score'], limit: 5 },
        update: { fields: ['name'] },
        delete: true,
      },
    }),
  },
});
const server = useServer(api);
const schema = schemaOf(api, 'user');

const teamIsVisible = ({ id, rank }) => rank >= 2 || id === 1;
const playerIsVisible = ({ score }) => score <= 2;

/** The same as far as the caller may see, and taken from `other` everywhere else. */
function indistinguishable(data, other) {
  const teams = data.teams.map((team, index) =>
    teamIsVisible(team)
      ? { ...team, rank: 2 + (other.teams[index].rank ?? 0) }
      : { ...other.teams[index], rank: other.teams[index].rank >= 2 ? null : other.teams[index].rank },
  );
  const visible = data.players.filter(playerIsVisible).map((player, index) => {
    const { active, hand } = other.players[index % other.players.length];
    return { ...player, active, hand };
  });
  const hidden = other.players
    .filter(({ id }) => !visible.some((player) => player.id === id))
    .map((player) => ({ ...player, score: 3 + player.score }));
  return { teams, players: [...visible, ...hidden] };
}

test("rows and fields that a caller may not read never change that caller's responses", async () => {
  let [answered, differedForAdmin] = [0, 0];
  const property = fc.asyncProperty(dataset, dataset, fc.noBias(fc.integer()), async (data, other, seed) => {
    const operations = Array.from({ length: 20 }, (_, index) =>
      randomOperation(schema, seed + index, () => true, index < 16 ? 'query' : 'mutation'),
    );
    const replies = async (rows) => {
      await store(server, rows);
      const everything = await server.data('{ teams { rank } players { hand score } }');
      const texts = [];
      for (const operation of operations) texts.push(await (await server.post(operation, as('user', 2))).text());
      return { everything: JSON.stringify(everything), texts };
    };
    const [first, second] = [await replies(data), await replies(indistinguishable(data, other))];
    for (const [index, text] of first.texts.entries()) expect(second.texts[index], operations[index].query).toBe(text);
    answered += first.texts.filter((text) => text.startsWith('{"data"')).length;
    if (first.everything !== second.everything) differedForAdmin++;
  });
  await fc.assert(property, {
    seed: Number(process.env.SEED ?? 20261220),
    numRuns: Number(process.env.RUNS ?? 12),
    endOnFailure: true,
  });
  expect(server.faults).toEqual([]);
  expect(answered).toBeGreaterThan(100);
  expect(differedForAdmin).toBeGreaterThan(10);
}, 600_000);
