import {
  type BigIdentity,
  type BigInteger,
  type Char,
  type DateOnly,
  type Float,
  type GeneratedUuid,
  type Interval,
  type Json,
  max,
  type Numeric,
  persist,
  type Serial,
  type SmallInteger,
  sql,
  sum,
  type Time,
  type Timestamp,
  to,
  type Varchar,
} from 'scribeql';
import { expect, test } from 'vitest';
import { withAmbient } from '../../src/db/ambient.js';
import { column } from './library.js';
import { useTables } from './setup.js';

type Crate = { id: GeneratedUuid; packedAt: Date };
type Reading = {
  id: BigIdentity;
  crateId: GeneratedUuid;
  big: BigInteger;
  price: Numeric<6, 2>;
  small: SmallInteger;
  ratio: Float;
  code: Char<2>;
  day: DateOnly;
  clock: Time;
  local: Timestamp;
  span: Interval;
  at: Date;
  history: (Date | null)[];
  blob: Uint8Array;
  extra: Json;
};

const Crates = persist<Crate>({ schema: 'depot', casing: 'snake_case' })
  .primaryKey('id')
  .defaults({ packedAt: sql`now() -- by the database's clock` });
const Readings = persist<Reading>({ table: 'meter readings', columns: { ratio: 'a "ratio"' } })
  .primaryKey('id')
  .foreignKey('crateId', to<Crate>('id'));
type Shelf = { aisle: number; level: number; label: Varchar<8> | null; load: Float<4> };
type Box = { id: Serial; aisle: number; level: number; isOpen: boolean };

const Shelves = persist<Shelf>()
  .primaryKey('aisle', 'level')
  .uniqueIndexBy('label', { name: 'one label' })
  .defaults({ load: 1.5 });
const Boxes = persist<Box>()
  .foreignKey(['aisle', 'level'], to<Shelf>('aisle', 'level'), { onDelete: 'cascade' })
  .indexBy('isOpen');

const db = useTables([Crates, Readings, Shelves, Boxes], async () => {});

const reading = {
  big: '9007199254740993',
  price: '2.30',
  small: -3,
  ratio: Number.NaN,
  code: 'ab',
  day: '2024-02-29',
  clock: '23:59:59.000001',
  local: '2024-03-31T02:30:00',
  span: 'P1DT2H',
  at: new Date('2024-02-29T23:30:00.123Z'),
  history: [new Date(0), null, new Date('+012345-01-01T00:00:00Z')],
  blob: new Uint8Array([0, 255]),
  extra: JSON.parse('{"__proto__": 1, "list": [0.1, "\\"quoted\\""]}'),
};

async function addReadings(...changes: object[]) {
  const crate = await Crates.append({}).returning();
  await Readings.append(changes.map((change) => ({ ...reading, crateId: crate.id, ...change })));
  return crate;
}

test('a type and its modifiers make the table', async () => {
  const columns =
    await sql`SELECT concat_ws(' ', attname, format_type(atttypid, atttypmod), CASE WHEN attnotnull THEN 'not null' END) AS text
    FROM pg_attribute WHERE attrelid = '"Shelf"'::regclass AND attnum > 0 ORDER BY attnum`;
  expect(columns.map((row) => row.text)).toEqual([
    'aisle integer not null',
    'level integer not null',
    'label character varying(8)',
    'load real not null',
  ]);
  expect(await sql`SELECT indexdef FROM pg_indexes WHERE tablename = 'Box'`).toEqual([
    { indexdef: expect.stringContaining('("isOpen")') },
  ]);

  expect(await Shelves.append({ aisle: 1, level: 2, label: 'A' }).returning('load')).toEqual({ load: 1.5 });
  await expect(Shelves.append({ aisle: 1, level: 2 })).rejects.toMatchObject({ code: 'UNIQUE_VIOLATION' });
  await expect(Shelves.append({ aisle: 2, level: 2, label: 'A' })).rejects.toMatchObject({
    details: { constraint: 'one label' },
  });
  await expect(Boxes.append({ aisle: 2, level: 1, isOpen: true })).rejects.toMatchObject({
    code: 'FOREIGN_KEY_VIOLATION',
  });
  expect(await Boxes.withAisleAndLevel(1, 2).append({ isOpen: true })).toBe(1);
  await Shelves.findByAisleAndLevel(1, 2).remove();
  expect(await Boxes.count()).toBe(0);
});

