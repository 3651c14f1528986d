// Writes models as TypeScript: a file each, their enums, and an index that serves them all.
import { type BuiltinName, type ColumnType, enumOf } from '../../model/column-type.js';
import { defaultKeyName, snakeCase, upperFirst } from '../../model/names.js';
import {
  type Column,
  columnsOf,
  type ForeignKey,
  type Key,
  type QualifiedName,
  type Table,
} from '../../model/table.js';
import { idOf } from '../names.js';
import { block, Code, call, importLine, importsOf, literal, propertiesOf, wrapped, wrappedCall } from './literals.js';
import { camelName, NamePool } from './names.js';

const PACKAGE = 'scribeql';

/** The builders whose names are not their type's. */
const BUILDERS: Partial<Record<BuiltinName, string>> = {
  int2: 'smallint',
  int4: 'integer',
  int8: 'bigint',
  float4: 'real',
  float8: 'doublePrecision',
  bpchar: 'char',
  bool: 'boolean',
};
const SERIALS: Partial<Record<BuiltinName, string>> = { int2: 'smallserial', int4: 'serial', int8: 'bigserial' };

/** Windows allows no files with the later names. */
const RESERVED_FILES = ['index', 'enums', 'con', 'prn', 'aux', 'nul'];

/** What a file uses. */
interface Imports {
  readonly builders: Set<string>;
  readonly enums: Set<string>;
  readonly enumNames: ReadonlyMap<string, string>;
}

/** The source for what the options of `defineApi` can refer to. */
export interface References {
  readonly column: (type: ColumnType, nullable: boolean) => Code;
  readonly model: (key: string) => Code;
}

export type Operator = readonly [name: string, ...values: unknown[]];

/** What a project has besides its tables. */
export interface Additions {
  /** Operators to call on each model, by its key. */
  readonly operators: ReadonlyMap<string, readonly Operator[]>;
  /** The other options of `defineApi`. */
  readonly options: (references: References) => object;
}

/** The text of each file in schema/, by name. */
export function toSources(models: ReadonlyMap<string, Table>, additions?: Additions): Map<string, string> {
  // A capital keeps a constant apart from keywords and from the package's names.
  const constants = new NamePool();
  const constantFor = (name: string): string => (/^[A-Z_]/.test(name) ? name : upperFirst(camelName(name)));
  // Lower case keeps the files apart where the file system ignores case.
  const stems = new NamePool(RESERVED_FILES);
  const files = new Map(
    [...models].map(([key, table]) => {
      const names = [key, `${key} table`].map((words) => snakeCase(words).replaceAll('_', '-')).filter(Boolean);
      return [key, { table, constant: constants.claim([constantFor(table.model)]), stem: stems.claim(names) }];
    }),
  );

  const enumNames = new Map<string, string>();
  const enumLines: string[] = [];
  const enumBuilders = new Set<string>();
  for (const { type } of [...models.values()].flatMap(({ columns }) => columns)) {
    const stored = enumOf(type);
    const listed = stored ?? (type.kind === 'builtin' ? type.oneOf : undefined);
    if (!listed || enumNames.has(enumId(listed))) continue;
    const plain = upperFirst(camelName(listed.name));
    const name = constants.claim([plain, `${plain}Enum`]);
    enumNames.set(enumId(listed), name);
    if (stored) enumBuilders.add('enumeration');
    const head = `export const ${name} = `;
    const value = stored
      ? call('enumeration', [stored.name, stored.labels], schemaOption(stored))
      : `${wrapped(listed.labels, '', `${head} as const`.length)} as const`;
    enumLines.push(`${head}${value};\n`);
  }

  const sources = new Map<string, string>();
  const newImports = (): Imports => ({ builders: new Set(), enums: new Set(), enumNames });
  for (const [key, { table, constant, stem }] of files) {
    const imports = newImports();
    const model = modelSource(table, additions?.operators.get(key) ?? [], imports);
    sources.set(`${stem}.ts`, `${importLines(imports)}\nexport const ${constant} = ${model};\n`);
  }
  if (enumLines.length > 0) {
    const header = enumBuilders.size > 0 ? `${importLine(enumBuilders, PACKAGE)}\n\n` : '';
    sources.set('enums.ts', header + enumLines.join(''));
  }

  const imports = newImports();
  imports.builders.add('defineApi');
  const options = additions?.options({
    column: (type, nullable) => new Code(typeSource(type, false, imports) + (nullable ? '.nullable()' : '')),
    model: (key) => new Code(files.get(key)?.constant ?? key),
  });
  const served = block(
    '  ',
    propertiesOf(Object.fromEntries([...files].map(([key, { constant }]) => [key, new Code(constant)]))),
  );
  const settings = propertiesOf(options ?? {}, (value, key) => wrapped(value, '  ', key.length + 4));
  const modelImports = [...files.values()].map(({ constant, stem }) => `${importLine([constant], `./${stem}.js`)}\n`);
  const api = `export default defineApi(${block('', [`models: ${served}`, ...settings])});\n`;
  return sources.set('index.ts', `${importLines(imports)}${modelImports.join('')}\n${api}`);
}

function enumId({ schema = '', name }: { schema?: string; name: string }): string {
  return idOf({ schema, name });
}

function importLines({ builders, enums }: Imports): string {
  return `${importLine(builders, PACKAGE)}\n${enums.size > 0 ? `${importLine(enums, './enums.js')}\n` : ''}`;
}

