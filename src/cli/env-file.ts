import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { parse } from 'dotenv';
import { readTextFile } from '../files/text.js';

/** Adds the project's `.env` to the environment. A variable that is already set wins. */
export function loadEnvFile(root: string): void {
  const path = join(root, '.env');
  if (!existsSync(path)) return;
  for (const [name, value] of Object.entries(parse(readTextFile(path)))) process.env[name] ??= value;
}
