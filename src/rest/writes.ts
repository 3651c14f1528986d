// The routes that create, change and delete records.
import { DATA } from '../components/component.js';
import { fieldsHolding, rowWithKey } from '../graphql/schema/keys.js';
import { ScribeError } from '../model/errors.js';
import type { Issue } from '../model/issues.js';
import { parseJson } from '../model/json.js';
import { Writer } from '../pipeline/writer.js';
import { fieldValue } from '../query/models/model.js';
import { deletionColumn } from '../query/relations/soft-delete.js';
import { toUpdate } from '../query/writes/change.js';
import { mergePatch, replacement, rowIn, withoutKey } from './bodies.js';
import type { Exchange } from './exchange.js';
import { instant } from './parameters.js';
import { recordKey, records } from './records.js';
import { missingRecord, type RootField } from './resources.js';
import type { Written } from './roots.js';

export async function createRecords(exchange: Exchange): Promise<string> {
  const { resource, request } = exchange;
  const body = await request.body();
  const one = resource.root(['insert', 'One']);
  const write = (): Promise<Written> => {
    if (Array.isArray(body))
      return change(exchange, {
        objects: body.map((item, index) => rowIn(resource, item, `Item ${index} of the body`)),
      });
    const object = rowIn(resource, body);
    return one ? change(exchange, { object }, one) : change(exchange, { objects: object });
  };
  return (await withBodyPaths(Array.isArray(body) ? /^objects/ : /^objects?(\[0\])?\./, write)).records;
}

export async function replaceRecord(exchange: Exchange): Promise<string> {
  const { resource, request } = exchange;
  const key = recordKey(exchange);
  return update(exchange, key, replacement(resource, withoutKey(rowIn(resource, await request.body()), key)));
}

export async function patchRecord(exchange: Exchange): Promise<string> {
  const { resource, request, roots, field } = exchange;
  const { model, component, primary } = resource;
  const key = recordKey(exchange);
  const patch = withoutKey(rowIn(resource, await request.body()), key);
  if (!component) return update(exchange, key, patch);

  // What is wrong with the merged data would tell of what was there.
  if (!model.fields.has(DATA)) throw new ScribeError('FORBIDDEN', `PATCH needs the right to read ${model.name}.data.`);
  const asked = await withBodyPaths(SET, async () => roots.call(field, { pkColumns: key, _set: patch }));
  return roots.transaction(async (inner, ambient) => {
    // An update that sets nothing locks the row, so that no other patch is lost in between.
    const rows = rowWithKey(model, primary, key);
    const writer = new Writer(ambient, request.view.role, roots.start().bindings);
    const [locked] = await writer.write(toUpdate(rows.relation, new Map()), [fieldValue(rows, DATA)]);
    if (locked) {
      const data = mergePatch(parseJson(locked.extras[0] ?? 'null'), patch[DATA]);
      return update({ ...exchange, roots: inner }, key, { [DATA]: data });
    }
    await inner.allow(asked);
    throw missingRecord(resource);
  });
}

/** For the routes whose root field takes the record's key, and nothing else. */
export async function changeByKey(exchange: Exchange): Promise<string> {
  return found(exchange, await change(exchange, recordKey(exchange)));
}

export async function deleteAllRecords(exchange: Exchange): Promise<string> {
  return (await change(exchange, { where: {} })).records;
}

export async function purgeRecords(exchange: Exchange): Promise<string> {
  const { model } = exchange.resource;
  const { relation } = model;
  const [name] = fieldsHolding(model, [deletionColumn(relation.base).field]) ?? [];
  if (name === undefined)
    throw new ScribeError('FORBIDDEN', `before needs the right to read when a ${model.name} was deleted.`);
  return (await change(exchange, { where: { [name]: { _lt: instant(exchange.parameters.before, 'before') } } }))
    .records;
}

export function change(exchange: Exchange, args: Record<string, unknown>, field?: RootField): Promise<Written> {
  const { roots, resource } = exchange;
  return roots.change(roots.call(field ?? exchange.field, args), resource.model, records(exchange));
}

export function found({ resource }: Exchange, { affected, records }: Written): string {
  if (affected === 0 && records === '[]') throw missingRecord(resource);
  return records;
}

const SET = /^_set\./;

async function update(exchange: Exchange, pkColumns: object, _set: object): Promise<string> {
  return found(exchange, await withBodyPaths(SET, () => change(exchange, { pkColumns, _set })));
}

/** Errors name an argument of the root field, such as `object.age`, where the caller sent just `age`. */
async function withBodyPaths<T>(argument: RegExp, work: () => Promise<T>): Promise<T> {
  try {
    return await work();
  } catch (error) {
    if (!(error instanceof ScribeError) || typeof error.details?.argument !== 'string') throw error;
    const strip = (text: string): string => text.replace(argument, '');
    const { code, hint, cause, details } = error;
    // `assertNoIssues` is what puts them there.
    const given = (details.issues ?? [{ path: details.argument, message: error.message }]) as Issue[];
    const issues = given.map(({ path, message }) => ({ path: strip(path), message: strip(message) }));
    const message = given.reduce((text, issue) => text.replace(issue.message, strip), error.message);
    throw new ScribeError(code, message, { hint, cause, details: { ...details, argument: issues[0]?.path, issues } });
  }
}
