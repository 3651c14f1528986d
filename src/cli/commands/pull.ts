import { Option } from 'commander';
import { usingFiles } from '../../migrate/file-errors.js';
import type { Imported } from '../../migrate/hasura/import.js';
import { pullModels } from '../../migrate/pull/pull.js';
import { toSources } from '../../migrate/pull/source.js';
import { writeSources } from '../../migrate/pull/write.js';
import { databaseCommand, type ProjectFlags, withDatabase } from '../command.js';
import { withProgress } from '../terminal.js';

interface PullFlags extends ProjectFlags {
  readonly schema?: string[];
  readonly hasuraMetadata?: string;
  readonly force?: boolean;
}

async function pull(flags: PullFlags): Promise<Imported> {
  const { schema, hasuraMetadata: path } = flags;
  if (path === undefined) return withDatabase(flags, (database) => pullModels(database, schema));
  // Loaded here, so that other commands do not pay for the YAML parser.
  const [{ readMetadata }, { importHasura }] = await Promise.all([
    import('../../migrate/hasura/metadata.js'),
    import('../../migrate/hasura/import.js'),
  ]);
  const metadata = readMetadata(path);
  return withDatabase(flags, (database) => importHasura(database, metadata));
}

export const command = databaseCommand('pull')
  .description('write schema/ from an existing database')
  .option('--schema <names...>', 'the PostgreSQL schemas to read (default: all)')
  .addOption(
    new Option(
      '--hasura-metadata <path>',
      "import a Hasura project's exported metadata, or its metadata folder",
    ).conflicts('schema'),
  )
  .option('--force', 'overwrite files that were edited')
  .action(async (flags: PullFlags) => {
    const { models, additions, notes } = await withProgress('Reading the database', () => pull(flags));
    const { written, removed, orphaned } = usingFiles(() =>
      writeSources(flags.project, toSources(models, additions), flags.force ?? false),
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
