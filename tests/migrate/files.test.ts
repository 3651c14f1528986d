import { readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, inject, test } from 'vitest';
import * as s from '../../src/index.js';
import { readMigrations } from '../../src/migrate/files/folder.js';
import { type GenerateOptions, generateMigration } from '../../src/migrate/files/generate.js';
import { migrateUp, type UpOptions } from '../../src/migrate/files/up.js';
import { createProject, writeFiles } from '../support/cli.js';
import { emptyDatabase, tablesOf } from './setup.js';

async function project(files: Record<string, string | Uint8Array> = {}) {
  const db = await emptyDatabase();
  const root = createProject();
  const write = (more: typeof files) => writeFiles(join(root, 'migrations'), more);
  write(files);
  return {
    ...db,
    root,
    write,
    up: (options?: UpOptions) => migrateUp(db.url, readMigrations(root), options),
    applied: () => db.list('SELECT name FROM scribe.migrations ORDER BY applied_at'),
    generate: (name: string, models: unknown[], options?: GenerateOptions) =>
      generateMigration(root, name, tablesOf(models), { scratchUrl: inject('postgresUrl'), ...options }),
  };
}

const CREATE = 'CREATE TABLE t (n int, label text);\n';

describe('up', () => {
  test('applies each file once, in the order of their numbers, even when run twice at once', async () => {
    const p = await project({
      '10_index.sql': '-- scribe: no-transaction\nSELECT pg_sleep(0.2);\nCREATE INDEX CONCURRENTLY i ON t (n);',
      '2_rows.sql': 'BEGIN; INSERT INTO public.t VALUES (1); SET search_path = nowhere; COMMIT;',
      '1_table.sql': `CREATE SCHEMA scribe; ${CREATE}`,
      'README.md': 'Not SQL.',
    });
    expect((await Promise.all([p.up(), p.up()])).sort()).toEqual([0, 3]);
    expect([await p.applied(), await p.list('SELECT n FROM t')]).toEqual([
      ['1_table.sql', '2_rows.sql', '10_index.sql'],
      [1],
    ]);
  });

  test('undoes a failing file, and names its line', async () => {
    const p = await project({
      '1.sql': CREATE,
      '2.sql': 'INSERT INTO t VALUES (1);\n\nSELECT\n  nope FROM t;',
      '3.sql': 'SELECT',
    });
    await expect(p.up()).rejects.toThrow('migrations/2.sql:4: column "nope" does not exist. The migration was undone.');
    expect([await p.applied(), await p.list('SELECT n FROM t')]).toEqual([['1.sql'], []]);

    p.write({ '2.sql': 'INSERT INTO t VALUES (1);\nCOMMIT;\nSELECT nope' });
    await expect(p.up()).rejects.toThrow("2.sql:2: COMMIT would split the migration's transaction");
    p.write({ '2.sql': 'CREATE INDEX CONCURRENTLY i ON t (n)' });
    await expect(p.up()).rejects.toMatchObject({ hint: expect.stringContaining('-- scribe: no-transaction') });
  });

  test('clears away the index of a failed concurrent build, so that it can run again', async () => {
    const p = await project({
      '1.sql': `${CREATE} INSERT INTO t VALUES (1, 'a'), (1, 'b')`,
      '2.sql': '-- scribe: no-transaction\nCREATE UNIQUE INDEX CONCURRENTLY one_each ON t (n)',
    });
    await expect(p.up()).rejects.toThrow('2.sql:2: could not create unique index "one_each"');
    await p.sql(`DELETE FROM t WHERE label = 'b'`);
    expect(await p.up()).toBe(1);
  });

  test('refuses to go on once an applied file is edited or missing', async () => {
    const p = await project({ '1.sql': CREATE, '2.sql': 'SELECT 1' });
    await p.up();
    p.write({ '1.sql': `${CREATE} SELECT`, '3.sql': 'DROP TABLE t' });
    rmSync(join(p.root, 'migrations/2.sql'));
    await expect(p.up()).rejects.toThrow(
      '1.sql was edited after it was applied; migrations/2.sql was applied, but its file is missing',
    );
    expect(await p.list('SELECT n FROM t')).toEqual([]);
  });

  test('reads a file the same however it was saved', async () => {
    const text = `${CREATE}INSERT INTO t VALUES (1, 'é\n通');\n`;
    const windows = `\uFEFF${text.replaceAll('\n', '\r\n')}`;
    const p = await project({ '1.sql': Buffer.from(windows, 'utf16le') });
    await p.up();
    expect(await p.list('SELECT label FROM t')).toEqual(['é\n通']);
    for (const saved of [text, text.trim(), windows, Buffer.from(windows, 'utf16le').swap16()]) {
      p.write({ '1.sql': saved });
      expect(await p.up()).toBe(0);
    }
  });

  test('gives up on a table that is in use', async () => {
    const p = await project({ '1.sql': 'DROP TABLE t' });
    await p.sql(CREATE);
    await p.database.transaction(async (reader) => {
      await reader.query('TABLE t');
      await expect(p.up({ lockTimeoutMs: 50 })).rejects.toThrow('lock timeout');
    });
  });

  test('can record files whose changes the database already has', async () => {
    const p = await project({ '1.sql': CREATE });
    await p.sql(CREATE);
    await expect(p.up()).rejects.toMatchObject({ hint: expect.stringContaining('--baseline') });
    await p.up({ baseline: true });
    expect(await p.applied()).toEqual(['1.sql']);
  });
});

