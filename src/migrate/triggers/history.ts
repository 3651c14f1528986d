// What a database lacks for keeping versions, once the histories themselves are there.
import type { Executor } from '../../db/executor.js';
import { historyName, isHistory } from '../../model/history.js';
import { type QualifiedName, sameTable, type Table } from '../../model/table.js';
import {
  CREATE_STAMPING,
  catchUp,
  catchUpRoutine,
  HISTORY_TRIGGERS,
  type InstalledHistory,
  routineNames,
  SELECT_INSTALLED_HISTORY,
  STAMP_VERSIONS,
  TABLE_TRIGGERS,
  versionRoutine,
} from '../../sql/triggers/history.js';
import {
  createRoutine,
  createTriggers,
  dropTriggerRoutine,
  hasBody,
  routineName,
  type Triggers,
} from '../../sql/triggers/routines.js';
import { show } from '../names.js';
import type { Step } from '../step.js';

/** `earlier` are steps that will have run first, and that the database does not show yet. */
export async function historySteps(
  executor: Executor,
  tables: readonly Table[],
  earlier: readonly Step[],
): Promise<Step[]> {
  const installed = await readInstalled(executor);
  const versioned = tables.filter((table) => table.versioned);
  const isCurrent = (table: Table): boolean =>
    isRecorded(table, installed) &&
    [catchUpRoutine(table), versionRoutine(table)].every((routine) => hasBody(routine, installed.routines)) &&
    !earlier.some(({ pauses }) => pauses && sameTable(pauses, table));
  return [
    ...unusedRoutines(tables, installed).map((name) => ({
      description: `Remove the unused function ${routineName(name)}`,
      sql: dropTriggerRoutine(name),
    })),
    ...(versioned.length > 0 ? stampingSteps(installed) : []),
    ...versioned.filter((table) => !isCurrent(table)).map(startRecording),
  ];
}

/** The versioned tables whose changes would go unrecorded. */
export async function findUnrecorded(executor: Executor, tables: readonly Table[]): Promise<Table[]> {
  const versioned = tables.filter((table) => table.versioned);
  if (versioned.length === 0) return [];
  const installed = await readInstalled(executor);
  return versioned.filter((table) => !(isStamping(installed) && isRecorded(table, installed)));
}

async function readInstalled(executor: Executor): Promise<InstalledHistory> {
  const [installed] = await executor.query<InstalledHistory>(SELECT_INSTALLED_HISTORY);
  if (!installed) throw new Error('The catalog gave no row');
  return installed;
}

function isStamping({ triggers }: InstalledHistory): boolean {
  return triggers.some(({ routine, enabled }) => routine === STAMP_VERSIONS.name && enabled);
}

function isRecorded(table: Table, installed: InstalledHistory): boolean {
  const has = (on: QualifiedName, wanted: Triggers): boolean =>
    Object.keys(wanted).every((name) =>
      installed.triggers.some((found) => sameTable(found, on) && found.trigger === name && found.enabled),
    );
  return has(table, TABLE_TRIGGERS) && has(historyName(table), HISTORY_TRIGGERS);
}

function stampingSteps(installed: InstalledHistory): Step[] {
  const description = 'Give versions their time at commit';
  if (!isStamping(installed)) return [{ description, sql: CREATE_STAMPING }];
  return hasBody(STAMP_VERSIONS, installed.routines) ? [] : [{ description, sql: createRoutine(STAMP_VERSIONS) }];
}

/** Making the triggers locks out writers, so no change falls between them and the catching up. */
function startRecording(table: Table): Step {
  const routine = versionRoutine(table);
  const statements = [
    createRoutine(catchUpRoutine(table)),
    createRoutine(routine),
    createTriggers(table, TABLE_TRIGGERS, routine.name),
    createTriggers(historyName(table), HISTORY_TRIGGERS, routine.name),
    `SELECT ${catchUp(table)};`,
  ];
  return { description: `Keep the versions of ${show(table)}`, sql: statements.join('\n') };
}

/** A table that the models no longer describe goes on as it was. */
function unusedRoutines(tables: readonly Table[], { routines, triggers }: InstalledHistory): string[] {
  const others = triggers.filter((on) => !isHistory(on) && !tables.some((table) => sameTable(table, on)));
  const used = new Set([
    STAMP_VERSIONS.name,
    ...others.map(({ routine }) => routine),
    ...[...others, ...tables.filter((table) => table.versioned)].flatMap((table) => Object.values(routineNames(table))),
  ]);
  return Object.keys(routines)
    .filter((name) => !used.has(name))
    .sort();
}
