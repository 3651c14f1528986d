// The change log in the `scribe` schema, and the statements that servers run on it.
import type { QualifiedName } from '../../model/table.js';
import { arrayLiteral } from '../../model/values.js';
import { literal, qualified } from '../quote.js';
import { READ_COMMITTED } from '../session.js';
import { createRoutine, FIXED_PATH, type Routine } from '../triggers/routines.js';

/** Raised whenever the log's tables or the meaning of its entries change. */
export const LOG_FORMAT = 1;
export const FORMAT_PREFIX = 'The change log of live queries, format ';
export const CHANNEL = 'scribe';
/** The log's size is counted in entries, with a large entry counting as several. */
export const LOG_CAPACITY = 100_000;
const DIGESTS_PER_UNIT = 32;
const MAX_DIGESTS_PER_COLUMN = 500;
/** A statement with more old and new rows than this is logged without keys. */
export const MAX_ROWS = 5000;
/** After this many entries for one table, not counting those of its first moments, a transaction logs the whole table and stops. */
const MAX_ENTRIES = 1000;

const QUIET_AFTER_RING_MS = 5;
/** A transaction is young for this long. */
const YOUTH = `'5 ms'`;
/** How many writes may go without the bell before one tries it again. */
export const PASSES = 250;

/** How full the log is, whether entries were lost, and when the bell last rang. */
export const ESSENTIAL_SEQUENCES = ['change_size', 'change_epoch', 'change_ring'];

/** Advisory locks take two numbers. The first spells "scrb". */
const BELL_LOCK = '1935897186, 1';
const TRIM_LOCK = '1935897186, 2';

/** A setting that is on in a transaction that has rung. */
const HAS_RUNG = `'scribe.has_rung'`;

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

/** For when no server is trimming the log. A new epoch tells any that comes that entries are missing. */
export const SKIP_ENTRY = `pg_catalog.nextval('scribe.change_epoch')`;

/**
 * Writers only insert here and use sequences, neither of which can block or fail to serialise.
 * PL/pgSQL sets up each expression anew in each transaction, so a small, quick write is made to meet few of them.
 */
const LOG_CHANGE: Routine = {
  name: 'log_change',
  parameters: 'relation oid, tags int4[], digests int4[]',
  returns: 'boolean',
  definer: false,
  settings: FIXED_PATH,
  body: `
BEGIN
  IF digests IS NULL OR cardinality(digests) NOT BETWEEN 1 AND ${DIGESTS_PER_UNIT} OR clock_timestamp() - now() > ${YOUTH} THEN
    IF cardinality(digests) = 0 THEN RETURN false; END IF;
    DECLARE
      counter text := 'scribe.entries_' || relation::text;
      earlier int4 := coalesce(nullif(current_setting(counter, true), ''), '0');
    BEGIN
      IF earlier > ${MAX_ENTRIES} THEN RETURN false; END IF;
      counter := set_config(counter, (earlier + 1)::text, true);
      IF digests IS NULL OR earlier = ${MAX_ENTRIES} OR array_length(digests, 1) > ${MAX_ROWS} THEN
        tags := '{}';
        digests := '{}';
      ELSIF cardinality(digests) > ${DIGESTS_PER_UNIT} THEN
        -- Repeats go, and so does any column with too many values.
        WITH kept AS (
          SELECT tags[(place - 1) % cardinality(tags) + 1] AS tag, array_agg(DISTINCT digest) AS list
          FROM unnest(digests) WITH ORDINALITY AS d(digest, place)
          GROUP BY 1 HAVING count(DISTINCT digest) <= ${MAX_DIGESTS_PER_COLUMN}
        )
        SELECT ARRAY(SELECT tag FROM kept), ARRAY(SELECT unnest(list) FROM kept) INTO tags, digests;
        PERFORM nextval('scribe.change_size') FROM generate_series(1, cardinality(digests) / ${DIGESTS_PER_UNIT});
      END IF;
    END;
  END IF;
  IF nextval('scribe.change_size') > ${LOG_CAPACITY} THEN
    RETURN ${SKIP_ENTRY} IS NULL;
  END IF;
  INSERT INTO scribe.change VALUES (pg_current_xact_id(), relation, tags, digests);
  RETURN true;
END`,
};

/**
 * Whether this write may go without the bell. Each negative number of the sequence is a pass, with room kept for its
 * entry. Only a young transaction may take one, because these entries escape MAX_ENTRIES.
 */
