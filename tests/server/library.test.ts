import { once } from 'node:events';
import { createServer } from 'node:http';
import express from 'express';
import fastify from 'fastify';
import { graphql, parse, subscribe } from 'graphql';
import { beforeEach, expect, onTestFinished, test } from 'vitest';
import { createScribe, defineApi } from '../../src/index.js';
import { models, RESET } from '../support/library.js';
import { ADMIN_SECRET, AS_ADMIN, clientOf, useServer } from '../support/server.js';

const api = defineApi({ models });
const server = useServer(api);
beforeEach(() => server.sql(RESET));

async function open(path?: string) {
  const scribe = await createScribe({ api, databaseUrl: server.db.url, adminSecret: ADMIN_SECRET, path });
  onTestFinished(scribe.close);
  return scribe;
}

const hosts = {
  'node:http': (scribe) =>
    createServer((request, response) => scribe.handler(request, response, () => response.end('own'))),
  Express: (scribe) =>
    createServer(
      express()
        .use(scribe.handler)
        .get('/own', (_, response) => response.send('own')),
    ),
  'Express, after its JSON parser': (scribe) =>
    createServer(
      express()
        .use(express.json())
        .use('/v2/api', scribe.handler)
        .get('/own', (_, response) => response.send('own')),
    ),
  Fastify: async (scribe) => {
    const app = fastify().get('/own', () => 'own');
    app.all('/v2/api', { onRequest: (request, reply) => scribe.handler(request.raw, reply.hijack().raw) }, () => {});
    await app.ready();
    return app.server;
  },
};

test.each(Object.keys(hosts))('the handler mounts in %s, with WebSockets, beside other routes', async (name) => {
  const scribe = await open('/v2/api');
  const host = await hosts[name](scribe);
  scribe.attach(host);
  await once(host.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void host.close());
  const origin = `http://127.0.0.1:${host.address().port}`;
  const client = clientOf(() => `${origin}/v2/api`);

  const next = client.subscribe('subscription { shelvesAggregate { aggregate { count } } }');
  await next();
  await client.data('mutation { insertShelvesOne(object: { name: "hall" }) { id } }');
  expect(await next()).toEqual({ shelvesAggregate: { aggregate: { count: 3 } } });
  expect(await (await client.post([{ query: '{ __typename }' }])).json()).toEqual([{ data: { __typename: 'Query' } }]);
  expect(await (await fetch(`${origin}/v2/api?query={__typename}`, { headers: AS_ADMIN })).json()).toEqual({
    data: { __typename: 'Query' },
  });
  expect((await client.post({ query: '{ __typename }' }, {})).status).toBe(401);
  expect(await (await fetch(`${origin}/own`)).text()).toBe('own');
});

test("the schema runs in graphql-js's own executor", async () => {
  const { schema } = await open();
  const source =
    'query ($where: BookBoolExp) { books(where: $where, orderBy: { id: DESC }) { genre author { name } } }';
  expect(await graphql({ schema, source, variableValues: { where: { genre: { _in: ['essay', 'poetry'] } } } })).toEqual(
    {
      data: {
        books: [
          { genre: 'essay', author: { name: 'Birch' } },
          { genre: 'poetry', author: { name: 'Ash' } },
        ],
      },
    },
  );

  const results = await subscribe({ schema, document: parse('subscription { shelvesByPk(id: 1) { name } }') });
  expect((await results.next()).value).toEqual({ data: { shelvesByPk: { name: 'window' } } });
  await graphql({
    schema,
    source: 'mutation { updateShelvesByPk(pkColumns: { id: 1 }, _set: { name: "door" }) { id } }',
  });
  expect((await results.next()).value).toEqual({ data: { shelvesByPk: { name: 'door' } } });
  await results.return();
});
