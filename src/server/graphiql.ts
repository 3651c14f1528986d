import type { IncomingMessage, ServerResponse } from 'node:http';
import { promisify } from 'node:util';
import { gunzip, gzip } from 'node:zlib';

const DEFAULT_QUERY = `# Press Ctrl-Space to see what you can ask for, and Ctrl-Enter to run it.
# Write "subscription" in place of "query", and the result stays live.
query {
  __typename
}
`;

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

async function render(): Promise<Buffer> {
  const { renderGraphiQL } = await import('@graphql-yoga/render-graphiql');
  const options = {
    title: 'Scribe',
    subscriptionsProtocol: 'WS',
    defaultQuery: DEFAULT_QUERY,
    shouldPersistHeaders: false,
  } as const;
  return promisify(gzip)(renderGraphiQL(options));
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
