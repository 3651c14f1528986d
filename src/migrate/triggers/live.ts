// What a database lacks for live queries: the change log, and each table's triggers.
import type { Executor } from '../../db/executor.js';
import { columnTag, keyColumns } from '../../live/keys.js';
import { ScribeError } from '../../model/errors.js';
import type { QualifiedName, Table } from '../../model/table.js';
import {
  type InstalledLog,
  type InstalledTable,
  SELECT_INSTALLED_LOG,
  selectInstalledTables,
} from '../../sql/live/catalog.js';
import {
  ADD_PASSES,
  CREATE_LOG,
  KEEP_LOG_OWNER,
  LOG_FORMAT,
  LOG_ROUTINES,
  REQUIRE_LOG_OWNER,
} from '../../sql/live/log-setup.js';
import { qualified } from '../../sql/quote.js';
import { triggerRoutine, triggersFor } from '../../sql/triggers/change-log.js';
import {
  createRoutine,
  createTriggers,
  dropTrigger,
  dropTriggerRoutine,
  hasBody,
  type Routine,
  replaceOutdated,
  routineName,
  type Triggers,
} from '../../sql/triggers/routines.js';

export interface LiveStep {
  readonly description: string;
  readonly sql: string;
}

interface Target {
  readonly table: QualifiedName;
  /** The table as it is now, perhaps under its former name. */
  readonly installed?: InstalledTable;
  readonly wanted?: { readonly routine: Routine; readonly triggers: Triggers };
}

/** The steps that bring the log and triggers up to date. They run after those that create, rename and alter tables. */
export async function planLiveSteps(executor: Executor, tables: readonly Table[]): Promise<LiveStep[]> {
  const [log] = await executor.query<InstalledLog>(SELECT_INSTALLED_LOG);
  if (!log) throw new Error('The catalog gave no row');
  if (log.format !== null && log.format > LOG_FORMAT) {
    throw new ScribeError(
      'SCHEMA_MISMATCH',
      `The database's change log has format ${log.format}, and this version of Scribe knows only ${LOG_FORMAT}.`,
      { hint: 'Upgrade scribeql.' },
    );
  }
  const targets = await findTargets(executor, tables);
  const inUse = new Set(targets.flatMap(({ wanted }) => wanted?.routine.name ?? []));
  const forLog = inUse.size > 0 ? logSteps(log) : [];
  const forTables = targets.flatMap((target) => tableSteps(target, log, inUse));
  // Only its owner can change the log, so a step that does is check enough.
  const guard = inUse.size > 0 && forLog.length === 0 ? `${REQUIRE_LOG_OWNER}\n` : '';
  return [
    ...forLog,
    ...forTables.map((step, index) => (index === 0 ? { ...step, sql: guard + step.sql } : step)),
    ...log.orphans
      .filter((routine) => !inUse.has(routine))
      .map((routine) => ({
        description: `Remove the unused function ${routineName(routine)}`,
        sql: dropTriggerRoutine(routine),
      })),
  ];
}

async function findTargets(executor: Executor, all: readonly Table[]): Promise<Target[]> {
  const tables = all.filter((table) => table.kind === 'table');
  const formerName = ({ schema, name, renamedFrom }: Table): QualifiedName => ({ schema, name: renamedFrom ?? name });
  const rows = await executor.query<InstalledTable>(selectInstalledTables([...tables, ...tables.map(formerName)]));
  const existing = new Map(rows.map((row) => [qualified(row), row]));
  const models = new Map<string, [Table, ...Table[]]>();
  for (const table of tables) {
    const [name, former] = [qualified(table), qualified(formerName(table))];
    const renamed = existing.get(former);
    if (renamed && !existing.has(name)) existing.set(name, renamed).delete(former);
    models.set(name, [table, ...(models.get(name) ?? [])]);
  }
  return [...models].map(([name, sharing]) => targetOf(sharing, existing.get(name)));
}

/** Several models may describe one table. */
function targetOf(models: readonly [Table, ...Table[]], installed: InstalledTable | undefined): Target {
  const [table] = models;
  const partitioned = installed?.kind === 'p';
  const canLog = !installed || ((installed.kind === 'r' || partitioned) && !installed.hasParent);
  if (!canLog || !models.every((model) => model.triggers)) return { table, installed };
  const names = [...new Set(models.flatMap(keyColumns).map(({ name }) => name))].sort();
  const columns = names.map((name) => ({ name, tag: columnTag(name) }));
  const wanted = { routine: triggerRoutine(table, columns, partitioned), triggers: triggersFor(partitioned) };
  return { table, installed, wanted };
}

function logSteps(log: InstalledLog): LiveStep[] {
  if (log.format !== LOG_FORMAT || !log.whole) return [{ description: 'Create the change log', sql: CREATE_LOG }];
  const updates = [log.hasPasses ? '' : ADD_PASSES, replaceOutdated(LOG_ROUTINES, log.routines)].filter(Boolean);
  if (updates.length === 0) return [];
  return [{ description: 'Update the change log', sql: [...updates, KEEP_LOG_OWNER].join('\n') }];
}

function tableSteps({ table, installed, wanted }: Target, log: InstalledLog, inUse: ReadonlySet<string>): LiveStep[] {
  const present = installed?.triggers ?? [];
  const unwanted = present.filter(({ name }) => !wanted?.triggers[name]);
  const statements = unwanted.map(({ name }) => dropTrigger(table, name));
  if (wanted) {
    const { routine, triggers } = wanted;
    const works = (name: string): boolean =>
      present.some((trigger) => trigger.name === name && trigger.enabled && trigger.routine === routine.name);
    if (!hasBody(routine, log.routines)) statements.push(createRoutine(routine));
    if (!Object.keys(triggers).every(works)) statements.push(createTriggers(table, triggers, routine.name));
  }
  const unused = new Set(present.map(({ routine }) => routine).filter((routine) => !inUse.has(routine)));
  statements.push(...[...unused].map(dropTriggerRoutine));
  if (statements.length === 0) return [];
  const verb = !wanted ? 'Remove' : present.length > 0 ? 'Update' : 'Create';
  return [{ description: `${verb} the live-query triggers of ${qualified(table)}`, sql: statements.join('\n') }];
}
