import type { Bindings } from '../query/tree.js';
import { cursorFor } from '../sql/cursor.js';
import type { Statement } from '../sql/statement.js';
import type { Executor, TextRow } from './executor.js';
import { leaseTransaction } from './lease.js';

const FIRST_ROWS = 10;
const MOST_ROWS = 2000;
const BATCH_CHARACTERS = 250_000;

/**
 * A statement's rows, a batch at a time, from one snapshot. It holds a connection until it ends or is returned.
 * Without `size`, batches follow the width of the rows, so that wide ones take no more memory than narrow ones.
 */
export async function* fetchBatches(
  executor: Executor,
  statement: Statement,
  bindings: Bindings,
  size?: number,
): AsyncGenerator<TextRow[], void> {
  const { declare, fetch, close } = cursorFor(statement, executor.isHeld && !executor.inTransaction);
  const lease = await leaseTransaction(executor);
  try {
    await lease.executor.run(declare, bindings);
    for (let wanted = size ?? FIRST_ROWS; ; ) {
      const rows = await lease.executor.run(fetch(wanted), bindings);
      if (rows.length > 0) yield rows;
      if (rows.length < wanted) return;
      wanted = size ?? sizeAfter(rows);
    }
  } finally {
    // In the caller's own transaction the cursor would stay open. If this fails, so has that transaction.
    await lease.executor.run(close, bindings).catch(() => {});
    await lease.rollback();
  }
}

function sizeAfter(rows: readonly TextRow[]): number {
  const characters = rows.reduce((sum, [text]) => sum + (text?.length ?? 0), 1);
  return Math.min(Math.ceil((rows.length * BATCH_CHARACTERS) / characters), 4 * rows.length, MOST_ROWS);
}