export const TAKES_PASS = `(pg_catalog.clock_timestamp() ${operator('-')} pg_catalog.now()) ${operator('<')} ${YOUTH}
    AND pg_catalog.nextval('scribe.change_pass') ${operator('<')} 0`;

/** It stays so while no server has a subscriber. */
export const IS_FULL = `pg_catalog.pg_sequence_last_value('scribe.change_size') ${operator('>')} ${LOG_CAPACITY}`;

/**
 * Gives the table, or null if it is gone or a key of it cannot be digested.
 * It is declared immutable so that it runs when a trigger is planned, and not on each write.
 * A plan that holds a regclass is made again whenever that table is altered.
 */
const KEYED_TABLE: Routine = {
  name: 'keyed_table',
  parameters: 'name text, keys text[]',
  returns: 'regclass',
  definer: false,
  settings: `IMMUTABLE ${FIXED_PATH}`,
  body: `
DECLARE
  relation regclass;
  key text;
BEGIN
  relation := name;
  FOREACH key IN ARRAY keys LOOP
    -- These fail if the column is gone, and if its type has no hash.
    PERFORM has_column_privilege(relation, key, 'SELECT');
    EXECUTE format('SELECT hash_array(ARRAY[(NULL::%s).%I])', relation, key);
  END LOOP;
  RETURN relation;
EXCEPTION WHEN OTHERS THEN
  RETURN NULL;
END`,
};

/** Whether a trigger fired on this table, and it still has these keys. */
export function isKeyedTable(table: QualifiedName, columns: readonly string[]): string {
  const operands = [qualified(table), arrayLiteral(columns)].map(literal).join(', ');
  return `TG_RELID ${operator('=')} scribe.keyed_table(${operands})`;
}

/**
 * Runs at commit, so that a long transaction does not keep the lock from others.
 * Every name in it is qualified, which spares each commit the cost of setting a search path.
 */
const RING: Routine = {
  name: 'ring',
  parameters: '',
  returns: 'trigger',
  definer: true,
  body: `
BEGIN
  -- Commits that notify queue on a global lock, so only one at a time does.
  IF pg_catalog.pg_try_advisory_xact_lock(${BELL_LOCK}) AND scribe.ring_bell() THEN RETURN NULL; END IF;
  PERFORM scribe.issue_passes();
  RETURN NULL;
END`,
};

const RING_BELL: Routine = {
  name: 'ring_bell',
  parameters: '',
  returns: 'boolean',
  definer: false,
  settings: FIXED_PATH,
  body: `
DECLARE
  now_ms int8 := date_part('epoch', clock_timestamp()) * 1000;
BEGIN
  -- Servers keep reading for a while after a ring. And a transaction that has notified cannot be prepared.
  IF abs(now_ms - pg_sequence_last_value('scribe.change_ring')) < ${QUIET_AFTER_RING_MS}
    OR current_setting('max_prepared_transactions') <> '0' THEN
    RETURN false;
  END IF;
  NOTIFY ${CHANNEL};
  RETURN setval('scribe.change_ring', now_ms) IS NOT NULL AND set_config(${HAS_RUNG}, 'on', true) = 'on';
END`,
};

/**
 * For a commit that follows another's ring closely. Servers are awake then, and the first to find no news recalls them.
 * Its own ring does not count, because nobody hears that if the commit fails.
 */
const ISSUE_PASSES: Routine = {
  name: 'issue_passes',
  parameters: '',
  returns: 'void',
  definer: false,
  settings: FIXED_PATH,
  body: `
BEGIN
  IF coalesce(pg_sequence_last_value('scribe.change_pass'), 0) >= -1
    AND pg_sequence_last_value('scribe.change_size') <= ${LOG_CAPACITY - PASSES}
    AND current_setting(${HAS_RUNG}, true) IS DISTINCT FROM 'on' THEN
    PERFORM setval('scribe.change_size', nextval('scribe.change_size') + ${PASSES - 1});
    PERFORM setval('scribe.change_pass', -${PASSES + 1});
  END IF;
END`,
};

const IN_THIS_DATABASE = 'database = (SELECT oid FROM pg_database WHERE datname = current_database())';

