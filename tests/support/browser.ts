import { execFileSync } from 'node:child_process';
import { chromium } from 'playwright-core';
import { expect, onTestFinished } from 'vitest';

/**
 * Debian's Chromium, for one test. Each window has storage of its own. The test fails if a page throws, breaks its
 * content security policy, or asks for anything beyond this machine, which Chromium is given no way to reach.
 */
export async function launchBrowser() {
  const executablePath = process.env.CHROMIUM ?? execFileSync('which', ['chromium'], { encoding: 'utf8' }).trim();
  const browser = await chromium.launch({
    executablePath,
    args: [
      '--disable-background-networking',
      '--disable-component-update',
      '--disable-quic',
      '--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE localhost, EXCLUDE 127.0.0.1',
    ],
  });
  const problems: string[] = [];
  const checkHost = (url: string) => {
    if (/^(http|ws)s?:/.test(url) && !['localhost', '127.0.0.1'].includes(new URL(url).hostname))
      problems.push(`Asked for ${url}`);
  };
  onTestFinished(async () => {
    await browser.close();
    expect(problems).toEqual([]);
  });
  return async (url: string) => {
    const page = await browser.newPage({ viewport: { width: 1360, height: 800 } });
    page.setDefaultTimeout(60_000);
    page.on('request', (request) => checkHost(request.url()));
    page.on('websocket', (socket) => checkHost(socket.url()));
    // GraphiQL's editor rejects its own cancelled work.
    page.on('pageerror', (error) => error.message !== 'Canceled' && problems.push(error.message));
    page.on('console', (message) => /Content Security Policy/i.test(message.text()) && problems.push(message.text()));
    await page.goto(url);
    return page;
  };
}
