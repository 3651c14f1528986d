// Peak memory while a gigabyte and millions of rows pass through. It needs about 4 GB of disk, and gives it all back.
// node bench/large-data.mjs [--database-url URL] [--megabytes 1024] [--rows 5000000]
import assert from 'node:assert/strict';
import { createHash, randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { mkdirSync, writeFileSync } from 'node:fs';
import { request } from 'node:http';
import { join } from 'node:path';
import { json } from 'node:stream/consumers';
import { pipeline } from 'node:stream/promises';
import { fileURLToPath } from 'node:url';
import { parseArgs } from 'node:util';
import { createLargeObject, integer, persist, serial, text } from '../dist/index.js';

const { values } = parseArgs({
  options: {
    'database-url': { type: 'string' },
    megabytes: { type: 'string', default: '1024' },
    rows: { type: 'string', default: '5000000' },
    // The script runs itself with this, so that each peak is that of one task.
    task: { type: 'string' },
  },
});
const [bytes, rows] = [Number(values.megabytes) * 2 ** 20, Number(values.rows)];
const MOST_MB = 200;

const SCHEMA = `
import { defineApi, file, integer, persist, serial, text } from 'scribeql';
export const Events = persist('Event', { id: serial(), kind: integer(), note: text() }).primaryKey('id');
export const Videos = persist('Video', { id: serial(), content: file() }).primaryKey('id');
export default defineApi({ models: { videos: Videos }, limits: { maxFileBytes: ${bytes} } });
`;

/** Bytes that do not compress, each piece in memory of its own, as from a socket. */
function* content(digest) {
  for (let sent = 0; sent < bytes; sent += 2 ** 16) {
    const piece = randomBytes(2 ** 16);
    digest.update(piece);
    yield piece;
  }
}

async function digestOf(stream) {
  const digest = createHash('sha256');
  for await (const chunk of stream) digest.update(chunk);
  return digest.digest('hex');
}

const TASKS = {
  async 'for await over a collection'() {
    const Events = persist('Event', { id: serial(), kind: integer(), note: text() }).primaryKey('id');
    let count = 0;
    for await (const { id } of Events) assert.equal(id, ++count);
    assert.equal(count, rows);
  },
  async 'a large object, written and read as streams'() {
    const [object, written] = [await createLargeObject(), createHash('sha256')];
    await pipeline(content(written), object.createWriteStream());
    assert.equal(await object.size(), bytes);
    assert.equal(await digestOf(object.createReadStream()), written.digest('hex'));
    await object.unlink();
  },
};

async function throughServer(url, headers) {
  const sent = createHash('sha256');
  const upload = request(url, { method: 'PUT', headers });
  const [[answer]] = await Promise.all([once(upload, 'response'), pipeline(content(sent), upload)]);
  const sha256 = sent.digest('hex');
  assert.equal((await json(answer)).sha256, sha256);
  assert.equal(await digestOf((await once(request(url, { headers }).end(), 'response'))[0]), sha256);
}

async function measureAll() {
  const { ADMIN_HEADERS, run, withScratch } = await import('./scratch.mjs');
  const options = { serverUrl: values['database-url'], maxSeconds: 1800 };
  await withScratch(options, async ({ url, project, client, scribe, serveProbed }) => {
    mkdirSync(join(project, 'schema'));
    writeFileSync(join(project, 'schema/index.ts'), SCHEMA);
    for (const command of ['push', 'build']) await scribe(command);
    await client.query(`INSERT INTO "Video" VALUES (1);
      INSERT INTO "Event" SELECT i, i % 10, 'A note of about fifty characters, number ' || i FROM generate_series(1, ${rows}) i`);

    const table = {};
    const measure = async (name, peakAfter) => {
      const start = performance.now();
      const megabytes = Math.round((await peakAfter()) / 1e6);
      table[name] = { 'peak MB': megabytes, seconds: Math.round((performance.now() - start) / 1000) };
    };
    for (const task of Object.keys(TASKS)) {
      const args = [fileURLToPath(import.meta.url), ...process.argv.slice(2), '--task', task];
      const env = { ...process.env, DATABASE_URL: url };
      await measure(task, async () => Number((await run(process.execPath, args, { env })).stdout));
    }
    const server = await serveProbed();
    await measure('scribe serve: a file uploaded and downloaded', async () => {
      await throughServer(new URL('/api/videos/1/content', server.url), ADMIN_HEADERS);
      return (await server.probe()).peakRss;
    });
    await client.query('DELETE FROM "Video"');
    assert.equal((await client.query('SELECT FROM pg_largeobject_metadata')).rowCount, 0);

    console.log(`${rows} rows, and ${values.megabytes} MiB`);
    console.table(table);
    for (const [name, { 'peak MB': peak }] of Object.entries(table)) assert(peak < MOST_MB, `${name} took ${peak} MB.`);
  });
}

if (values.task) {
  await TASKS[values.task]();
  console.log(process.resourceUsage().maxRSS * 1024);
} else {
  await measureAll();
}
