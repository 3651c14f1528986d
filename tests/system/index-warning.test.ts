import { expect, onTestFinished, test } from 'vitest';
import { createProject, spawnScribe, writeFiles } from '../support/cli.js';
import { createDatabase } from '../support/database.js';

const schema = (more: string) => `import { defineApi, integer, persist, serial, to } from 'scribeql';
  const owned = (name: string) =>
    persist(name, { id: serial(), ownerId: integer() }).primaryKey('id').foreignKey('ownerId', to('User', 'id'));
  const users = persist('User', { id: serial() }).primaryKey('id');
  export default defineApi({ models: { users, pets: owned('Pet'), cars: owned('Car').indexBy('ownerId'), ${more} } });`;

test('scribe dev warns once of each association with no index, at its start and after a save', async () => {
  const { url, drop } = await createDatabase();
  onTestFinished(drop);
  const root = createProject({ 'schema/index.ts': schema('') });
  const { output } = spawnScribe(['dev', '--project', root, '--port', '0', '--database-url', url]);
  const warnings = () => output.stderr.match(/No index.*/g);
  const pets = "No index serves User.pets. Add .indexBy('ownerId') to Pet.";
  await expect.poll(warnings, { timeout: 50_000 }).toEqual([pets]);

  writeFiles(root, { 'schema/index.ts': schema("boats: owned('Boat')") });
  const boats = "No index serves User.boats. Add .indexBy('ownerId') to Boat.";
  await expect.poll(warnings, { timeout: 50_000 }).toEqual([pets, boats]);
});