const READ_CHANGES: Routine = {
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

const TRIM_CHANGES: Routine = {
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

/** Servers can follow any log that has these, whichever version of Scribe made it. */
export const ESSENTIAL_ROUTINES: readonly Routine[] = [LOG_CHANGE, RING, RING_BELL, READ_CHANGES, TRIM_CHANGES];
export const LOG_ROUTINES: readonly Routine[] = [...ESSENTIAL_ROUTINES, KEYED_TABLE, ISSUE_PASSES];

/** A table with a trigger pending cannot be altered or dropped, and the migration may have written rows already. */
const RING_NOW = `DO $$
BEGIN
  SET CONSTRAINTS scribe.ring IMMEDIATE;
  SET CONSTRAINTS scribe.ring DEFERRED;
EXCEPTION WHEN undefined_object THEN
END$$;`;

/** Statistics on the log's arrays would cost autovacuum much, and serve no plan. */
const NO_STATISTICS = 'ALTER TABLE scribe.change ALTER tags SET STATISTICS 0, ALTER digests SET STATISTICS 0;';
const CREATE_PASSES = 'CREATE UNLOGGED SEQUENCE IF NOT EXISTS scribe.change_pass MINVALUE -1000000 START 0;';

/** For a log from before passes. Replacing it would stop every writer, and could deadlock with one. */
export const ADD_PASSES = [RING_NOW, NO_STATISTICS, CREATE_PASSES].join('\n');

const LOG_RELATIONS = ['change', 'change_quiet', 'change_pass', ...ESSENTIAL_SEQUENCES];

/** A replaced function keeps its owner, who must be able to use what another role has just added to the log. */
export const KEEP_LOG_OWNER = `DO $$
DECLARE
  owner regrole := (SELECT proowner FROM pg_proc WHERE oid = 'scribe.log_change(oid, int4[], int4[])'::regprocedure);
  part text;
BEGIN
  FOR part IN
    SELECT 'TABLE ' || oid::regclass FROM pg_class WHERE relnamespace = 'scribe'::regnamespace AND relowner <> owner
      AND relname IN (${LOG_RELATIONS.map(literal).join(', ')})
    UNION ALL
    SELECT 'FUNCTION ' || oid::regprocedure FROM pg_proc WHERE pronamespace = 'scribe'::regnamespace AND proowner <> owner
      AND proname IN (${LOG_ROUTINES.map(({ name }) => literal(name)).join(', ')})
  LOOP
    EXECUTE format('ALTER %s OWNER TO %s', part, owner);
  END LOOP;
END$$;`;

/** The log holds nothing that lasts, so an older or damaged one is simply replaced. Its child table has no bell. */
export const CREATE_LOG = `CREATE SCHEMA IF NOT EXISTS scribe;
${RING_NOW}
DROP TABLE IF EXISTS scribe.change, scribe.change_quiet;
CREATE UNLOGGED TABLE scribe.change (
  xid xid8 NOT NULL,
  relation oid NOT NULL,
  tags int4[] NOT NULL,
  digests int4[] NOT NULL,
  trimmed pg_snapshot
);
COMMENT ON TABLE scribe.change IS ${literal(FORMAT_PREFIX + LOG_FORMAT)};
CREATE INDEX change_xid_idx ON scribe.change (xid);
CREATE UNLOGGED TABLE scribe.change_quiet () INHERITS (scribe.change);
CREATE INDEX change_quiet_xid_idx ON scribe.change_quiet (xid);
${NO_STATISTICS}
${ESSENTIAL_SEQUENCES.map((name) => `CREATE UNLOGGED SEQUENCE IF NOT EXISTS scribe.${name};`).join('\n')}
${CREATE_PASSES}
${LOG_ROUTINES.map(createRoutine).join('\n')}
CREATE CONSTRAINT TRIGGER ring AFTER INSERT ON scribe.change
DEFERRABLE INITIALLY DEFERRED FOR EACH ROW EXECUTE FUNCTION scribe.ring();
ALTER TABLE scribe.change ENABLE ALWAYS TRIGGER ring;
${KEEP_LOG_OWNER}`;

/** Triggers run with their maker's rights, so one made by a role that cannot write the log would fail every write. */
export const REQUIRE_LOG_OWNER = `DO $$
DECLARE
  owner regrole := (SELECT relowner FROM pg_class WHERE oid = 'scribe.change'::regclass);
BEGIN
  IF NOT pg_has_role(owner, 'USAGE') THEN
    RAISE EXCEPTION 'The change log belongs to the role %. Change the schema as that role, or as a member of it.', owner;
  END IF;
END$$;`;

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
