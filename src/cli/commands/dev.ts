import { hash, randomBytes } from 'node:crypto';
import { isRestOn } from '../../collections/api-options/rest.js';
import { describeDatabase } from '../../db/config/address.js';
import type { Database } from '../../db/database.js';
import { pushTables } from '../../migrate/push.js';
import type { Step } from '../../migrate/step.js';
import { unindexedAssociations } from '../../migrate/unindexed.js';
import { ScribeError } from '../../model/errors.js';
import type { Table } from '../../model/table.js';
import { ADMIN } from '../../query/roles/role.js';
import { OPENAPI_PATH } from '../../rest/paths.js';
import { isLoopbackName } from '../../server/http/origins.js';
import { listen } from '../../server/listen.js';
import { openEndpoint, refreshSchemas } from '../../server/open-endpoint.js';
import { readSettings } from '../../server/settings.js';
import type { Site } from '../../server/site.js';
import { banner, stepLines } from '../banner.js';
import { withDatabase } from '../command.js';
import { apiOf, type Project } from '../project.js';
import { watchProject } from '../project-watch.js';
import { describeFailure } from '../report.js';
import { updateSdlFiles } from '../sdl.js';
import { SEED_FILE, seed } from '../seed.js';
import { API_PATH, portOf, type ServingFlags, servingCommand, stopRequested } from '../serving.js';
import { paint, warn, withProgress } from '../terminal.js';

export const command = servingCommand('dev', '127.0.0.1')
  .description('serve on this machine, syncing tables on each save')
  .action(dev);

async function dev(flags: ServingFlags): Promise<void> {
  if (!isLoopbackName(flags.host)) {
    throw new ScribeError('INVALID_SETTING', 'scribe dev trusts every caller, so it listens only on loopback.', {
      hint: 'Use `scribe serve` for other addresses.',
    });
  }
  const [settings, port] = [readSettings(), portOf(flags)];
  const onError = (error: unknown): void => console.error(describeFailure(error));

  // The project loads first, so that a mistake in it is reported before a database is made. Saves wait for the server.
  let started: (reload: (project: Project) => Promise<void>) => void = () => {};
  const ready = new Promise<Parameters<typeof started>[0]>((resolve) => {
    started = resolve;
  });
  const watched = await withProgress('Compiling the models', () =>
    watchProject(flags.project, { onLoad: async (project) => (await ready)(project), onError }),
  );
  const api = apiOf(watched.project);

  await withDatabase(flags, async (database, embedded) => {
    // Unlike the settings, these have the direct URL and the replicas only if they go with this database.
    const { directUrl, replicaUrls } = database.options;
    const endpoint = await openEndpoint(api, {
      databaseUrl: database.url,
      path: API_PATH,
      settings: {
        ...settings,
        database: { ...settings.database, directUrl, replicaUrls },
        jwt: { secret: tokenSecret(database, embedded), ...settings.jwt },
      },
      development: true,
      onError,
    });
    const { tables } = watched.project;
    const applied = await sync(database, tables);
    const isSeeded = embedded && (await seed(flags.project, database, tables));
    const server = await listen(endpoint, flags.host, port);
    const stopped = stopRequested();
    console.log(
      banner({
        urls: {
          'GraphQL and GraphiQL': server.origin + API_PATH,
          ...(isRestOn(api.definition) && {
            'REST and OpenAPI': `${server.origin}${endpoint.site.restPrefix}/${OPENAPI_PATH}`,
          }),
        },
        database: embedded ? 'embedded, in .scribe/' : describeDatabase(database.url),
        tables: tables.length,
        applied,
        seeded: isSeeded ? SEED_FILE : undefined,
        sdlFiles: keepSdlCurrent(flags.project, endpoint.site),
      }),
    );
    let warned = await warnOfMissingIndexes(database, endpoint.site, []);

    started(async (project) => {
      await refreshSchemas(endpoint, apiOf(project));
      const site = endpoint.prepare(apiOf(project));
      for (const line of stepLines(await sync(database, project.tables))) console.log(`  ${line}`);
      endpoint.replace(site);
      keepSdlCurrent(flags.project, site);
      warned = await warnOfMissingIndexes(database, site, warned);
      console.log(paint('green', 'Reloaded.'));
    });
    await stopped;
    await watched.close();
    await server.close();
  });
  // A user's module may hold a timer or a connection of its own.
  process.exit(0);
}

/** Accounts work with no set-up. Tokens last as long as the embedded database and its password, or else for this run. */
function tokenSecret({ url }: Database, embedded: boolean): string {
  return embedded ? hash('sha256', `tokens ${new URL(url).password}`) : randomBytes(32).toString('hex');
}

/** Gives the steps that it took. */
async function sync(database: Database, tables: readonly Table[]): Promise<Step[]> {
  const { applied, skipped } = await withProgress('Syncing the tables', () =>
    pushTables(database, tables, { skipDataLoss: true }),
  );
  for (const step of skipped) warn(`  Not done, because it loses data: ${step.description}`);
  if (skipped.length > 0) warn('  Settle these with `scribe push --allow-data-loss` or `scribe push --keep-removed`.');
  return applied;
}

/** Gives all of the warnings, and prints those that are new. */
async function warnOfMissingIndexes(
  database: Database,
  { service }: Site,
  warned: readonly string[],
): Promise<string[]> {
  const warnings = await unindexedAssociations(database, service.views.of(ADMIN.name).models.all);
  for (const warning of warnings) if (!warned.includes(warning)) warn(`  ${warning}`);
  return warnings;
}

/** A file that cannot be written is no reason to stop serving. */
function keepSdlCurrent(root: string, { service }: Site): string[] {
  try {
    return updateSdlFiles(root, service.views);
  } catch (error) {
    console.error(describeFailure(error));
    return [];
  }
}
