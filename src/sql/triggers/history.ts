// The triggers that write a table's versions, and give them their time when the transaction commits.
import { historyName, keptColumns, VERSION } from '../../model/history.js';
import { primaryKeyColumns, type QualifiedName, type Table } from '../../model/table.js';
import { identifier, literal, qualified } from '../quote.js';
import { createRoutine, FIXED_PATH, type Routine, routineName, type Triggers, tableRoutineName } from './routines.js';

/** The setting that names who is writing. */
export const ACTOR_SETTING = 'scribe.actor';

const [ID, NUMBER, AT, UNTIL, OPERATION, ACTOR, LOGIN] = (
  ['id', 'version', 'at', 'until', 'operation', 'actor', 'login'] as const
).map((name) => VERSION[name].name);

/** A plan is kept for the session, and one made while a history was small must not scan it once it has grown. */
const BY_INDEX = `${FIXED_PATH} SET enable_seqscan = off SET jit = off`;

/** Versions are compared as text, which must therefore have every digit. */
const EXACT = 'SET extra_float_digits = 1';

/**
 * A transaction's changes become visible together, at its end. So that is when they get their time, all the same one.
 * Whoever changes one of these rows next waits for the commit, and so gets a later time.
 */
export const STAMP_VERSIONS: Routine = {
  name: 'stamp_versions',
  parameters: '',
  returns: 'trigger',
  definer: true,
  settings: BY_INDEX,
  body: `
DECLARE
  batch record;
  moment timestamptz;
BEGIN
  -- The first call does the work of all.
  IF NOT EXISTS (SELECT FROM scribe.unstamped WHERE xid = NEW.xid AND id = NEW.id) THEN RETURN NULL; END IF;
  FOR batch IN
    WITH done AS (DELETE FROM scribe.unstamped WHERE xid = NEW.xid AND id >= NEW.id RETURNING *)
    SELECT history, array_agg(version.opened) AS opened, array_agg(version.closed) AS closed
    FROM done, unnest(done.opened, done.closed) AS version (opened, closed)
    WHERE pg_relation_filenode(history) IS NOT NULL GROUP BY history
  LOOP
    moment := coalesce(moment, clock_timestamp());
    EXECUTE format('UPDATE %s SET ${AT} = $1 WHERE ${ID} = ANY ($2)', batch.history) USING moment, batch.opened;
    CONTINUE WHEN array_remove(batch.closed, NULL) = '{}';
    EXECUTE format('UPDATE %s SET ${UNTIL} = $1 WHERE ${ID} = ANY ($2)', batch.history) USING moment, batch.closed;
  END LOOP;
  RETURN NULL;
END`,
};

/**
 * It is empty between transactions. The deferred trigger is here and not on the tables themselves,
 * because PostgreSQL will not alter or truncate a table that has one pending.
 */
export const CREATE_STAMPING = `CREATE SCHEMA IF NOT EXISTS scribe;
DROP TABLE IF EXISTS scribe.unstamped;
CREATE UNLOGGED TABLE scribe.unstamped (
  xid xid8 DEFAULT pg_current_xact_id(),
  id int8 GENERATED ALWAYS AS IDENTITY,
  history regclass NOT NULL,
  opened int8[] NOT NULL,
  closed int8[] NOT NULL,
  PRIMARY KEY (xid, id)
);
${createRoutine(STAMP_VERSIONS)}
CREATE CONSTRAINT TRIGGER scribe_history_stamp AFTER INSERT ON scribe.unstamped
DEFERRABLE INITIALLY DEFERRED FOR EACH ROW EXECUTE FUNCTION scribe.stamp_versions();
ALTER TABLE scribe.unstamped ENABLE ALWAYS TRIGGER scribe_history_stamp;`;

export const TABLE_TRIGGERS: Triggers = {
  scribe_history_row: (table) => `INSERT OR UPDATE OR DELETE ON ${table} FOR EACH ROW`,
  scribe_history_truncate: (table) => `TRUNCATE ON ${table} FOR EACH STATEMENT`,
};

