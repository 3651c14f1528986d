// What `push` and `migrate` share: their flags, their database, and asking about renames.
import { createInterface } from 'node:readline/promises';
import { InvalidArgumentError, Option } from 'commander';
import type { Database } from '../db/database.js';
import type { AskRename } from '../migrate/ask-renames.js';
import { showName } from '../migrate/names.js';
import { ScribeError } from '../model/errors.js';
import { type ProjectFlags, withDatabase } from './command.js';
import { withoutProgress } from './terminal.js';

export interface ChangeFlags {
  readonly allowDataLoss?: boolean;
  readonly keepRemoved?: boolean;
  /** In milliseconds, once parsed. */
  readonly lockTimeout?: number;
}

export const allowDataLossOption = new Option('--allow-data-loss', 'take the steps that lose data too');

export const keepRemovedOption = new Option(
  '--keep-removed',
  'leave removed tables and columns in the database, unmanaged',
);

export const lockTimeoutOption = new Option(
  '--lock-timeout <seconds>',
  'how long to wait for a busy table (default: 10)',
).argParser((text) => {
  const seconds = Number(text);
  if (!(seconds > 0 && seconds <= 86_400))
    throw new InvalidArgumentError('Give a number of seconds, above 0 and up to 86400.');
  return seconds * 1000;
});

/** Says when the embedded database is used, so that a forgotten DATABASE_URL does not pass for a deployment. */
export function withTarget<T>(flags: ProjectFlags, work: (database: Database) => Promise<T>): Promise<T> {
  return withDatabase(flags, (database, embedded) => {
    if (embedded) console.error("No database is named, so this is the project's embedded one.");
    return work(database);
  });
}

/** Asks at the terminal, if there is one. */
export function renamePrompt(): AskRename | undefined {
  if (!process.stdin.isTTY || !process.stderr.isTTY) return undefined;
  return (added, removed) => withoutProgress(() => askAtTerminal(added, removed));
}

async function askAtTerminal(added: string, removed: readonly string[]): Promise<string | undefined> {
  const choices = ['new', ...removed.map((name) => `renamed from ${showName(name)}`)];
  console.error(
    `Is the ${added} new, or renamed?\n${choices.map((choice, index) => `  ${index}) ${choice}`).join('\n')}`,
  );
  const terminal = createInterface({
    input: process.stdin,
    output: process.stderr,
    prompt: `Choose 0 to ${removed.length}: `,
  });
  terminal.prompt();
  for await (const line of terminal) {
    const choice = /^\s*\d+\s*$/.test(line) ? Number(line) : -1;
    if (choices[choice]) {
      terminal.close();
      return removed[choice - 1];
    }
    terminal.prompt();
  }
  throw new ScribeError('MIGRATION_FAILED', 'The question was not answered. Nothing was changed.');
}
