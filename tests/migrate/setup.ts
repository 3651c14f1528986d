import { onTestFinished } from 'vitest';
import { relationOf } from '../../src/collections/collection.js';
import { type PushOptions, planPush, pushTables } from '../../src/migrate/push.js';
import type { Table } from '../../src/model/table.js';
import { createDatabase } from '../support/database.js';

export function tablesOf(collections: readonly unknown[]): Table[] {
  return collections.flatMap((collection) => relationOf(collection)?.base.table ?? []);
}

/** An empty database for one test, with shorthands for pushing collections to it. */
export async function emptyDatabase() {
  const { url, database, drop } = await createDatabase();
  onTestFinished(drop);
  return {
    url,
    database,
    sql: (text: string) => database.query(text),
    /** The first column of every row. */
    list: async (text: string) => (await database.query(text)).map((row) => Object.values(row)[0]),
    push: (collections: unknown[], options?: PushOptions) => pushTables(database, tablesOf(collections), options),
    /** The descriptions of the steps that a push would take. */
    pending: async (collections: unknown[]) =>
      (await planPush(database, tablesOf(collections))).steps.map(({ description }) => description),
  };
}
