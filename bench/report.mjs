// The servers' samples as tables.
import { median, ratio, showRatio } from './rounds.mjs';
import { SERVERS } from './servers.mjs';
import { printTable, showNumber } from './table.mjs';

/** The workloads that a peer's mean is taken over. */
const CORE = ['point', 'nested', 'page', 'large', 'insert'];

export function printServers(results, servers) {
  const workloads = Object.keys(results);
  const print = (title, names, cell) => {
    const row = (name) =>
      workloads.map((each) => (results[each][name] ? cell(results[each][name], results[each]) : '–'));
    if (names.length > 0)
      printTable([[title, ...workloads], ...names.map((name) => [SERVERS[name].label, ...row(name)])]);
  };
  print('Requests a second', servers, (own) => showNumber(median(own, 'rate')));
  print('p99, ms', servers, (own) => showNumber(median(own, 'p99')));
  print('Peak memory, MB', servers, (own) => showNumber(Math.max(...own.map(({ memory }) => memory))));
  if (!servers.includes('scribe')) return;

  const others = servers.filter((name) => name !== 'scribe');
  print('Scribe ÷', others, (other, { scribe }) => ratio(scribe, other).median.toFixed(2));
  for (const [workload, { scribe, baseline, admin }] of Object.entries(results)) {
    if (baseline) console.log(`${workload}, Scribe ÷ hand-written SQL: ${showRatio(ratio(scribe, baseline))}`);
    if (admin) console.log(`${workload}, Scribe ÷ Scribe as the admin: ${showRatio(ratio(scribe, admin))}`);
  }
  if (!CORE.every((workload) => results[workload])) return;
  for (const name of others) {
    const product = CORE.reduce((all, each) => all * ratio(results[each].scribe, results[each][name]).median, 1);
    const mean = (product ** (1 / CORE.length)).toFixed(2);
    console.log(`Scribe ÷ ${SERVERS[name].label}, geometric mean of ${CORE.join(', ')}: ${mean}`);
  }
}
