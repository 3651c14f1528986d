// The query string: which parameters there are, and the arguments of a root field that they stand for.
import { badInput, ScribeError } from '../model/errors.js';
import { isPlainObject } from '../model/json.js';
import type { Exchange } from './exchange.js';
import { fieldPath, jsonPathOf, nested } from './field-paths.js';
import { filterConditions } from './filter.js';

export const PARAMETERS = {
  filter: { type: 'json', description: 'Maps a field or a dotted path to a value, or to a list of values.' },
  where: { type: 'json', description: 'A filter object with operators, such as `{"age":{"_gt":18}}`.' },
  sort: { type: 'string', description: 'Fields or dotted paths, with commas between them. `-` reverses one.' },
  orderBy: { type: 'json', description: 'An order object, such as `{"name":"DESC_NULLS_LAST"}`.' },
  limit: { type: 'integer', description: 'The most records to return.' },
  offset: { type: 'integer', description: 'How many records to skip first.' },
  fields: { type: 'string', description: 'The fields to return, with commas between them.' },
  groupBy: { type: 'string', description: 'Returns an object of lists, by the value of this field or dotted path.' },
  parents: { type: 'string', description: 'Returns the record and its ancestors, by this reference to the parent.' },
  children: { type: 'string', description: 'Returns the record and its descendants, by this reference to the parent.' },
  timeMachine: { type: 'string', description: 'Reads as of this time, given alone or as `{"timestamp":"…"}`.' },
  before: { type: 'string', description: 'Only the records that were deleted before this time.' },
} as const;

export type ParameterName = keyof typeof PARAMETERS;
export type Parameters = Readonly<Partial<Record<ParameterName, string>>>;

/** One that is not known is refused, because a misspelt filter would otherwise match every record. */
export function readParameters(search: URLSearchParams, allowed: readonly ParameterName[]): Parameters {
  const parameters: Partial<Record<ParameterName, string>> = {};
  for (const [given, value] of search) {
    const name = allowed.find((each) => each === given);
    if (name === undefined) {
      throw new ScribeError('BAD_REQUEST', `There is no parameter ${JSON.stringify(given)} here.`, {
        hint: allowed.length > 0 ? `The parameters are ${allowed.join(', ')}.` : 'This route takes none.',
      });
    }
    if (name in parameters) throw new ScribeError('BAD_REQUEST', `The parameter ${name} is given twice.`);
    parameters[name] = value;
  }
  return parameters;
}

export function whereOf({ resource, parameters: { filter, where }, request }: Exchange): unknown {
  const conditions = [
    ...(filter === undefined ? [] : filterConditions(resource, request.parse(filter, 'filter'))),
    ...(where === undefined ? [] : [request.parse(where, 'where')]),
  ];
  return conditions.length > 1 ? { _and: conditions } : conditions[0];
}

export function orderOf({ resource, parameters: { sort, orderBy }, request }: Exchange): unknown {
  if (sort === undefined) return orderBy === undefined ? undefined : request.parse(orderBy, 'orderBy');
  if (orderBy !== undefined) throw badInput('sort', 'cannot be given with orderBy');
  return sort.split(',').map((term) => {
    const [, sign, name = ''] = /^([+-]?)(.*)$/s.exec(term.trim()) ?? [];
    const path = fieldPath(resource, name, `sort "${name}"`);
    const direction = sign === '-' ? 'DESC' : 'ASC';
    return nested(
      path,
      path.keys ? { [`${path.name}AtPath`]: { path: jsonPathOf(path.keys), direction } } : { [path.name]: direction },
    );
  });
}

/** Without a limit, a list has every record, as far as `maxListRows` and the role's rule allow. */
export function pagingOf(parameters: Parameters): { limit: number | null; offset?: number } {
  const count = (name: 'limit' | 'offset'): number | undefined => {
    const text = parameters[name];
    if (text === undefined) return undefined;
    if (/^\d+$/.test(text) && Number(text) < 2 ** 31) return Number(text);
    throw badInput(name, `must be a whole number from 0 to ${2 ** 31 - 1}`);
  };
  return { limit: count('limit') ?? null, offset: count('offset') };
}

/** `key` is allowed beside `timestamp` and means nothing, since every version has a time of its own. */
export function asOfOf({ parameters: { timeMachine }, request }: Exchange): string | undefined {
  if (timeMachine === undefined) return undefined;
  const given = /^\s*[{"]/.test(timeMachine) ? request.parse(timeMachine, 'timeMachine') : timeMachine;
  return instant(isPlainObject(given) ? given.timestamp : given, 'timeMachine');
}

export function instant(value: unknown, name: ParameterName): string {
  // An unescaped + in a URL arrives as a space.
  const text = typeof value === 'string' ? value.replace(/(:\d\d(?:\.\d+)?) (\d\d(?::?\d\d)?)$/, '$1+$2') : '';
  if (/^\d{4}-\d\d-\d\d/.test(text)) return text;
  throw badInput(name, 'must give an ISO 8601 time, such as 2026-01-31T09:30:00Z');
}
