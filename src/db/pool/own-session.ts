// Tells a pooler in transaction mode from one in session mode, and from a proxy that only hides the process id.
import { IDENTIFY_SERVER } from '../../sql/session.js';
import type { Connection } from '../connection.js';
import type { Pool } from './pool.js';

/** A busy pooler could pass one round by chance. */
const ROUNDS = 10;

/** Whether it stays with one server process, which a second client never gets. */
export async function hasOwnSession(connection: Connection, { hosts, options }: Pool): Promise<boolean> {
  const second = await hosts.connect(options, new AbortController().signal);
  // In session mode, the pooler may have no second session to give.
  const other = 'connection' in second ? second.connection : undefined;
  try {
    const own = await processOf(connection);
    for (let round = 0; round < ROUNDS; round++) {
      // Twice in a row, for a pooler that takes two processes in turn.
      if ((await processOf(connection)) !== own || (await processOf(connection)) !== own) return false;
      if (other && (await processOf(other)) === own) return false;
    }
    return true;
  } finally {
    void other?.close();
  }
}

async function processOf(connection: Connection): Promise<string | null | undefined> {
  const [answer] = await connection.send([{ text: IDENTIFY_SERVER, values: undefined }], { readOnly: true });
  return answer?.rows[0]?.[0];
}
