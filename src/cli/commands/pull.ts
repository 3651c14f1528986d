import { usingFiles } from '../../migrate/file-errors.js';
import { pullModels } from '../../migrate/pull/pull.js';
import { toSources } from '../../migrate/pull/source.js';
import { writeSources } from '../../migrate/pull/write.js';
import { databaseCommand, type ProjectFlags, withDatabase } from '../command.js';

export const command = databaseCommand('pull')
  .description('write schema/ from an existing database')
  .option('--schema <names...>', 'the PostgreSQL schemas to read (default: all)')
  .option('--force', 'overwrite files that were edited')
  .action(async (flags: ProjectFlags & { schema?: string[]; force?: boolean }) => {
    const { models, notes } = await withDatabase(flags, (database) => pullModels(database, flags.schema));
    const { written, removed, orphaned } = usingFiles(() =>
      writeSources(flags.project, toSources(models), flags.force ?? false),
    );
    for (const note of notes) console.error(note);
    for (const name of orphaned)
      console.error(`Kept schema/${name}, which was edited, though its table was not pulled.`);
    for (const name of removed) console.log(`Removed schema/${name}`);
    for (const name of written) console.log(`Wrote schema/${name}`);
    console.log(
      written.length > 0 ? 'Next, `scribe push` adds the triggers for live queries.' : 'schema/ is up to date.',
    );
  });
