// A request's JSON, read within limits.
import type { IncomingMessage } from 'node:http';
import type { Limits } from '../../graphql/limits.js';
import { limitExceeded, ScribeError } from '../../model/errors.js';
import { parseJson } from '../../model/json.js';

const utf8 = new TextDecoder('utf-8', { fatal: true });

/** A framework that has read the body leaves it here. */
export type ReadRequest = IncomingMessage & { body?: unknown };

export function readBody(request: IncomingMessage, maxBytes: number): Promise<Buffer> {
  return new Promise((resolve, reject) => {
    const refuse = (): void => {
      request.removeAllListeners('data');
      reject(limitExceeded('maxBodyBytes', maxBytes, "The body's size"));
    };
    if (Number(request.headers['content-length']) > maxBytes) return refuse();
    const chunks: Buffer[] = [];
    let bytes = 0;
    request.on('data', (chunk: Buffer) => {
      bytes += chunk.length;
      if (bytes > maxBytes) refuse();
      else chunks.push(chunk);
    });
    request.on('end', () => resolve(chunks.length === 1 ? (chunks[0] as Buffer) : Buffer.concat(chunks)));
    request.on('error', () => reject(badRequest('The body was cut short.')));
  });
}

/** A body as JSON, whether it is bytes or text, or a framework has parsed it already. */
export function jsonIn(body: unknown, limits: Limits): unknown {
  if (body instanceof Uint8Array) return parseRequestJson(decodeText(body), limits);
  return typeof body === 'string' ? parseRequestJson(body, limits) : body;
}

function decodeText(bytes: Uint8Array): string {
  try {
    return utf8.decode(bytes);
  } catch {
    throw badRequest('The body is not UTF-8.');
  }
}

/** Shorter texts parse quickly however they nest, and their values are measured later. */
const SCANNED_FROM = 16_384;
/** The levels around a variable: a batch or a socket message, the request, and `variables`. */
const ENVELOPE = 3;

export function parseRequestJson(text: string, limits: Limits, what = 'The body'): unknown {
  if (text.length > SCANNED_FROM) assertShapeWithin(text, limits);
  try {
    return parseJson(text);
  } catch {
    throw badRequest(`${what} is not valid JSON.`);
  }
}

/** Parsing takes far more time and memory than the text does, so it is measured first. */
function assertShapeWithin(text: string, { maxInputDepth, maxInputValues }: Limits): void {
  let [depth, values, inString] = [0, 0, false];
  for (let index = 0; index < text.length; index++) {
    const character = text[index];
    if (character === '"') inString = !inString;
    else if (inString) index += character === '\\' ? 1 : 0;
    else if (character === '}' || character === ']') depth--;
    else if (character === '{' || character === '[' || character === ',') {
      if (character !== ',' && ++depth > maxInputDepth + ENVELOPE)
        throw limitExceeded('maxInputDepth', maxInputDepth, "A variable's depth");
      if (++values > maxInputValues) throw limitExceeded('maxInputValues', maxInputValues, 'The number of values');
    }
  }
}

export function badRequest(message: string): ScribeError {
  return new ScribeError('BAD_REQUEST', message);
}
