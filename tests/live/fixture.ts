// A small chat schema, ways to query it, and subscriptions that tests can wait on.
import { randomBytes } from 'node:crypto';
import pg from 'pg';
import { afterAll, expect, onTestFinished, vi } from 'vitest';
import { relationOf } from '../../src/collections/state.js';
import { Database } from '../../src/db/database.js';
import type { Executor } from '../../src/db/executor.js';
import { integer, persist, text, to } from '../../src/index.js';
import { LiveEngine } from '../../src/live/engine.js';
import { planLiveSteps } from '../../src/migrate/triggers/live.js';
import { INT4 } from '../../src/model/column-type.js';
import type { Table } from '../../src/model/table.js';
import { planRead, type ReadPlan, runRead } from '../../src/pipeline/read.js';
import { filterCondition } from '../../src/query/arguments/filter.js';
import { equals, parameter } from '../../src/query/expr.js';
import { filter, ordered, type Relation, tableRelation } from '../../src/query/relation.js';
import { ADMIN } from '../../src/query/roles/role.js';
import { Deferred, type Expr, type Output } from '../../src/query/tree.js';
import { createDatabase } from '../support/database.js';

export const tableOf = (collection: unknown): Table => (relationOf(collection) as Relation).base.table;

export const ROOM = tableOf(persist('room', { id: integer(), name: text() }).primaryKey('id'));
export const PERSON = tableOf(persist('person', { id: integer(), name: text() }).primaryKey('id'));
export const MEMBER = tableOf(
  persist('member', { room: integer(), person: integer() })
    .primaryKey('room', 'person')
    .foreignKey('room', to('room', 'id')),
);
export const MESSAGE = tableOf(
  persist('message', { id: integer(), room: integer(), author: integer().nullable(), body: text() })
    .primaryKey('id')
    .foreignKey('room', to('room', 'id'))
    .foreignKey('author', to('person', 'id')),
);
export const CHAT = [ROOM, PERSON, MEMBER, MESSAGE];

/** Rooms and people 1 to 5. Person N is in room N, and has written message N there. */
export const CHAT_SQL = `
  CREATE TABLE room (id int PRIMARY KEY, name text NOT NULL);
  CREATE TABLE person (id int PRIMARY KEY, name text NOT NULL);
  CREATE TABLE member (room int REFERENCES room ON DELETE CASCADE ON UPDATE CASCADE, person int, PRIMARY KEY (room, person));
  CREATE TABLE message (id int PRIMARY KEY, room int NOT NULL REFERENCES room ON DELETE CASCADE ON UPDATE CASCADE,
    author int REFERENCES person ON DELETE SET NULL, body text NOT NULL);
  INSERT INTO room SELECT n, 'room ' || n FROM generate_series(1, 5) n;
  INSERT INTO person SELECT n, 'person ' || n FROM generate_series(1, 5) n;
  INSERT INTO member SELECT n, n FROM generate_series(1, 5) n;
  INSERT INTO message SELECT n, n, n, 'message ' || n FROM generate_series(1, 5) n`;

export async function install(executor: Executor, tables: readonly Table[]) {
  for (const { sql } of await planLiveSteps(executor, tables)) await executor.query(sql);
}

/** With a heartbeat this slow, whatever a test sees was brought by the bell. */
export const NO_HEARTBEAT = { heartbeat: 600_000, patience: 10_000, quick: 60_000 };
export const FAST_HEARTBEAT = { heartbeat: 40, patience: 10_000, quick: 60_000 };

// Emptying one database for each test is much quicker than making another.
let shared: ReturnType<typeof createDatabase> | undefined;
afterAll(async () => (await shared)?.drop());

/** A database with only what `sql` makes, triggers on `tables`, and an engine that is closed when the test ends. */
export async function setUp({ sql = CHAT_SQL, tables = CHAT, timing = NO_HEARTBEAT } = {}) {
  shared ??= createDatabase();
  const { url, database, statements } = await shared;
  await database.query(`DROP SCHEMA IF EXISTS public, scribe, scribe_history CASCADE; CREATE SCHEMA public;
    GRANT USAGE ON SCHEMA public TO PUBLIC; ${sql}`);
  await install(database, tables);
  return { url, database, statements, ...engineOn(database, timing) };
}

