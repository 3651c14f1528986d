// What writers run to add to the change log, and to ring its bell.
import type { QualifiedName } from '../../model/table.js';
import { arrayLiteral } from '../../model/values.js';
import { literal, qualified } from '../quote.js';
import { FIXED_PATH, type Routine } from '../triggers/routines.js';
import { BELL_LOCK, CHANNEL, DIGESTS_PER_UNIT, LOG_CAPACITY, operator } from './change-log.js';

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

/** A setting that is on in a transaction that has rung. */
const HAS_RUNG = `'scribe.has_rung'`;

/** For when no server is trimming the log. A new epoch tells any that comes that entries are missing. */
export const SKIP_ENTRY = `pg_catalog.nextval('scribe.change_epoch')`;

/**
 * Writers only insert here and use sequences, neither of which can block or fail to serialise.
 * PL/pgSQL sets up each expression anew in each transaction, so a small, quick write is made to meet few of them.
 */
export const LOG_CHANGE: Routine = {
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
export const KEYED_TABLE: Routine = {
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
export const RING: Routine = {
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

export const RING_BELL: Routine = {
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
export const ISSUE_PASSES: Routine = {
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
