import type { Database } from '../db/database.js';
import { isHistory } from '../model/history.js';
import type { Table } from '../model/table.js';
import { type Match, matchModels } from './diff/match.js';
import { inspecting } from './lock.js';
import { show } from './names.js';

/** Gives the former name of something new, such as `column Note.title`, or nothing if it really is new. */
export type AskRename = (added: string, removed: readonly string[]) => Promise<string | undefined>;

/** The models, with the renames that a person confirms declared on them. No lock is held while they think. */
export async function askRenames(
  database: Database,
  tables: readonly Table[],
  ask: AskRename,
): Promise<readonly Table[]> {
  const match = (models: readonly Table[]): Promise<Match> =>
    inspecting(database, {}, (transaction) => matchModels(transaction, models));
  const answers = new Map<object, string>();
  const answered = <T extends object>(item: T): T =>
    answers.has(item) ? { ...item, renamedFrom: answers.get(item) } : item;
  const askAbout = async <T extends object>(
    added: readonly T[],
    removed: readonly { name: string }[],
    describe: (item: T) => string,
  ): Promise<void> => {
    const names = new Set(removed.map(({ name }) => name));
    for (const item of added) {
      const answer = names.size > 0 ? await ask(describe(item), [...names]) : undefined;
      if (answer !== undefined && names.delete(answer)) answers.set(item, answer);
    }
  };

  const { addedTables, removedTables } = await match(tables);
  // A history follows its table.
  for (const schema of new Set(addedTables.flatMap((table) => (isHistory(table) ? [] : table.schema)))) {
    const inSchema = (table: { schema: string }): boolean => table.schema === schema;
    await askAbout(addedTables.filter(inSchema), removedTables.filter(inSchema), (table) => `table ${show(table)}`);
  }
  const renamed = tables.map(answered);
  for (const { table, addedColumns, removedColumns } of (await match(renamed)).tables) {
    if (!isHistory(table)) await askAbout(addedColumns, removedColumns, ({ name }) => `column ${show(table, name)}`);
  }
  return renamed.map((table) => ({ ...table, columns: table.columns.map(answered) }));
}
