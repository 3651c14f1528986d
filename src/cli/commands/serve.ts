import cluster, { type Worker } from 'node:cluster';
import { describeDatabase } from '../../db/config/address.js';
import { setDefaultDatabase } from '../../db/current.js';
import { wholeNumber } from '../../files/variables.js';
import { verifyTables } from '../../migrate/verify.js';
import { ScribeError } from '../../model/errors.js';
import type { Endpoint } from '../../server/endpoint.js';
import { type Listening, listen } from '../../server/listen.js';
import { faultLogger, jsonLog } from '../../server/monitoring/json-log.js';
import type { Log } from '../../server/monitoring/log.js';
import { openEndpoint } from '../../server/open-endpoint.js';
import { MAX_WORKERS, onDatabase, readSettings, type Settings } from '../../server/settings.js';
import { keepOldGenerationSmall } from '../heap.js';
import { apiOf, loadProject } from '../project.js';
import { API_PATH, portOf, type ServingFlags, servingCommand, stopRequested } from '../serving.js';
import { gatherMetrics, startWorkers, workUntilStopped } from '../workers.js';

interface ServeFlags extends ServingFlags {
  readonly workers?: string;
}

interface Serving {
  readonly flags: ServeFlags;
  readonly port: number;
  readonly databaseUrl: string;
  readonly settings: Settings;
  readonly log: Log;
}

export const command = servingCommand('serve', '0.0.0.0')
  .description('serve the API in production')
  .option('--workers <number>', 'how many processes share the port (default: SCRIBE_WORKERS, or 1)')
  .action(serve);

async function serve(flags: ServeFlags): Promise<void> {
  const [settings, port] = [onDatabase(readSettings(), flags.databaseUrl), portOf(flags)];
  const { databaseUrl } = settings;
  const workers =
    flags.workers === undefined ? (settings.workers ?? 1) : wholeNumber('--workers', flags.workers, 1, MAX_WORKERS);
  if (!databaseUrl) {
    throw new ScribeError('INVALID_SETTING', 'No database is named.', {
      hint: 'Set DATABASE_URL, or use `scribe dev` for the embedded one.',
    });
  }
  const log = jsonLog(settings, workers > 1 ? { pid: process.pid } : undefined);
  const serving = { flags, port, databaseUrl, settings, log };
  // Under another supervisor, such as PM2, a process is a worker without having asked for any.
  if (workers > 1 && cluster.worker) {
    const { endpoint, server } = await start(serving, cluster.worker);
    await Promise.race([stopRequested(), workUntilStopped(cluster.worker, endpoint, server.origin)]);
    await server.close();
  } else {
    const server = workers > 1 ? await startWorkers(workers, log) : (await start(serving)).server;
    const stopped = stopRequested();
    log.info({ database: describeDatabase(databaseUrl), workers }, `Serving ${server.origin}${API_PATH}`);
    await stopped;
    log.info({}, 'Stopping');
    await server.close();
  }
  // A user's module may hold a timer or a connection of its own.
  process.exit(0);
}

async function start(
  { flags, port, databaseUrl, settings, log }: Serving,
  worker?: Worker,
): Promise<{ endpoint: Endpoint; server: Listening }> {
  const project = await loadProject(flags.project);
  const endpoint = await openEndpoint(apiOf(project), {
    databaseUrl,
    path: API_PATH,
    settings,
    development: false,
    log,
    onError: faultLogger(log),
    gatherMetrics: worker && (() => gatherMetrics(worker)),
  });
  setDefaultDatabase(endpoint.database);
  await verifyTables(endpoint.database, project.tables);
  keepOldGenerationSmall();
  const server = await listen(endpoint, flags.host, port);
  if (!settings.adminSecret && endpoint.site.service.views.roleNames.length === 1) {
    log.warn({}, 'Every request will be refused, because no model has a rule and SCRIBE_ADMIN_SECRET is not set.');
  }
  return { endpoint, server };
}
