// Queries of PostgreSQL's catalog. They need no privilege on the tables that they describe.
import type { QualifiedName } from '../../model/table.js';
import { identifier, qualified } from '../quote.js';

const SERVABLE = `c.relkind IN ('r', 'p', 'v', 'm', 'f')`;
const NAMED = 'SELECT * FROM unnest($1::text[], $2::text[])';

function nameOf(namespace: string, name: string): string {
  return `json_build_object('schema', (SELECT nspname FROM pg_namespace WHERE oid = ${namespace}), 'name', ${name})`;
}

function columnNames(relation: string, numbers: string): string {
  return `ARRAY(
    SELECT attname::text FROM unnest(${numbers}) WITH ORDINALITY AS key (number, position)
    JOIN pg_attribute ON attrelid = ${relation} AND attnum = number ORDER BY position)`;
}

const DEFAULT_USES = `pg_depend use WHERE use.classid = 'pg_attrdef'::regclass AND use.refclassid = 'pg_class'::regclass`;

const SEQUENCE = `
  SELECT json_build_object(
    'name', ${nameOf('s.relnamespace', 's.relname')},
    'owned', EXISTS (
      SELECT FROM pg_depend WHERE classid = 'pg_class'::regclass AND objid = s.oid AND deptype = 'a'
        AND refobjid = c.oid AND refobjsubid = a.attnum),
    'shared', EXISTS (
      SELECT FROM pg_attrdef other, ${DEFAULT_USES} AND use.refobjid = s.oid AND use.objid = other.oid
        AND other.oid <> d.oid AND NOT EXISTS (SELECT FROM pg_inherits WHERE inhrelid = other.adrelid)))
  FROM pg_class s, ${DEFAULT_USES} AND use.objid = d.oid AND use.refobjid = s.oid AND s.relkind = 'S'
    AND pg_get_expr(d.adbin, c.oid) = format('nextval(%L::regclass)', s.oid::regclass)`;

const DEPENDENTS = `
  SELECT DISTINCT coalesce(k.conname, i.relname)::text FROM pg_depend use
  LEFT JOIN pg_constraint k ON use.classid = 'pg_constraint'::regclass AND k.oid = use.objid
  LEFT JOIN pg_class i ON use.classid = 'pg_class'::regclass AND i.oid = use.objid
  WHERE use.refclassid = 'pg_class'::regclass AND use.refobjid = c.oid AND use.refobjsubid = a.attnum
    AND (k.contype <> 'n' AND k.conrelid = c.oid OR i.relkind IN ('i', 'I'))`;

const COLUMNS = `
  SELECT a.attname AS name, a.atttypid::int8 AS "typeId", a.atttypmod AS "typeModifier", a.attnotnull AS "notNull",
    CASE WHEN a.attgenerated = '' THEN pg_get_expr(d.adbin, c.oid, true) END AS "default",
    CASE WHEN a.attgenerated <> '' THEN pg_get_expr(d.adbin, c.oid, true) END AS generated,
    CASE a.attidentity WHEN 'a' THEN 'always' WHEN 'd' THEN 'by default' END AS identity,
    CASE WHEN d.oid IS NOT NULL THEN (${SEQUENCE}) END AS sequence,
    CASE WHEN a.attgenerated = '' THEN '{}' ELSE ${columnNames(
      'c.oid',
      `ARRAY(SELECT use.refobjsubid FROM ${DEFAULT_USES} AND use.objid = d.oid AND use.refobjsubid <> a.attnum)`,
    )} END AS reads,
    (SELECT ${nameOf('l.collnamespace', 'l.collname')} FROM pg_collation l, pg_type t
      WHERE l.oid = a.attcollation AND t.oid = a.atttypid AND l.oid <> t.typcollation) AS collation,
    ARRAY(${DEPENDENTS}) AS dependents,
    a.attinhcount > 0 AS inherited,
    col_description(c.oid, a.attnum) AS comment
  FROM pg_attribute a LEFT JOIN pg_attrdef d ON d.adrelid = c.oid AND d.adnum = a.attnum
  WHERE a.attrelid = c.oid AND a.attnum > 0 AND NOT a.attisdropped ORDER BY a.attnum`;

