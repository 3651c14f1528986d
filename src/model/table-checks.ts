import { type ColumnType, describeType, enumOf, familyOf, isBuiltin } from './column-type.js';
import { asInvalidModel, invalidModel } from './errors.js';
import { checkFileField } from './file.js';
import { isGraphqlName, MAX_IDENTIFIER_BYTES } from './names.js';
import {
  type Column,
  columnsOf,
  type DeclaredAssociation,
  type ForeignKey,
  findColumn,
  hasFields,
  type Key,
  primaryKeyColumns,
  type Table,
  uniqueKeys,
} from './table.js';
import { encodeValue } from './values.js';

/** Checks all that can be known from one table. */
export function validateTable(table: Table): void {
  if (!/^[_A-Za-z]\w*$/.test(table.model)) {
    throw invalidModel(
      `Model "${table.model}"`,
      'its name must be letters, digits and _',
      'Name the table with `table`.',
    );
  }
  checkIdentifier(table.model, 'table', table.name);
  checkIdentifier(table.model, 'schema', table.schema);
  if (table.schema === 'scribe') throw invalidModel(table.model, 'the schema "scribe" is reserved');
  if (table.columns.length === 0) throw invalidModel(table.model, 'a model needs at least one field');

  const fieldByColumn = new Map<string, string>();
  for (const column of table.columns) {
    const where = `${table.model}.${column.field}`;
    const twin = fieldByColumn.get(column.name);
    if (twin !== undefined) throw invalidModel(where, `the column "${column.name}" is also mapped by ${twin}`);
    fieldByColumn.set(column.name, column.field);
    checkColumn(where, column);
    if (column.file) checkFileField(where, table, column);
  }

  const names = new Set<string>();
  for (const key of [...(table.primaryKey ? [table.primaryKey] : []), ...table.indexes, ...table.foreignKeys]) {
    checkKey(table, key);
    if (names.has(key.name)) throw invalidModel(table.model, `the key or index "${key.name}" is declared twice`);
    names.add(key.name);
  }
  for (const association of table.associations ?? []) checkAssociation(table, association);
  for (const check of table.checks) checkIdentifier(table.model, 'check', check.name);

  const nullable = primaryKeyColumns(table).find((column) => column.nullable);
  if (nullable) throw invalidModel(`${table.model}.${nullable.field}`, 'a primary key cannot be nullable');
}

/** Checks what the tables say of each other. */
export function validateTables(tables: readonly Table[]): void {
  const byModel = new Map<string, Table>();
  const byName = new Map<string, Table>();
  const enums = new Map<string, { where: string; labels: string }>();
  for (const table of tables) {
    const name = JSON.stringify([table.schema, table.name]);
    const twin = byModel.get(table.model) ?? byName.get(name);
    if (twin) {
      const problem =
        twin.model === table.model ? 'it is defined twice, differently' : `${twin.model} uses the same table`;
      throw invalidModel(
        table.model,
        problem,
        'Declare it once, with its keys, and derive other collections from that.',
      );
    }
    byModel.set(table.model, table);
    byName.set(name, table);

    for (const column of table.columns) {
      const type = enumOf(column.type);
      if (!type) continue;
      const use = { where: `${table.model}.${column.field}`, labels: JSON.stringify(type.labels) };
      const id = JSON.stringify([type.schema, type.name]);
      const first = enums.get(id) ?? use;
      if (first.labels !== use.labels) throw invalidModel(use.where, `the enum ${type.name} differs in ${first.where}`);
      enums.set(id, first);
    }
  }
  for (const table of tables) {
    if (table.versioned && (table.kind !== 'table' || !table.primaryKey))
      throw invalidModel(table.model, 'only a table with a primary key can be versioned');
    for (const key of table.foreignKeys) checkForeignKey(table, key, byModel.get(key.target.model));
    for (const { name, target } of table.associations ?? []) {
      const other = byModel.get(target.model);
      const missing = target.fields.find((field) => !other || !findColumn(other, field));
      if (missing)
        throw invalidModel(`${table.model}.${name}`, `it refers to ${target.model}.${missing}, which does not exist`);
    }
  }
}

function checkIdentifier(where: string, what: string, name: string): void {
  if (typeof name !== 'string' || name === '' || name.includes('\0')) {
    throw invalidModel(where, `${JSON.stringify(name)} is not a valid ${what} name`);
  }
  if (Buffer.byteLength(name) > MAX_IDENTIFIER_BYTES) {
    throw invalidModel(where, `the ${what} name "${name}" is longer than PostgreSQL's ${MAX_IDENTIFIER_BYTES} bytes`);
  }
}

