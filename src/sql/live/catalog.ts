// What the catalog says about the log and its triggers. Any login can run these, and they lock no user's table.
import type { QualifiedName } from '../../model/table.js';
import { arrayLiteral } from '../../model/values.js';
import { literal } from '../quote.js';
import { ESSENTIAL_ROUTINES, ESSENTIAL_SEQUENCES, FORMAT_PREFIX } from './log-setup.js';

const IN_SCRIBE = `(SELECT oid FROM pg_namespace WHERE nspname = 'scribe')`;

/** The log's format, or null if there is no log. */
const FORMAT = `(SELECT substring(obj_description(oid, 'pg_class') FROM ${literal(`^${FORMAT_PREFIX}([0-9]{1,9})$`)})::int4
  FROM pg_class WHERE relname = 'change' AND relnamespace = ${IN_SCRIBE})`;

const IS_WHOLE = `((SELECT count(*) = ${ESSENTIAL_SEQUENCES.length} FROM pg_class
    WHERE relname IN (${ESSENTIAL_SEQUENCES.map(literal).join(', ')}) AND relnamespace = ${IN_SCRIBE})
  AND (SELECT count(DISTINCT proname) = ${ESSENTIAL_ROUTINES.length} FROM pg_proc
    WHERE proname IN (${ESSENTIAL_ROUTINES.map(({ name }) => literal(name)).join(', ')}) AND pronamespace = ${IN_SCRIBE}))`;

/** Whether the relation `c` can be written through a parent, which does not fire its statement triggers. */
const HAS_PARENT = 'EXISTS (SELECT FROM pg_inherits WHERE inhrelid = c.oid)';

const IS_OURS = `starts_with(t.tgname, 'scribe_live_') AND t.tgparentid = 0`;
const IS_ENABLED = `t.tgenabled IN ('O', 'A')`;

/** The names are written in, so that a prepared statement is planned once. Planning these costs more than running them. */
function named(names: readonly QualifiedName[]): string {
  const list = (part: keyof QualifiedName): string =>
    `${literal(arrayLiteral(names.map((name) => name[part])))}::name[]`;
  return `unnest(${list('schema')}, ${list('name')}) WITH ORDINALITY AS wanted(schema, name, place)
  JOIN pg_namespace n ON n.nspname = wanted.schema
  JOIN pg_class c ON c.relnamespace = n.oid AND c.relname = wanted.name`;
}

function hasRelation(name: string): string {
  return `EXISTS (SELECT FROM pg_class WHERE relname = ${literal(name)} AND relnamespace = ${IN_SCRIBE})`;
}

export interface InstalledLog {
  readonly format: number | null;
  readonly whole: boolean;
  readonly hasPasses: boolean;
  /** The body of each function in the schema, and of the newest where an older version left one of the same name. */
  readonly routines: Readonly<Record<string, string>>;
  /** The functions of tables that have been dropped. */
  readonly orphans: readonly string[];
}

export const SELECT_INSTALLED_LOG = `SELECT ${FORMAT} AS format,
  ${IS_WHOLE} AND EXISTS (SELECT FROM pg_trigger t JOIN pg_class c ON c.oid = t.tgrelid
    WHERE t.tgname = 'ring' AND ${IS_ENABLED} AND c.relnamespace = ${IN_SCRIBE})
    AND ${hasRelation('change_quiet')} AS whole,
  ${hasRelation('change_pass')} AS "hasPasses",
  (SELECT coalesce(json_object_agg(proname, prosrc ORDER BY oid), '{}') FROM pg_proc WHERE pronamespace = ${IN_SCRIBE}) AS routines,
  ARRAY(SELECT proname::text FROM pg_proc p WHERE pronamespace = ${IN_SCRIBE} AND starts_with(proname, 'log_')
    AND prorettype = 'trigger'::regtype AND NOT EXISTS (SELECT FROM pg_trigger WHERE tgfoid = p.oid) ORDER BY 1) AS orphans`;

export interface InstalledTable {
  readonly schema: string;
  readonly name: string;
  /** `pg_class.relkind` */
  readonly kind: string;
  readonly hasParent: boolean;
  readonly triggers: readonly { readonly name: string; readonly routine: string; readonly enabled: boolean }[];
}

export const selectInstalledTables = (
  names: readonly QualifiedName[],
): string => `SELECT wanted.schema, wanted.name, c.relkind AS kind, ${HAS_PARENT} AS "hasParent",
  (SELECT coalesce(json_agg(json_build_object('name', t.tgname, 'routine', p.proname, 'enabled', ${IS_ENABLED})
    ORDER BY t.tgname), '[]')
    FROM pg_trigger t JOIN pg_proc p ON p.oid = t.tgfoid WHERE t.tgrelid = c.oid AND ${IS_OURS}) AS triggers
FROM ${named(names)}`;

export interface LogAccess {
  readonly format: number | null;
  /** Whether this login, on this server, can read and trim the log. */
  readonly usable: boolean | null;
  /** Whether commits notify. */
  readonly rings: boolean;
}

