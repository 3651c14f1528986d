// The routes that run SQL and drop a component. Only the admin has them, and only once they are enabled.
import { sqlStateOf } from '../db/errors.js';
import type { Answer } from '../db/exchange.js';
import { toObjects, toWire } from '../db/values.js';
import { TEXT } from '../model/column-type.js';
import { badInput, ScribeError } from '../model/errors.js';
import { historyName } from '../model/history.js';
import { stringifyJson } from '../model/json.js';
import { encodeValue } from '../model/values.js';
import { isPlainObject } from '../query/expr.js';
import { drop } from '../sql/ddl-tables.js';
import type { Exchange, RestRequest } from './exchange.js';
import type { Roots } from './roots.js';

export async function runSql(request: RestRequest, roots: Roots): Promise<string> {
  const body = await request.body();
  if (!isPlainObject(body)) throw new ScribeError('BAD_REQUEST', 'The body must be an object with a query.');
  const { query, values = [], ...others } = body;
  const [unknown] = Object.keys(others);
  if (unknown !== undefined) throw badInput(unknown, 'is not known', 'The body has query and values.');
  const text = encodeValue(TEXT, query ?? '', 'query');
  if (!text?.trim()) throw badInput('query', 'is required');
  if (!Array.isArray(values)) throw badInput('values', 'must be a list');

  // On a connection of its own, so that no setting, lock or temporary table is left for other callers to meet.
  const database = roots.start().database.fork({ poolSize: 1 });
  try {
    const step = { text, values: values.length > 0 ? toWire(values) : undefined };
    const last = (await database.transaction((executor) => executor.send([step]))).at(-1);
    return stringifyJson(last ? rowsOf(last) : []);
  } catch (error) {
    throw withDatabaseMessage(error);
  } finally {
    await database.close();
  }
}

/** The SQL is the caller's, so what PostgreSQL refuses is the caller's fault, and the admin may read why. */
function withDatabaseMessage(error: unknown): unknown {
  const sqlState = sqlStateOf(error);
  if (!(error instanceof ScribeError) || !sqlState || ['DATABASE_UNAVAILABLE', 'TIMEOUT'].includes(error.code))
    return error;
  const { message, hint, position } = Object(error.cause);
  return new ScribeError('BAD_USER_INPUT', message, { hint, details: { argument: 'query', sqlState, position } });
}

const [TEXT_ID, TEXT_ARRAY_ID] = [25, 1009];
/** By type id, those that would become a Date or a Buffer: bytea, date, timestamp and timestamptz, and their arrays. */
const KEPT_AS_TEXT = new Map([
  ...[17, 1082, 1114, 1184].map((id) => [id, TEXT_ID] as const),
  ...[1001, 1182, 1115, 1185].map((id) => [id, TEXT_ARRAY_ID] as const),
]);
const TIMESTAMPS = [1114, 1184, 1115, 1185];

function rowsOf(answer: Answer): unknown[] {
  const columns = answer.columns.map((column) => ({
    ...column,
    dataTypeID: KEPT_AS_TEXT.get(column.dataTypeID) ?? column.dataTypeID,
  }));
  const isTimestamp = answer.columns.map(({ dataTypeID }) => TIMESTAMPS.includes(dataTypeID));
  const rows = answer.rows.map((row) => row.map((text, index) => (text && isTimestamp[index] ? asIso(text) : text)));
  return toObjects({ ...answer, columns, rows });
}

function asIso(text: string): string {
  return text.replace(
    /(\d) (\d[\d:.]+)([+-]\d\d(?!:))?/g,
    (_, day, time, zone) => `${day}T${time}${zone ? `${zone}:00` : ''}`,
  );
}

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

const [DEPENDED_ON, NO_TABLE] = ['2BP01', '42P01'];

/** Where components can be dropped, a missing table is no fault of the server's. */
export function asDropped(error: unknown, { host, resource: { component } }: Exchange): unknown {
  if (!component || !host.adminRoutes.includes('drop') || sqlStateOf(error) !== NO_TABLE) return error;
  return new ScribeError('NOT_FOUND', `The component ${component.name} has been dropped.`, {
    hint: '`scribe push` makes its table again.',
  });
}
