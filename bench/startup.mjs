// How soon `scribe serve` gives its first answer from a built project, and the memory that it has taken by then.
import { ask, watchMemory } from './load.mjs';
import { writeModels } from './models.mjs';
import { median } from './rounds.mjs';
import { ADMIN_HEADERS, withScratch } from './scratch.mjs';
import { printTable, showNumber } from './table.mjs';

const STARTS = 3;
const SIZES = [100, 500];

export async function timeStarts(chinook, options) {
  const rows = [['Built project', 'From spawn to the first answer', 'Memory']];
  rows.push(['Chinook, 11 tables', ...(await starts(chinook, '{ result: album(limit: 1) { title } }'))]);
  for (const size of SIZES) {
    await withScratch(options, async (scratch) => {
      writeModels(scratch.project, size);
      for (const command of ['build', 'push']) await scratch.scribe(command);
      rows.push([`${size} tables`, ...(await starts(scratch, '{ result: rows1 { code parent { code } } }'))]);
    });
  }
  printTable(rows);
}

async function starts({ serve }, query) {
  const samples = [];
  while (samples.length < STARTS) {
    const spawned = performance.now();
    const { url, child, stop } = await serve();
    await ask({ url, headers: ADMIN_HEADERS }, JSON.stringify({ query }));
    samples.push({ seconds: (performance.now() - spawned) / 1000, memory: watchMemory(child.pid)() });
    await stop();
  }
  return [`${median(samples, 'seconds').toFixed(2)} s`, `${showNumber(median(samples, 'memory'))} MB`];
}
