// The database that collections use when they are awaited.
import { Variables } from '../files/variables.js';
import { ScribeError } from '../model/errors.js';
import { type Ambient, scopedAmbient } from './ambient.js';
import { databaseSettings, namedDatabase } from './config/read-options.js';
import { Database } from './database.js';

let fallback: Ambient | undefined;

export function setDefaultDatabase(database: Database | undefined): void {
  fallback = database && { database, executor: database };
}

/** Makes it the default unless there is one. The function that it gives undoes that. */
export function offerDefaultDatabase(database: Database): () => void {
  fallback ??= { database, executor: database };
  return () => {
    if (fallback?.database === database) fallback = undefined;
  };
}

export function currentAmbient(): Ambient {
  const ambient = scopedAmbient() ?? fallback;
  if (ambient) return ambient;
  const variables = new Variables();
  const url = namedDatabase(variables);
  if (!url) {
    throw new ScribeError('INVALID_SETTING', 'No database is named.', {
      hint: 'Set DATABASE_URL, or run this file with `scribe run`.',
    });
  }
  const database = new Database(url, databaseSettings(variables));
  fallback = { database, executor: database };
  return fallback;
}