const INDEXES = `
  SELECT i.relname AS name, x.indisunique AS "unique", x.indisprimary AS "primary", x.indisvalid AS valid,
    ${columnNames('c.oid', '(x.indkey::int2[])[0:x.indnkeyatts - 1]')} AS columns,
    x.indpred IS NULL AND x.indexprs IS NULL AND NOT x.indisexclusion AS whole,
    (SELECT attname FROM pg_attribute WHERE attrelid = c.oid AND x.indexprs IS NULL AND NOT x.indisexclusion
      AND pg_get_expr(x.indpred, c.oid) = format('(%I IS NULL)', attname)) AS "whereNull",
    i.relam = (SELECT oid FROM pg_am WHERE amname = 'btree') AS btree,
    EXISTS (SELECT FROM pg_constraint WHERE conrelid = c.oid AND conindid = i.oid AND contype <> 'f') AS "constraint"
  FROM pg_index x JOIN pg_class i ON i.oid = x.indexrelid WHERE x.indrelid = c.oid ORDER BY i.relname`;

function action(code: string): string {
  return `CASE ${code} WHEN 'a' THEN 'no action' WHEN 'r' THEN 'restrict' WHEN 'c' THEN 'cascade'
    WHEN 'n' THEN 'set null' ELSE 'set default' END`;
}

// A key to a partitioned table has a hidden twin for each partition.
const FOREIGN_KEYS = `
  SELECT k.conname AS name, ${columnNames('c.oid', 'k.conkey')} AS columns,
    (SELECT ${nameOf('relnamespace', 'relname')} FROM pg_class WHERE oid = k.confrelid) AS target,
    ${columnNames('k.confrelid', 'k.confkey')} AS "targetColumns",
    (SELECT relname FROM pg_class WHERE oid = k.conindid) AS "targetIndex",
    ${action('k.confdeltype')} AS "onDelete", ${action('k.confupdtype')} AS "onUpdate"
  FROM pg_constraint k WHERE k.conrelid = c.oid AND k.contype = 'f'
    AND NOT EXISTS (SELECT FROM pg_constraint parent WHERE parent.oid = k.conparentid AND parent.conrelid = c.oid)
  ORDER BY k.conkey, k.conname`;

const CHECKS = `
  SELECT k.conname AS name, pg_get_expr(k.conbin, c.oid, true) AS sql, ${columnNames('c.oid', 'k.conkey')} AS columns
  FROM pg_constraint k WHERE k.conrelid = c.oid AND k.contype = 'c' ORDER BY k.conname`;

function list(query: string): string {
  return `(SELECT json_strip_nulls(coalesce(json_agg(item), '[]')) FROM (${query}) item)`;
}

/** The bits of `pg_relation_is_updatable` for INSERT, UPDATE and DELETE. */
const ALL_WRITES = 28;

function relations(condition: string): string {
  return `
  SELECT n.nspname AS schema, c.relname AS name,
    CASE c.relkind WHEN 'v' THEN 'view' WHEN 'm' THEN 'materialized view' WHEN 'f' THEN 'foreign table'
      ELSE 'table' END AS kind,
    c.relkind = 'v' AND pg_relation_is_updatable(c.oid, true) = ${ALL_WRITES} AS updatable,
    c.relispopulated AS populated, obj_description(c.oid, 'pg_class') AS comment,
    ${list(COLUMNS)} AS columns, ${list(INDEXES)} AS indexes,
    ${list(FOREIGN_KEYS)} AS "foreignKeys", ${list(CHECKS)} AS checks
  FROM pg_class c JOIN pg_namespace n ON n.oid = c.relnamespace
  WHERE ${SERVABLE} AND (${condition}) ORDER BY n.nspname, c.relname`;
}

/** The relations with the schemas `$1` and names `$2`, and the tables that use an enum of such a name. */
export const NAMED_RELATIONS = relations(`
  (n.nspname, c.relname) IN (${NAMED}) OR c.relkind IN ('r', 'p') AND c.oid IN (
    SELECT use.objid FROM pg_type t JOIN pg_namespace tn ON tn.oid = t.typnamespace
    JOIN pg_depend use ON use.refclassid = 'pg_type'::regclass AND use.refobjid IN (t.oid, t.typarray)
    WHERE t.typtype = 'e' AND use.classid = 'pg_class'::regclass AND (tn.nspname, t.typname) IN (${NAMED}))`);

/** The relations that people made in the schemas `$1`: no partitions, and nothing that an extension brought. */
export const RELATIONS_IN_SCHEMAS = relations(`
  n.nspname = ANY ($1::text[]) AND NOT c.relispartition AND NOT EXISTS (
    SELECT FROM pg_depend WHERE classid = 'pg_class'::regclass AND objid = c.oid AND deptype = 'e')`);

