import { afterAll } from 'vitest';
import { relationOf } from '../../src/collections/state.js';
import { type PushOptions, planPush, pushTables } from '../../src/migrate/push.js';
import type { Table } from '../../src/model/table.js';
import { createDatabase } from '../support/database.js';

const EMPTY = `
  DO $$ BEGIN
    EXECUTE (SELECT 'DROP SCHEMA ' || string_agg(quote_ident(nspname), ', ') || ' CASCADE' FROM pg_namespace
      WHERE nspname !~ '^pg_|^information_schema$');
  END $$;
  CREATE SCHEMA public`;

// The tests of a file take turns with one database, which is quicker to empty than to create.
const { url, database, drop } = await createDatabase();
afterAll(drop);

export function tablesOf(collections: readonly unknown[]): Table[] {
  return collections.flatMap((collection) => relationOf(collection)?.base.table ?? []);
}

/** An empty database, with shorthands for pushing collections to it. */
export async function emptyDatabase() {
  await database.query(EMPTY);
  return {
    url,
    database,
    empty: () => database.query(EMPTY),
    sql: (text: string) => database.query(text),
    /** The first column of every row. */
    list: async (text: string) => (await database.query(text)).map((row) => Object.values(row)[0]),
    push: (collections: unknown[], options?: PushOptions) => pushTables(database, tablesOf(collections), options),
    /** The descriptions of the steps that a push would take. */
    pending: async (collections: unknown[]) =>
      (await planPush(database, tablesOf(collections))).steps.map(({ description }) => description),
  };
}
