// `scribe serve` beside hand-written SQL, on the Chinook sample database. It needs wrk.
// node bench/throughput.mjs --chinook FILE [--database-url URL] [--rounds 5] [--seconds 3] [--only nested]
import assert from 'node:assert/strict';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { parseArgs } from 'node:util';
import { ADMIN_HEADERS, quantile, run, withScratch } from './scratch.mjs';
import { WORKLOADS } from './workloads.mjs';

const { values } = parseArgs({
  options: {
    chinook: { type: 'string' },
    'database-url': { type: 'string' },
    rounds: { type: 'string', default: '5' },
    seconds: { type: 'string', default: '3' },
    only: { type: 'string', default: '' },
  },
});
assert(values.chinook, "Name Chinook's PostgreSQL script, in its form with serial keys, with --chinook.");
const [rounds, seconds] = [Number(values.rounds), Number(values.seconds)];
const headers = { 'content-type': 'application/json', ...ADMIN_HEADERS };

await withScratch(
  { serverUrl: values['database-url'], maxSeconds: 120 + 12 * (rounds + 1) * seconds },
  async ({ project, client, scribe, serve, start }) => {
    await client.query(readFileSync(values.chinook, 'utf8'));
    await client.query('VACUUM ANALYZE');
    for (const command of ['pull', 'push', 'build']) await scribe(command);
    const [server, baseline] = [await serve(), await start([fileURLToPath(new URL('baseline.mjs', import.meta.url))])];

    const table = {};
    for (const [name, { query, variables }] of Object.entries(WORKLOADS).filter(([name]) =>
      name.includes(values.only),
    )) {
      const body = JSON.stringify({ query, variables });
      const urls = [baseline.url + name, server.url];
      const answers = [];
      for (const url of urls)
        answers.push(
          JSON.parse(await (await fetch(url, { method: 'POST', headers, body })).text(), (key, value) =>
            key === 'genreId' ? 0 : value,
          ),
        );
      assert.deepEqual(answers[1], answers[0]);

      const script = join(project, 'request.lua');
      writeFileSync(script, `wrk.method = "POST"\nwrk.body = [==[${body}]==]\n`);
      const measure = async (url) => {
        const flags = Object.entries(headers).flatMap((header) => ['-H', header.join(': ')]);
        const { stdout } = await run('wrk', [
          '-t1',
          '-c16',
          `-d${seconds}s`,
          '--timeout',
          '10s',
          '-s',
          script,
          ...flags,
          url,
        ]);
        assert.doesNotMatch(stdout, /Non-2xx|Socket errors/);
        return Number(/Requests\/sec:\s+([\d.]+)/.exec(stdout)[1]);
      };
      const pairs = [];
      // The first round only warms up.
      for (let round = 0; round <= rounds; round++) pairs.push([await measure(urls[0]), await measure(urls[1])]);
      const ratios = pairs.slice(1).map(([base, own]) => own / base);
      table[name] = {
        'baseline requests/s': Math.round(
          quantile(
            pairs.slice(1).map(([base]) => base),
            0.5,
          ),
        ),
        'Scribe ÷ baseline': quantile(ratios, 0.5).toFixed(2),
        range: `${Math.min(...ratios).toFixed(2)} to ${Math.max(...ratios).toFixed(2)}`,
      };
    }
    console.table(table);
  },
);
