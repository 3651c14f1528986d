// Which record a request is about, and what a record in a reply is made of.
import { plainValues } from '../graphql/schema/plain-values.js';
import { badInput } from '../model/errors.js';
import { fieldValue, type Model, type Rows } from '../query/models/model.js';
import type { ServedModel } from '../query/models/served.js';
import type { Output } from '../query/tree.js';
import type { Exchange } from './exchange.js';
import { pagingOf } from './parameters.js';
import { keyValues, missingRecord } from './resources.js';
import type { Selection } from './roots.js';

export function recordKey({ resource, params }: Exchange): Record<string, unknown> {
  return keyValues(resource, params.get('id') ?? '');
}

/** For a list that has at least one item if its record exists. Only paging can otherwise leave it empty. */
export function listOfRecord({ resource, parameters }: Exchange, json: string): string {
  const { limit, offset } = pagingOf(parameters);
  if (json === '[]' && limit !== 0 && !offset) throw missingRecord(resource);
  return json;
}

/** Every value that the role can read, except those of SQL functions, which may cost much. */
export function recordFields(model: ServedModel): string[] {
  return plainValues(model).flatMap(([name]) => (model.relation.fields.has(name) ? name : []));
}

export function selectedFields({ resource: { model }, parameters: { fields } }: Exchange): string[] {
  if (fields === undefined) return recordFields(model);
  const readable = plainValues(model).map(([name]) => name);
  const names = [...new Set(fields.split(',').map((name) => name.trim()))];
  const unknown = names.find((name) => !readable.includes(name));
  if (unknown !== undefined) throw badInput(`fields "${unknown}"`, `names no field of ${model.name}`);
  return names;
}

export function recordEntries(rows: Rows, names: readonly string[]): [string, Output][] {
  return names.map((name) => [name, { kind: 'value', expr: fieldValue(rows, name) }]);
}

export function records(exchange: Exchange): Selection {
  const names = selectedFields(exchange);
  return { id: names.join(), of: (rows) => ({ kind: 'object', entries: recordEntries(rows, names) }) };
}

/** A name for something that REST adds to a record, which none of the model's fields has. */
export function freeName(model: Model, name: string): string {
  return model.fields.has(name) ? freeName(model, `_${name}`) : name;
}
