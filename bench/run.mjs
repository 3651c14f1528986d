// `npm run bench`. See docs/performance.md.
import { execFileSync, spawnSync } from 'node:child_process';
import { existsSync, writeFileSync } from 'node:fs';
import { availableParallelism, cpus } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { InvalidArgumentError, program } from 'commander';
import { chartOf } from './chart.mjs';
import { withChinook } from './chinook.mjs';
import { printServers } from './report.mjs';
import { compareSizes } from './scale.mjs';
import { compareServers, SERVERS } from './servers.mjs';
import { timeStarts } from './startup.mjs';
import { compareClients } from './typed.mjs';
import { WORKLOADS } from './workloads.mjs';

const PEERS = fileURLToPath(new URL('peers', import.meta.url));
const PEERS_NODE = join(PEERS, 'node_modules/node/bin/node');
const PARTS = { typed: compareClients, scale: compareSizes, startup: timeStarts };

function refuse(reason) {
  throw new InvalidArgumentError(reason);
}

const count = (text) => (/^[1-9]\d*$/.test(text) ? Number(text) : refuse('It must be a whole number from 1.'));
const file = (path) => (existsSync(path) ? path : refuse('There is no such file.'));

/** An option's parser and default: some of these names, in their own order. */
function someOf(names) {
  const parse = (text) =>
    text.split(',').every((name) => names.includes(name))
      ? names.filter((name) => text.split(',').includes(name))
      : refuse(`Choose from ${names.join(', ')}.`);
  return [parse, names];
}

const flags = program
  .name('npm run bench --')
  .option('--only <names>', 'what to measure, with commas', ...someOf(Object.keys({ ...WORKLOADS, ...PARTS })))
  .option('--servers <names>', 'the servers to compare, with commas', ...someOf(Object.keys(SERVERS)))
  .option('--rounds <count>', 'measured rounds, after one that warms up', count, 3)
  .option('--seconds <count>', 'the length of a round', count, 2)
  .option('--sql <file>', "Chinook's PostgreSQL script with serial keys, in place of generated rows", file)
  .option('--database-url <url>', "a superuser's URL, to make scratch databases at (default: an embedded server)")
  .option('--chart <file>', 'write a chart as SVG')
  .parse()
  .opts();
const { only, servers, rounds, seconds } = flags;
const workloads = only.filter((name) => name in WORKLOADS);

if (spawnSync('wrk', ['--version']).error) program.error('The benchmark needs wrk. Install it with apt or brew.');
if (flags.chart && !(servers.includes('baseline') && workloads.some((name) => 'baseline' in WORKLOADS[name])))
  program.error('A chart needs the baseline, and a workload that it runs.');
const hasPeers = only.includes('typed') || (workloads.length > 0 && servers.some((name) => SERVERS[name].isPeer));
if (hasPeers && !existsSync(PEERS_NODE)) execFileSync('npm', ['ci'], { cwd: PEERS, stdio: 'inherit' });

const options = {
  ...flags,
  workloads,
  serverUrl: flags.databaseUrl,
  // The peers need Node 22, and all that is compared runs on one Node.
  node: hasPeers ? PEERS_NODE : process.execPath,
  maxSeconds: 600 + 150 * (rounds + 1) * seconds,
};
console.log(`${availableParallelism()} cores of ${cpus()[0]?.model}, ${rounds} rounds of ${seconds} s`);
await withChinook(options, async (scratch) => {
  for (const part of only.filter((name) => name in PARTS)) await PARTS[part](scratch, options);
  if (workloads.length === 0) return;
  const results = await compareServers(scratch, options);
  printServers(results, servers);
  if (flags.chart) writeFileSync(flags.chart, chartOf(results));
});
