import type { DatabaseSettings } from '../../db/config/options.js';
import { Database } from '../../db/database.js';
import type { Executor } from '../../db/executor.js';
import { ScribeError } from '../../model/errors.js';
import type { QualifiedName } from '../../model/table.js';
import { createOwnTable, RECORD_MIGRATION } from '../../sql/ddl/bookkeeping.js';
import { INVALID_INDEXES } from '../../sql/ddl/catalog.js';
import { RESET_SESSION, setTimeouts } from '../../sql/ddl/session.js';
import { drop } from '../../sql/ddl/tables.js';
import type { ScriptStatement } from '../../sql/raw/script.js';
import { READ_COMMITTED } from '../../sql/session.js';
import { hasOwnTable } from '../bookkeeping.js';
import { explainRefusal, NOTHING_CHANGED, refusalOf } from '../failure.js';
import { DEFAULT_LOCK_TIMEOUT_MS, type LockOptions, takeTurn } from '../lock.js';
import { idOf } from '../names.js';
import { type HistoryEntry, readHistory } from './applied.js';
import { type Migration, NO_TRANSACTION, parseMigration, pathOf, type Script } from './folder.js';

export interface UpOptions extends LockOptions, Pick<DatabaseSettings, 'transactionPooling'> {
  /** Records the pending migrations without running them, for a database that already has their changes. */
  readonly baseline?: boolean;
  readonly onApplied?: (path: string) => void;
}

const UNDONE = 'The migration was undone.';
const PARTLY_DONE = 'The statements before it stay applied, and the whole file will run again.';
const ALREADY_THERE = 'If the database already has these changes, record them with `scribe migrate up --baseline`.';

const HINTS: Readonly<Record<string, string>> = {
  '25001': `Give that statement a file of its own, with the line "${NO_TRANSACTION}".`,
  '55P04': 'Add the enum value in an earlier file.',
  '42P07': ALREADY_THERE,
  '42701': ALREADY_THERE,
  '42710': ALREADY_THERE,
};

/** Applies the migrations that the database lacks, in order, and gives their number. */
export async function migrateUp(
  url: string,
  migrations: readonly Migration[],
  options: UpOptions = {},
): Promise<number> {
  const database = new Database(url, { transactionPooling: options.transactionPooling });
  // One connection holds the lock and does the work, so the lock cannot be lost while a statement runs.
  return database.hold((session) => applyPending(session, migrations, options)).finally(() => database.close());
}

async function applyPending(session: Executor, migrations: readonly Migration[], options: UpOptions): Promise<number> {
  const { baseline, lockTimeoutMs = DEFAULT_LOCK_TIMEOUT_MS, onApplied } = options;
  await takeTurn(session, 'disconnect', options);
  const history = await readHistory(session, migrations);
  refuseRewrittenHistory(history);
  const names = new Set(history.filter(({ state }) => state === 'pending').map(({ name }) => name));
  const pending = migrations
    .filter(({ name }) => names.has(name))
    .map((migration) => ({
      migration,
      script: baseline ? { statements: [], inTransaction: true } : parseMigration(migration),
    }));

  for (const { migration, script } of pending) {
    await session.query(setTimeouts('SESSION', lockTimeoutMs));
    await (script.inTransaction ? applyAtomically : applyPiecemeal)(session, migration, script);
    onApplied?.(pathOf(migration.name));
  }
  return pending.length;
}

function refuseRewrittenHistory(history: readonly HistoryEntry[]): void {
  const problems = history.flatMap(({ name, state }) => {
    if (state === 'edited') return `${pathOf(name)} was edited after it was applied`;
    return state === 'missing' ? `${pathOf(name)} was applied, but its file is missing` : [];
  });
  if (problems.length === 0) return;
  throw new ScribeError('MIGRATION_FAILED', `${problems.join('; ')}. ${NOTHING_CHANGED}`, {
    hint: 'Restore it from version control, and put any further change in a new migration.',
  });
}

async function applyAtomically(session: Executor, migration: Migration, { statements }: Script): Promise<void> {
  try {
    await session.transaction(async (transaction) => {
      // A statement that waited for a lock has to see what was committed meanwhile.
      await transaction.query(READ_COMMITTED);
      for (const statement of statements) {
        await transaction.query(statement.sql).catch((error) => {
          throw failure(error, migration, statement, UNDONE);
        });
      }
      await record(transaction, migration);
    });
  } catch (error) {
    // A deferred constraint fails at the commit.
    throw explainRefusal(error, pathOf(migration.name), UNDONE);
  }
}

async function applyPiecemeal(session: Executor, migration: Migration, { statements }: Script): Promise<void> {
  const invalidBefore = new Set((await session.query<QualifiedName>(INVALID_INDEXES)).map((index) => idOf(index)));
  for (const statement of statements) {
    try {
      await session.query(statement.sql);
    } catch (error) {
      // A failed concurrent build leaves an invalid index, which slows writes and makes the next attempt fail.
      const invalid = refusalOf(error) ? await session.query<QualifiedName>(INVALID_INDEXES) : [];
      for (const index of invalid) {
        const isOurs =
          !invalidBefore.has(idOf(index)) && statement.sql.toLowerCase().includes(index.name.toLowerCase());
        if (isOurs) await session.query(drop('INDEX CONCURRENTLY', index)).catch(() => {});
      }
      throw failure(error, migration, statement, PARTLY_DONE);
    }
  }
  await record(session, migration).catch((error) => {
    throw explainRefusal(error, pathOf(migration.name), 'It was applied, but not recorded.');
  });
}

async function record(executor: Executor, { name, checksum }: Migration): Promise<void> {
  await executor.query(RESET_SESSION);
  // The table comes last, so that a first migration can be a dump which creates Scribe's schema itself.
  if (!(await hasOwnTable(executor, 'migrations'))) await executor.query(createOwnTable('migrations'));
  await executor.query(RECORD_MIGRATION, [name, checksum]);
}

function failure(error: unknown, { name }: Migration, { sql, line }: ScriptStatement, outcome: string): unknown {
  const refusal = refusalOf(error);
  const before = sql.slice(0, Math.max(0, Number(refusal?.position ?? 0) - 1));
  const where = `${pathOf(name)}:${line + before.split('\n').length - 1}`;
  return explainRefusal(error, where, outcome, HINTS[refusal?.code ?? '']);
}
