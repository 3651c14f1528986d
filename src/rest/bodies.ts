// From a request's body to the row that it gives.
import { DATA } from '../components/component.js';
import { ScribeError } from '../model/errors.js';
import { assertNoIssues, type Issue } from '../model/issues.js';
import { isPlainObject, stringifyJson } from '../model/json.js';
import { writableColumn } from '../query/writes/change.js';
import type { Resource } from './resources.js';

type Row = Record<string, unknown>;

/** `what` names the body, or its item, in errors. */
export function rowIn({ model, component }: Resource, body: unknown, what = 'The body'): Row {
  if (!isPlainObject(body)) throw new ScribeError('BAD_REQUEST', `${what} must be a JSON object.`);
  const { fields, base } = model.relation;
  const others = Object.keys(body).filter((name) => name !== DATA);
  if (!component) {
    const wrapped = body[DATA];
    return isPlainObject(wrapped) && others.length === 0 && !fields.has(DATA) ? wrapped : body;
  }
  // A record that is sent back as it came also has the fields that the server sets, which are dropped.
  const isOwn = (name: string): boolean => fields.has(name) || base.table.columns.some(({ field }) => field === name);
  const isWrapped =
    others.every(isOwn) && (isPlainObject(body[DATA]) || (DATA in body && !hasOwnData(component.schema?.json)));
  return { [DATA]: isWrapped ? body[DATA] : body };
}

function hasOwnData(schema: Readonly<Row> | undefined): boolean {
  return Object.hasOwn(Object(schema?.properties), DATA);
}

/** The row without the fields that only repeat the path's id. */
export function withoutKey(row: Row, key: Readonly<Row>): Row {
  const repeats = (name: string): boolean => Object.hasOwn(key, name) && stringOf(row[name]) === stringOf(key[name]);
  return Object.fromEntries(Object.entries(row).filter(([name]) => !repeats(name)));
}

function stringOf(value: unknown): string {
  return typeof value === 'string' ? value : stringifyJson(value);
}

/**
 * What PUT sets. A field that is left out goes back to null or to its default value. One that the caller cannot see,
 * or that PostgreSQL fills, stays. Read-only fields are dropped, so that a record can be sent back as it came.
 */
export function replacement({ model, primary }: Resource, row: Readonly<Row>): Row {
  const isReadOnly = (name: string): boolean =>
    model.fields.get(name)?.kind === 'value' && !primary.includes(name) && !writableColumn(model.relation, name);
  const set = Object.fromEntries(Object.entries(row).filter(([name]) => !isReadOnly(name)));
  const taken = new Set(Object.keys(set).map((name) => model.updatable?.get(name)));
  const issues: Issue[] = primary.flatMap((path) =>
    Object.hasOwn(set, path) ? { path, message: `${path} differs from the id in the path.` } : [],
  );
  for (const [name, column] of model.updatable ?? []) {
    if (taken.has(column) || primary.includes(name) || !model.fields.has(name)) continue;
    taken.add(column);
    if (column.default?.kind === 'value') set[name] = column.default.value;
    else if (column.default) continue;
    else if (column.nullable) set[name] = null;
    else issues.push({ path: name, message: `${name} is required. To change only some fields, use PATCH.` });
  }
  assertNoIssues(issues);
  return set;
}

/** RFC 7396: objects are merged at any depth, null removes a key, and anything else replaces what was there. */
export function mergePatch(target: unknown, patch: unknown): unknown {
  if (!isPlainObject(patch)) return patch;
  const merged = new Map(Object.entries(isPlainObject(target) ? target : {}));
  for (const [key, value] of Object.entries(patch)) {
    if (value === null) merged.delete(key);
    else merged.set(key, mergePatch(merged.get(key), value));
  }
  return Object.fromEntries(merged);
}
