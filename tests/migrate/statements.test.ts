import { expect, test } from 'vitest';
import { splitStatements } from '../../src/sql/raw/script.js';

test.each([
  `SELECT 'a;''b\\', "c;""d"`,
  String.raw`SELECT E'a\';b'';', e'\\'`,
  'SELECT 1 /* ; /* ; */ ; */ -- ;\n+ 1',
  'DO $a$ BEGIN PERFORM $$;$$; END $a$',
  'SELECT price$, a$b$c, $1',
  'CREATE RULE r AS ON INSERT TO t DO (SELECT 1; SELECT 2)',
  'create function f() returns int begin atomic select case when true then 1 end; select 2; end',
])('a statement ends only at its own semicolon: %s', (sql) => {
  expect(splitStatements(`${sql}; SELECT 2`).map((statement) => statement.sql)).toEqual([sql, 'SELECT 2']);
});

test('comments, empty statements and the guards of pg_dump are skipped, and lines are counted', () => {
  expect(splitStatements('\\restrict abc\n-- one\n;; /* two */\nbegin work;\n\n commit\n;-- three')).toEqual([
    { sql: 'begin work', line: 4, command: 'BEGIN WORK' },
    { sql: 'commit\n', line: 6, command: 'COMMIT' },
  ]);
});

test('an unclosed comment is not taken for the end of the script', () => {
  expect(splitStatements('SELECT 1; /* DROP TABLE t;').at(-1)?.sql).toBe('/* DROP TABLE t;');
});
