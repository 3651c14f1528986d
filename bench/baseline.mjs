// No GraphQL at all: node:http, a pg pool, and one hand-written prepared statement whose JSON text goes to the socket.
import { createServer } from 'node:http';
import pg from 'pg';
import { WORKLOADS } from './workloads.mjs';

const pool = new pg.Pool({ connectionString: process.env.DATABASE_URL, max: 10, options: '-c jit=off' });

const server = createServer((request, response) => {
  const chunks = [];
  request.on('data', (chunk) => chunks.push(chunk));
  request.on('end', async () => {
    const name = request.url.slice(1);
    const values = Object.values(JSON.parse(Buffer.concat(chunks)).variables);
    const { rows } = await pool.query({ name, text: WORKLOADS[name].sql, values, rowMode: 'array' });
    const body = `{"data":{"result":${rows[0][0]}}}`;
    response
      .writeHead(200, { 'content-type': 'application/json', 'content-length': Buffer.byteLength(body) })
      .end(body);
  });
});
server.listen(0, '127.0.0.1', () => console.log(`http://127.0.0.1:${server.address().port}/`));
