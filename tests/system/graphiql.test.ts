import { expect, test } from 'vitest';
import { defineApi, session } from '../../src/index.js';
import { launchBrowser } from '../support/browser.js';
import { Books, models, RESET } from '../support/library.js';
import { ADMIN_SECRET, serverForTest } from '../support/server.js';

const books = Books.access({ author: { read: { where: { authorId: { _eq: session('userId') } } } } });
const others = Object.entries(models).map(([key, model]) => [key, model.access({ author: { read: true } })]);
const api = defineApi({ models: { ...Object.fromEntries(others), books } });

const parts = (page) => ({
  editor: page.locator('.graphiql-query-editor'),
  result: page.locator('.graphiql-response'),
  run: () => page.locator('.graphiql-execute-button').click(),
});

test('GraphiQL opens on examples, and runs a subscription that follows a write and a change of role', async () => {
  const server = await serverForTest(api, { after: RESET, development: true });
  const page = await (await launchBrowser())(server.url);
  const { editor, result, run } = parts(page);

  await editor.getByText('ListBooks').waitFor();
  expect(await page.locator('.graphiql-tab-button').allTextContents()).toEqual([
    'ListBooks',
    'LiveBooks',
    'AddBook',
    'CountBooks',
  ]);
  await page.getByRole('tab', { name: 'LiveBooks' }).click();
  await editor.getByText('LiveBooks').waitFor();
  await run();
  await result.getByText('Winter').waitFor();
  await server.sql("UPDATE book SET title = 'Summer' WHERE id = 1");
  await result.getByText('Summer').waitFor();

  await page.getByLabel('Role').selectOption('author');
  await page.getByLabel('User id').fill('2');
  await page.keyboard.press('Tab');
  await result.getByText('Running').waitFor();
  await expect.poll(() => result.getByText('Summer').count(), { timeout: 20_000 }).toBe(0);
  await expect.poll(() => page.getByLabel('Examples').textContent(), { timeout: 20_000 }).not.toContain('AddBook');
}, 180_000);

test('in production GraphiQL shows models only for the admin secret, which it stores nowhere, and opens a link', async () => {
  const server = await serverForTest(api, { after: RESET });
  const page = await (await launchBrowser())(`${server.url}?${new URLSearchParams({ query: '{ shelves { name } }' })}`);
  const { editor, result, run } = parts(page);

  await editor.getByText('shelves').waitFor();
  await page.locator('#caller').getByText('without credentials').waitFor();
  expect(await page.getByLabel('Role').isVisible()).toBe(false);
  await page.getByLabel('Admin secret').fill(ADMIN_SECRET);
  await page.keyboard.press('Tab');
  await page.getByLabel('Examples').selectOption({ label: 'ListAuthors' });
  await page.getByRole('tab', { name: 'ListAuthors' }).waitFor();
  await run();
  await result.getByText('Ash').first().waitFor();
  expect(await page.evaluate('JSON.stringify([localStorage, sessionStorage, location.href])')).not.toContain(
    ADMIN_SECRET,
  );
}, 180_000);