test('every type comes back as it was written, at any depth', async () => {
  const crate = await addReadings({}, { ratio: -Infinity });
  expect(crate).toEqual({ id: expect.stringMatching(/^[\da-f-]{36}$/), packedAt: expect.any(Date) });
  const Full = Crates.extend((row) => ({
    all: Readings.withCrateId(row.id).extend((inner) => ({ ...inner, crate: Crates.findById(inner.crateId) })),
  }));
  expect(await Full.list()).toEqual([
    {
      all: [
        { ...reading, id: '1', crate },
        { ...reading, id: '2', ratio: -Infinity, crate },
      ],
    },
  ]);
});

test('names follow the schema, casing and mapping that were asked for', async () => {
  await addReadings({});
  expect(
    await sql`SELECT r."a ""ratio""" AS ratio FROM depot.crate c JOIN "meter readings" r ON c.packed_at <= now()`,
  ).toEqual([{ ratio: Number.NaN }]);
});

test('timestamps that JavaScript cannot parse are still Dates', async () => {
  await addReadings({ history: sql`ARRAY['infinity', '0044-03-15 12:00Z BC', '1900-01-01 00:00Z']` });
  const history = await db.database.transaction(async (executor) => {
    await executor.query(`SET LOCAL TimeZone = 'Asia/Kolkata'`);
    return withAmbient({ database: db.database, executor }, () => column(Readings.list(), 'history'));
  });
  expect(history).toEqual([[new Date(8.64e15), new Date('-000043-03-15T12:00:00Z'), new Date('1900-01-01T00:00:00Z')]]);
});

test('a Date that was read is not later than its own row', async () => {
  await addReadings({ at: sql`'2024-01-01 00:00:00.000999Z'` });
  const [at] = await column(Readings.list(), 'at');
  expect(await Readings.filter((row) => row.at > at).count()).toBe(0);
  expect(await Readings.filter((row) => row.at <= at && row.at >= at).count()).toBe(1);
});

test('bigint and numeric are compared, summed and updated exactly', async () => {
  await addReadings({}, { big: '9007199254740992', price: '10.05' });
  expect(await column(Readings.filter((row) => row.big === '9007199254740993').list(), 'id')).toEqual(['1']);
  expect(await column(Readings.filter((row) => row.price > '9' && Number(row.price) < 11).list(), 'id')).toEqual(['2']);
  const Totals = Readings.groupAll().extend((rows) => ({
    price: sum(rows.price),
    big: sum(rows.big),
    last: max(rows.at),
  }));
  expect(await Totals.get()).toEqual({ price: '12.35', big: '18014398509481985', last: reading.at });
  expect(
    await Readings.findById('1')
      .set((row) => ({ big: sql`${row.big} + 2` }))
      .returning('big'),
  ).toEqual({ big: '9007199254740995' });
});

test('an id that no row could have finds nothing', async () => {
  await addReadings({});
  expect(await Crates.findById('not a uuid').get()).toBeNull();
  expect(await Readings.filter((row) => row.small !== 100_000 && row.day < '2025').count()).toBe(1);
});

test('JSON and arrays are updated in place', async () => {
  await addReadings({ extra: { kept: 1, count: 1 } });
  const Typed = Readings.extend((row) => ({ ...row, extra: row.extra as { kept: number; count: number } }));
  const changed = Typed.findById('1').set((row) => ({
    extra: { ...row.extra, count: row.extra.count + 1 },
    history: [row.at, ...row.history],
    small: row.extra.kept,
  }));
  expect(await changed.returning('extra', 'history', 'small')).toEqual({
    extra: { kept: 1, count: 2 },
    history: [reading.at, ...reading.history],
    small: 1,
  });
});

test('a default that ends in a comment fills the rows of a list that leave it out', async () => {
  const packedAt = new Date('2020-01-02T03:04:05Z');
  const crates = await Crates.append([{ packedAt }, {}]).returning('packedAt');
  expect(crates).toEqual([{ packedAt }, { packedAt: expect.any(Date) }]);
});
