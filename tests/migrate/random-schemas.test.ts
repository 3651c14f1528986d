import fc from 'fast-check';
import { expect, test } from 'vitest';
import * as s from '../../src/index.js';
import { emptyDatabase } from './setup.js';

// Every column of row n holds n, which each of these types can, so any change of type must keep its value.
const INTEGERS = { smallint: s.smallint, integer: s.integer, bigint: s.bigint };
const TYPES = {
  ...INTEGERS,
  numeric: () => s.numeric(),
  money: () => s.numeric(6, 0),
  float: s.doublePrecision,
  text: s.text,
  short: () => s.varchar(3),
  long: () => s.varchar(30),
  json: s.jsonb,
  first: (labels) => s.enumeration('first', labels),
  second: (labels) => s.enumeration('Second', labels.toReversed()),
};
const SLOTS = ['a', 'b', 'c', 'd'];

const column = fc.record({
  type: fc.constantFrom(...Object.keys(TYPES)),
  array: fc.constantFrom(false, false, false, true),
  nullable: fc.boolean(),
  fill: fc.constantFrom('none', 'none', 'value', 'sql', 'serial', 'identity', 'always', 'generated'),
  index: fc.constantFrom('none', 'plain', 'unique', 'named'),
  check: fc.constantFrom(0, 0, 5, 9),
  refersTo: fc.constantFrom(...SLOTS),
  onDelete: fc.constantFrom('no action', 'cascade'),
});
const slots = <T>(item: fc.Arbitrary<T>, count: number) =>
  fc.array(fc.option(item, { freq: 5 }), { minLength: count, maxLength: count });
const table = fc.record({
  key: fc.constantFrom('primary', 'unique', 'named'),
  versioned: fc.constantFrom(true, false, false),
  columns: slots(column, 4),
  // Shuffled names make renames, chains and swaps.
  names: fc.oneof(fc.constant(SLOTS), fc.shuffledSubarray([...SLOTS, 'e', 'f'], { minLength: 4, maxLength: 4 })),
});
const schema = fc.record({
  tables: slots(table, 3),
  names: fc.oneof(fc.constant(SLOTS), fc.shuffledSubarray([...SLOTS, 'e'], { minLength: 3, maxLength: 3 })),
  labels: fc.oneof(
    fc.subarray(['x', 'y', 'z']).map((extra) => ['1', '2', '3', ...extra]),
    fc.shuffledSubarray(['1', '2', '3', 'x'], { minLength: 4 }),
  ),
});

/** Something new may not take the name of something dropped, because that is no change at all. */
const nameOf = (now, was, slot: number, list: string) => (was && !was[list][slot] ? `new${slot}` : now.names[slot]);

const isVersioned = (table) => table?.versioned && table.key !== 'unique';

function toModels(now, was?) {
  return now.tables.flatMap((table, t) => {
    if (!table) return [];
    const old = was?.tables[t];
    const name = nameOf(now, was, t, 'tables');
    const fields = { id: s.integer() };
    const modifiers = [];
    for (const [c, column] of table.columns.entries()) {
      if (!column) continue;
      const before = old?.columns[c];
      const field = nameOf(table, old, c, 'columns');
      const isGenerated = column.fill === 'generated';
      const array = !isGenerated && (column.array || (before?.array && before.fill !== 'generated'));
      const isInteger = column.type in INTEGERS && !array;
      let builder = TYPES[column.type](now.labels);
      if (array) builder = builder.array();
      const value = column.type === 'json' ? 1 : ['first', 'second'].includes(column.type) ? now.labels.at(-1) : '1';
      if (isGenerated) {
        const read = table.columns.findIndex((other) => other && other.fill !== 'generated');
        const source = read < 0 ? 'id' : nameOf(table, old, read, 'columns');
        builder = s.integer().generated(`id + 0 * num_nulls(${source}) * ${column.check}`);
      } else if (isInteger && column.fill === 'serial') {
        builder = { smallint: s.smallserial, integer: s.serial, bigint: s.bigserial }[column.type]();
      } else if (isInteger && column.fill === 'identity') builder = builder.identity();
      else if (isInteger && column.fill === 'always') builder = builder.identityAlways();
      else {
        if (column.nullable) builder = builder.nullable();
        if (column.fill === 'sql') builder = builder.defaultSql(array ? `'{}'` : `'2'`);
        else if (column.fill === 'value' || (old && !before && !column.nullable))
          builder = builder.default(array ? [value] : value);
      }
      fields[field] = before && old.names[c] !== field ? builder.renamedFrom(old.names[c]) : builder;

      if (column.index === 'plain') modifiers.push((model) => model.indexBy(field));
      if (column.index === 'unique') modifiers.push((model) => model.uniqueIndexBy(field, 'id'));
      if (column.index === 'named') modifiers.push((model) => model.indexBy(field, { name: `index_${t}_${c}` }));
      if (column.check)
        modifiers.push((model) => model.check(`check_${c}`, `${field}::text NOT IN ('${column.check}', 'no')`));
      const target = SLOTS.indexOf(column.refersTo);
      if ((isInteger || isGenerated) && now.tables[target] && (!old || was.tables[target])) {
        modifiers.push((model) => model.foreignKey(field, s.to(`T${target}`, 'id'), { onDelete: column.onDelete }));
      }
    }
    const renamedFrom = old && was.names[t] !== name ? was.names[t] : undefined;
    const model = s.persist(`T${t}`, fields, { table: name, renamedFrom, triggers: t === 0 });
    const keyed =
      table.key === 'unique'
        ? model.uniqueIndexBy('id')
        : model.primaryKey('id', table.key === 'named' ? { name: `key_${t}` } : {});
    if (isVersioned(table)) modifiers.push((model) => model.versioned());
    return [modifiers.reduce((built, modify) => modify(built), keyed)];
  });
}

