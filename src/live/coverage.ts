// How far the log can be trusted for each table that live queries read.
import type { Executor } from '../db/executor.js';
import { getOrCreate } from '../model/get-or-create.js';
import type { QualifiedName } from '../model/table.js';
import { NO_BINDINGS } from '../query/tree.js';
import { type LogAccess, selectWatched, type WatchedRelation } from '../sql/live/catalog.js';
import { LOG_FORMAT } from '../sql/live/log-setup.js';
import { qualified } from '../sql/quote.js';
import { triggersFor } from '../sql/triggers/change-log.js';

export interface TableCoverage {
  /** Whether every change to it reaches the log. Otherwise it is polled. */
  readonly logged: boolean;
  /** Each column's type in the database, or null if it is not compared byte by byte. */
  readonly columns: Readonly<Record<string, string | null>>;
  /** When this differs, the table's rows may too. */
  readonly version: string;
}

/** Tables go by their quoted, qualified names. */
export interface Coverage {
  readonly hasLog: boolean;
  readonly rings: boolean;
  readonly tables: ReadonlyMap<string, TableCoverage>;
  /** The tables and views that show the rows of each relation in the log. */
  readonly readers: ReadonlyMap<number, readonly { readonly table: string; readonly direct: boolean }[]>;
}

export const NO_COVERAGE: Coverage = { hasLog: false, rings: true, tables: new Map(), readers: new Map() };

/** `distrustLog` is for a log that is there but cannot be read. */
export async function readCoverage(
  executor: Executor,
  names: readonly QualifiedName[],
  distrustLog: boolean,
): Promise<Coverage> {
  const [row = []] = await executor.run({ text: selectWatched(names), parameters: [] }, NO_BINDINGS);
  const access: LogAccess = JSON.parse(String(row[0]));
  const relations: WatchedRelation[] = JSON.parse(String(row[1]));
  const hasLog = access.format === LOG_FORMAT && access.usable === true;

  const reached = names.map((): WatchedRelation[] => []);
  for (const relation of relations) reached[relation.place - 1]?.push(relation);
  const tables = new Map<string, TableCoverage>();
  const readers = new Map<number, { table: string; direct: boolean }[]>();
  for (const [index, name] of names.entries()) {
    const table = qualified(name);
    const parts = reached[index] ?? [];
    const logged = hasLog && !distrustLog && parts.length > 0 && parts.every(isLogged);
    const version = JSON.stringify([logged, parts.map(({ oid, version }) => [oid, version])]);
    tables.set(table, { logged, version, columns: parts.find(({ direct }) => direct)?.columns ?? {} });
    for (const { oid, direct } of parts) getOrCreate(readers, oid, () => []).push({ table, direct });
  }
  return { hasLog, rings: access.rings, tables, readers };
}

/** For when the catalog cannot be read: everything is polled. */
export function noCoverageOf(names: readonly QualifiedName[]): Coverage {
  const unknown: TableCoverage = { logged: false, columns: {}, version: 'unknown' };
  return { ...NO_COVERAGE, tables: new Map(names.map((name) => [qualified(name), unknown])) };
}

function isLogged({ kind, opaque, triggers }: WatchedRelation): boolean {
  if (opaque) return false;
  if (kind !== 'r' && kind !== 'p') return kind === 'v';
  return Object.keys(triggersFor(kind === 'p')).every((name) => triggers.includes(name));
}