export const HISTORY_TRIGGERS: Triggers = {
  scribe_history_prune: (history) => `DELETE OR TRUNCATE ON ${history} FOR EACH STATEMENT`,
};

export function routineNames(table: QualifiedName): { readonly trigger: string; readonly catchUp: string } {
  return { trigger: tableRoutineName('history', table), catchUp: tableRoutineName('catch_up', table) };
}

/** Records whatever differs between the table and its latest versions. */
export function catchUp(table: QualifiedName): string {
  return `${routineName(routineNames(table).catchUp)}()`;
}

const PRELUDE = `
#variable_conflict use_variable
DECLARE
  moment timestamptz := clock_timestamp();`;

export function catchUpRoutine(table: Table): Routine {
  const body = `${PRELUDE}
BEGIN
  IF current_setting('transaction_isolation') NOT IN ('read committed', 'read uncommitted') THEN
    RAISE EXCEPTION 'The history of % could miss rows in this transaction.', ${literal(qualified(table))}
      USING HINT = 'Use READ COMMITTED, or DELETE in place of TRUNCATE.', ERRCODE = 'invalid_transaction_state';
  END IF;
  ${record(table, departures(table, 'true'))}
  ${record(table, arrivals(table, `${qualified(table)} AS r`, 'false'))}
END`;
  // Rows that a policy hid would count as deleted, so a policy that applies is an error.
  const settings = `${FIXED_PATH} ${EXACT} SET row_security = off SET plan_cache_mode = force_custom_plan`;
  return { name: routineNames(table).catchUp, parameters: '', returns: 'void', definer: false, settings, body };
}

/**
 * Another trigger may change a row again before this one hears of the first change. So it records only what the table
 * still holds, and takes the operation from the version before.
 */
export function versionRoutine(table: Table): Routine {
  const name = literal(qualified(table));
  const body = `${PRELUDE}
  moved boolean := (${sameKey(table, 'OLD', 'NEW')}) IS NOT TRUE;
BEGIN
  IF TG_LEVEL = 'STATEMENT' THEN
    IF TG_TABLE_SCHEMA <> ${literal(historyName(table).schema)} THEN
      PERFORM ${catchUp(table)};
    ELSIF to_regclass('scribe.change') IS NOT NULL THEN
      -- Live queries of the past follow the table itself, so pruning counts as a change to it.
      PERFORM scribe.log_change(${name}::regclass, '{}', NULL);
    END IF;
    RETURN NULL;
  END IF;
  IF moved AND TG_OP <> 'INSERT' THEN
    ${record(table, departures(table, sameKey(table, 'h', 'OLD')))}
  END IF;
  IF TG_OP <> 'DELETE' AND (row_security_active(${name}::regclass)
    OR EXISTS (SELECT FROM ${qualified(table)} AS t WHERE ${sameKey(table, 't', 'NEW')} AND t.ctid = NEW.ctid)) THEN
    ${record(table, arrivals(table, `(SELECT ${keptValues(table, 'NEW')}) AS r`, 'moved'))}
  END IF;
  RETURN NULL;
END`;
  const settings = `${BY_INDEX} ${EXACT} SET plan_cache_mode = force_generic_plan`;
  return { name: routineNames(table).trigger, parameters: '', returns: 'trigger', definer: true, settings, body };
}

/** The latest versions, among those that meet `where`, of rows that are gone. */
function departures(table: Table, where: string): string {
  return `SELECT ${keptValues(table, 'h')}, h.${NUMBER}, 'delete' AS ${OPERATION}
      FROM ${qualified(historyName(table))} AS h
      WHERE ${where} AND h.${UNTIL} = 'infinity' AND h.${OPERATION} <> 'delete'
        AND NOT EXISTS (SELECT FROM ${qualified(table)} AS t WHERE ${sameKey(table, 't', 'h')})`;
}