describe('generate', () => {
  const note = (columns: object, options = {}) => [
    s.persist('Note', { id: s.serial(), ...columns }, options).primaryKey('id'),
  ];

  test('continues from the files, whatever was pushed or edited in between', async () => {
    const p = await project();
    const first = note({ body: s.text().default('a\r\nb'), size: s.enumeration('size', ['s']).default('s') });
    await p.generate('Add notes', first);
    await p.up();
    expect(await p.pending(first)).toEqual([]);

    p.write({ '29990101000000_by_hand.sql': 'ALTER TABLE "Note" ADD title text' });
    const second = note({
      body: s.text(),
      size: s.enumeration('size', ['s', 'l']).default('l'),
      title: s.text().nullable(),
    });
    expect(await p.generate('sizes', second)).toEqual([
      'migrations/29990101000001_sizes_enum_values.sql',
      'migrations/29990101000002_sizes.sql',
    ]);
    await p.up();
    expect([await p.pending(second), await p.generate('nothing', second)]).toEqual([[], []]);
  });

  test('needs leave to lose data, even where there is none yet, and marks the step', async () => {
    const p = await project();
    await p.generate('first', note({ body: s.text() }));
    await p.up();
    await expect(p.generate('second', note({}), { database: p.database })).rejects.toThrow(
      'Drop column Note.body (0 rows at stake)',
    );
    const [path = ''] = await p.generate('second', note({}), { allowDataLoss: true });
    expect(readFileSync(join(p.root, path), 'utf8')).toContain('-- Drop column Note.body. MAY LOSE DATA\nALTER TABLE');
  });

  test('writes the renames that a person confirms', async () => {
    const p = await project();
    await p.generate('first', note({ body: s.text() }));
    await p.up();
    await p.sql(`INSERT INTO "Note" (body) VALUES ('kept')`);
    const models = note({ text: s.text(), extra: s.text().nullable() }, { table: 'Memo' });
    const asked: unknown[] = [];
    const ask = async (added: string, removed: readonly string[]) => {
      asked.push([added, ...removed]);
      return removed[0];
    };
    await p.generate('second', models, { ask });
    await p.up();
    expect(asked).toEqual([
      ['table Memo', 'Note'],
      ['column Memo.text', 'body'],
    ]);
    expect([await p.list('SELECT text FROM "Memo"'), await p.pending(models)]).toEqual([['kept'], []]);
  });
});
