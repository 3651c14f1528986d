// A served model as REST sees it, for one role.
import type { GraphQLField } from 'graphql';
import { type Component, componentOf } from '../components/component.js';
import { primaryFields } from '../graphql/schema/keys.js';
import { planOf } from '../graphql/schema/plans.js';
import type { View } from '../graphql/views.js';
import { type ColumnType, isBuiltin } from '../model/column-type.js';
import { ScribeError } from '../model/errors.js';
import { fits } from '../model/values.js';
import { fieldValue } from '../query/models/model.js';
import type { ServedModel } from '../query/models/served.js';

export type RootField = GraphQLField<unknown, unknown>;

/** What a root field's name has before and after the model's key, as `['update', 'ByPk']`. */
export type RootName = readonly [verb: string, suffix: string];

export interface Resource {
  readonly key: string;
  /** Under the prefix, such as `users/profile`. */
  readonly path: string;
  readonly model: ServedModel;
  /** The fields that a record's id is made of. */
  readonly primary: readonly string[];
  readonly component?: Component;
  /** A generated root field, if the role's GraphQL schema has it. */
  readonly root: (name: RootName) => RootField | undefined;
}

export function resourceOf({ models, naming, schema }: View, key: string, path: string): Resource | undefined {
  const model = models.byKey.get(key);
  if (!model) return undefined;
  const root = ([verb, suffix]: RootName): RootField | undefined => {
    const field = (verb ? schema.getMutationType() : schema.getQueryType())?.getFields()[
      naming.root(verb, key, suffix)
    ];
    return field && planOf(field)?.kind === (verb ? 'change' : 'read') ? field : undefined;
  };
  const component = componentOf(model.relation.base.table);
  return { key, path, model, primary: primaryFields(model) ?? [], component, root };
}

/** The key that an id in a path stands for. A composite one has commas between its percent-encoded parts. */
export function keyValues(resource: Resource, id: string): Record<string, unknown> {
  const { model, primary } = resource;
  const parts = (primary.length > 1 ? id.split(',') : [id]).map(decodeSegment);
  if (parts.length !== primary.length)
    throw new ScribeError('BAD_REQUEST', `The id of ${model.name} is ${primary.join(',')}.`);
  return Object.fromEntries(
    primary.map((name, index) => {
      const { type } = fieldValue({ model, relation: model.relation }, name);
      const value = fromText(type, parts[index]);
      if (!fits(type, value)) throw missingRecord(resource);
      return [name, value];
    }),
  );
}

export function decodeSegment(segment: string): string {
  try {
    return decodeURIComponent(segment);
  } catch {
    throw new ScribeError('BAD_REQUEST', 'The path is not valid percent-encoded UTF-8.');
  }
}

/** A URL has only text, where JSON would have a number or a boolean. */
export function fromText(type: ColumnType, value: unknown): unknown {
  if (typeof value !== 'string') return value;
  if (isBuiltin(type, 'int2', 'int4', 'float4', 'float8') && /^-?\d+(\.\d+)?$/.test(value)) return Number(value);
  return isBuiltin(type, 'bool') && /^(true|false)$/.test(value) ? value === 'true' : value;
}

export function missingRecord({ model }: Resource): ScribeError {
  return new ScribeError('NOT_FOUND', `There is no such record of ${model.name}.`);
}
