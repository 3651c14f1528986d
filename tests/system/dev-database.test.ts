import { expect, onTestFinished, test } from 'vitest';
import { createProject, spawnScribe, urlOf } from '../support/cli.js';
import { createDatabase } from '../support/database.js';

const SCHEMA = `import { defineApi, sql, withConnection } from 'scribeql';
  const held = () => withConnection(async () => (await sql\`SELECT current_database() AS name\`.one()).name);
  export default defineApi({ models: {}, typeDefs: 'type Query { held: String }', resolvers: { Query: { held } } });`;

test("scribe dev leaves DATABASE_URL's direct URL alone when it runs on another database", async () => {
  const [own, other] = [await createDatabase(), await createDatabase()];
  onTestFinished(own.drop);
  onTestFinished(other.drop);
  const root = createProject({ 'schema/index.ts': SCHEMA });
  const env = { DATABASE_URL: other.url, SCRIBE_DIRECT_URL: other.url };
  const url = await urlOf(spawnScribe(['dev', '--project', root, '--port', '0', '--database-url', own.url], { env }));

  const response = await fetch(`${url}?query={held}`);
  expect(await response.json()).toEqual({ data: { held: new URL(own.url).pathname.slice(1) } });
});
