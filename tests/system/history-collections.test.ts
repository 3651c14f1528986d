import { count, persist, type Serial, to } from 'scribeql';
import { beforeAll, expect, test } from 'vitest';
import { useTables } from '../collections/setup.js';

type Keeper = { id: Serial; name: string };
type Animal = { id: Serial; name: string; keeperId: number };

const Keepers = persist<Keeper>().primaryKey('id').versioned();
const Animals = persist<Animal>().primaryKey('id').foreignKey('keeperId', to<Keeper>('id')).versioned();
const db = useTables([Keepers, Animals]);

let then: string;
beforeAll(async () => {
  await Keepers.append([{ name: 'Ann' }, { name: 'Bob' }]);
  await Animals.append([
    { name: 'Rex', keeperId: 1 },
    { name: 'Tom', keeperId: 1 },
  ]);
  then = (await db.database.query('SELECT to_json(clock_timestamp()) AS at'))[0].at;
  await Animals.findById(1).set({ name: 'Max', keeperId: 2 });
  await Animals.findById(2).remove();
  await Keepers.findById(1).set({ name: 'Anna' });
});

test('asOf reaches the tables that callbacks bring in, before it or after', async () => {
  const expected = [{ name: 'Ann', animals: [{ name: 'Rex' }, { name: 'Tom' }] }];
  const before = Keepers.filter((keeper) => Animals.filterByKeeperId(keeper.id).length > 1)
    .extend((keeper) => ({ name: keeper.name, animals: Animals.withKeeperId(keeper.id).omit('id') }))
    .asOf(then);
  const after = Keepers.asOf(then)
    .filter((keeper) => Animals.filterByKeeperId(keeper.id).length > 1)
    .extend((keeper) => ({ name: keeper.name, animals: Animals.withKeeperId(keeper.id).omit('id') }));
  expect([await before.list(), await after.list()]).toEqual([expected, expected]);
});

test('asOf holds through joins and groups', async () => {
  const joined = Keepers.asOf(then).leftJoin((keeper) =>
    Animals.filterByKeeperId(keeper.id).extend((animal) => ({ animal: animal.name })),
  );
  expect(await joined.omit('id').list()).toEqual([
    { name: 'Ann', animal: 'Rex' },
    { name: 'Ann', animal: 'Tom' },
    { name: 'Bob', animal: null },
  ]);
  const groups = Animals.asOf(then)
    .groupBy('keeperId')
    .extend((group) => ({ keeper: Keepers.findById(group.keeperId), animals: count(group.id) }));
  expect(await groups.list()).toEqual([{ keeper: { id: 1, name: 'Ann' }, animals: 2 }]);
});

test("the past and a row's history can stand beside the present", async () => {
  const changed = Animals.extend((animal) => ({
    name: animal.name,
    was: Animals.asOf(then).withId(animal.id),
    changes: Animals.findById(animal.id)
      .history()
      .filter((version) => version.row.name !== 'Max')
      .extend((version) => ({ operation: version.operation, name: version.row.name })),
  }));
  expect(await changed.list()).toEqual([
    { name: 'Max', was: { name: 'Rex', keeperId: 1 }, changes: [{ operation: 'insert', name: 'Rex' }] },
  ]);
});

test("a version's associations are read as of that version", async () => {
  const kept = Animals.extend((animal) => ({ ...animal, keeper: Keepers.findById(animal.keeperId) }));
  const versions = await kept.findById(2).history().list();
  expect(versions.map(({ operation, row }) => [operation, row.keeper?.name])).toEqual([
    ['delete', 'Ann'],
    ['insert', 'Ann'],
  ]);
});
