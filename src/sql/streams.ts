// The open transactions that could still commit a row whose cursor is already taken.

/** Those that have begun to write the table $1, or one of its partitions. The lock comes before any `nextval`. */
export const OPEN_WRITERS = `
  SELECT DISTINCT virtualtransaction AS id FROM pg_locks
  WHERE locktype = 'relation' AND mode = 'RowExclusiveLock'
    AND database = (SELECT oid FROM pg_database WHERE datname = current_database())
    AND (relation = $1::regclass OR relation IN (SELECT relid FROM pg_partition_tree($1::regclass)))`;

/** Those, and any other that is not known to have begun after the time $2, because `now()` is fixed when one begins. */
export const OPEN_WRITERS_AND_EARLIER = `${OPEN_WRITERS}
  UNION SELECT virtualtransaction FROM pg_locks JOIN pg_stat_activity USING (pid)
  WHERE locktype = 'virtualxid' AND virtualxid = virtualtransaction AND pid <> pg_backend_pid()
    AND datname = current_database() AND usesysid IS NOT NULL AND (xact_start > $2::timestamptz + interval '1 s') IS NOT TRUE`;

export const STILL_OPEN = 'SELECT DISTINCT virtualtransaction AS id FROM pg_locks WHERE virtualtransaction = ANY ($1)';
