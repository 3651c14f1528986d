// Writes models as TypeScript: a file each, their enums, and an index that serves them all.
import type { BuiltinName, ColumnType, EnumType } from '../../model/column-type.js';
import { defaultKeyName, snakeCase, upperFirst } from '../../model/names.js';
import { type Column, columnsOf, type Key, type QualifiedName, type Table } from '../../model/table.js';
import { enumOf } from '../diff/types.js';
import { idOf } from '../names.js';
import { block, Code, call, importLine, literal, propertiesOf, wrappedCall } from './literals.js';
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

/** What a model's file uses. */
interface Imports {
  readonly builders: Set<string>;
  readonly enums: Set<string>;
  readonly enumNames: ReadonlyMap<string, string>;
}

/** The text of each file in schema/, by name. */
export function toSources(models: ReadonlyMap<string, Table>): Map<string, string> {
  const tables = [...models.values()];
  const constants = new NamePool(tables.map(({ model }) => model));
  const types = tables.flatMap(({ columns }) => columns.flatMap(({ type }) => enumOf(type) ?? []));
  const enums = [...new Map(types.map((type) => [idOf(type), type])).values()];
  const enumNames = new Map(
    enums.map((type) => {
      const name = upperFirst(camelName(type.name));
      return [idOf(type), constants.claim([name, `${name}Enum`])];
    }),
  );

  // Lower case keeps the files apart where the file system ignores case.
  const stems = new NamePool(RESERVED_FILES);
  const files = [...models].map(([key, table]) => ({
    key,
    table,
    stem: stems.claim([key, `${key} table`].map((words) => snakeCase(words).replaceAll('_', '-')).filter(Boolean)),
  }));
  const index = [
    importLine(['defineApi'], PACKAGE),
    ...files.map(({ table, stem }) => importLine([table.model], `./${stem}.js`)),
    '',
    `export default defineApi({\n  models: ${block(
      '  ',
      files.map(({ key, table }) => `${key}: ${table.model}`),
    )},\n});\n`,
  ];
  const sources = new Map(files.map(({ table, stem }) => [`${stem}.ts`, modelSource(table, enumNames)]));
  if (enums.length > 0) sources.set('enums.ts', enumsSource(enums, enumNames));
  return sources.set('index.ts', index.join('\n'));
}

function enumsSource(enums: readonly EnumType[], names: Imports['enumNames']): string {
  const lines = enums.map(
    (type) =>
      `export const ${names.get(idOf(type))} = ${call('enumeration', [type.name, type.labels], schemaOption(type))};`,
  );
  return `${importLine(['enumeration'], PACKAGE)}\n\n${lines.join('\n')}\n`;
}

function modelSource(table: Table, enumNames: Imports['enumNames']): string {
  const imports: Imports = {
    builders: new Set(table.foreignKeys.length > 0 ? ['persist', 'to'] : ['persist']),
    enums: new Set(),
    enumNames,
  };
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
  const modifiers = modifierSources(table);
  const chain = modifiers.map((modifier) => (modifiers.length > 1 ? `\n  .${modifier}` : `.${modifier}`)).join('');
  const header = [
    importLine(imports.builders, PACKAGE),
    ...(imports.enums.size > 0 ? [importLine(imports.enums, './enums.js')] : []),
  ];
  return `${header.join('\n')}\n\nexport const ${table.model} = ${declaration}${chain};\n`;
}

function columnSource(column: Column, impliedName: string, imports: Imports): string {
  const { type, domain, default: fallback } = column;
  const parts = [typeSource(type, fallback?.kind === 'serial', imports)];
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
      const name = imports.enumNames.get(idOf(type)) ?? type.name;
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
  const foreignKeys = table.foreignKeys.map((key) => {
    const { fields, target, as, inverse } = key;
    const [onDelete, onUpdate] = [key.onDelete, key.onUpdate].map((action) =>
      action === 'no action' ? undefined : action,
    );
    const values = [fields.length > 1 ? fields : fields[0], new Code(call('to', [target.model, ...target.fields]))];
    return wrappedCall('  ', 'foreignKey', values, { onDelete, onUpdate, as, inverse, ...nameOption(key, 'fkey') });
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
  ];
}

function schemaOption({ schema }: QualifiedName): { schema?: string } {
  return schema === 'public' ? {} : { schema };
}
