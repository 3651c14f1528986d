// The triggers that write a table's changes to the log.
import type { QualifiedName } from '../model/table.js';
import { digest, FIXED_PATH, MAX_ROWS, type Routine, routineName, tableRoutineName } from './change-log.js';
import { identifier, literal, qualified } from './quote.js';

export interface LoggedColumn {
  readonly name: string;
  readonly tag: number;
}

/** Each trigger's name, and what follows AFTER in its definition. */
export type Triggers = Readonly<Record<string, (table: string) => string>>;

const TRUNCATE: Triggers = { scribe_live_truncate: (table) => `TRUNCATE ON ${table} FOR EACH STATEMENT` };

const STATEMENT_TRIGGERS: Triggers = {
  scribe_live_insert: (table) => `INSERT ON ${table} REFERENCING NEW TABLE AS new_rows FOR EACH STATEMENT`,
  scribe_live_update: (table) =>
    `UPDATE ON ${table} REFERENCING OLD TABLE AS old_rows NEW TABLE AS new_rows FOR EACH STATEMENT`,
  scribe_live_delete: (table) => `DELETE ON ${table} REFERENCING OLD TABLE AS old_rows FOR EACH STATEMENT`,
  ...TRUNCATE,
};

/** Only row triggers pass to partitions, present and future. */
const ROW_TRIGGERS: Triggers = {
  scribe_live_row: (table) => `INSERT OR UPDATE OR DELETE ON ${table} FOR EACH ROW`,
  ...TRUNCATE,
};

export function triggersFor(partitioned: boolean): Triggers {
  return partitioned ? ROW_TRIGGERS : STATEMENT_TRIGGERS;
}

/** Each table has its own function, because fixed SQL is planned once and dynamic SQL on every write. */
export function triggerRoutine(table: QualifiedName, columns: readonly LoggedColumn[], partitioned: boolean): Routine {
  const name = tableRoutineName('log', table);
  // With no key, a placeholder still tells a statement that changed rows from one that did not.
  const tags = `'{${columns.map(({ tag }) => tag).join(', ') || 0}}'`;
  const digestsOf = (row: string): string =>
    `ARRAY[${columns.map((column) => digest(`${row}.${identifier(column.name)}`, column.tag)).join(', ') || 0}]`;
  const body = `
DECLARE
  digests int4[];
  logged boolean;
BEGIN
  BEGIN
    ${partitioned ? digestRow(digestsOf) : digestStatement(table, digestsOf('r'))}
  EXCEPTION WHEN OTHERS THEN
    -- A key column was renamed or dropped, so the whole table counts as changed.
    digests := NULL;
  END;
  logged := scribe.log_change(${partitioned ? 'pg_partition_root(TG_RELID)' : 'TG_RELID'}, ${tags}, digests);
  RETURN NULL;
END`;
  return { name, parameters: '', returns: 'trigger', definer: true, settings: FIXED_PATH, body };
}

/** On a table that it was not made for, `new_rows` could be anyone's view, which would run with the owner's rights. */
function digestStatement({ schema, name }: QualifiedName, digests: string): string {
  const from = (rows: string): string =>
    `digests := ARRAY(SELECT ${digests}\n        FROM ${rows} AS r LIMIT ${MAX_ROWS + 1});`;
  return `IF TG_TABLE_NAME <> ${literal(name)} OR TG_TABLE_SCHEMA <> ${literal(schema)} THEN
      NULL;
    ELSIF TG_OP = 'INSERT' THEN
      ${from('new_rows')}
    ELSIF TG_OP = 'UPDATE' THEN
      ${from('(TABLE old_rows UNION ALL TABLE new_rows)')}
    ELSIF TG_OP = 'DELETE' THEN
      ${from('old_rows')}
    END IF;`;
}

function digestRow(digestsOf: (row: string) => string): string {
  return `IF TG_OP IN ('UPDATE', 'DELETE') THEN
      digests := ARRAY[${digestsOf('OLD')}];
    END IF;
    IF TG_OP IN ('INSERT', 'UPDATE') THEN
      digests := digests || ARRAY[${digestsOf('NEW')}];
    END IF;`;
}

/** ENABLE ALWAYS keeps them firing in sessions that set `session_replication_role`. */
export function createTriggers(table: QualifiedName, triggers: Triggers, routine: string): string {
  const name = qualified(table);
  const created = Object.entries(triggers).map(
    ([trigger, event]) =>
      `CREATE OR REPLACE TRIGGER ${trigger} AFTER ${event(name)}\nEXECUTE FUNCTION ${routineName(routine)}();`,
  );
  const enabled = Object.keys(triggers).map((trigger) => `ENABLE ALWAYS TRIGGER ${trigger}`);
  return [...created, `ALTER TABLE ${name}\n  ${enabled.join(',\n  ')};`].join('\n');
}

export function dropTrigger(table: QualifiedName, trigger: string): string {
  return `DROP TRIGGER IF EXISTS ${identifier(trigger)} ON ${qualified(table)};`;
}

export function dropTriggerRoutine(routine: string): string {
  return `DROP FUNCTION IF EXISTS ${routineName(routine)}() CASCADE;`;
}
