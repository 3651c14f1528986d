// Which requests are for a file field: <prefix>/<model>/<id>/<field>. The code that answers is loaded with the first.
import { fileColumn } from '../../pipeline/file.js';
import { matchModel } from '../../rest/paths.js';
import { pathOf } from '../http/request-url.js';
import type { Mount } from '../mounts.js';
import type { Site } from '../site.js';

export interface FilePath {
  readonly key: string;
  /** The model's own path, under the prefix. */
  readonly path: string;
  /** Still percent-encoded. */
  readonly id: string;
  readonly field: string;
}

export const FILES: Mount = {
  name: 'files',
  methods: 'GET, HEAD, PUT, DELETE',
  serves: (site, path) => filePathIn(site, path) !== undefined,
  serve: async (site, request, response, url) => {
    const found = filePathIn(site, pathOf(url));
    if (found) await (await import('./serve.js')).serveFile(site, request, response, found, url);
  },
};

function filePathIn({ api, restPrefix }: Site, asked: string): FilePath | undefined {
  const { plugins, rest } = api.definition;
  // A plugin may be what keeps callers out, and it sees only GraphQL.
  if (!asked.startsWith(`${restPrefix}/`) || (plugins?.length && !rest)) return undefined;
  const found = matchModel(api, asked.slice(restPrefix.length + 1).split('/'));
  if (found?.rest.length !== 2) return undefined;
  const [{ key, path }, [id = '', field = '']] = [found, found.rest];
  const relation = api.relations.get(key);
  const isServed = relation && fileColumn(relation, field) && !relation.fields.get(field)?.private;
  return isServed ? { key, path, id, field } : undefined;
}