/** A role that is dropped when the test ends, and a pool that acts as it. */
export async function createRole(database: Database, grants: string, settings = '') {
  const role = `role_${randomBytes(6).toString('hex')}`;
  await database.query(`CREATE ROLE ${role}; ${grants.replaceAll('$role', role)}`);
  const url = `${database.url}${database.url.includes('?') ? '&' : '?'}options=${encodeURIComponent(`-c role=${role} ${settings}`)}`;
  const pool = new Database(url);
  onTestFinished(async () => {
    await pool.close();
    await database.query(`DROP OWNED BY ${role}; DROP ROLE ${role}`);
  });
  return pool;
}

export function engineOn(database: Database, timing = NO_HEARTBEAT) {
  const engine = new LiveEngine(database, timing);
  onTestFinished(() => engine.close());

  const watch = (query: Output | ReadPlan, ...inputs: unknown[]) => {
    const plan = 'tree' in query ? query : planRead(query, ADMIN);
    const texts: string[] = [];
    const errors: Error[] = [];
    const stop = engine.subscribe(plan, { inputs }, { next: (json) => texts.push(json), error: (e) => errors.push(e) });
    const fresh = () => runRead(plan, database, { inputs });
    return {
      texts,
      errors,
      stop,
      fresh,
      shows: (value: unknown) =>
        until(() => expect(errors[0] ?? JSON.parse(texts.at(-1) ?? '"nothing"')).toEqual(value)),
      /** Waits until it has what a query gives now. */
      async catchesUp() {
        const json = await fresh();
        await until(() => expect(errors[0] ?? texts.at(-1)).toBe(json));
      },
    };
  };
  return { engine, watch };
}

export function until(check: () => unknown, timeout = 15_000) {
  return vi.waitFor(check, { interval: 4, timeout });
}

/** A connection of the test's own, as another program would have. */
export async function connect(url: string) {
  const client = new pg.Client({ connectionString: url });
  client.on('error', () => {});
  await client.connect();
  onTestFinished(() => client.end());
  return client;
}

export const input = (index = 0) => new Deferred(({ inputs }) => inputs[index]);
export const intInput = (index = 0) => parameter(input(index), INT4, `input ${index}`);

export function field(relation: Relation, name: string): Expr {
  const found = relation.fields.get(name);
  if (found?.kind !== 'value') throw new Error(`No field ${name}`);
  return found.expr;
}

export function rows(table: Table, where: object = {}): Relation {
  const relation = tableRelation(table);
  return filter(relation, filterCondition(relation, where, 'where'));
}

/** The rows of `table` whose field `name` equals `value`. */
export function linked(table: Table, name: string, value: Expr, where: object = {}): Relation {
  const relation = rows(table, where);
  return filter(relation, equals(field(relation, name), value));
}

export const value = (expr: Expr): Output => ({ kind: 'value', expr });
export const object = (entries: Record<string, Output>): Output => ({
  kind: 'object',
  entries: Object.entries(entries),
});

export function list(relation: Relation, item: string | Output, kind: 'list' | 'one' = 'list'): Output {
  return { kind, query: ordered(relation), item: typeof item === 'string' ? value(field(relation, item)) : item };
}

export const one = (relation: Relation, item: string | Output) => list(relation, item, 'one');

/** The bodies of the messages in the room that the first input names. */
export const BODIES = planRead(list(linked(MESSAGE, 'room', intInput()), 'body'), ADMIN);

/** A subscription to a table of its own. Once it has seen a write, the log has been read past every earlier one. */
export async function startSentinel(database: Database, watch: ReturnType<typeof engineOn>['watch']) {
  const table = tableOf(persist('sentinel', { turn: integer() }));
  await database.query('CREATE TABLE sentinel AS SELECT 0 AS turn');
  await install(database, [table]);
  const subscription = watch(list(rows(table), 'turn'));
  await subscription.shows([0]);
  let turn = 0;
  return {
    async passes() {
      await database.query(`UPDATE sentinel SET turn = ${++turn}`);
      await subscription.shows([turn]);
    },
  };
}
