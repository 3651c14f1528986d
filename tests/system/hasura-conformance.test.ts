import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { expect, inject, test } from 'vitest';
import { ROOT } from '../support/cli.js';

const runner = process.env.CONFORMANCE_RUNNER;

test.runIf(runner)("imported projects pass at least 95% of Hasura's own cases", { timeout: 900_000 }, async () => {
  const args = [runner, '--database-url', inject('postgresUrl'), '--min', '0.95'];
  const [code] = await once(spawn(process.execPath, args, { cwd: ROOT, stdio: 'inherit' }), 'close');
  expect(code).toBe(0);
});
