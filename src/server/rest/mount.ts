// Which requests are REST's. The code that answers them is loaded with the first.
import { isRestOn } from '../../collections/api-options/rest.js';
import { isOwnPath } from '../../rest/paths.js';
import { searchOf } from '../http/request-url.js';
import type { Mount } from '../mounts.js';
import type { Site } from '../site.js';

let loading: Promise<typeof import('./serve.js')> | undefined;

export const REST: Mount = {
  name: 'rest',
  methods: 'GET, POST, PUT, PATCH, DELETE',
  serves: (site, path, shared) => {
    const { definition } = site.api;
    if (!isRestOn(definition) || !`${path}/`.startsWith(`${site.restPrefix}/`)) return false;
    if (!shared) return true;
    const wasAsked = definition.rest !== undefined || site.options.settings.restPrefix !== undefined;
    return wasAsked && isOwnPath(site.api, segmentsOf(site, path));
  },
  serve: async (site, request, response, url) => {
    loading ??= import('./serve.js');
    const [path = ''] = url.split('?', 1);
    // A DELETE whose id was left empty must not reach the route above it, which drops the table.
    const lacksId = request.method === 'DELETE' && path.endsWith('/');
    const segments = [...segmentsOf(site, path), ...(lacksId ? [''] : [])];
    await (await loading).serveRest(site, request, response, segments, searchOf(url));
  },
};

function segmentsOf({ restPrefix }: Site, path: string): string[] {
  return path.replace(/\/$/, '').slice(restPrefix.length).split('/').slice(1);
}
