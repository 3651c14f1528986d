// PostGraphile 5 on Grafserv's own Node adaptor, with plain lists, which cost it less than connections do.
import { createServer } from 'node:http';
import { PgSimplifyInflectionPreset } from '@graphile/simplify-inflection';
import { postgraphile } from 'postgraphile';
import { makePgService } from 'postgraphile/adaptors/pg';
import { grafserv } from 'postgraphile/grafserv/node';
import { PostGraphileAmberPreset } from 'postgraphile/presets/amber';
import { PostGraphileConnectionFilterPreset } from 'postgraphile-plugin-connection-filter';
import { listen, pool, userIdOf } from './serve.mjs';

/** Only a signed-in request has settings, and so only that pays for a transaction. */
function context({ node }) {
  const { authorization } = node.req.headers;
  if (!authorization) return {};
  // A role that every server has, and that policies bind.
  return userIdOf(authorization).then((id) => ({ pgSettings: { role: 'pg_read_all_data', 'app.user_id': id } }));
}

const instance = postgraphile({
  extends: [PostGraphileAmberPreset, PgSimplifyInflectionPreset, PostGraphileConnectionFilterPreset],
  // It would hide the filter and the order of the page workload, whose columns have no index.
  disablePlugins: ['PgIndexBehaviorsPlugin'],
  pgServices: [makePgService({ pool, schemas: ['public'], pubsub: false })],
  schema: { defaultBehavior: '+list -connection', pgOmitListSuffix: true },
  grafast: { context, explain: false },
  grafserv: { graphiql: false, watch: false, websockets: false, maxRequestLength: 8 * 2 ** 20 },
});
const server = createServer();
await instance.createServ(grafserv).addTo(server);
await instance.getSchema();
listen(server);