/** One statement, so that tables which refer to each other can be filled. */
function insertRows({ tables, names }) {
  const inserts = tables.flatMap((table, t) => {
    if (!table) return [];
    const written = table.columns.flatMap((column, c) =>
      column && column.fill !== 'generated' ? { ...column, name: table.names[c] } : [],
    );
    const rows = [1, 2, 3].map((n) => `(${[n, ...written.map(({ array }) => (array ? `'{${n}}'` : `'${n}'`))]})`);
    return `t${t} AS (INSERT INTO ${names[t]} (${['id', ...written.map(({ name }) => name)]}) OVERRIDING SYSTEM VALUE VALUES ${rows})`;
  });
  return inserts.length > 0 ? `WITH ${inserts} SELECT` : 'SELECT';
}

/** The structure as PostgreSQL itself prints it, apart from the order of columns and the names of sequences. */
const STRUCTURE = `
  SELECT concat_ws(' ', relname, attname, format_type(atttypid, atttypmod), attnotnull, attidentity, attgenerated,
    regexp_replace(pg_get_expr(adbin, adrelid), 'nextval.*', 'nextval'))
  FROM pg_class c JOIN pg_attribute ON attrelid = c.oid LEFT JOIN pg_attrdef ON adrelid = c.oid AND adnum = attnum
  WHERE relnamespace = 'public'::regnamespace AND relkind = 'r' AND attnum > 0 AND NOT attisdropped
  UNION ALL SELECT concat_ws(' ', conrelid::regclass, conname, pg_get_constraintdef(oid)) FROM pg_constraint
  WHERE connamespace = 'public'::regnamespace AND contype <> 'n'
  UNION ALL SELECT indexdef FROM pg_indexes WHERE schemaname = 'public'
  UNION ALL SELECT concat(enumtypid::regtype, array_agg(enumlabel ORDER BY enumsortorder)) FROM pg_enum GROUP BY enumtypid
  UNION ALL SELECT data_type::text FROM pg_sequences WHERE schemaname = 'public'
  ORDER BY 1`;

test('migrating between any two schemas keeps the surviving values, and gives what a fresh push would', async () => {
  const db = await emptyDatabase();
  const property = fc.asyncProperty(schema, schema, fc.boolean(), async (was, now, skipFirst) => {
    const models = toModels(now, was);
    await db.empty();
    await db.push(models);
    const fresh = await db.list(STRUCTURE);

    await db.empty();
    await db.push(toModels(was));
    await db.sql(insertRows(was));
    if (skipFirst)
      await db
        .push(models, { skipDataLoss: true })
        .catch((error) => expect(error.message).toMatch('These steps lose data'));
    await db.push(models, { allowDataLoss: true });

    expect(await db.pending(models)).toEqual([]);
    expect(await db.list(STRUCTURE)).toEqual(fresh);
    for (const [t, table] of now.tables.entries()) {
      const surviving = table?.columns.flatMap((column, c) =>
        column && was.tables[t]?.columns[c] ? table.names[c] : [],
      );
      for (const name of surviving ?? []) {
        expect(await db.list(`SELECT btrim(${name}::text, '{}') FROM ${now.names[t]} ORDER BY id`)).toEqual([
          '1',
          '2',
          '3',
        ]);
      }
      if (!isVersioned(table)) continue;
      const names = [
        'id',
        ...table.columns.flatMap((column, c) => (column ? nameOf(table, was.tables[t], c, 'columns') : [])),
      ];
      const name = nameOf(now, was, t, 'tables');
      const rows = (from: string) => db.list(`SELECT ROW(${names})::text FROM ${from} ORDER BY id`);
      // Only a column that is generated anew can change a row.
      const latest = table.columns.some((column) => column?.fill === 'generated')
        ? `WHERE scribe_until = 'infinity'`
        : '';
      expect(await rows(`scribe_history.${name} ${latest}`)).toEqual(await rows(name));
    }
  });
  await fc.assert(property, {
    seed: Number(process.env.SEED ?? 1),
    numRuns: Number(process.env.RUNS ?? 25),
    endOnFailure: true,
  });
}, 0);
