import { readFile } from 'node:fs/promises';
import type { IncomingMessage, ServerResponse } from 'node:http';
import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';
import { promisify } from 'node:util';
import { gunzip, gzip } from 'node:zlib';
import { ADMIN } from '../query/roles/role.js';
import { sendJson } from './http/respond.js';
import type { Site } from './site.js';

const ASSETS = new URL('../../assets/graphiql/', import.meta.url);

// The page holds all that it needs, and this keeps it from asking anywhere else.
const POLICY = "default-src 'self' 'unsafe-inline' 'unsafe-eval' data: blob:; frame-ancestors 'none'";

/** It is 9 MB, so it is made on first use and kept compressed. */
let page: Promise<Buffer> | undefined;

let plainPage: Promise<Buffer> | undefined;

/** Shared, so that clients that never read cannot each hold a copy. */
function unpacked(compressed: Promise<Buffer>): Promise<Buffer> {
  plainPage ??= compressed.then((bytes) => promisify(gunzip)(bytes));
  return plainPage;
}

/** Yoga's page, with Scribe's own script in place of the call that starts it. */
async function render(): Promise<Buffer> {
  const graphqlWs = dirname(createRequire(import.meta.url).resolve('graphql-ws/package.json'));
  const [{ renderGraphiQL }, socketClient, script, style] = await Promise.all([
    import('@graphql-yoga/render-graphiql'),
    readFile(join(graphqlWs, 'umd/graphql-ws.min.js'), 'utf8'),
    readFile(new URL('page.js', ASSETS), 'utf8'),
    readFile(new URL('page.css', ASSETS), 'utf8'),
  ]);
  // The script opens an example through the editor's global API.
  const html = renderGraphiQL({ title: 'Scribe' }).replace('globalAPI: false', 'globalAPI: true');
  const libraries = html.slice(0, html.lastIndexOf('YogaGraphiQL.renderYogaGraphiQL('));
  return promisify(gzip)(
    `${libraries}</script><style>${style}</style><script>${socketClient}</script><script>${script}</script></body></html>`,
  );
}

export function wantsGraphiql({ method, headers }: IncomingMessage): boolean {
  return method === 'GET' && headers.accept?.includes('text/html') === true;
}

export async function serveGraphiql(request: IncomingMessage, response: ServerResponse): Promise<void> {
  page ??= render();
  const compressed = /\bgzip\b/.test(request.headers['accept-encoding'] ?? '');
  const body = compressed ? await page : await unpacked(page);
  response.writeHead(200, {
    'content-type': 'text/html; charset=utf-8',
    'content-length': body.length,
    'content-security-policy': POLICY,
    vary: 'accept, accept-encoding',
    ...(compressed && { 'content-encoding': 'gzip' }),
  });
  response.end(body);
}

export function wantsGuide({ method }: IncomingMessage, url: string): boolean {
  return method === 'GET' && url.endsWith('?graphiql=guide');
}

/** What the page offers a caller: examples from a schema that it could introspect, and for the admin the roles. */
export async function serveGuide(site: Site, request: IncomingMessage, response: ServerResponse): Promise<void> {
  const visitor = await site.admit(request);
  site.charge(visitor, 1);
  const { role, schema } = visitor.view;
  const { introspection = true, persistedOperations } = site.api.definition;
  const isOpen = role === ADMIN || (introspection && !persistedOperations);
  const { exampleOperations } = await import('../graphql/examples.js');
  const guide = {
    roles: role === ADMIN ? site.service.views.roleNames : undefined,
    examples: isOpen ? exampleOperations(schema) : [],
  };
  response.setHeader('cache-control', 'no-store');
  sendJson(response, 200, JSON.stringify(guide));
}
