// A look-up by key as of a time on a million versions, and what keeping versions costs a writer.
// node bench/history.mjs [--database-url URL] [--rows 100000] [--versions 10]
import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { parseArgs } from 'node:util';
import { integer, persist, text } from '../dist/index.js';
import { quantile, withScratch } from './scratch.mjs';

const { values } = parseArgs({
  options: {
    'database-url': { type: 'string' },
    rows: { type: 'string', default: '100000' },
    versions: { type: 'string', default: '10' },
  },
});
const [rows, versions] = [Number(values.rows), Number(values.versions)];
const SAMPLES = 2000;

const SCHEMA = `
import { defineApi, integer, persist, text } from 'scribeql';

export const Notes = persist('Note', { id: integer(), body: text() }).primaryKey('id').versioned();
export const Plain = persist('Plain', { id: integer(), body: text() }).primaryKey('id');

export default defineApi({ models: { notes: Notes } });
`;
const Notes = persist('Note', { id: integer(), body: text() }).primaryKey('id').versioned();

async function timed(work) {
  const start = performance.now();
  await work();
  return performance.now() - start;
}

/** The median milliseconds of each kind of work, taken in turns. */
async function medians(...kinds) {
  const times = kinds.map(() => []);
  for (let sample = 0; sample < SAMPLES; sample++) {
    for (const [index, work] of kinds.entries()) times[index].push(await timed(work));
  }
  return times.map((each) => quantile(each, 0.5));
}

function compare(what, [versioned, plain], other) {
  console.log(`${what}: ${versioned.toFixed(3)} ms, ${(versioned / plain).toFixed(1)} times ${other}`);
}

await withScratch({ serverUrl: values['database-url'], maxSeconds: 1200 }, async ({ project, client, scribe }) => {
  mkdirSync(join(project, 'schema'));
  writeFileSync(join(project, 'schema/index.ts'), SCHEMA);
  await scribe('push');

  const moments = [];
  const bulk = { Note: 0, Plain: 0 };
  for (let version = 1; version <= versions; version++) {
    for (const table of Object.keys(bulk)) {
      const sql = `INSERT INTO "${table}" SELECT id, 'Version ${version}' FROM generate_series(1, ${rows}) AS id
        ON CONFLICT (id) DO UPDATE SET body = excluded.body`;
      bulk[table] += (await timed(() => client.query(sql))) / (rows * versions);
    }
    moments.push((await client.query('SELECT to_json(clock_timestamp()) AS at')).rows[0].at);
  }
  await client.query('VACUUM ANALYZE');
  const { count } = (await client.query('SELECT count(*) FROM scribe_history."Note"')).rows[0];
  console.log(`${count} versions of ${rows} rows`);

  const anyId = () => Math.ceil(Math.random() * rows);
  const lookUp = (name, notes) => {
    const { text: sql, parameters } = notes.findById(anyId()).get().toSQL();
    return { name, text: sql, values: parameters };
  };
  const explained = lookUp(undefined, Notes.asOf(moments[0]));
  const plan = await client.query(`EXPLAIN ${explained.text}`, explained.values);
  console.log(plan.rows.map((row) => row['QUERY PLAN']).join('\n'));

  const samples = (make) => Array.from({ length: SAMPLES }, make);
  const past = samples((_, index) => [lookUp('past', Notes.asOf(moments[index % versions])), (index % versions) + 1]);
  const today = samples(() => [lookUp('today', Notes), versions]);
  const reading = (queries) => async () => {
    const [query, version] = queries.pop();
    const [[, body]] = (await client.query({ ...query, rowMode: 'array' })).rows;
    if (body !== `Version ${version}`) throw new Error(`Read "${body}" for version ${version}`);
  };
  compare('A look-up by key as of a time', await medians(reading(past), reading(today)), 'one of the current row');

  const updating = (table) => () =>
    client.query({ name: table, text: `UPDATE "${table}" SET body = random() WHERE id = $1`, values: [anyId()] });
  compare('An update of one row', await medians(updating('Note'), updating('Plain')), 'one with no versions');
  compare('A row of a bulk write', [bulk.Note, bulk.Plain], 'one with no versions');
});
