// What keeps a file field's bytes for as long as a row refers to them, whoever writes the row.
// Triggers count each file's uses in scribe.files, and a file that has none when its transaction commits is unlinked.
// So a row can be copied, or move between partitions, and no object is ever unlinked that was not made as a file.
import type { QualifiedName } from '../../model/table.js';
import { arrayLiteral } from '../../model/values.js';
import { literal, qualified } from '../quote.js';
import { createRoutine, FIXED_PATH, type Routine } from './routines.js';

/** Raised whenever scribe.files, or the meaning of its rows, changes. */
export const FILES_FORMAT = 1;
/** Each unlinked object takes a lock until the commit, and PostgreSQL has room for only some thousands. */
export const MOST_UNLINKED = 1000;

const COMMENT = `The uses of files, format ${FILES_FORMAT}, counted in tables: `;
const [ROW_TRIGGER, TRUNCATE_TRIGGER] = ['scribe_files', 'scribe_files_truncate'];

/** A trigger's argument lists the columns. Depending on them instead would keep a migration from changing them. */
const LISTED = `convert_from(rtrim(t.tgargs, decode('00', 'hex')), getdatabaseencoding())::text[]`;
const TRACKED = `pg_trigger t JOIN pg_class c ON c.oid = t.tgrelid JOIN pg_namespace n ON n.oid = c.relnamespace
  WHERE t.tgname = '${ROW_TRIGGER}' AND t.tgparentid = 0`;
const IS_ENABLED = `tgenabled IN ('O', 'A')`;

function existingColumns(relation: string, names: string): string {
  return `SELECT attname::text FROM pg_attribute
    WHERE attrelid = ${relation} AND attname = ANY (${names}::name[]) AND atttypid = 'jsonb'::regtype`;
}

const FILE_ID: Routine = {
  name: 'file_id',
  parameters: 'file jsonb',
  returns: 'int8',
  definer: false,
  body: `
BEGIN
  RETURN substring(file ->> 'id' FROM '^[0-9]{1,10}$');
END`,
};

/** A policy that hid rows would make their files look unused, so it is an error instead. */
const COUNT_COLUMN: Routine = {
  name: 'count_file_column',
  parameters: 'relation regclass, name text, sign int4',
  returns: 'void',
  definer: false,
  settings: 'SET row_security = off',
  body: `
BEGIN
  EXECUTE format('UPDATE scribe.files SET uses = uses + $1 * found.count
    FROM (SELECT scribe.file_id(%1$I) AS id, count(*) FROM %2$s WHERE %1$I IS NOT NULL GROUP BY 1) AS found
    WHERE files.id = found.id', name, relation) USING sign;
END`,
};

const TRACK: Routine = {
  name: 'track_files',
  parameters: '',
  returns: 'trigger',
  definer: true,
  settings: FIXED_PATH,
  body: `
DECLARE
  field text;
  earlier jsonb;
  later jsonb;
BEGIN
  FOR field IN ${existingColumns('TG_RELID', 'TG_ARGV[0]')} LOOP
    IF TG_OP = 'TRUNCATE' THEN
      PERFORM scribe.count_file_column(TG_RELID, field, -1);
      CONTINUE;
    END IF;
    EXECUTE format('SELECT ($1).%1$I, ($2).%1$I', field) INTO earlier, later USING OLD, NEW;
    IF earlier IS DISTINCT FROM later THEN
      UPDATE scribe.files SET uses = uses + 1, kept_until = '-infinity' WHERE id = (SELECT scribe.file_id(later));
      UPDATE scribe.files SET uses = uses - 1 WHERE id = (SELECT scribe.file_id(earlier));
    END IF;
  END LOOP;
  RETURN NULL;
END`,
};

/** The object belongs to this function's owner, so that the triggers can unlink it whichever login made it. */
const CREATE_FILE: Routine = {
  name: 'create_file',
  parameters: 'table_schema text, table_name text, field text',
  returns: 'oid',
  definer: true,
  callable: true,
  settings: FIXED_PATH,
  body: `
DECLARE
  made oid;
BEGIN
  IF NOT EXISTS (SELECT FROM ${TRACKED}
    AND n.nspname = table_schema AND c.relname = table_name AND ${IS_ENABLED} AND field = ANY (${LISTED})) THEN
    RAISE object_not_in_prerequisite_state USING MESSAGE = format('%I lacks the trigger for its files', table_name),
      HINT = 'Run \`scribe push\`, or generate and apply a migration.';
  END IF;
  made := lo_create(0);
  IF session_user <> current_user THEN
    EXECUTE format('GRANT SELECT, UPDATE ON LARGE OBJECT %s TO SESSION_USER', made);
  END IF;
  INSERT INTO scribe.files VALUES (made, 0, clock_timestamp() + '1 day');
  RETURN made;
END`,
};

const ABANDON_FILE: Routine = {
  name: 'abandon_file',
  parameters: 'file int8',
  returns: 'void',
  definer: true,
  callable: true,
  settings: FIXED_PATH,
  body: `
BEGIN
  UPDATE scribe.files SET kept_until = '-infinity' WHERE id = file;
END`,
};

