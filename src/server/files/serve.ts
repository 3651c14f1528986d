// A file field over HTTP. A download is a read of the row by its key, and an upload or a removal an update of it.
import type { ServerResponse } from 'node:http';
import contentDisposition from 'content-disposition';
import { CHUNK_BYTES, readChunks } from '../../db/large-object.js';
import { rowWithKey } from '../../graphql/schema/keys.js';
import { ScribeError } from '../../model/errors.js';
import { describeFile, type FileTarget, fileColumn, setFile, type Upload, uploadFile } from '../../pipeline/file.js';
import { ADMIN } from '../../query/roles/role.js';
import { keyValues, resourceOf } from '../../rest/resources.js';
import { Roots } from '../../rest/roots.js';
import { badRequest, type ReadRequest } from '../http/body.js';
import { announcePosition } from '../http/reading.js';
import { searchOf } from '../http/request-url.js';
import { sendError, sendJson } from '../http/respond.js';
import { serveVisitor } from '../rest/visit.js';
import type { Site, Visitor } from '../site.js';
import { sendFile } from './download.js';
import type { FilePath } from './mount.js';

const METHODS = ['GET', 'HEAD', 'PUT', 'DELETE'];

export function serveFile(
  site: Site,
  request: ReadRequest,
  response: ServerResponse,
  path: FilePath,
  url: string,
): Promise<void> {
  const { method = 'GET' } = request;
  return serveVisitor(site, request, response, async (visitor) => {
    if (!METHODS.includes(method))
      throw new ScribeError('BAD_REQUEST', `A file does not take ${method}.`, { details: { allow: METHODS } });
    const target = await targetOf(site, visitor, path, method === 'PUT' || method === 'DELETE');
    if (method === 'DELETE') {
      await setFile(target, null);
      await announcePosition(target.ambient.database, response);
      response.writeHead(204).end();
    } else if (method !== 'PUT') await download(site, request, response, target);
    else if (isWrapped(request)) sendError(site, response, badRequest("The body must be the file's own bytes."), 415);
    else {
      const file = await uploadFile(target, uploadIn(site, request, url));
      await announcePosition(target.ambient.database, response);
      sendJson(response, 200, JSON.stringify(file));
    }
  });
}

/** It refuses whoever could not use the model's ByPk field in GraphQL. The row's rules apply later, in the pipeline. */
async function targetOf(site: Site, { view, context }: Visitor, path: FilePath, writes: boolean): Promise<FileTarget> {
  const { key, id, field } = path;
  const { guarded = {}, persistedOperations } = site.api.definition;
  const { role, naming } = view;
  const forbidden = (): ScribeError =>
    new ScribeError('FORBIDDEN', `No rule allows the role "${role.name}" to ${writes ? 'write' : 'read'} this file.`);
  const resource = resourceOf(view, key, path.path);
  if (!resource?.primary.length || (persistedOperations && role !== ADMIN)) throw forbidden();
  if (!writes && !(resource.root(['', 'ByPk']) && resource.model.fields.has(field))) throw forbidden();

  const values = keyValues(resource, id);
  const { relation } = rowWithKey(resource.model, resource.primary, values);
  const column = fileColumn(relation, field);
  if (!column) throw forbidden();
  const roots = new Roots(site, view, context);
  const guards = guarded[naming.root(writes ? 'update' : '', key, 'ByPk')];
  if (guards)
    await roots.guard(guards, writes ? { [naming.word('pkColumns')]: values, _set: { [field]: {} } } : values);
  const run = roots.start();
  return { relation, column, role, bindings: run.bindings, ambient: run.detached() };
}

async function download(site: Site, request: ReadRequest, response: ServerResponse, target: FileTarget): Promise<void> {
  const file = await describeFile(target);
  if (!file) throw new ScribeError('NOT_FOUND', 'There is no such file.');
  // PostgreSQL sends bytes as hexadecimal, and that must fit in a result.
  const chunkBytes = Math.min(CHUNK_BYTES, Math.ceil(site.limits.maxResultBytes / 4));
  await sendFile(request, response, file, (start, end) =>
    readChunks(target.ambient.database, file.id, start, end, chunkBytes),
  );
}

/** Storing such a body as it is would keep something other than the file. */
function isWrapped({ headers }: ReadRequest): boolean {
  return (
    /^multipart\/form-data/i.test(headers['content-type'] ?? '') ||
    (headers['content-encoding'] ?? 'identity') !== 'identity' ||
    headers['content-range'] !== undefined
  );
}

function uploadIn({ limits }: Site, request: ReadRequest, url: string): Upload {
  const { headers } = request;
  return {
    name: searchOf(url).get('name') ?? nameIn(headers['content-disposition']),
    type: headers['content-type'],
    size: Number(headers['content-length'] ?? 0),
    maxFileBytes: limits.maxFileBytes,
    content: bodyOf(request),
  };
}

function nameIn(disposition: string | undefined): string | undefined {
  try {
    return disposition && contentDisposition.parse(disposition).parameters.filename;
  } catch {
    throw badRequest('The Content-Disposition header is malformed.');
  }
}

async function* bodyOf(request: ReadRequest): AsyncGenerator<Uint8Array, void> {
  if (request.readableDidRead) {
    if (request.body instanceof Uint8Array) return yield request.body;
    throw new ScribeError('INVALID_QUERY', "A body parser has read the file before Scribe's handler.", {
      hint: 'Mount the handler first.',
    });
  }
  try {
    // The request must outlive a refusal, or the refusal could not be sent.
    yield* request.iterator({ destroyOnReturn: false });
  } catch {
    throw badRequest('The body was cut short.');
  }
}