/** The rows `r` that differ from their latest versions, or all of them if `always`. */
function arrivals(table: Table, rows: string, always: string): string {
  // A key can have a deletion that was never ended, from a transaction whose snapshot did not show it.
  return `SELECT ${keptValues(table, 'r')}, h.${NUMBER},
        CASE WHEN h.${OPERATION} <> 'delete' THEN 'update' ELSE 'insert' END AS ${OPERATION}
      FROM ${rows} LEFT JOIN LATERAL (
        SELECT * FROM ${qualified(historyName(table))} AS h WHERE ${sameKey(table, 'h', 'r')} AND h.${UNTIL} = 'infinity'
        ORDER BY h.${OPERATION} = 'delete' LIMIT 1) AS h ON true
      WHERE ${always} OR (h.${OPERATION} <> 'delete') IS NOT TRUE
        OR ROW(${keptValues(table, 'h')})::text <> ROW(${keptValues(table, 'r')})::text COLLATE "C"`;
}

/** Ends the latest version of each changed row, and adds the next. Both have a passing time until the commit. */
function record(table: Table, changes: string): string {
  const history = qualified(historyName(table));
  const names = keptColumns(table).map(({ name }) => identifier(name));
  return `WITH change AS (
      ${changes}
    ), closed AS (
      UPDATE ${history} AS h SET ${UNTIL} = moment FROM change AS c
      WHERE ${sameKey(table, 'h', 'c')} AND h.${UNTIL} = 'infinity' RETURNING h.${ID}
    ), opened AS (
      INSERT INTO ${history} AS h (${[NUMBER, AT, UNTIL, OPERATION, ACTOR, LOGIN, ...names].join(', ')})
      SELECT coalesce(c.${NUMBER}, 0) + 1, moment, 'infinity', c.${OPERATION},
        nullif(current_setting('${ACTOR_SETTING}', true), ''), session_user, ${keptValues(table, 'c')}
      FROM change AS c RETURNING h.${ID}
    )
    INSERT INTO scribe.unstamped (history, opened, closed)
    SELECT ${literal(history)}, ARRAY(TABLE opened), ARRAY(TABLE closed) WHERE EXISTS (TABLE opened);`;
}

function keptValues(table: Table, row: string): string {
  return keptColumns(table)
    .map(({ name }) => `${row}.${identifier(name)}`)
    .join(', ');
}

/** The search path is fixed, so an extension's equality has to be named in full. */
export function sameKey(table: Table, a: string, b: string): string {
  const equalities = primaryKeyColumns(table).map(({ name, type }) => {
    const isExtension = type.kind === 'custom' && ['citext', 'ltree'].includes(type.name);
    const operator = isExtension ? `OPERATOR(${identifier(type.schema)}.=)` : '=';
    return `${a}.${identifier(name)} ${operator} ${b}.${identifier(name)}`;
  });
  return equalities.join(' AND ');
}

export interface InstalledHistory {
  /** The body of each function that keeps a history. */
  readonly routines: Readonly<Record<string, string>>;
  readonly triggers: readonly (QualifiedName & { trigger: string; routine: string; enabled: boolean })[];
}

export const SELECT_INSTALLED_HISTORY = `SELECT
  (SELECT coalesce(json_object_agg(proname, prosrc), '{}') FROM pg_proc p JOIN pg_namespace n ON n.oid = pronamespace
    WHERE nspname = 'scribe' AND proname ~ '^(history_|catch_up_|${STAMP_VERSIONS.name}$)') AS routines,
  (SELECT coalesce(json_agg(json_build_object('schema', nspname, 'name', relname, 'trigger', tgname,
      'routine', proname, 'enabled', tgenabled IN ('O', 'A'))), '[]')
    FROM pg_trigger t JOIN pg_class c ON c.oid = tgrelid JOIN pg_namespace n ON n.oid = relnamespace
    JOIN pg_proc p ON p.oid = tgfoid WHERE starts_with(tgname, 'scribe_history_') AND tgparentid = 0) AS triggers`;
