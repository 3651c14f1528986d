import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { chmodSync, mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { onTestFinished } from 'vitest';

export const ROOT = fileURLToPath(new URL('../..', import.meta.url));
export const CLI = join(ROOT, 'dist/cli/main.js');

export function writeFiles(folder: string, files: Record<string, string | Uint8Array>) {
  for (const [path, content] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, path)), { recursive: true });
    writeFileSync(join(folder, path), content);
  }
}

/** A folder outside the checkout that holds these files, removed when the test ends. */
export function createProject(files: Record<string, string | Uint8Array> = {}) {
  const folder = mkdtempSync(join(tmpdir(), 'scribe-project-'));
  chmodSync(folder, 0o755);
  writeFiles(folder, files);
  onTestFinished(() => rmSync(folder, { recursive: true, force: true, maxRetries: 5 }));
  return folder;
}

/** Starts the built command. */
export function spawnScribe(args: string[], options = {}) {
  return spawnProgram(process.execPath, [CLI, ...args], options);
}

/** Starts a program, with none of the developer's own settings. It is stopped when the test ends. */
export function spawnProgram(
  program: string,
  args: string[],
  { env = {}, ...options }: Record<string, unknown> & { env?: object } = {},
) {
  const inherited = Object.entries(process.env).filter(([name]) => !/^(DATABASE_URL|PORT|SCRIBE_|NODE_ENV)/.test(name));
  const child = spawn(program, args, {
    ...options,
    env: { ...Object.fromEntries(inherited), ...env },
  });
  const output = { stdout: '', stderr: '' };
  child.stdout.on('data', (chunk) => {
    output.stdout += chunk;
  });
  child.stderr.on('data', (chunk) => {
    output.stderr += chunk;
  });
  const exited = once(child, 'close').then(([code]) => ({ code, ...output }));
  onTestFinished(async () => {
    child.kill('SIGTERM');
    await exited;
  });
  return { child, output, exited };
}

/** Runs the built command to its end, and gives its exit code and output. */
export function runScribe(args: string[], options = {}) {
  return spawnScribe(args, options).exited;
}

/** Waits for a server to print its URL. */
export function urlOf({ child, output, exited }: ReturnType<typeof spawnScribe>): Promise<string> {
  return new Promise((resolve, reject) => {
    child.stdout.on('data', () => {
      const [url] = /http:\S+\/graphql/.exec(output.stdout) ?? [];
      if (url) resolve(url.replace('localhost', '127.0.0.1'));
    });
    exited.then(({ stderr }) => reject(new Error(stderr)));
  });
}
