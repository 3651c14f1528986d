// The route that runs SQL. Only the admin has it, and only once it is enabled.
import { sqlStateOf } from '../db/errors/refusals.js';
import type { Answer } from '../db/wire/exchange.js';
import { toObjects, toWire } from '../db/wire/values.js';
import { TEXT } from '../model/column-type.js';
import { badInput, ScribeError } from '../model/errors.js';
import { isPlainObject, stringifyJson } from '../model/json.js';
import { encodeValue } from '../model/values.js';
import type { RestRequest } from './exchange.js';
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
