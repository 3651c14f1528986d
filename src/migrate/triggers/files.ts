// What a database lacks for file fields. One that has never had any needs nothing.
import { isDeepStrictEqual } from 'node:util';
import type { Executor } from '../../db/executor.js';
import { sameTable, type Table } from '../../model/table.js';
import { qualified } from '../../sql/quote.js';
import {
  CREATE_FILES_TABLE,
  FILE_ROUTINES,
  FILES_FORMAT,
  type InstalledFiles,
  RECOUNT_FILES,
  SELECT_INSTALLED_FILES,
  trackFiles,
} from '../../sql/triggers/files.js';
import { replaceOutdated } from '../../sql/triggers/routines.js';
import { assertKnownFormat } from '../bookkeeping.js';
import type { Step } from '../step.js';

/** They run after the steps that create, rename, alter and drop tables. */
export async function planFileSteps(executor: Executor, tables: readonly Table[]): Promise<Step[]> {
  const [installed] = await executor.query<InstalledFiles>(SELECT_INSTALLED_FILES);
  if (!installed) throw new Error('The catalog gave no row');
  const { exists, format, counted } = installed;
  if (format !== null) assertKnownFormat('files', format, FILES_FORMAT);
  const forTables = tables.flatMap((table) => (table.kind === 'table' ? tableSteps(table, installed) : []));
  if (!exists && forTables.length === 0) return [];
  // Dropping a table or a column fires no trigger.
  const mustRecount = forTables.length > 0 || counted !== installed.tables.length;
  const recount = mustRecount ? [{ description: 'Count the uses of files', sql: RECOUNT_FILES }] : [];
  return [...ownSteps(installed), ...forTables, ...recount];
}

function ownSteps({ exists, routines }: InstalledFiles): Step[] {
  if (!exists) return [{ description: 'Create the table of files', sql: CREATE_FILES_TABLE }];
  const sql = replaceOutdated(FILE_ROUTINES, routines);
  return sql ? [{ description: 'Update the functions for files', sql }] : [];
}

function tableSteps(table: Table, { tables }: InstalledFiles): Step[] {
  const tracked = tables.find((each) => sameTable(each, table));
  const declared = table.columns.filter((column) => column.file).map(({ name }) => name);
  // A column that has left the model but not the database keeps its files.
  const columns = [...new Set([...declared, ...(tracked?.existing ?? [])])].sort();
  if (tracked ? tracked.enabled && isDeepStrictEqual(tracked.listed, columns) : columns.length === 0) return [];
  const verb = columns.length === 0 ? 'Remove' : tracked ? 'Update' : 'Create';
  return [{ description: `${verb} the file triggers of ${qualified(table)}`, sql: trackFiles(table, columns) }];
}
