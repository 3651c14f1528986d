// Where a model starts: `persist` in both of its forms, and `to`.
import type { ColumnType } from '../model/column-type.js';
import { invalidModel } from '../model/errors.js';
import { identifierFrom, snakeCase } from '../model/names.js';
import { declaredCollection } from './collection.js';
import type { PresenceOf, ValueOf } from './models/column-types.js';
import { ColumnBuilder, type Presence } from './models/columns.js';
import { declareTable, type PersistOptions, type Target } from './models/declare.js';
import { placing } from './place.js';
import type { Name } from './shapes.js';
import { misuse } from './state.js';
import type { Collection } from './surface.js';

type Builders = Record<string, ColumnBuilder<unknown, Presence>>;

interface ColumnOptions {
  /** The column's name in PostgreSQL, if it is not the field's. */
  readonly name?: string;
  /** The column's former name, so that it is renamed rather than dropped and added. */
  readonly renamedFrom?: string;
}

interface TypeOptions<Field extends string> extends PersistOptions {
  /** Maps fields to columns: `{ name: 'full_name' }`. */
  readonly columns?: Readonly<Partial<Record<Field, string | ColumnOptions>>>;
}

type Having<Presences, P> = { [K in keyof Presences]: P extends Presences[K] ? K : never }[keyof Presences];
type Facts<Presences> = { optional: Having<Presences, 'optional'> } | { generated: Having<Presences, 'generated'> };

const NOT_COMPILED = 'Run the file with `scribe run`, `--import scribeql/register` or scribeql/plugin.';

/**
 * A table whose name and columns are those of a type. This form needs the compile step.
 * @example persist<User>().primaryKey('id')
 */
export function persist<Model extends object>(
  options?: TypeOptions<Name<Model>>,
): Collection<{ -readonly [K in keyof Model]: ValueOf<Model[K]> }, Facts<{ [K in keyof Model]: PresenceOf<Model[K]> }>>;
/**
 * A table whose columns are listed.
 * @example persist('User', { id: serial(), name: varchar(80) }).primaryKey('id')
 */
export function persist<C extends Builders>(
  model: string,
  columns: C,
  options?: PersistOptions,
): Collection<{ [K in keyof C]: C[K]['$types']['value'] }, Facts<{ [K in keyof C]: C[K]['$types']['presence'] }>>;
export function persist(model?: unknown, columns?: Builders, options?: PersistOptions): unknown {
  return placing(() => {
    if (typeof model !== 'string') throw misuse('persist<Type>() has no type, or was not compiled.', NOT_COMPILED);
    return declaredCollection(declareTable(model, columns ?? {}, options));
  });
}

/** What the compile step puts in place of `persist<Model>`. */
export function persistType(
  model: string,
  columns: Builders,
  description?: string,
): (options?: TypeOptions<string>) => unknown {
  return ({ columns: mapping = {}, ...options } = {}) =>
    placing(() => {
      const unknown = Object.keys(mapping).find((field) => !Object.hasOwn(columns, field));
      if (unknown)
        throw invalidModel(`${model}.${unknown}`, 'it is mapped to a column, but the type has no such field');
      const builders = Object.entries(columns).map(([field, builder]) => {
        const mapped = Object.hasOwn(mapping, field) ? mapping[field] : undefined;
        const { name, renamedFrom } = typeof mapped === 'object' ? mapped : { name: mapped, renamedFrom: undefined };
        return [
          field,
          new ColumnBuilder({ ...builder.draft, type: settled(builder.draft.type, options), name, renamedFrom }),
        ];
      });
      return persist(model, Object.fromEntries(builders), { description, ...options });
    });
}

/** An enum that came from a union follows its table's schema and casing. */
function settled(type: ColumnType, options: PersistOptions): ColumnType {
  if (type.kind === 'array') return { ...type, element: settled(type.element, options) };
  if (type.kind !== 'enum') return type;
  return {
    ...type,
    schema: options.schema ?? type.schema,
    name: identifierFrom(options.casing ? snakeCase(type.name) : type.name),
  };
}

/** The target of a foreign key: `to<User>('id')`. This form needs the compile step. */
export function to<Model extends object = never>(
  ...fields: [Model] extends [never] ? never : [Name<Model>, ...Name<Model>[]]
): Target;
/** The target of a foreign key: `to('User', 'id')`. */
export function to(model: string, ...fields: [string, ...string[]]): Target;
export function to(model: string, ...fields: string[]): Target {
  return placing(() => {
    if (fields.length === 0) throw misuse('to<Type>() has no type, or was not compiled.', NOT_COMPILED);
    return { model, fields };
  });
}