/** The types named by `$1` and `$2` or numbered in `$3`, and those that they are made of. */
export const TYPES = `
  WITH RECURSIVE used (oid) AS (
    SELECT t.oid FROM pg_type t JOIN pg_namespace n ON n.oid = t.typnamespace
    WHERE (n.nspname, t.typname) IN (${NAMED}) OR t.oid = ANY ($3::oid[])
    UNION SELECT unnest(ARRAY[t.typelem, t.typbasetype]) FROM used JOIN pg_type t USING (oid))
  SELECT t.oid AS id, n.nspname AS schema, t.typname AS name,
    (SELECT oid FROM pg_type element WHERE element.oid = t.typelem AND element.typarray = t.oid) AS "elementId",
    nullif(t.typbasetype, 0) AS "baseId", t.typtypmod AS modifier, t.typnotnull AS "notNull",
    pg_get_expr(t.typdefaultbin, 0, true) AS "default",
    CASE WHEN t.typtype = 'e' THEN
      ARRAY(SELECT enumlabel::text FROM pg_enum WHERE enumtypid = t.oid ORDER BY enumsortorder) END AS labels,
    t.typtype = 'e' AND EXISTS (
      SELECT FROM pg_depend use LEFT JOIN pg_class c ON use.classid = 'pg_class'::regclass AND c.oid = use.objid
      WHERE use.refclassid = 'pg_type'::regclass AND use.refobjid IN (t.oid, t.typarray) AND use.deptype = 'n'
        AND use.classid NOT IN ('pg_attrdef'::regclass, 'pg_constraint'::regclass)
        AND coalesce(c.relkind NOT IN ('r', 'p', 'i', 'I'), true)) AS "usedOutsideTables"
  FROM used JOIN pg_type t USING (oid) JOIN pg_namespace n ON n.oid = t.typnamespace`;

export const SCHEMAS = `
  SELECT nspname AS name, has_schema_privilege(n.oid, 'USAGE') AS usable,
    nspname ~ '^pg_' OR nspname IN ('information_schema', 'scribe') OR EXISTS (
      SELECT FROM pg_depend WHERE classid = 'pg_namespace'::regclass AND objid = n.oid AND deptype = 'e') AS internal
  FROM pg_namespace n ORDER BY nspname`;

/** The column names of the relations named by `$1` and `$2`. */
export const COLUMN_NAMES = `
  SELECT n.nspname AS schema, c.relname AS name,
    ARRAY(SELECT attname::text FROM pg_attribute WHERE attrelid = c.oid AND attnum > 0 AND NOT attisdropped) AS columns
  FROM pg_class c JOIN pg_namespace n ON n.oid = c.relnamespace
  WHERE ${SERVABLE} AND (n.nspname, c.relname) IN (${NAMED})`;

/** One row if Scribe's table `$1` exists, with the comment that states its format. */
export const OWN_TABLE = `
  SELECT obj_description(c.oid, 'pg_class') AS comment FROM pg_class c JOIN pg_namespace n ON n.oid = c.relnamespace
  WHERE n.nspname = 'scribe' AND c.relname = $1`;

/** What a concurrent build leaves behind when it fails. */
export const INVALID_INDEXES = `
  SELECT n.nspname AS schema, c.relname AS name FROM pg_index x JOIN pg_class c ON c.oid = x.indexrelid
  JOIN pg_namespace n ON n.oid = c.relnamespace WHERE NOT x.indisvalid AND c.relkind = 'i'`;

/** The functions named by `$1` and `$2`, each with the parameters that it takes. */
export const NAMED_FUNCTIONS = `
  SELECT n.nspname AS schema, p.proname AS name, p.provolatile = 'v' AS volatile, p.provariadic <> 0 AS variadic,
    p.proretset AS "returnsSet", p.prorettype AS "returnsId", obj_description(p.oid, 'pg_proc') AS comment,
    p.pronargdefaults AS defaults,
    ${list(`
      SELECT nullif(name, '') AS name, type::int8 AS "typeId"
      FROM unnest(coalesce(p.proallargtypes, p.proargtypes::oid[]), p.proargmodes, p.proargnames)
        WITH ORDINALITY AS parameter (type, mode, name, position)
      WHERE coalesce(mode, 'i') IN ('i', 'b', 'v') ORDER BY position`)} AS parameters
  FROM pg_proc p JOIN pg_namespace n ON n.oid = p.pronamespace
  WHERE p.prokind = 'f' AND (n.nspname, p.proname) IN (${NAMED})`;

/** Every value of a table's column, as text. Unlike the queries above, it needs the right to read that table. */
export function columnValues(table: QualifiedName, column: string): string {
  return `SELECT ${identifier(column)}::text AS value FROM ${qualified(table)} ORDER BY ${identifier(column)}`;
}
