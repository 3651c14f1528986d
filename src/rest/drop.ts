// The route that drops a component's table. Only the admin has it, and only once it is enabled.
import { sqlStateOf } from '../db/errors/refusals.js';
import { ScribeError } from '../model/errors.js';
import { historyName } from '../model/history.js';
import { drop } from '../sql/ddl/tables.js';
import type { Exchange } from './exchange.js';

const [DEPENDED_ON, NO_TABLE] = ['2BP01', '42P01'];

/** Whatever guards deleting all of its records guards this too. */
export async function dropComponent({ resource, roots, field }: Exchange): Promise<string> {
  const { table } = resource.model.relation.base;
  await roots.allow(roots.call(field, { where: {} }));
  try {
    await roots.transaction(async (_, { executor }) => {
      for (const name of [table, historyName(table)]) await executor.query(drop('TABLE', name));
    });
  } catch (error) {
    if (sqlStateOf(error) !== DEPENDED_ON) throw error;
    const message = `${table.model} cannot be dropped, because a foreign key or a view depends on it.`;
    throw new ScribeError('FOREIGN_KEY_VIOLATION', message, { cause: error });
  }
  return '[]';
}

/** Where components can be dropped, a missing table is no fault of the server's. */
export function asDropped(error: unknown, { host, resource: { component } }: Exchange): unknown {
  if (!component || !host.adminRoutes.includes('drop') || sqlStateOf(error) !== NO_TABLE) return error;
  return new ScribeError('NOT_FOUND', `The component ${component.name} has been dropped.`, {
    hint: '`scribe push` makes its table again.',
  });
}
