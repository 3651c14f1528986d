// Streams. A row is held back until no open transaction can commit one before it, so none is skipped, even on resuming.
import { setTimeout as sleep } from 'node:timers/promises';
import type { Database } from '../db/database.js';
import { planRead, type ReadPlan } from '../pipeline/read.js';
import {
  advance,
  type Batch,
  followsTheClock,
  hasUnsent,
  latestStart,
  nextBatch,
  nextPositions,
  type Position,
  START,
  type Stream,
} from '../query/relations/stream.js';
import type { Role } from '../query/roles/role.js';
import type { Output } from '../query/tree.js';
import { OPEN_WRITERS, OPEN_WRITERS_AND_EARLIER } from '../sql/live/streams.js';
import { qualified } from '../sql/quote.js';
import { backgroundOf } from './background.js';
import { isPassing } from './faults.js';
import type { Observer } from './result.js';

/** How one caller reads, once or live. */
export interface Reader {
  readonly database: Database;
  readonly role: Role;
  readonly read: (plan: ReadPlan) => Promise<string>;
  readonly watch: (plan: ReadPlan, observer: Observer) => () => void;
}

const RETRY_MS = 500;
const ROWS_MARK = '],"rows":';

/** Yields each batch as a JSON array. It reads the next only when asked, so a slow client costs no memory. */
export async function* runStream(stream: Stream, reader: Reader, signal: AbortSignal): AsyncGenerator<string> {
  const plan = (output: Output): ReadPlan => planRead(output, reader.role);
  const read = (output: Output): Promise<string> => backgroundOf(reader.database).run(() => reader.read(plan(output)));
  let progress = START;
  while (!signal.aborted) {
    try {
      const ceiling = (JSON.parse(await read(nextPositions(stream, progress))) as Position[]).at(-1);
      if (!ceiling) {
        await untilTrue(reader, plan(hasUnsent(stream, progress)), signal);
        continue;
      }
      await openTransactionsEnd(stream, ceiling, reader.database, signal);
      const json = await read(nextBatch(stream, progress, ceiling));
      // Positions are strings, in which a quote is escaped, so the first mark is the real one.
      const mark = json.indexOf(ROWS_MARK);
      const batch: Batch = JSON.parse(`${json.slice(0, mark)}]}`);
      progress = advance(stream, progress, batch);
      if (batch.positions.length > 0 && !signal.aborted) yield json.slice(mark + ROWS_MARK.length, -1);
    } catch (error) {
      if (!isPassing(error)) throw error;
      await sleep(RETRY_MS);
    }
  }
}

function untilTrue(reader: Reader, plan: ReadPlan, signal: AbortSignal): Promise<void> {
  return new Promise((resolve, reject) => {
    const finish = (error?: unknown): void => {
      stop();
      signal.removeEventListener('abort', done);
      if (error) reject(error);
      else resolve();
    };
    const done = (): void => finish();
    const stop = reader.watch(plan, { next: (json) => json === 'true' && done(), error: finish });
    if (signal.aborted) done();
    else signal.addEventListener('abort', done);
  });
}

async function openTransactionsEnd(
  stream: Stream,
  ceiling: Position,
  database: Database,
  signal: AbortSignal,
): Promise<void> {
  const { shape, base } = stream.relation;
  const isOneTable = shape === 'rows' && base.table.kind === 'table';
  const table = qualified(base.table);
  const background = backgroundOf(database);
  const open = await background.run(() =>
    isOneTable && !followsTheClock(stream)
      ? database.query<{ id: string }>(OPEN_WRITERS, [table])
      : database.query<{ id: string }>(OPEN_WRITERS_AND_EARLIER, [table, latestStart(stream, ceiling)]),
  );
  await background.transactionsEnd(
    open.map(({ id }) => id),
    signal,
  );
}
