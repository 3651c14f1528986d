// Starts an endpoint. Remote schemas are fetched first, and are then kept up to date.
import { setTimeout as sleep } from 'node:timers/promises';
import type { Api } from '../collections/api.js';
import { remoteAmong, settleSchemas } from '../components/remote.js';
import { Database } from '../db/database.js';
import { Variables } from '../files/variables.js';
import { Endpoint, type EndpointOptions } from './endpoint.js';
import { CONSOLE_LOG } from './monitoring/log.js';
import { Site } from './site.js';

const REFRESH_MS = 60_000;
const RETRY_MS = 5000;

/** An endpoint whose components have their schemas. Those come first, because a rule may name their properties. */
export async function openEndpoint(api: Api, options: EndpointOptions): Promise<Endpoint> {
  const components = remoteAmong(api);
  // In development, a save can add one.
  if (components.length === 0 && !options.development) return new Endpoint(api, options);

  const refreshMs = new Variables().count('SCRIBE_SCHEMA_REFRESH_MS', 1, 2 ** 31 - 1) ?? REFRESH_MS;
  const { databaseUrl, settings, log = CONSOLE_LOG } = options;
  let isSettled = true;
  if (components.length > 0) {
    const database = new Database(databaseUrl, { ...settings.database, poolSize: 1 });
    const adopt = (): Site => new Site(api, { ...options, log, database: () => database });
    const warn = (message: string): void => log.warn({}, message);
    isSettled = await settleSchemas(components, { database, warn, adopt }).finally(() => database.close());
    for (const component of components) component.isFollowed = true;
  }
  const endpoint = new Endpoint(api, options);
  void (async () => {
    for (;;) {
      await sleep(isSettled ? refreshMs : Math.min(refreshMs, RETRY_MS), undefined, { ref: false });
      if (endpoint.isStopping) return;
      isSettled = await refreshSchemas(endpoint, endpoint.site.api).catch((error: unknown) => {
        options.onError(error);
        return true;
      });
    }
  })();
  return endpoint;
}

/** If the endpoint is serving this API, a changed schema takes effect at once. */
export async function refreshSchemas(endpoint: Endpoint, api: Api): Promise<boolean> {
  const components = remoteAmong(api);
  for (const component of components) component.isFollowed = true;
  const adopt = (): void => {
    const site = endpoint.prepare(api);
    if (endpoint.site.api === api && !endpoint.isStopping) endpoint.replace(site);
  };
  const warn = (message: string): void => void (endpoint.isStopping || endpoint.log.warn({}, message));
  return components.length === 0 || settleSchemas(components, { database: endpoint.database, warn, adopt });
}
