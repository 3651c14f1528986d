import { setDefaultDatabase } from '../../db/current.js';
import { describeDatabase } from '../../db/errors.js';
import { verifyTables } from '../../migrate/verify.js';
import { ScribeError } from '../../model/errors.js';
import { Endpoint } from '../../server/endpoint.js';
import { faultLogger, jsonLog } from '../../server/json-log.js';
import { listen } from '../../server/listen.js';
import { readSettings } from '../../server/settings.js';
import { namedDatabaseUrl } from '../command.js';
import { loadProject } from '../project.js';
import { API_PATH, apiOf, portOf, type ServingFlags, servingCommand, stopRequested } from '../serving.js';

export const command = servingCommand('serve', '0.0.0.0').description('serve the API in production').action(serve);

async function serve(flags: ServingFlags): Promise<void> {
  const [settings, port] = [readSettings(), portOf(flags)];
  const project = await loadProject(flags.project);
  const databaseUrl = namedDatabaseUrl(flags);
  if (!databaseUrl) {
    throw new ScribeError('INVALID_SETTING', 'No database is named.', {
      hint: 'Set DATABASE_URL, or use `scribe dev` for the embedded one.',
    });
  }
  const log = jsonLog({ ...settings, databaseUrl });
  const endpoint = new Endpoint(apiOf(project), {
    databaseUrl,
    path: API_PATH,
    settings,
    development: false,
    log,
    onError: faultLogger(log),
  });
  setDefaultDatabase(endpoint.database);
  await verifyTables(endpoint.database, project.tables);

  const server = await listen(endpoint, flags.host, port);
  const stopped = stopRequested();
  log.info({ database: describeDatabase(databaseUrl) }, `Serving ${server.origin}${API_PATH}`);
  if (!settings.adminSecret && endpoint.site.service.views.roleNames.length === 1) {
    log.warn({}, 'Every request will be refused, because no model has a rule and SCRIBE_ADMIN_SECRET is not set.');
  }
  await stopped;
  await server.close();
  // A user's module may hold a timer or a connection of its own.
  process.exit(0);
}
