import { once } from 'node:events';
import { existsSync } from 'node:fs';
import { resolve } from 'node:path';
import pg from 'pg';
import { ScribeError } from '../../model/errors.js';
import { databaseCommand, type ProjectFlags, withDatabase } from '../command.js';
import { findFile, runFile } from '../project.js';

export const command = databaseCommand('run')
  .description('run a TypeScript file with the compile step and the database')
  .argument('<file>', 'a path from the working directory, or else from the project')
  .argument('[args...]', "the file's own arguments; put -- before any that start with a dash")
  .action(async (name: string, args: string[], flags: ProjectFlags) => {
    const file = findFile(existsSync(name) ? resolve(name) : resolve(flags.project, name));
    process.argv.splice(1, Infinity, file, ...args);
    await withDatabase(flags, async () => {
      await runFile(flags.project, file).catch(showCause);
      // As with `node`, the file is done once nothing that it started is left.
      await once(process, 'beforeExit');
    });
  });

/** The person who runs a file may see what PostgreSQL said, which clients may not. */
function showCause(error: unknown): never {
  if (error instanceof ScribeError && error.cause instanceof pg.DatabaseError)
    console.error(`PostgreSQL: ${error.cause.message}`);
  throw error;
}
