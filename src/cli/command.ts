// What all commands share: their flags, and the way to a database.
import { resolve } from 'node:path';
import { Command } from 'commander';
import type { DatabaseSettings } from '../db/config/options.js';
import { databaseSettings } from '../db/config/read-options.js';
import { setDefaultDatabase } from '../db/current.js';
import { Database } from '../db/database.js';
import { Variables } from '../files/variables.js';
import { loadEnvFile } from './env-file.js';
import { withProgress } from './terminal.js';

export interface ProjectFlags {
  /** An absolute path. */
  readonly project: string;
  readonly databaseUrl?: string;
}

/** A command with `--project`. The project's `.env` is loaded before it runs. */
export function projectCommand(name: string): Command {
  return new Command(name)
    .option('--project <dir>', 'the folder that holds schema/', '.')
    .hook('preAction', (command) => {
      const root = resolve(command.opts().project);
      command.setOptionValue('project', root);
      loadEnvFile(root);
    });
}

export function databaseCommand(name: string): Command {
  return projectCommand(name)
    .option('--database-url <url>', 'the PostgreSQL URL (default: DATABASE_URL)')
    .option('--detailed-exit-codes', 'exit with 3 for no connection, 4 for data loss, 5 for missing tables');
}

export function namedDatabaseUrl({ databaseUrl }: ProjectFlags): string | undefined {
  return databaseUrl || process.env.DATABASE_URL || undefined;
}

/** Runs `work` on the named database, or else on the project's embedded one. Collections use it meanwhile. */
export async function withDatabase<T>(
  flags: ProjectFlags,
  work: (database: Database, embedded: boolean) => Promise<T>,
): Promise<T> {
  const url = namedDatabaseUrl(flags);
  const server = url ? { url, stop: async () => {} } : await startEmbedded(flags.project);
  try {
    const database = new Database(server.url, settingsFor(flags, url));
    setDefaultDatabase(database);
    return await work(database, !url).finally(() => database.close());
  } finally {
    await server.stop();
  }
}

/** The direct URL and the replicas are DATABASE_URL's, so they do not go with any other database. */
function settingsFor({ databaseUrl }: ProjectFlags, url: string | undefined): DatabaseSettings {
  const { directUrl, replicaUrls, ...settings } = databaseSettings(new Variables());
  return url && !databaseUrl ? { ...settings, directUrl, replicaUrls } : settings;
}

async function startEmbedded(root: string): Promise<{ url: string; stop: () => Promise<void> }> {
  const { openEmbedded } = await import('../db/embedded/server.js');
  return withProgress('Starting the embedded PostgreSQL', () => openEmbedded(root));
}
