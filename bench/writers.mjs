// What the triggers cost 16 concurrent writers of single rows, with a server following the log.
// node bench/writers.mjs [--database-url URL] [--rounds 3] [--seconds 5]
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { parseArgs } from 'node:util';
import { MESSAGES_PER_ROOM, withChat } from './chat.mjs';
import { quantile, run } from './scratch.mjs';

const { values } = parseArgs({
  options: {
    'database-url': { type: 'string' },
    rounds: { type: 'string', default: '3' },
    seconds: { type: 'string', default: '5' },
  },
});
const [rounds, seconds] = [Number(values.rounds), Number(values.seconds)];
const WRITERS = 16;
const ROOMS = 10_000;
const SUBSCRIBED_ROOMS = 100;
const ROWS = ROOMS * MESSAGES_PER_ROOM;
const update = (table, id) => `UPDATE ${table} SET body = 'Edited ' || random() WHERE id = ${id}`;

async function withPgbench({ url, project }) {
  const script = join(project, 'update.sql');
  return async (table) => {
    writeFileSync(script, `\\set id random(1, ${ROWS})\n${update(table, ':id')};\n`);
    const { stdout } = await run('pgbench', ['-n', '-Mprepared', `-c${WRITERS}`, `-T${seconds}`, '-f', script, url]);
    return Number(/tps = ([\d.]+)/.exec(stdout)[1]);
  };
}

async function withNode({ connect }) {
  const writers = await Promise.all(Array.from({ length: WRITERS }, connect));
  return async (table) => {
    const end = performance.now() + seconds * 1000;
    let writes = 0;
    const work = async (writer) => {
      for (; performance.now() < end; writes++) {
        await writer.query({ name: table, text: update(table, '$1'), values: [Math.ceil(Math.random() * ROWS)] });
      }
    };
    await Promise.all(writers.map(work));
    return writes / seconds;
  };
}

const options = { serverUrl: values['database-url'], rooms: ROOMS, maxSeconds: 120 + 2 * rounds * seconds };
await withChat(options, async (chat) => {
  const hasPgbench = await run('pgbench', ['--version']).catch(() => false);
  console.log(hasPgbench ? 'Writers: pgbench' : 'Writers: Node, whose own cost flatters the ratio. Install pgbench.');
  const measure = await (hasPgbench ? withPgbench : withNode)(chat);
  await chat.client.query('CREATE TABLE plain (LIKE message INCLUDING ALL); INSERT INTO plain TABLE message');
  await chat.client.query('VACUUM ANALYZE plain');
  const server = await chat.serve();
  await server.subscribe(1, SUBSCRIBED_ROOMS);

  // As in the other benchmarks, the server's code is compiled in a round that does not count.
  await measure('message');
  const ratios = [];
  for (let round = 1; round <= rounds; round++) {
    const rates = {};
    for (const table of round % 2 ? ['plain', 'message'] : ['message', 'plain']) rates[table] = await measure(table);
    ratios.push(rates.message / rates.plain);
    const [without, withThem] = [rates.plain, rates.message].map(Math.round);
    console.log(`Round ${round}: ${withThem} writes/s with triggers, ${without} without: ${ratios.at(-1).toFixed(2)}`);
  }
  console.log(`Throughput with triggers ÷ without, median of ${rounds}: ${quantile(ratios, 0.5).toFixed(2)}`);
});
