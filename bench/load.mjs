// Puts one server under load for a round. A target is `{ url, pid, headers, bodies }`, and its bodies are sent in turn.
import assert from 'node:assert/strict';
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { quantile, run } from './scratch.mjs';

export const CONNECTIONS = 16;
const SCRIPT = fileURLToPath(new URL('load.lua', import.meta.url));
/** More than any round sends, so that no two documents of a run are the same. */
const NUMBERS_A_ROUND = 10_000_000;
let firstNumber = 0;

/** The `result` of one request, which must succeed. */
export async function ask(target, body = target.bodies[0]) {
  const text = await post(target, target.numbered ? body.replaceAll('#', '') : body);
  const { data, errors } = JSON.parse(text);
  assert(data?.result && !errors, `${target.url} answered ${text.slice(0, 500)}`);
  return data.result;
}

export async function post({ url, headers }, body) {
  const response = await fetch(url, {
    method: 'POST',
    headers: { 'content-type': 'application/json', ...headers },
    body,
  });
  return response.text();
}

/** Gives requests a second, the 99th percentile in ms, and the server's peak resident memory in MB. */
export async function underLoad(target, { seconds, warming, folder }) {
  const peakMemory = watchMemory(target.pid);
  const measured = await (target.oneAtATime ? inTurn(target, seconds) : withWrk(target, seconds, warming, folder));
  // It waits behind the requests that wrk left, which would otherwise slow the next server.
  if (!target.oneAtATime) await ask(target);
  return { ...measured, memory: peakMemory() };
}

async function withWrk({ url, headers, bodies, numbered }, seconds, warming, folder) {
  const file = join(folder, 'bodies.jsonl');
  writeFileSync(file, bodies.join('\n'));
  firstNumber += NUMBERS_A_ROUND;
  const sent = Object.entries({ 'content-type': 'application/json', ...headers });
  const { stdout } = await run('wrk', [
    ...['-t1', `-c${CONNECTIONS}`, `-d${seconds}s`, '--timeout', '30s', '-s', SCRIPT],
    ...sent.flatMap((header) => ['-H', header.join(': ')]),
    ...[url, '--', file, String(numbered ? firstNumber : 0), warming ? 'check' : ''],
  ]);
  const { failed, ...measured } = JSON.parse(stdout.trim().split('\n').at(-1));
  assert.equal(failed, 0, `${failed} requests to ${url} failed.`);
  return measured;
}

/** For requests so slow that counting those that end within a round would be too coarse. */
async function inTurn(target, seconds) {
  const times = [];
  const start = performance.now();
  while (performance.now() - start < seconds * 1000) {
    const sent = performance.now();
    const text = await post(target, target.bodies[0]);
    times.push(performance.now() - sent);
    assert(!text.includes('"errors"'), `${target.url} answered ${text.slice(0, 500)}`);
  }
  return { rate: (1000 * times.length) / times.reduce((sum, ms) => sum + ms), p99: quantile(times, 0.99) };
}

/** Gives the function that reads the process's peak since now, in millions of bytes, which only Linux tells. */
export function watchMemory(pid) {
  if (!existsSync(`/proc/${pid}/status`)) return () => Number.NaN;
  writeFileSync(`/proc/${pid}/clear_refs`, '5');
  return () => (Number(/VmHWM:\s*(\d+)/.exec(readFileSync(`/proc/${pid}/status`, 'utf8'))[1]) * 1024) / 1e6;
}
