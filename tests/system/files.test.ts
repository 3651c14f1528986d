import { expect, onTestFinished, test } from 'vitest';
import { launchBrowser } from '../support/browser.js';
import { createProject, runScribe, spawnScribe, urlOf } from '../support/cli.js';
import { createDatabase } from '../support/database.js';
import { clientOf } from '../support/server.js';

const SCHEMA = `
  import { defineApi, type FileField, persist, type Serial } from 'scribeql';
  type Page = { id: Serial; content: FileField<1000> };
  export const Pages = persist<Page>().primaryKey('id').access({ anonymous: { read: true, insert: true, update: true } });
  export default defineApi({ models: { pages: Pages } });`;
const SCRIPT = 'localStorage.ran = true';
const PIXEL = Buffer.from('R0lGODlhAQABAIAAAAAAAP///yH5BAEAAAAALAAAAAABAAEAAAIBRAA7', 'base64');

test('a file field in a type is migrated and served, and a browser shows an image but runs nothing', async () => {
  const db = await createDatabase();
  onTestFinished(db.drop);
  const project = ['--project', createProject({ 'schema/index.ts': SCHEMA })];
  const env = { DATABASE_URL: db.url, SCRIBE_SCRATCH_URL: db.url };
  for (const command of [['build'], ['migrate', 'generate', 'pages'], ['migrate', 'up']])
    expect(await runScribe([...command, ...project], { env })).toMatchObject({ code: 0 });
  const url = await urlOf(spawnScribe(['serve', ...project, '--host', '127.0.0.1', '--port', '0'], { env }));
  await clientOf(() => url).data('mutation { insertPagesOne(object: { id: 1 }) { id } }', {}, {});
  const address = new URL('/api/pages/1/content', url).href;
  const upload = async (type: string, body: string | Buffer) =>
    (await fetch(address, { method: 'PUT', headers: { 'content-type': type }, body })).status;
  expect(await upload('text/plain', 'a'.repeat(1001))).toBe(413);

  const page = await (await launchBrowser())(new URL('/healthz', url).href);
  const loadsAs = async (tag: string) => {
    await page.goto(new URL('/healthz', url).href);
    return page.evaluate(
      ([tag, src]) =>
        new Promise((resolve) => {
          const handlers = { onload: () => resolve(true), onerror: () => resolve(false) };
          document.body.append(Object.assign(document.createElement(tag), { src, ...handlers }));
        }),
      [tag, address],
    );
  };
  for (const [type, body] of [
    ['text/html', `<script>${SCRIPT}</script>`],
    ['image/svg+xml', `<svg xmlns="http://www.w3.org/2000/svg"><script>${SCRIPT}</script></svg>`],
  ]) {
    expect(await upload(type, body)).toBe(200);
    await expect(page.goto(address)).rejects.toThrow(/Download is starting|ERR_ABORTED/);
  }
  await upload('text/plain', `<!doctype html><script>${SCRIPT}</script>`);
  await page.goto(address);
  await upload('text/javascript', SCRIPT);
  expect(await loadsAs('script')).toBe(false);
  await upload('image/gif', PIXEL);
  expect(await loadsAs('img')).toBe(true);
  expect(await page.evaluate(() => localStorage.ran)).toBeUndefined();
}, 180_000);
