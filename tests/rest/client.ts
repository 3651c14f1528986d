import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { expect, onTestFinished } from 'vitest';
import { AS_ADMIN } from '../support/server.js';

/** A query string in which objects are JSON. */
export function query(parameters: Record<string, unknown>) {
  const entries = Object.entries(parameters).map(([name, value]) => [
    name,
    typeof value === 'object' ? JSON.stringify(value) : String(value),
  ]);
  return `?${new URLSearchParams(entries)}`;
}

/** Talks to the REST routes of the server whose GraphQL is at `url`. A route is written as `GET /pets/1`. */
export function restOf(url: () => string, prefix = '/api') {
  const send = async (route: string, body?: unknown, headers: object = AS_ADMIN) => {
    const [method, path] = route.split(' ');
    const response = await fetch(new URL(prefix + path, url()), {
      method,
      headers: { ...(body !== undefined && { 'content-type': 'application/json' }), ...headers },
      body: body === undefined || typeof body === 'string' || body instanceof Uint8Array ? body : JSON.stringify(body),
    });
    const text = await response.text();
    const isJson = text && response.headers.get('content-type')?.includes('json');
    return { status: response.status, headers: response.headers, text, json: isJson ? JSON.parse(text) : undefined };
  };
  return {
    send,
    /** The JSON of a request that must succeed. */
    async ok(route: string, body?: unknown, headers?: object) {
      const { status, json, text } = await send(route, body, headers);
      expect(status, text).toBe(200);
      return json;
    },
    /** The status and the error of a request that must fail, with its extensions spread in. */
    async error(route: string, body?: unknown, headers?: object) {
      const { status, json, text } = await send(route, body, headers);
      expect(json?.errors, text).toBeDefined();
      return { status, message: json.errors[0].message, ...json.errors[0].extensions };
    },
  };
}

/** Serves a request listener on loopback for one test, and gives its origin. */
export async function hostOf(handler) {
  const host = createServer(handler).listen(0, '127.0.0.1');
  onTestFinished(() => void host.close().closeAllConnections());
  await once(host, 'listening');
  return `http://127.0.0.1:${(host.address() as AddressInfo).port}`;
}
