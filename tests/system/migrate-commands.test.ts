import { expect, test } from 'vitest';
import { emptyDatabase } from '../migrate/setup.js';
import { createProject, runScribe, writeFiles } from '../support/cli.js';

const models = (fields: string) => ({
  'schema/index.ts': `import { persist, serial, text } from 'scribeql';
    export const Notes = persist('Note', { id: serial(), ${fields} }).primaryKey('id');`,
});

test('status fails until the migrations are applied, and again when the database drifts', async () => {
  const db = await emptyDatabase();
  const root = createProject({
    ...models('body: text()'),
    '.env': Buffer.from(`\uFEFFexport DATABASE_URL="${db.url}"\r\n`, 'utf16le'),
  });
  const migrate = (...args: string[]) => runScribe(['migrate', ...args, '--project', root]);

  expect(await migrate('generate', 'First notes')).toMatchObject({
    code: 0,
    stdout: expect.stringMatching(/^Wrote migrations\/\d{14}_first_notes.sql\n$/),
  });
  expect(await migrate('status')).toMatchObject({ code: 1, stdout: expect.stringMatching(/^pending /) });
  expect(await migrate('up')).toMatchObject({ code: 0, stdout: expect.stringMatching(/^Applied /) });
  expect(await migrate('status')).toMatchObject({ code: 0, stdout: expect.stringContaining('matches the models') });
  await db.sql('ALTER TABLE "Note" DROP CONSTRAINT "Note_pkey"');
  expect(await migrate('status')).toMatchObject({
    code: 1,
    stdout: expect.stringContaining('Add primary key Note.Note_pkey'),
  });
});

test('a dry run prints SQL that does what push would, and push asks for leave to lose data', async () => {
  const db = await emptyDatabase();
  const root = createProject(models('body: text()'));
  const push = (...args: string[]) => runScribe(['push', ...args, '--project', root, '--database-url', db.url]);

  await db.sql((await push('--dry-run')).stdout);
  expect(await push()).toMatchObject({ code: 0, stdout: 'The database already matches the models.\n' });
  await db.sql(`INSERT INTO "Note" (body) VALUES ('a')`);
  writeFiles(root, models(''));
  expect(await push()).toMatchObject({
    code: 1,
    stderr: expect.stringMatching(/Note.body \(1 row at stake\).*--allow-data-loss/s),
  });
  expect(await push('--allow-data-loss')).toMatchObject({
    code: 0,
    stdout: expect.stringContaining('Drop column Note.body'),
  });
});