/** A relation that a live query reads, or that a view which it reads does. */
export interface WatchedRelation {
  /** The place, from 1, of the name that led here. */
  readonly place: number;
  readonly oid: number;
  readonly direct: boolean;
  readonly kind: string;
  readonly triggers: readonly string[];
  /** Whether what it gives can change with no trigger of its own firing. */
  readonly opaque: boolean;
  /** Each column's type, or null where its collation takes different bytes to be equal. */
  readonly columns: Readonly<Record<string, string | null>> | null;
  /** Changes with whatever can change rows unseen: a rewrite, a partition coming or going, a trigger paused. */
  readonly version: string;
}

/** Built-in functions that are not immutable only because they follow settings, which Scribe's sessions keep fixed. */
const STEADY_FUNCTIONS =
  '^(concat|format$|to_char|to_date|to_number|to_timestamp|(array_|row_)?to_json|jsonb?_|array_to_string|anytextcat|textanycat|date|time(stamp|zone|tz)|extract|interval_|generate_series|(plain|phrase|websearch_)?to_ts)';

/** In a view's stored tree: CURRENT_DATE and its kin, or text cast to a date or time, as the text may be "now". */
const READS_THE_CLOCK = '[{]SQLVALUEFUNCTION|:resulttype (1082|1083|1114|1184|1266) :resultcollid [0-9]+ :coerceformat';

/** A view's stored tree names every relation and function that it uses. pg_depend leaves out the built-in ones. */
function oidsInView(fields: string): string {
  return `SELECT found[1]::oid FROM pg_rewrite w, regexp_matches(w.ev_action::text, ':(?:${fields}) ([0-9]+)', 'g') AS found
      WHERE w.ev_class = c.oid AND w.ev_type = '1' AND c.relkind = 'v'`;
}

/** One row of two JSON values: a LogAccess, and a list of WatchedRelation. */
export const selectWatched = (
  names: readonly QualifiedName[],
): string => `WITH RECURSIVE reached(place, oid, direct) AS (
  SELECT place, c.oid, true FROM ${named(names)}
  UNION
  SELECT place, used.oid, false FROM reached JOIN pg_class c USING (oid), LATERAL (${oidsInView('relid')}) AS used(oid)
  WHERE used.oid <> c.oid
)
SELECT json_build_object(
  'format', ${FORMAT},
  'usable', ${IS_WHOLE} AND has_schema_privilege(${IN_SCRIBE}, 'USAGE') AND current_setting('transaction_read_only') = 'off',
  'rings', current_setting('max_prepared_transactions') = '0'
), (SELECT coalesce(json_agg(json_build_object(
  'place', place, 'oid', c.oid::int8, 'direct', direct, 'kind', c.relkind,
  'triggers', ARRAY(SELECT t.tgname FROM pg_trigger t WHERE t.tgrelid = c.oid AND ${IS_OURS} AND ${IS_ENABLED} ORDER BY 1),
  'opaque', ${HAS_PARENT} OR family.opaque OR (c.relrowsecurity AND (NOT direct OR row_security_active(c.oid)))
    OR EXISTS (SELECT FROM pg_rewrite WHERE ev_class = c.oid AND ev_action::text ~ '${READS_THE_CLOCK}')
    OR EXISTS (SELECT FROM pg_proc WHERE oid = ANY (ARRAY(${oidsInView('funcid|opfuncid|aggfnoid|winfnoid')})) AND provolatile <> 'i'
      AND NOT (provolatile = 's' AND pronamespace = 'pg_catalog'::regnamespace AND proname ~ '${STEADY_FUNCTIONS}')),
  'columns', attributes.types,
  'version', md5(concat(family.version, attributes.version, (SELECT array_agg(xmin::text) FROM pg_rewrite WHERE ev_class = c.oid)))
) ORDER BY place, c.oid, direct), '[]')
FROM reached JOIN pg_class c USING (oid),
LATERAL (
  WITH RECURSIVE member(oid) AS (SELECT c.oid UNION SELECT inhrelid FROM member JOIN pg_inherits ON inhparent = member.oid)
  SELECT string_agg(concat_ws(' ', m.oid, m.relfilenode, own.version), ',' ORDER BY m.oid) AS version,
    bool_or(m.relkind = 'f' OR (m.oid <> c.oid AND NOT (m.relispartition AND own.enabled))
      OR EXISTS (SELECT FROM pg_subscription_rel WHERE srrelid = m.oid)) AS opaque
  FROM member, LATERAL (SELECT * FROM pg_class WHERE oid = member.oid OFFSET 0) AS m,
  LATERAL (SELECT string_agg(t.xmin::text, ' ' ORDER BY t.tgname) AS version, coalesce(bool_and(${IS_ENABLED}), false) AS enabled
    FROM pg_trigger t WHERE t.tgrelid = m.oid AND starts_with(t.tgname, 'scribe_live_')) AS own
) AS family,
LATERAL (
  SELECT json_object_agg(a.attname,
      CASE WHEN (SELECT collisdeterministic FROM pg_collation WHERE oid = a.attcollation) IS NOT false THEN
        (SELECT coalesce((SELECT typname FROM pg_type WHERE oid = y.typbasetype), y.typname) FROM pg_type y WHERE y.oid = a.atttypid)
      END ORDER BY a.attnum) AS types,
    string_agg(a.xmin::text, ' ' ORDER BY a.attnum) AS version
  FROM pg_attribute a WHERE a.attrelid = c.oid AND a.attnum > 0 AND NOT a.attisdropped
) AS attributes)`;
