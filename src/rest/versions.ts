// The routes that list a record's versions, and that restore one.
import { VERSION } from '../model/history.js';
import { follow, type Rows } from '../query/models/model.js';
import { firstRow } from '../query/relation.js';
import type { Output } from '../query/tree.js';
import type { Exchange } from './exchange.js';
import { type JsonSchema, orNull, schemaOfType } from './json-schemas.js';
import { pagingOf } from './parameters.js';
import { freeName, listOfRecord, recordEntries, recordKey, selectedFields } from './records.js';
import { missingRecord, type Resource } from './resources.js';
import { change, found } from './writes.js';

/** Each is the whole record as it was, with what is known of the version under one more key. */
export async function listVersions(exchange: Exchange): Promise<string> {
  const { roots, field, resource, parameters } = exchange;
  const names = selectedFields(exchange);
  const row = Object.fromEntries(Object.entries(recordKey(exchange)).map(([name, _eq]) => [name, { _eq }]));
  const paging = pagingOf(parameters);
  const of = (versions: Rows): Output => {
    const association = versions.model.fields.get('row');
    if (association?.kind !== 'association') throw new Error('A version has no row');
    const values = follow(association, versions.relation);
    const about: Output = { kind: 'object', entries: recordEntries(versions, resource.model.versionFields ?? []) };
    const entries = [...recordEntries(values, names), [versionKey(resource), about] as const];
    return { kind: 'one', query: firstRow(values.relation), item: { kind: 'object', entries } };
  };
  const json = await roots.read(roots.call(field, { where: { row }, ...paging }), { id: names.join(), of });
  return listOfRecord(exchange, json);
}

export async function restoreVersion(exchange: Exchange): Promise<string> {
  const version = exchange.params.get('version') ?? '';
  if (!/^\d{1,9}$/.test(version)) throw missingRecord(exchange.resource);
  return found(exchange, await change(exchange, { pkColumns: recordKey(exchange), version: Number(version) }));
}

export function versionSchema(resource: Resource, record: JsonSchema): JsonSchema {
  const properties = (resource.model.versionFields ?? []).map((name) => {
    const { type, nullable } = VERSION[name];
    return [name, orNull(schemaOfType(type), nullable || name === 'until')];
  });
  const about = { type: 'object', properties: Object.fromEntries(properties) };
  return { allOf: [record, { type: 'object', properties: { [versionKey(resource)]: about } }] };
}

function versionKey({ model }: Resource): string {
  return freeName(model, '_version');
}
