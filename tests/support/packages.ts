import { execFile } from 'node:child_process';
import { existsSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { ROOT } from './cli.js';

/** What a person's shell has: none of the settings that `npm run` passes down. npm keeps to its cache where it can. */
const ENV = {
  ...Object.fromEntries(
    Object.entries(process.env).filter(
      ([name]) => !/^(npm_(package|lifecycle|config_local)|NODE_ENV|DATABASE_URL)/.test(name),
    ),
  ),
  npm_config_prefer_offline: 'true',
  npm_config_audit: 'false',
  npm_config_fund: 'false',
};

/** Runs a command line that must succeed, and gives what it printed. */
export async function shell(line: string, cwd: string): Promise<string> {
  try {
    return (await promisify(execFile)('sh', ['-c', line], { cwd, env: ENV })).stdout;
  } catch (error) {
    throw new Error(`${line} failed:\n${error.stdout}${error.stderr}`);
  }
}

/** Installs a folder's own locked packages, unless they are there. */
export async function installPackages(folder: string) {
  const [locked, installed] = [join(folder, 'package-lock.json'), join(folder, 'node_modules/.package-lock.json')];
  if (!existsSync(installed) || statSync(installed).mtimeMs < statSync(locked).mtimeMs)
    await shell('npm ci --ignore-scripts', folder);
}

/** Packs the checkout as it is built, and gives the tarball's path. */
export async function pack(destination: string) {
  const name = await shell(`npm pack --silent --ignore-scripts --pack-destination "${destination}"`, ROOT);
  return join(destination, name.trim());
}
