// What makes a model a component: its names, and the schema that its `data` follows at present.
import type { ColumnType } from '../model/column-type.js';
import type { Validator } from '../model/field-rules.js';
import type { Formats } from '../model/json-schema.js';
import type { JsonShape } from '../model/json-shape.js';
import { findColumn, type Table } from '../model/table.js';

export const DATA = 'data';

export interface ComponentSchema {
  readonly text: string;
  readonly json: Readonly<Record<string, unknown>>;
  readonly shape: JsonShape;
  readonly check: Validator;
}

export interface Component {
  /** Its folders under components/, such as `Users/Profile`. */
  readonly name: string;
  /** In REST, and under the base URL of remote schemas: `users/profile`. */
  readonly path: string;
  /** Names its root fields: `usersProfile`. */
  readonly key: string;
  /** Whether its schema comes from a URL, for lack of a file. */
  readonly isRemote: boolean;
  readonly formats?: Formats;
  /** A remote one is absent until it is first fetched, and is replaced when it changes. */
  schema?: ComponentSchema;
  /** Whether a server keeps its remote schema up to date. */
  isFollowed?: boolean;
}

/** By the type of `data`, which is the one thing that every collection derived from a component keeps. */
const components = new WeakMap<ColumnType, Component>();

export function markComponent(dataType: ColumnType, component: Component): void {
  components.set(dataType, component);
}

export function componentOf(table: Table): Component | undefined {
  const type = findColumn(table, DATA)?.type;
  return type && components.get(type);
}
