// What the peers share: a pool the size of Scribe's, a port, and the check of a bearer token.
import { subtle } from 'node:crypto';
import { jwtVerify } from 'jose';
import pg from 'pg';

/** As Scribe and PostGraphile do, it turns off PostgreSQL's JIT, which only slows statements as small as these.
 * It keeps idle connections, or it would have to open them again after the other servers' turns. */
export const pool = new pg.Pool({
  connectionString: process.env.DATABASE_URL,
  max: 10,
  idleTimeoutMillis: 0,
  options: '-c jit=off',
});
pool.on('error', console.error).on('connect', (client) => client.on('error', console.error));

/** Yoga for production. Its limit on a body's size is off too, because that takes half of its time. */
export const YOGA_OPTIONS = { graphiql: false, landingPage: false, maxRequestBodySize: false };

export function listen(server) {
  server.listen(0, '127.0.0.1', () => console.log(`http://127.0.0.1:${server.address().port}/graphql`));
}

let key;

export async function userIdOf(authorization) {
  const secret = Buffer.from(process.env.SCRIBE_JWT_SECRET);
  key ??= await subtle.importKey('raw', secret, { name: 'HMAC', hash: 'SHA-256' }, false, ['verify']);
  return (await jwtVerify(authorization.slice('Bearer '.length), key)).payload.sub;
}
