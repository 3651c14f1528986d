// The routes that list records, and that fetch one.
import { badInput } from '../model/errors.js';
import { getOrCreate } from '../model/get-or-create.js';
import { parseJson, stringifyJson } from '../model/json.js';
import { jsonAt } from '../query/arguments/json-path.js';
import type { Exchange } from './exchange.js';
import { fieldPath, jsonPathOf } from './field-paths.js';
import { asOfOf, orderOf, pagingOf, whereOf } from './parameters.js';
import { recordKey, records } from './records.js';
import { missingRecord } from './resources.js';
import type { Selection } from './roots.js';
import { walkRecords } from './walks.js';

export async function listRecords(exchange: Exchange): Promise<string> {
  const { roots, field, parameters } = exchange;
  const call = roots.call(field, {
    where: whereOf(exchange),
    orderBy: orderOf(exchange),
    asOf: asOfOf(exchange),
    ...pagingOf(parameters),
  });
  if (parameters.groupBy === undefined) return roots.read(call, records(exchange));
  return grouped(await roots.read(call, recordsWithGroup(exchange, parameters.groupBy)));
}

export async function getRecord(exchange: Exchange): Promise<string> {
  const { roots, field, resource, parameters } = exchange;
  const call = roots.call(field, { ...recordKey(exchange), ...pastOf(exchange) });
  if (parameters.parents !== undefined || parameters.children !== undefined) return walkRecords(exchange, call);
  const paged = (['limit', 'offset'] as const).find((name) => parameters[name] !== undefined);
  if (paged) throw badInput(paged, 'needs parents or children');
  const record = await roots.read(call, records(exchange));
  if (record === 'null') throw missingRecord(resource);
  return `[${record}]`;
}

/** Nothing unless it is asked for, since a key may have a field of the same name. */
function pastOf(exchange: Exchange): { asOf?: string } {
  const asOf = asOfOf(exchange);
  return asOf === undefined ? {} : { asOf };
}

function recordsWithGroup(exchange: Exchange, by: string): Selection {
  const { through, field, keys } = fieldPath(exchange.resource, by, 'groupBy');
  if (through.length > 0) throw badInput('groupBy', 'cannot follow an association');
  const record = records(exchange);
  return {
    id: JSON.stringify([record.id, by]),
    of: (rows) => {
      const value = field.open(rows.relation);
      const expr = keys ? jsonAt(value, jsonPathOf(keys), 'groupBy') : value;
      return {
        kind: 'object',
        entries: [
          ['group', { kind: 'value', expr }],
          ['record', record.of(rows)],
        ],
      };
    },
  };
}

/** A text is its own group's name, and any other value's is its JSON, such as `null`. */
function grouped(json: string): string {
  const groups = new Map<string, unknown[]>();
  // The tree that made this text is in the function above.
  for (const { group, record } of parseJson(json) as { group: unknown; record: unknown }[]) {
    const name = typeof group === 'string' ? group : stringifyJson(group);
    getOrCreate(groups, name, () => []).push(record);
  }
  return `{${[...groups].map(([name, members]) => `${JSON.stringify(name)}:${stringifyJson(members)}`).join(',')}}`;
}
