import { invalidModel } from '../model/errors.js';
import type { Relation } from '../query/relation.js';
import { relationOf } from './collection.js';

export interface ApiDefinition {
  /** The collections to serve. Each key names that model's root fields. */
  readonly models: Readonly<Record<string, object>>;
}

export class Api {
  constructor(readonly relations: ReadonlyMap<string, Relation>) {}
}

/** Says what is served. Make it the default export of `schema/index.ts`. */
export function defineApi({ models }: ApiDefinition): Api {
  const relations = new Map<string, Relation>();
  for (const [key, collection] of Object.entries(models)) {
    const relation = relationOf(collection);
    if (!relation) throw invalidModel(`models.${key}`, 'it is not a collection');
    relations.set(key, relation);
  }
  return new Api(relations);
}
