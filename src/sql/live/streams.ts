// The open transactions that could still commit a row whose cursor is already taken.

/** Those that have begun to write the table $1 or a child of it, or have drawn from one of their sequences. */
export const OPEN_WRITERS = `
  WITH RECURSIVE member(oid) AS (
    SELECT $1::regclass::oid UNION SELECT inhrelid FROM member JOIN pg_inherits ON inhparent = member.oid
  ), source(oid) AS (
    SELECT objid FROM member JOIN pg_depend ON refclassid = 'pg_class'::regclass AND refobjid = member.oid
    WHERE classid = 'pg_class'::regclass
    UNION SELECT refobjid FROM member JOIN pg_attrdef ON adrelid = member.oid
    JOIN pg_depend ON classid = 'pg_attrdef'::regclass AND objid = pg_attrdef.oid
  )
  SELECT DISTINCT virtualtransaction AS id FROM pg_locks
  WHERE locktype = 'relation' AND mode = 'RowExclusiveLock'
    AND database = (SELECT oid FROM pg_database WHERE datname = current_database())
    AND relation IN (TABLE member UNION TABLE source)`;

/** Those, and any other that is not known to have begun after the time $2, because `now()` is fixed when one begins. */
export const OPEN_WRITERS_AND_EARLIER = `${OPEN_WRITERS}
  UNION SELECT virtualtransaction FROM pg_locks JOIN pg_stat_activity USING (pid)
  WHERE locktype = 'virtualxid' AND virtualxid = virtualtransaction AND pid <> pg_backend_pid()
    AND datname = current_database() AND usesysid IS NOT NULL AND (xact_start > $2::timestamptz + interval '1 s') IS NOT TRUE`;

export const STILL_OPEN = 'SELECT DISTINCT virtualtransaction AS id FROM pg_locks WHERE virtualtransaction = ANY ($1)';
