import { describe, expect, it, onTestFinished } from 'vitest';
import { Database } from '../../src/db/database.js';
import { TEXT } from '../../src/model/column-type.js';
import { planRead } from '../../src/pipeline/read.js';
import { ADMIN } from '../../src/query/roles/role.js';
import {
  BODIES,
  connect,
  engineOn,
  intInput,
  linked,
  list,
  MESSAGE,
  NO_HEARTBEAT,
  object,
  PERSON,
  rows,
  setUp,
  until,
  value,
} from './fixture.js';

const timing = { ...NO_HEARTBEAT, quick: 300 };

/** Takes as many milliseconds as the second input says. */
const NAP = value({
  kind: 'sql',
  strings: ['pg_sleep(', ' / 1000.0)::text'],
  operands: [intInput(1)],
  reads: [],
  type: TEXT,
  nullable: false,
});

describe('slow and blocked refetches', () => {
  it('let others through while more slow queries run than there are connections', async () => {
    const { database, watch } = await setUp({ timing });
    const slow = ['a', 'b', 'c', 'd'].map((key) => watch(object({ [key]: NAP }), 1, 60_000));
    const room = watch(BODIES, 1);
    await room.shows(['message 1']);
    await database.query(`UPDATE message SET body = 'new'`);
    await room.shows(['new']);
    expect(slow.flatMap(({ errors }) => errors)).toEqual([]);
  });

  it('serve a batch without its slow member, which gets its result later or its own error', async () => {
    const { url } = await setUp();
    const database = new Database(url, { statementTimeoutMs: 1500 });
    onTestFinished(() => database.close());
    const { watch } = engineOn(database, timing);
    const plan = planRead(object({ bodies: list(linked(MESSAGE, 'room', intInput()), 'body'), nap: NAP }), ADMIN);
    const [slow, endless, quick] = [watch(plan, 1, 400), watch(plan, 2, 60_000), watch(plan, 3, 0)];
    await quick.shows({ bodies: ['message 3'], nap: '' });
    expect(endless.errors).toEqual([]);
    await slow.shows({ bodies: ['message 1'], nap: '' });
    await until(() => expect(endless.errors).toMatchObject([{ code: 'TIMEOUT' }]));
    await database.query(`UPDATE message SET body = 'new'`);
    await slow.shows({ bodies: ['new'], nap: '' });
  });

  it('wait out a locked table, and leave the connections to other tables', async () => {
    const { url, database, watch } = await setUp({ timing });
    const locker = await connect(url);
    await locker.query('BEGIN; LOCK person');
    const blocked = ['a', 'b', 'c', 'd'].map((key) => watch(object({ [key]: list(rows(PERSON), 'id') })));
    const room = watch(BODIES, 1);
    await room.shows(['message 1']);
    await database.query(`UPDATE message SET body = 'new'`);
    await room.shows(['new']);
    await locker.query('COMMIT');
    for (const subscription of blocked) await subscription.catchesUp();
  });
});
