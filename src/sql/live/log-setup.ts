// Creates and upgrades the change log.
import { literal } from '../quote.js';
import { createRoutine, type Routine } from '../triggers/routines.js';
import { READ_CHANGES, TRIM_CHANGES } from './change-log.js';
import { ISSUE_PASSES, KEYED_TABLE, LOG_CHANGE, RING, RING_BELL } from './log-writing.js';

/** Raised whenever the log's tables or the meaning of its entries change. */
export const LOG_FORMAT = 1;
export const FORMAT_PREFIX = 'The change log of live queries, format ';

/** How full the log is, whether entries were lost, and when the bell last rang. */
export const ESSENTIAL_SEQUENCES = ['change_size', 'change_epoch', 'change_ring'];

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
