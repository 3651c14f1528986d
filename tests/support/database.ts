import { randomBytes } from 'node:crypto';
import { inject } from 'vitest';
import { Database } from '../../src/db/database.js';

/** A new, empty database. `statements` collects the text of all that runs on it; call `drop` when done. */
export async function createDatabase() {
  const serverUrl = inject('postgresUrl');
  const name = `test_${randomBytes(6).toString('hex')}`;
  const server = new Database(serverUrl, { poolSize: 1 });
  await server.query(`CREATE DATABASE ${name}`);
  const url = Object.assign(new URL(serverUrl), { pathname: `/${name}` }).href;
  const statements: string[] = [];
  const database = new Database(url, { onStatement: (text) => statements.push(text) });
  const drop = async () => {
    await database.close();
    await server.query(`DROP DATABASE ${name} WITH (FORCE)`);
    await server.close();
  };
  return { url, database, statements, drop };
}