const SWEEP: Routine = {
  name: 'sweep_files',
  parameters: '',
  returns: 'int4',
  definer: true,
  callable: true,
  settings: FIXED_PATH,
  body: `
DECLARE
  swept int4 := coalesce(nullif(current_setting('scribe.files_swept', true), ''), '0');
  file int8;
BEGIN
  FOR file IN DELETE FROM scribe.files WHERE id = ANY (ARRAY(SELECT id FROM scribe.files
    WHERE uses <= 0 AND kept_until < now() LIMIT ${MOST_UNLINKED} - swept FOR UPDATE SKIP LOCKED)) RETURNING id LOOP
    PERFORM lo_unlink(oid) FROM pg_largeobject_metadata WHERE oid = file::oid;
    swept := swept + 1;
  END LOOP;
  RETURN set_config('scribe.files_swept', swept::text, true);
END`,
};

const SWEEP_AT_COMMIT: Routine = {
  name: 'sweep_files_at_commit',
  parameters: '',
  returns: 'trigger',
  definer: true,
  settings: FIXED_PATH,
  body: `
BEGIN
  PERFORM scribe.sweep_files();
  RETURN NULL;
END`,
};

/** It goes by the catalog, not the models, because other projects may keep files in the same database. */
const RECOUNT: Routine = {
  name: 'recount_files',
  parameters: '',
  returns: 'void',
  definer: false,
  settings: FIXED_PATH,
  body: `
BEGIN
  SET CONSTRAINTS scribe.sweep DEFERRED;
  LOCK scribe.files IN EXCLUSIVE MODE;
  UPDATE scribe.files SET uses = 0 WHERE uses <> 0;
  PERFORM scribe.count_file_column(c.oid, unnest(ARRAY(${existingColumns('c.oid', LISTED)})), 1) FROM ${TRACKED};
  EXECUTE format('COMMENT ON TABLE scribe.files IS %L', ${literal(COMMENT)} || (SELECT count(*) FROM ${TRACKED}));
END`,
};

export const FILE_ROUTINES = [FILE_ID, COUNT_COLUMN, TRACK, CREATE_FILE, ABANDON_FILE, SWEEP, SWEEP_AT_COMMIT, RECOUNT];

/** `kept_until` protects an upload that no row refers to yet. */
export const CREATE_FILES_TABLE = `CREATE SCHEMA IF NOT EXISTS scribe;
CREATE TABLE scribe.files (id int8 PRIMARY KEY, uses int8 NOT NULL, kept_until timestamptz NOT NULL);
COMMENT ON TABLE scribe.files IS ${literal(`${COMMENT}0`)};
CREATE INDEX files_unused_idx ON scribe.files (kept_until) WHERE uses <= 0;
${FILE_ROUTINES.map(createRoutine).join('\n')}
CREATE CONSTRAINT TRIGGER sweep AFTER UPDATE ON scribe.files DEFERRABLE INITIALLY DEFERRED
FOR EACH ROW WHEN (NEW.uses <= 0) EXECUTE FUNCTION scribe.sweep_files_at_commit();`;

export function trackFiles(table: QualifiedName, columns: readonly string[]): string {
  const on = `ON ${qualified(table)}`;
  if (columns.length === 0)
    return `DROP TRIGGER ${ROW_TRIGGER} ${on};\nDROP TRIGGER IF EXISTS ${TRUNCATE_TRIGGER} ${on};`;
  const call = `EXECUTE FUNCTION scribe.track_files(${literal(arrayLiteral(columns))});`;
  return `CREATE OR REPLACE TRIGGER ${ROW_TRIGGER} AFTER INSERT OR UPDATE OR DELETE ${on} FOR EACH ROW ${call}
CREATE OR REPLACE TRIGGER ${TRUNCATE_TRIGGER} BEFORE TRUNCATE ${on} ${call}`;
}

export interface TrackedTable extends QualifiedName {
  readonly listed: readonly string[];
  /** Those of the listed columns that the table still has. */
  readonly existing: readonly string[];
  readonly enabled: boolean;
}

export interface InstalledFiles {
  readonly exists: boolean;
  readonly format: number | null;
  /** How many tables had the triggers when uses were last counted afresh. */
  readonly counted: number | null;
  readonly routines: Readonly<Record<string, string>>;
  readonly tables: readonly TrackedTable[];
}

export const SELECT_INSTALLED_FILES = `SELECT own.oid IS NOT NULL AS exists,
  substring(obj_description(own.oid, 'pg_class') FROM 'format ([0-9]{1,9})')::int4 AS format,
  substring(obj_description(own.oid, 'pg_class') FROM '[0-9]{1,9}$')::int4 AS counted,
  (SELECT coalesce(json_object_agg(proname, prosrc), '{}') FROM pg_proc WHERE pronamespace = own.relnamespace) AS routines,
  (SELECT coalesce(json_agg(json_build_object('schema', n.nspname, 'name', c.relname, 'listed', ${LISTED},
    'existing', ARRAY(${existingColumns('c.oid', LISTED)}),
    'enabled', (SELECT count(*) = 2 FROM pg_trigger
      WHERE tgrelid = c.oid AND tgname IN ('${ROW_TRIGGER}', '${TRUNCATE_TRIGGER}') AND ${IS_ENABLED}))), '[]')
    FROM ${TRACKED}) AS tables
FROM (SELECT) AS one LEFT JOIN pg_class own
  ON own.relname = 'files' AND own.relnamespace = (SELECT oid FROM pg_namespace WHERE nspname = 'scribe')`;

export const RECOUNT_FILES = 'SELECT scribe.recount_files();';
export const BEGIN_FILE = 'SELECT scribe.create_file($1, $2, $3) AS id';
export const ABANDON = 'SELECT scribe.abandon_file($1)';
export const SWEEP_FILES = 'SELECT scribe.sweep_files() AS swept';
