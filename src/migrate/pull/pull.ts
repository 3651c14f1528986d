import type { Executor } from '../../db/executor.js';
import { ScribeError } from '../../model/errors.js';
import { isHistory } from '../../model/history.js';
import { readSchemas, readWholeSchemas } from '../catalog.js';
import { showName } from '../names.js';
import { type Pulled, toModels } from './models.js';

/** Models for the tables and views in `schemas`, or in every schema that people made and this login may use. */
export async function pullModels(executor: Executor, schemas: readonly string[] = []): Promise<Pulled> {
  const known = (await readSchemas(executor))
    .filter(({ name, usable, internal }) => usable && !internal && !isHistory({ schema: name }))
    .map(({ name }) => name);
  const unknown = schemas.find((name) => !known.includes(name));
  if (unknown !== undefined) {
    throw new ScribeError('INVALID_SETTING', `There is no schema ${showName(unknown)} that this login can pull.`, {
      hint: `It can pull: ${known.map(showName).join(', ') || 'none'}.`,
    });
  }
  const pulled = toModels(await readWholeSchemas(executor, schemas.length > 0 ? schemas : known));
  if (pulled.models.size > 0) return pulled;
  throw new ScribeError('INVALID_SETTING', 'There are no tables or views to pull.', {
    hint: 'Name the database with DATABASE_URL or --database-url.',
  });
}