function checkColumn(where: string, column: Column): void {
  checkIdentifier(where, 'column', column.name);
  checkType(where, column.type);
  const fallback = column.default;
  if (fallback?.kind === 'serial' || fallback?.kind === 'identity') {
    if (column.nullable || !isBuiltin(column.type, 'int2', 'int4', 'int8')) {
      throw invalidModel(where, `a${fallback.kind === 'serial' ? ' serial' : 'n identity'} must be a non-null integer`);
    }
  }
  if (fallback?.kind !== 'value') return;
  if (fallback.value === null && !column.nullable)
    throw invalidModel(where, 'its default is null, but it is not nullable');
  try {
    encodeValue(column.type, fallback.value, 'its default');
  } catch (error) {
    throw asInvalidModel(where, error);
  }
}

function checkType(where: string, type: ColumnType): void {
  if (type.kind === 'array') {
    if (type.element.kind === 'array') throw invalidModel(where, 'arrays of arrays are not supported', 'Use jsonb.');
    checkType(where, type.element);
  } else if (type.kind === 'builtin') {
    const [size] = type.modifiers;
    const least = familyOf(type) === 'time' ? 0 : 1;
    const most = familyOf(type) === 'time' ? 6 : type.name === 'numeric' ? 1000 : 10_485_760;
    if (size !== undefined && (!type.modifiers.every(Number.isInteger) || size < least || size > most)) {
      throw invalidModel(where, `${describeType(type)} needs a whole size from ${least} to ${most}`);
    }
  } else {
    checkIdentifier(where, 'type', type.name);
  }
  if (type.kind !== 'enum') return;
  if (type.labels.length === 0) throw invalidModel(where, `the enum ${type.name} has no values`);
  for (const [index, label] of type.labels.entries()) {
    if (label !== '') checkIdentifier(where, 'enum value', label);
    if (type.labels.indexOf(label) !== index) throw invalidModel(where, `the enum ${type.name} lists "${label}" twice`);
  }
}

function checkKey(table: Table, key: Key): void {
  if (key.fields.length === 0) throw invalidModel(table.model, 'a key or index needs at least one field');
  for (const [index, field] of key.fields.entries()) {
    const where = `${table.model}.${field}`;
    const column = findColumn(table, field);
    if (!column) {
      const hint = `Its fields are ${table.columns.map((known) => known.field).join(', ')}.`;
      throw invalidModel(where, 'a key or index names this field, but the model does not have it', hint);
    }
    if (key.fields.indexOf(field) !== index) throw invalidModel(where, 'a key or index names this field twice');
    if (isBuiltin(column.type, 'json')) throw invalidModel(where, 'json cannot be indexed', 'Use jsonb.');
  }
  checkIdentifier(table.model, 'key', key.name);
}

function checkAssociation(table: Table, association: DeclaredAssociation): void {
  const { name, fields, target } = association;
  const where = `${table.model}.${name}`;
  if (typeof name !== 'string' || !isGraphqlName(name))
    throw invalidModel(where, 'a name must be letters, digits and _');
  if (findColumn(table, name) || table.associations?.find((other) => other.name === name) !== association)
    throw invalidModel(where, 'it is declared twice');
  if (typeof target?.model !== 'string')
    throw invalidModel(where, 'an association needs a target', "Write to('User', 'id').");
  if (fields.length !== target.fields.length)
    throw invalidModel(where, `it needs as many fields of ${target.model} as of its own`);
  const unknown = fields.find((field) => !findColumn(table, field));
  if (unknown !== undefined) throw invalidModel(where, `there is no field ${unknown}`);
}

function checkForeignKey(table: Table, key: ForeignKey, target: Table | undefined): void {
  const where = `${table.model}.${key.fields.join(', ')}`;
  const { model, fields } = key.target;
  if (!target) {
    throw invalidModel(
      where,
      `it refers to ${model}, which is not a model`,
      `Export ${model}'s collection from schema/.`,
    );
  }
  if (fields.length !== key.fields.length)
    throw invalidModel(where, `it needs as many fields of ${model} as of its own`);
  for (const [index, own] of columnsOf(table, key.fields).entries()) {
    const theirs = findColumn(target, fields[index] ?? '');
    if (!theirs) throw invalidModel(where, `it refers to ${model}.${fields[index]}, which does not exist`);
    if (familyOf(own.type) !== familyOf(theirs.type)) {
      const types = `it is ${describeType(own.type)}, but ${model}.${theirs.field} is ${describeType(theirs.type)}`;
      throw invalidModel(where, types);
    }
  }
  const isKey = uniqueKeys(target).some((unique) => hasFields(unique, fields));
  if (!isKey && target.kind === 'table') {
    throw invalidModel(where, `${model}.${fields.join(', ')} is neither a primary key nor a unique index`);
  }
  const primary = target.primaryKey?.fields ?? [];
  if (target.softDelete && (primary.length !== fields.length || primary.some((field) => !fields.includes(field)))) {
    const problem = `${model} has soft delete, so ${fields.join(', ')} is unique only among rows that are not deleted`;
    throw invalidModel(where, problem, 'Refer to its primary key.');
  }
  if (key.onDelete === 'set null' && columnsOf(table, key.fields).some((column) => !column.nullable)) {
    throw invalidModel(where, `it is not nullable, so it cannot be set to null when its ${model} is deleted`);
  }
}
