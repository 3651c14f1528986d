// Statements that ask how PostgreSQL runs others, and what it has to run them with.
import { identifier, literal } from './quote.js';

/** `analyze` runs the statement too. */
export function explain(text: string, analyze: boolean): string {
  return `EXPLAIN ${analyze ? '(ANALYZE, BUFFERS) ' : ''}${text}`;
}

/** PostgreSQL shows a generic plan only for a statement that was prepared in SQL, whose values cannot be parameters. */
export function genericPlanStatements(name: string, text: string, values: readonly (string | null)[]) {
  const list = values.map((value) => (value === null ? 'NULL' : literal(value))).join(', ');
  return {
    prepare: `PREPARE ${identifier(name)} AS ${text}`,
    force: 'SET LOCAL plan_cache_mode = force_generic_plan',
    explain: explain(`EXECUTE ${identifier(name)}${list && `(${list})`}`, false),
    deallocate: `DEALLOCATE ${identifier(name)}`,
  };
}

/** The key columns of each usable index on the tables named by `$1` and `$2`. An expression's name is null. */
export const INDEXED_COLUMNS = `
  SELECT n.nspname AS schema, c.relname AS name, ARRAY(
    SELECT a.attname::text FROM unnest(x.indkey) WITH ORDINALITY AS k(attnum, position)
    LEFT JOIN pg_attribute a ON a.attrelid = c.oid AND a.attnum = k.attnum
    WHERE k.position <= x.indnkeyatts ORDER BY k.position
  ) AS columns
  FROM pg_index x JOIN pg_class c ON c.oid = x.indrelid JOIN pg_namespace n ON n.oid = c.relnamespace
  WHERE x.indisvalid AND (n.nspname::text, c.relname::text) IN (SELECT * FROM unnest($1::text[], $2::text[]))`;
