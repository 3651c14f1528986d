import fc from 'fast-check';
import pg from 'pg';
import { expect, onTestFinished, test } from 'vitest';
import { withAmbient } from '../../src/db/ambient.js';
import { defineApi, integer, jsonb, persist, text, to } from '../../src/index.js';
import { useServer } from '../support/server.js';

const Owners = persist('Owner', { id: integer(), name: text() }).primaryKey('id').versioned();
const Pets = persist('Pet', { id: integer(), ownerId: integer().nullable(), age: integer(), facts: jsonb().nullable() })
  .primaryKey('id')
  .foreignKey('ownerId', to('Owner', 'id'), { onDelete: 'cascade', onUpdate: 'cascade' })
  .versioned();

// This trigger fires before Scribe's, and changes the row again.
const AGEING = `CREATE FUNCTION age() RETURNS trigger LANGUAGE plpgsql AS $$
  BEGIN UPDATE "Pet" SET age = age + 1 WHERE id = NEW.id; RETURN NULL; END $$;
  CREATE TRIGGER age AFTER INSERT OR UPDATE ON "Pet" FOR EACH ROW WHEN (NEW.age = 3) EXECUTE FUNCTION age()`;
const server = useServer(defineApi({ models: { owners: Owners, pets: Pets } }), { after: AGEING });

const EVERYTHING = `query ($at: timestamptz) {
  owners(asOf: $at) { id name pets { id age facts } petsAggregate { aggregate { sum { age } } } }
  pets(asOf: $at, where: { owner: { name: { _neq: "2" } } }, orderBy: { owner: { name: DESC } }) { id owner { name } }
  petsByPk(asOf: $at, id: 1) { age ownerId }
  petsGroups(asOf: $at, by: [ownerId]) { key { ownerId } aggregate { count max { age } } }
  petsConnection(asOf: $at, first: 2) { totalCount pageInfo { hasNextPage } edges { node { id } } }
}`;

const STATEMENTS: ((a: number, b: number) => string)[] = [
  (a, b) => `INSERT INTO "Owner" VALUES (${a}, '${b}') ON CONFLICT (id) DO UPDATE SET name = excluded.name`,
  (a, b) => `INSERT INTO "Pet" SELECT ${a}, (SELECT id FROM "Owner" WHERE id = ${b}), ${b}, '[${a}]'`,
  (a, b) => `INSERT INTO "Pet" SELECT n, NULL, ${b} FROM generate_series(${a}, 5) AS n ON CONFLICT DO NOTHING`,
  (a, b) => `UPDATE "Pet" SET age = ${b}, facts = 'null' WHERE id = ${a}`,
  (a, b) => `UPDATE "Pet" SET "ownerId" = ${b} WHERE id >= ${a}`,
  (a) => `UPDATE "Pet" SET age = age + 1 WHERE id = ${a}; UPDATE "Pet" SET age = age * 2 % 7 WHERE id = ${a}`,
  (a, b) => `UPDATE "Pet" SET id = ${b} WHERE id = ${a}`,
  (a, b) => `UPDATE "Owner" SET id = ${b} WHERE id = ${a}`,
  (a) => `DELETE FROM "Owner" WHERE id = ${a}`,
  (a) => `DELETE FROM "Pet" WHERE id = ${a}`,
  (a, b) =>
    `WITH gone AS (DELETE FROM "Pet" WHERE id = ${a} RETURNING id) INSERT INTO "Pet" SELECT id, NULL, ${b} FROM gone`,
];
const THROUGH_SCRIBE: ((a: number, b: number) => PromiseLike<unknown>)[] = [
  (a, b) => Pets.upsert({ id: a, age: b }),
  (a, b) => Owners.upsert({ id: a, name: String(b) }),
  (a) => Owners.findById(a).remove(),
  (a, b) => Pets.findById(a).restoreVersion(b),
];

const small = fc.integer({ min: 1, max: 4 });
const step = fc.record({
  kind: fc.constantFrom(
    ...'sql sql sql sql sql sql undone commit commit commit rollback scribe scribe truncate'.split(' '),
  ),
  session: fc.nat(2),
  choice: fc.nat(43),
  a: small,
  b: small,
});

/** A wait for another session's lock, a broken constraint or a missing version undoes only that step. */
function expected(error): void {
  expect(error.code).toMatch(/^(55P03|2350[35]|TIMEOUT|TRANSACTION_CONFLICT|\w+_VIOLATION|NOT_FOUND)$/);
}

async function connect(options = '') {
  const client = new pg.Client({ connectionString: server.db.url, options });
  await client.connect();
  onTestFinished(() => client.end());
  return client;
}

