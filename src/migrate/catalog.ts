import type { Executor } from '../db/executor.js';
import { arrayOf, type BuiltinName, builtin, type ColumnType, isBuiltinName } from '../model/column-type.js';
import type { QualifiedName } from '../model/table.js';
import { NAMED_FUNCTIONS, NAMED_RELATIONS, RELATIONS_IN_SCHEMAS, SCHEMAS, TYPES } from '../sql/ddl/catalog.js';
import { idOf, nameLists } from './names.js';
import type { Catalog, StoredColumn, StoredEnum, StoredFunction, StoredSchema, StoredTable } from './stored.js';

type ColumnRow = Omit<StoredColumn, 'type' | 'domain'> & { readonly typeId: number; readonly typeModifier: number };
type RelationRow = Omit<StoredTable, 'columns'> & { readonly columns: readonly ColumnRow[] };

interface FunctionRow extends Omit<StoredFunction, 'parameters' | 'returns'> {
  readonly parameters: readonly { readonly name?: string; readonly typeId: number }[];
  readonly returnsId: number;
  /** How many of the last parameters have one. */
  readonly defaults: number;
}

interface TypeRow extends QualifiedName {
  readonly id: number;
  readonly elementId: number | null;
  readonly baseId: number | null;
  readonly modifier: number;
  readonly notNull: boolean;
  readonly default: string | null;
  readonly labels: string[] | null;
  readonly usedOutsideTables: boolean;
}

type Resolved = Pick<StoredColumn, 'type' | 'domain' | 'default'>;

export function readSchemas(executor: Executor): Promise<StoredSchema[]> {
  return executor.query<StoredSchema>(SCHEMAS);
}

/** The tables, views and types of these names, and every table that uses one of those enums. */
export async function readNamed(executor: Executor, names: readonly QualifiedName[]): Promise<Catalog> {
  return withTypes(executor, await executor.query<RelationRow>(NAMED_RELATIONS, nameLists(names)), names);
}

export async function readWholeSchemas(executor: Executor, schemas: readonly string[]): Promise<Catalog> {
  return withTypes(executor, await executor.query<RelationRow>(RELATIONS_IN_SCHEMAS, [schemas]), []);
}

/** The functions of these names, with each of their overloads. */
export async function readFunctions(executor: Executor, names: readonly QualifiedName[]): Promise<StoredFunction[]> {
  const rows = await executor.query<FunctionRow>(NAMED_FUNCTIONS, nameLists(names));
  const used = rows.flatMap(({ returnsId, parameters }) => [returnsId, ...parameters.map(({ typeId }) => typeId)]);
  const types = new Map((await executor.query<TypeRow>(TYPES, [[], [], used])).map((row) => [row.id, row]));
  return rows.map(({ returnsId, parameters, defaults, ...row }) => ({
    ...row,
    returns: resolve(types, returnsId, -1).type,
    parameters: parameters.map(({ name, typeId }, index) => ({
      name,
      type: resolve(types, typeId, -1).type,
      hasDefault: index >= parameters.length - defaults,
    })),
  }));
}

async function withTypes(
  executor: Executor,
  relations: RelationRow[],
  names: readonly QualifiedName[],
): Promise<Catalog> {
  const used = new Set(relations.flatMap(({ columns }) => columns.map(({ typeId }) => typeId)));
  const rows = await executor.query<TypeRow>(TYPES, [...nameLists(names), [...used]]);
  const types = new Map(rows.map((row) => [row.id, row]));
  const toColumn = ({ typeId, typeModifier, ...column }: ColumnRow): StoredColumn => ({
    ...resolve(types, typeId, typeModifier),
    ...column,
  });
  const enums = rows.flatMap(({ schema, name, labels, usedOutsideTables }): StoredEnum[] =>
    labels ? [{ kind: 'enum', schema, name, labels, usedOutsideTables }] : [],
  );
  return {
    tables: new Map(relations.map((row) => [idOf(row), { ...row, columns: row.columns.map(toColumn) }])),
    enums: new Map(enums.map((type) => [idOf(type), type])),
    types: new Set(rows.map((row) => idOf(row))),
  };
}

/** Looks through arrays and domains to the type that models use. */
function resolve(types: ReadonlyMap<number, TypeRow>, id: number, modifier: number): Resolved {
  // The query gives every type that another refers to.
  const row = types.get(id) as TypeRow;
  const { schema, name } = row;
  if (row.baseId) {
    const { type, domain } = resolve(types, row.baseId, row.modifier);
    const notNull = row.notNull || domain?.notNull === true;
    return {
      type,
      domain: { schema, name, notNull, wrapsArray: type.kind === 'array' },
      default: row.default ?? undefined,
    };
  }
  if (row.elementId) {
    const { type, domain } = resolve(types, row.elementId, modifier);
    if (domain?.wrapsArray) return { type: arrayOf({ kind: 'custom', schema: domain.schema, name: domain.name }) };
    return { type: arrayOf(type), domain: domain && { ...domain, notNull: false } };
  }
  return { type: plainType(row, modifier) };
}

function plainType({ schema, name, labels }: TypeRow, modifier: number): ColumnType {
  if (labels?.length) return { kind: 'enum', schema, name, labels };
  if (schema === 'pg_catalog' && isBuiltinName(name)) return builtin(name, ...decodeModifier(name, modifier));
  return { kind: 'custom', schema, name };
}

/** A length is stored plus a 4-byte header. For numeric, the precision is above a signed 11-bit scale. */
function decodeModifier(name: BuiltinName, modifier: number): number[] {
  if (modifier < 0 || name === 'interval') return [];
  if (name === 'numeric') return [(modifier - 4) >> 16, (((modifier - 4) & 0x7ff) ^ 1024) - 1024];
  return [name === 'varchar' || name === 'bpchar' ? modifier - 4 : modifier];
}
