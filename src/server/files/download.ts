// Sends a stored file, or a range of it, so that a browser never runs it.
import type { IncomingMessage, OutgoingHttpHeaders, ServerResponse } from 'node:http';
import { pipeline } from 'node:stream/promises';
import contentDisposition from 'content-disposition';
import parseRange from 'range-parser';
import { type StoredFile, UNKNOWN_TYPE } from '../../model/file.js';

/** The bytes from `start` up to but not including `end`. */
export type ReadBytes = (start: number, end: number) => AsyncGenerator<Buffer, void>;

/** What a browser shows without running anything in it. SVG can hold scripts. */
const SHOWN = /^(image\/(png|jpeg|gif|webp|avif|bmp)|(audio|video)\/[\w.-]+|text\/plain)(; charset=[\w-]+)?$/;
/** Any other type is hidden, because even an attachment can be loaded as a script or a style sheet. */
const NAMED = /^(application\/(pdf|json|zip|gzip)|text\/csv)(; charset=[\w-]+)?$/;
const POLICY = "sandbox; default-src 'none'; img-src 'self'; media-src 'self'";
/** A client that reads nothing for this long is dropped. */
const STALL_MS = 60_000;

export async function sendFile(
  request: IncomingMessage,
  response: ServerResponse,
  file: StoredFile,
  read: ReadBytes,
): Promise<void> {
  const { size } = file;
  // The id changes with each upload, and so with the name and type too.
  const etag = `"${file.id}-${file.sha256.slice(0, 16)}"`;
  // A browser may keep a copy, but must ask each time, so that the row's rules decide again.
  const always = { etag, 'cache-control': 'private, no-cache', 'accept-ranges': 'bytes' };
  const known = request.headers['if-none-match'];
  if (known === '*' || known?.includes(etag)) return void response.writeHead(304, always).end();
  const range = rangeOf(request, size, etag);
  if (range === 'unsatisfiable')
    return void response.writeHead(416, { ...always, 'content-range': `bytes */${size}`, 'content-length': 0 }).end();

  const [start, end] = range ? [range.start, range.end + 1] : [0, size];
  const chunks = read(start, request.method === 'HEAD' ? start : end);
  // Until the headers are sent, a failure can still be answered with its status.
  const first = await chunks.next();
  response.setTimeout(STALL_MS).writeHead(range ? 206 : 200, {
    ...always,
    ...harmlessHeaders(file),
    'content-length': end - start,
    ...(range && { 'content-range': `bytes ${start}-${range.end}/${size}` }),
  });
  if (first.done) return void response.end();
  response.write(first.value);
  await pipeline(chunks, response).catch((error: NodeJS.ErrnoException) => {
    // The client has gone, which is no fault of the server's.
    if (!/^(ERR_STREAM_|EPIPE$|ECONNRESET$)/.test(error.code ?? '')) throw error;
  });
}

/** A malformed range, several, or one for another version of the file gets the whole of it, as HTTP allows. */
function rangeOf(
  { method, headers }: IncomingMessage,
  size: number,
  etag: string,
): parseRange.Range | 'unsatisfiable' | undefined {
  const { range, 'if-range': version = etag } = headers;
  if (method !== 'GET' || !range?.startsWith('bytes=') || version !== etag) return undefined;
  // range-parser refuses the last so many bytes of a shorter file.
  if (Number(/^bytes=-(\d+)$/.exec(range)?.[1]) > size) return undefined;
  const ranges = parseRange(size, range, { combine: true });
  if (ranges === -1) return 'unsatisfiable';
  return ranges !== -2 && ranges.length === 1 ? ranges[0] : undefined;
}

function harmlessHeaders({ name, type }: StoredFile): OutgoingHttpHeaders {
  const isShown = SHOWN.test(type);
  // The fallback is for clients that read only ASCII names.
  const fallback = name?.replace(/[^ -~]/g, '_');
  return {
    'content-type': isShown || NAMED.test(type) ? type : UNKNOWN_TYPE,
    'content-disposition': contentDisposition(name ?? undefined, { type: isShown ? 'inline' : 'attachment', fallback }),
    'content-security-policy': POLICY,
    'x-content-type-options': 'nosniff',
  };
}
