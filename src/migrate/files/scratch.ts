// An empty database in which to replay migrations.
import { randomBytes } from 'node:crypto';
import { Database } from '../../db/database.js';
import { openThrowaway } from '../../db/embedded/server.js';
import { ScribeError } from '../../model/errors.js';
import { createDatabase, dropDatabase } from '../../sql/ddl/session.js';
import { explainRefusal, NOTHING_CHANGED } from '../failure.js';

type Work<T> = (scratch: Database) => Promise<T>;

/**
 * It is on a throwaway embedded server unless one is named. The project's own server is never assumed, because a
 * migration may create roles or change settings, which reach beyond one database.
 */
export function withScratch<T>(serverUrl: string | undefined, work: Work<T>): Promise<T> {
  return serverUrl ? onNamedServer(serverUrl, work) : onEmbeddedServer(work);
}

async function onNamedServer<T>(serverUrl: string, work: Work<T>): Promise<T> {
  const name = `scribe_scratch_${randomBytes(6).toString('hex')}`;
  return connected(serverUrl, async (server) => {
    await server.query(createDatabase(name)).catch((error) => {
      throw explainRefusal(error, 'Cannot create a scratch database', NOTHING_CHANGED);
    });
    try {
      return await connected(serverUrl.replace(/^([^/]*\/\/[^/?]*)[^?]*/, `$1/${name}`), work);
    } finally {
      await server.query(dropDatabase(name));
    }
  });
}

async function onEmbeddedServer<T>(work: Work<T>): Promise<T> {
  const server = await openThrowaway().catch((error) => {
    if (!(error instanceof ScribeError)) throw error;
    throw new ScribeError(error.code, error.message, { hint: 'Name a server with --scratch-url.', cause: error });
  });
  return connected(server.url, work).finally(server.stop);
}

function connected<T>(url: string, work: Work<T>): Promise<T> {
  const database = new Database(url);
  return work(database).finally(() => database.close());
}
