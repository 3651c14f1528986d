import { expect, onTestFinished, test } from 'vitest';
import { createProject, spawnScribe, urlOf } from '../support/cli.js';
import { createDatabase } from '../support/database.js';
import { ADMIN_SECRET, AS_ADMIN } from '../support/server.js';

const SCHEMA = `import { defineApi, sql, withConnection } from 'scribeql';
  const held = () => withConnection(async () => (await sql\`SELECT current_database() AS name\`.one()).name);
  export default defineApi({ models: {}, typeDefs: 'type Query { held: String }', resolvers: { Query: { held } } });`;

test.each(['dev', 'serve'])("scribe %s leaves DATABASE_URL's direct URL alone on another database", async (command) => {
  const [own, other] = [await createDatabase(), await createDatabase()];
  onTestFinished(own.drop);
  onTestFinished(other.drop);
  const root = createProject({ 'schema/index.ts': SCHEMA });
  const env = { DATABASE_URL: other.url, SCRIBE_DIRECT_URL: other.url, SCRIBE_ADMIN_SECRET: ADMIN_SECRET };
  const url = await urlOf(
    spawnScribe([command, '--project', root, '--host', '127.0.0.1', '--port', '0', '--database-url', own.url], { env }),
  );

  const response = await fetch(`${url}?query={held}`, { headers: AS_ADMIN });
  expect(await response.json()).toEqual({ data: { held: new URL(own.url).pathname.slice(1) } });
});
