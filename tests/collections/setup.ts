import { afterAll, beforeAll, beforeEach } from 'vitest';
import { relationOf } from '../../src/collections/state.js';
import { setDefaultDatabase } from '../../src/db/current.js';
import { pushTables } from '../../src/migrate/push.js';
import { qualified } from '../../src/sql/quote.js';
import { createDatabase } from '../support/database.js';

/** Gives a test file a database with these collections' tables. With `seed`, they are emptied and filled for each test. */
export function useTables(collections: object[], seed?: () => Promise<unknown>) {
  const tables = collections.flatMap((collection) => relationOf(collection)?.base.table ?? []);
  const context = {} as Awaited<ReturnType<typeof createDatabase>>;
  beforeAll(async () => {
    Object.assign(context, await createDatabase());
    setDefaultDatabase(context.database);
    await pushTables(context.database, tables);
  });
  beforeEach(async () => {
    if (seed) {
      await context.database.query(`TRUNCATE ${tables.map(qualified).join(', ')} RESTART IDENTITY`);
      await seed();
    }
    context.statements.length = 0;
  });
  afterAll(() => context.drop());
  return context;
}