test('asOf each commit equals what was read just after it', async () => {
  const sessions = await Promise.all([0, 1, 2].map(() => connect()));
  const database = server.db.database.fork({ lockTimeoutMs: 1 });
  onTestFinished(() => database.close());
  const seen: { at: string; data: unknown }[] = [];
  const look = async () => {
    const [{ at }] = await server.sql(`SELECT to_json(clock_timestamp()) AS at`);
    seen.push({ at: String(at), data: await server.data(EVERYTHING) });
  };
  const end = async (client: pg.Client, command: string) => {
    await client.query(`${command}; BEGIN`);
    await look();
  };
  const attempt = (client: pg.Client, sql: string, undo = false) =>
    client
      .query(
        `SAVEPOINT step; SET lock_timeout = 1; ${sql}; RESET lock_timeout; ${undo ? 'ROLLBACK TO' : 'RELEASE'} step`,
      )
      .catch((error) => {
        expected(error);
        return client.query('ROLLBACK TO step');
      });

  for (const client of sessions) await client.query('BEGIN');
  const property = fc.asyncProperty(fc.array(step, { minLength: 40, maxLength: 60 }), async (steps) => {
    seen.length = 0;
    await look();
    for (const { kind, session, choice, a, b } of steps) {
      const client = sessions[session];
      if (kind === 'sql' || kind === 'undone') await attempt(client, STATEMENTS[choice % 11](a, b), kind === 'undone');
      else if (kind === 'commit' || kind === 'rollback') await end(client, kind);
      else if (kind === 'truncate') {
        for (const other of sessions) if (other !== client) await end(other, 'commit');
        await attempt(client, `TRUNCATE "${a > 2 ? 'Pet' : 'Owner'}" CASCADE; ${STATEMENTS[2](a, b)}`);
        await end(client, b > 1 ? 'commit' : 'rollback');
      } else {
        await withAmbient({ database, executor: database }, async () => THROUGH_SCRIBE[choice % 4](a, b)).catch(
          expected,
        );
        await look();
      }
    }
    for (const client of sessions) await end(client, 'commit');
    expect(new Set(seen.map(({ data }) => JSON.stringify(data))).size).toBeGreaterThan(1);
    for (const { at, data } of seen) expect(await server.data(EVERYTHING, { at })).toEqual(data);
  });
  await fc.assert(property, {
    seed: Number(process.env.SEED ?? 1),
    numRuns: Number(process.env.RUNS ?? 4),
    endOnFailure: true,
  });
}, 0);

test('writers that wait for each other leave a past in which no transaction is half done', async () => {
  await server.sql(
    'TRUNCATE "Owner" CASCADE; INSERT INTO "Pet" SELECT n, NULL, 1000 FROM generate_series(11, 14) AS n',
  );
  const writers = await Promise.all([0, 1, 2, 3].map(() => connect()));
  await Promise.all(
    writers.map(async (client, writer) => {
      for (let turn = 1; turn <= 8; turn++) {
        await client.query('BEGIN');
        await client.query(`UPDATE "Pet" SET age = age - ${turn} WHERE id = ${11 + (writer % 2)}`);
        await client.query(`UPDATE "Pet" SET age = age + ${turn} WHERE id = ${13 + (turn % 2)}`);
        await client.query('COMMIT');
      }
    }),
  );
  const { petsHistory } = await server.data('{ petsHistory(where: { row: { id: { _gt: 10 } } }) { at } }');
  expect(petsHistory).toHaveLength(4 + 4 * 8 * 2);
  for (const at of new Set(petsHistory.map((version) => version.at))) {
    const total = 'query ($at: timestamptz) { petsAggregate(asOf: $at) { aggregate { count sum { age } } } }';
    expect((await server.data(total, { at })).petsAggregate.aggregate).toEqual({ count: 4, sum: { age: '4000' } });
  }
});

test('under REPEATABLE READ, a write that could falsify the past fails instead', async () => {
  await server.sql(`INSERT INTO "Owner" VALUES (21, 'a')`);
  const client = await connect('-c default_transaction_isolation=repeatable\\ read');
  await expect(client.query('TRUNCATE "Pet"')).rejects.toThrow('could miss rows');
  await client.query('BEGIN; SELECT FROM "Owner"');
  await server.sql('DELETE FROM "Owner" WHERE id = 21');
  await expect(client.query(`INSERT INTO "Owner" VALUES (21, 'a')`)).rejects.toMatchObject({ code: '40001' });

  await client.query('ROLLBACK; BEGIN; SELECT FROM "Owner"');
  await server.sql(`INSERT INTO "Owner" VALUES (22, 'a'); DELETE FROM "Owner" WHERE id = 22`);
  await client.query(`INSERT INTO "Owner" VALUES (22, 'b'); COMMIT; UPDATE "Owner" SET name = 'c' WHERE id = 22`);
  expect(
    await Owners.asOf(new Date())
      .where({ id: { _gt: 20 } })
      .list(),
  ).toEqual([{ id: 22, name: 'c' }]);
});
