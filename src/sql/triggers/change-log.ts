// The triggers that write a table's changes to the log.
import type { QualifiedName } from '../../model/table.js';
import { digest, operator } from '../live/change-log.js';
import { IS_FULL, isKeyedTable, MAX_ROWS, SKIP_ENTRY, TAKES_PASS } from '../live/log-writing.js';
import { identifier, literal, qualified } from '../quote.js';
import { FIXED_PATH, type Routine, type Triggers, tableRoutineName } from './routines.js';

export interface LoggedColumn {
  readonly name: string;
  readonly tag: number;
}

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

/**
 * Each table has its own function, because fixed SQL is planned once and dynamic SQL on every write.
 * Where it gives no digests, as when a key column was renamed or dropped by hand, the whole table counts as changed.
 */
export function triggerRoutine(table: QualifiedName, columns: readonly LoggedColumn[], partitioned: boolean): Routine {
  // With no key, a placeholder still tells a statement that changed rows from one that did not.
  const keys: Keys = {
    names: columns.map(({ name }) => name),
    tags: `'{${columns.map(({ tag }) => tag).join(', ') || 0}}'`,
    digestsOf: (row) =>
      `ARRAY[${columns.map(({ name, tag }) => digest(`${row}.${identifier(name)}`, tag)).join(', ') || 0}]`,
  };
  const body = `
#variable_conflict use_variable
DECLARE
  digests pg_catalog.int4[];
  logged boolean;
BEGIN
  ${partitioned ? digestRow(keys) : digestStatement(table, keys)}
  logged := scribe.log_change(${partitioned ? 'pg_partition_root(TG_RELID)' : 'TG_RELID'}, ${keys.tags}, digests);
  RETURN NULL;
END`;
  const settings = partitioned ? FIXED_PATH : undefined;
  return { name: tableRoutineName('log', table), parameters: '', returns: 'trigger', definer: true, settings, body };
}

interface Keys {
  readonly names: readonly string[];
  readonly tags: string;
  readonly digestsOf: (row: string) => string;
}

/**
 * This runs under the writer's search path, which costs too much to set, so every name in it is qualified.
 * On a table that it was not made for, `new_rows` could be anyone's view, which would run with the owner's rights.
 * With a pass, a statement that changed one row is logged by one INSERT, with no bell.
 * Each expression costs a set-up in every transaction, so the conditions are joined, and NEW stands for NULL.
 */
function digestStatement(table: QualifiedName, { names, tags, digestsOf }: Keys): string {
  const on = (event: string): string => `TG_OP ${operator('=')} ${literal(event)}`;
  const isOwn = isKeyedTable(table, names);
  // With no variable in it, this is planned only once.
  const quietly = (event: string, rows: string, more = ''): string =>
    `${on(event)} THEN
      INSERT INTO scribe.change_quiet
      SELECT pg_catalog.pg_current_xact_id(), ${literal(qualified(table))}::pg_catalog.regclass, ${tags},
        ${digestsOf('r')}${more}
      FROM ${rows} AS r WHERE NOT EXISTS (SELECT FROM ${rows} OFFSET 1);`;
  const andOld = `\n        ${operator('||')} (SELECT ${digestsOf('r')} FROM old_rows AS r)`;
  const collect = (event: string, rows: string): string =>
    `${on(event)} THEN
      digests := ARRAY(SELECT ${digestsOf('r')}
        FROM ${rows} AS r LIMIT ${MAX_ROWS + 1});`;
  return `IF ${isOwn}
    AND ${TAKES_PASS} THEN
    IF ${quietly('UPDATE', 'new_rows', andOld)}
    ELSIF ${quietly('INSERT', 'new_rows')}
    ELSIF ${quietly('DELETE', 'old_rows')}
    END IF;
    IF FOUND THEN RETURN NEW; END IF;
  ELSIF ${IS_FULL} THEN
    logged := ${SKIP_ENTRY} IS NULL;
    RETURN NEW;
  END IF;
  IF ${isOwn} THEN
    IF ${collect('UPDATE', '(TABLE old_rows UNION ALL TABLE new_rows)')}
    ELSIF ${collect('INSERT', 'new_rows')}
    ELSIF ${collect('DELETE', 'old_rows')}
    END IF;
  END IF;`;
}

function digestRow({ digestsOf }: Keys): string {
  return `BEGIN
    IF TG_OP IN ('UPDATE', 'DELETE') THEN
      digests := ARRAY[${digestsOf('OLD')}];
    END IF;
    IF TG_OP IN ('INSERT', 'UPDATE') THEN
      digests := digests || ARRAY[${digestsOf('NEW')}];
    END IF;
  EXCEPTION WHEN OTHERS THEN
    digests := NULL;
  END;`;
}