function modelSource(table: Table, operators: readonly Operator[], imports: Imports): string {
  const refers = table.foreignKeys.length > 0 || Boolean(table.associations?.length);
  for (const name of ['persist', ...(refers ? ['to'] : []), ...importsOf(operators)]) imports.builders.add(name);
  const spellings = [[table.model, table.name], ...table.columns.map(({ field, name }) => [field, name])];
  const misses = (cased: (name: string) => string): number =>
    spellings.filter(([ours = '', theirs]) => cased(ours) !== theirs).length;
  const isSnake = misses(snakeCase) < misses(String);
  const cased = isSnake ? snakeCase : String;

  const columns = table.columns.map(
    (column) => `${column.field}: ${columnSource(column, cased(column.field), imports)}`,
  );
  const options = {
    table: cased(table.model) === table.name ? undefined : table.name,
    ...schemaOption(table),
    casing: isSnake ? 'snake_case' : undefined,
    view: table.kind === 'table' ? undefined : table.kind === 'view' || 'materialized',
    writable: table.writable === (table.kind === 'table') ? undefined : table.writable,
    description: table.description,
  };
  const settings = propertiesOf(options);
  const declaration =
    settings.length > 0
      ? `persist(\n  ${literal(table.model)},\n  ${block('  ', columns)},\n  ${table.description ? block('  ', settings) : literal(options)},\n)`
      : `persist(${literal(table.model)}, ${block('', columns)})`;
  const modifiers = [
    ...modifierSources(table),
    ...operators.map(
      ([name, ...values]) => `${name}(${values.map((value) => wrapped(value, '  ', name.length + 5)).join(', ')})`,
    ),
  ];
  const chain = modifiers.map((modifier) => (modifiers.length > 1 ? `\n  .${modifier}` : `.${modifier}`)).join('');
  return declaration + chain;
}

function columnSource(column: Column, impliedName: string, imports: Imports): string {
  const { type, domain, default: fallback } = column;
  const parts = [typeSource(type, fallback?.kind === 'serial', imports)];
  if (type.kind === 'builtin' && type.oneOf) {
    const labels = imports.enumNames.get(enumId(type.oneOf)) ?? type.oneOf.name;
    imports.enums.add(labels);
    parts.push(call('oneOf', [type.oneOf.name, new Code(labels)]));
  }
  if (domain) parts.push(call('domain', [domain.name], schemaOption(domain)));
  if (column.nullable) parts.push('nullable()');
  if (fallback?.kind === 'value') parts.push(call('default', [fallback.value]));
  if (fallback?.kind === 'sql') parts.push(call('defaultSql', [fallback.sql]));
  if (fallback?.kind === 'generated') parts.push(call('generated', [fallback.sql]));
  if (fallback?.kind === 'identity') parts.push(fallback.always ? 'identityAlways()' : 'identity()');
  if (column.name !== impliedName) parts.push(call('column', [column.name]));
  if (column.description) parts.push(call('describe', [column.description]));
  return parts.join('.');
}

function typeSource(type: ColumnType, isSerial: boolean, imports: Imports): string {
  const use = (builder: string, values: readonly unknown[], options?: object): string => {
    imports.builders.add(builder);
    return call(builder, values, options);
  };
  switch (type.kind) {
    case 'array':
      return `${typeSource(type.element, false, imports)}.array()`;
    case 'custom':
      return use('customType', [type.name], { schema: type.schema });
    case 'enum': {
      const name = imports.enumNames.get(enumId(type));
      if (name === undefined) return use('enumeration', [type.name, type.labels], schemaOption(type));
      imports.enums.add(name);
      return name;
    }
    case 'builtin':
      // `char()` is one character long.
      if (type.name === 'bpchar' && type.modifiers.length === 0)
        return use('customType', [type.name], { schema: 'pg_catalog' });
      return use((isSerial ? SERIALS : BUILDERS)[type.name] ?? type.name, type.modifiers);
  }
}

function modifierSources(table: Table): string[] {
  const nameOption = (key: Key, suffix: Parameters<typeof defaultKeyName>[2]): object => {
    const columns = columnsOf(table, key.fields).map(({ name }) => name);
    return key.name === defaultKeyName(table.name, columns, suffix) ? {} : { name: key.name };
  };
  const link = ({ fields, target }: Pick<ForeignKey, 'fields' | 'target'>): unknown[] => [
    fields.length > 1 ? fields : fields[0],
    new Code(call('to', [target.model, ...target.fields])),
  ];
  const foreignKeys = table.foreignKeys.map((key) => {
    const { as, inverse } = key;
    const [onDelete, onUpdate] = [key.onDelete, key.onUpdate].map((action) =>
      action === 'no action' ? undefined : action,
    );
    return wrappedCall('  ', 'foreignKey', link(key), { onDelete, onUpdate, as, inverse, ...nameOption(key, 'fkey') });
  });
  return [
    ...(table.primaryKey ? [call('primaryKey', table.primaryKey.fields, nameOption(table.primaryKey, 'pkey'))] : []),
    ...foreignKeys,
    ...table.indexes.map((index) =>
      wrappedCall(
        '  ',
        index.unique ? 'uniqueIndexBy' : 'indexBy',
        index.fields,
        nameOption(index, index.unique ? 'key' : 'idx'),
      ),
    ),
    ...table.checks.map(({ name, sql }) => call('check', [name, sql])),
    ...(table.associations ?? []).map((each) => call(each.kind, [each.name, ...link(each)])),
  ];
}

function schemaOption({ schema }: QualifiedName): { schema?: string } {
  return schema === 'public' ? {} : { schema };
}
