import { execFileSync } from 'node:child_process';
import { chromium } from 'playwright-core';
import { expect, onTestFinished, test } from 'vitest';
import { defineApi } from '../../src/index.js';
import { models, RESET } from '../support/library.js';
import { useServer } from '../support/server.js';

const server = useServer(defineApi({ models }), { after: RESET, development: true });

test('GraphiQL runs a subscription that follows a write, and asks no other host for anything', async () => {
  const executablePath = process.env.CHROMIUM ?? execFileSync('which', ['chromium'], { encoding: 'utf8' }).trim();
  const browser = await chromium.launch({
    executablePath,
    args: ['--disable-background-networking', '--disable-component-update', '--disable-quic'],
  });
  onTestFinished(() => browser.close());
  const page = await browser.newPage();
  const [hosts, problems] = [new Set(), []];
  page.on('request', (request) => /^https?:/.test(request.url()) && hosts.add(new URL(request.url()).host));
  page.on('console', (message) => /Content Security Policy/i.test(message.text()) && problems.push(message.text()));

  await page.goto(`${server.url}?${new URLSearchParams({ query: 'subscription { shelvesByPk(id: 1) { name } }' })}`);
  await page.locator('.graphiql-query-editor').getByText('shelvesByPk').waitFor();
  await page.locator('.graphiql-execute-button').click();
  const result = page.locator('.graphiql-response');
  await result.getByText('window').waitFor();
  await server.sql("UPDATE shelf SET name = 'doorway' WHERE id = 1");
  await result.getByText('doorway').waitFor();

  expect([...hosts]).toEqual([new URL(server.url).host]);
  expect(problems).toEqual([]);
}, 120_000);
