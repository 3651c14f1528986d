// The change log in the `scribe` schema, and the statements that servers run on it.
import { literal } from '../quote.js';
import { READ_COMMITTED } from '../session.js';
import { FIXED_PATH, type Routine } from '../triggers/routines.js';

export const CHANNEL = 'scribe';
/** The log's size is counted in entries, with a large entry counting as several. */
export const LOG_CAPACITY = 100_000;
export const DIGESTS_PER_UNIT = 32;

/** Advisory locks take two numbers. The first spells "scrb". */
export const BELL_LOCK = '1935897186, 1';
const TRIM_LOCK = '1935897186, 2';

/** An entry from here on can only have come with a dump of another server. */
const NEXT_XID = '(SELECT pg_snapshot_xmax(pg_current_snapshot()))';

/** One of PostgreSQL's own operators, whatever the search path. */
export function operator(name: string): string {
  return `OPERATOR(pg_catalog.${name})`;
}

/** The log's statistics are always stale, and a long transaction elsewhere can leave it full of dead rows. */
const BY_INDEX = `${FIXED_PATH} SET enable_seqscan = off SET plan_cache_mode = force_generic_plan SET jit = off`;

function unseenBy(snapshot: string): string {
  return `xid >= pg_snapshot_xmax(${snapshot}) AND xid < ${NEXT_XID}
    OR xid = ANY (ARRAY(SELECT pg_snapshot_xip(${snapshot})))`;
}

const IN_THIS_DATABASE = 'database = (SELECT oid FROM pg_database WHERE datname = current_database())';

export const READ_CHANGES: Routine = {
  name: 'read_changes',
  parameters: 'since pg_snapshot, known_epoch text',
  returns: 'json',
  definer: true,
  callable: true,
  settings: BY_INDEX,
  body: `
DECLARE
  snapshot pg_snapshot;
  entries json;
  writes int8;
  epoch text;
  unlogged text[];
BEGIN
  SELECT pg_current_snapshot(), json_agg(json_build_array(relation::int8, tags, concat('[', list, ']')::json, trimmed)),
    sum(count) FILTER (WHERE trimmed IS NULL)
  INTO snapshot, entries, writes FROM (
    SELECT relation, tags, trimmed::text, count(*), string_agg(nullif(array_to_string(digests, ','), ''), ',') AS list
    FROM scribe.change WHERE ${unseenBy('since')} GROUP BY 1, 2, 3
  ) AS alike;
  IF writes IS NULL THEN
    PERFORM setval('scribe.change_pass', 0) FROM scribe.change_pass WHERE last_value < -1;
  END IF;
  -- A crash resets the sequence, so it starts at random to keep an epoch from coming round again.
  SELECT CASE WHEN last_value < 1e12 THEN setval('scribe.change_epoch', (1e12 + random() * 1e15)::int8) ELSE last_value END
    || '/' || pg_relation_filenode('scribe.change')
  INTO epoch FROM scribe.change_epoch;
  IF epoch IS DISTINCT FROM known_epoch THEN
    -- A transaction that found the log full holds a lock on the epoch until it ends.
    WITH locks AS MATERIALIZED (SELECT * FROM pg_locks)
    SELECT array_agg(own.transactionid::text) INTO unlogged
    FROM locks AS held JOIN locks AS own USING (virtualtransaction)
    WHERE held.relation = 'scribe.change_epoch'::regclass AND held.mode = 'RowExclusiveLock'
      AND held.${IN_THIS_DATABASE}
      AND own.locktype = 'transactionid' AND own.mode = 'ExclusiveLock';
  END IF;
  RETURN json_build_object('snapshot', snapshot, 'entries', entries, 'epoch', epoch, 'unlogged', unlogged,
    'size', (SELECT last_value FROM scribe.change_size), 'writes', writes,
    'writing', CASE WHEN writes IS NULL THEN EXISTS (SELECT FROM pg_locks WHERE mode = 'RowExclusiveLock'
      AND relation = 'scribe.change_quiet'::regclass AND ${IN_THIS_DATABASE}) END);
END`,
};

export const TRIM_CHANGES: Routine = {
  name: 'trim_changes',
  parameters: 'since pg_snapshot, up_to pg_snapshot',
  returns: 'void',
  definer: true,
  callable: true,
  settings: BY_INDEX,
  body: `
BEGIN
  PERFORM pg_advisory_xact_lock(${TRIM_LOCK});
  DELETE FROM scribe.change WHERE (${unseenBy('since')}) AND pg_visible_in_snapshot(xid, up_to);
  -- This entry tells a server that had not read so far that it has missed some.
  IF FOUND THEN INSERT INTO scribe.change VALUES (pg_current_xact_id(), 0, '{}', '{}', up_to); END IF;
  DELETE FROM scribe.change WHERE xid >= ${NEXT_XID} AND xid IS DISTINCT FROM pg_current_xact_id_if_assigned();
  PERFORM setval('scribe.change_size', 1 + count(*) + coalesce(sum(cardinality(digests) / ${DIGESTS_PER_UNIT}), 0))
  FROM scribe.change WHERE ${unseenBy('up_to')};
END`,
};

/** One row, whose `reading` has the entries that the snapshot `since` could not see. */
export function readChanges(since: string | undefined, epoch: string | undefined): string {
  const operands = [since, epoch].map((text) => (text === undefined ? 'NULL' : literal(text)));
  // Where SERIALIZABLE is the default, reading the log in it could make a writer fail.
  return `${READ_COMMITTED}; SELECT scribe.read_changes(${operands.join(', ')}) AS reading`;
}

/** Deletes the entries that the snapshot `upTo` could see. It skips those of `since`, which are already gone. */
export function trimChanges(upTo: string, since = '1:1:'): string {
  return `${READ_COMMITTED}; SELECT scribe.trim_changes(${literal(since)}, ${literal(upTo)})`;
}

/** PostgreSQL's own hash for the type, which is the same for equal values however they are spelled. */
export function digest(value: string, tag: number): string {
  return `pg_catalog.hash_array(ARRAY[${value}]) ${operator('#')} ${tag}`;
}

export const PUBLISH = `SELECT pg_notify(${literal(CHANNEL)}, $1)`;
