// The ticket board, built as it would be deployed, in front of the demo.
import { cpSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { beforeAll, expect, onTestFinished, test } from 'vitest';
import { launchBrowser } from '../support/browser.js';
import { createProject, ROOT, spawnScribe, urlOf } from '../support/cli.js';
import { installPackages, shell } from '../support/packages.js';

const BOARD = join(ROOT, 'examples/board');
const WAIT = { timeout: 60_000 };

// The build makes the types from the demo's models, and checks the app against them.
beforeAll(async () => {
  await installPackages(BOARD);
  await shell('npm run build', BOARD);
}, 600_000);

async function startBoard() {
  const project = createProject();
  for (const name of ['schema', 'seed.ts']) cpSync(join(ROOT, name), join(project, name), { recursive: true });
  const startApi = (port: string) => spawnScribe(['dev', '--project', project, '--port', port]);
  const api = startApi('0');
  const { origin, port } = new URL(await urlOf(api));

  const { preview } = await import(pathToFileURL(createRequire(`${BOARD}/`).resolve('vite')).href);
  const site = await preview({
    root: BOARD,
    configFile: false,
    logLevel: 'silent',
    preview: { host: '127.0.0.1', port: 0, proxy: { '/graphql': { target: origin, ws: true } } },
  });
  onTestFinished(() => site.close());
  const open = await launchBrowser();
  return { api, restartApi: () => urlOf(startApi(port)), open: () => open(site.resolvedUrls.local[0]) };
}

test('two windows follow each other, keep HTML as text, and recover from a restart of the server', async () => {
  const { api, restartApi, open } = await startBoard();
  const [one, two] = [await open(), await open()];
  const column = (page, name: string) => page.getByRole('region', { name });
  const addTicket = async (title: string) => {
    await column(one, 'Backlog').getByLabel('Add a ticket').fill(title);
    await one.keyboard.press('Enter');
  };

  await one.getByLabel('Email').fill('demo.lead@example.com');
  await one.getByLabel('Password').fill('not the password');
  await one.getByRole('button', { name: 'Sign in' }).click();
  await one.getByRole('alert').getByText('wrong').waitFor();
  await one.getByLabel('Password').fill('demo-password');
  await one.getByRole('button', { name: 'Sign in' }).click();
  await two.getByRole('button', { name: 'Designer' }).click();
  await two.getByText('Search is slow').waitFor();

  const HTML = '<img src=x onerror="window.ran=1"><b>Bold</b>';
  await addTicket(HTML);
  await column(two, 'Backlog').getByRole('heading', { name: HTML }).click();
  await column(one, 'Backlog').getByText(HTML).dragTo(column(one, 'In progress'));
  await column(two, 'In progress').getByText(HTML).waitFor();

  await one.getByText(HTML).click();
  await one.getByLabel('Description').fill(`Described: ${HTML}`);
  await one.getByLabel('Write a comment').fill(`Said: ${HTML}`);
  await one.getByRole('button', { name: 'Comment', exact: true }).click();
  const panel = two.getByRole('dialog');
  await panel.getByText(`Said: ${HTML}`).waitFor();
  await panel.getByRole('tab', { name: 'History' }).click();
  await expect
    .poll(() => panel.getByRole('listitem').allInnerTexts(), WAIT)
    .toEqual([
      expect.stringContaining(`Described: ${HTML}`),
      expect.stringMatching(/Demo Lead.*Status\s+Backlog → In progress/s),
      expect.stringMatching(/Demo Lead\s+created the ticket/),
    ]);
  for (const page of [one, two]) {
    expect(await page.locator('img[src=x], b:text-is("Bold")').count()).toBe(0);
    expect(await page.evaluate('window.ran')).toBeUndefined();
    await page.keyboard.press('Escape');
  }

  await two.evaluate('window.wasNotReloaded = true');
  api.child.kill('SIGTERM');
  await api.exited;
  await two.getByText('Reconnecting').waitFor();
  await addTicket('Written while it was down');
  await one.getByRole('alert').getByText('cannot be reached').waitFor();
  await restartApi();
  await one.keyboard.press('Enter');
  await two.getByText('Written while it was down').waitFor();
  await two.getByText('Live', { exact: true }).waitFor();
  expect(await two.evaluate('window.wasNotReloaded')).toBe(true);

  // A token that the server refuses leads back to signing in.
  await one.evaluate(`localStorage.setItem('board.session', '{ "token": "expired", "userId": "1" }')`);
  await one.reload();
  await one.getByRole('button', { name: 'Create an account' }).click();
  await one.getByLabel('Name').fill('New Member');
  await one.getByLabel('Email').fill('new.member@example.com');
  await one.getByLabel('Password').fill('a new password');
  await one.keyboard.press('Enter');
  await one.getByRole('complementary').getByText('New Member').waitFor();
}, 600_000);
