import type { JsonShape } from './json-shape.js';

/** PostgreSQL's own names for the types that Scribe understands, with the family that decides their operators. */
const FAMILIES = {
  int2: 'number',
  int4: 'number',
  int8: 'number',
  numeric: 'number',
  float4: 'number',
  float8: 'number',
  text: 'text',
  varchar: 'text',
  bpchar: 'text',
  bool: 'boolean',
  uuid: 'uuid',
  date: 'time',
  time: 'time',
  timetz: 'time',
  timestamp: 'time',
  timestamptz: 'time',
  interval: 'time',
  json: 'json',
  jsonb: 'json',
  bytea: 'bytes',
} as const;

export type BuiltinName = keyof typeof FAMILIES;

export const BUILTIN_NAMES = Object.keys(FAMILIES) as BuiltinName[];

export interface BuiltinType {
  readonly kind: 'builtin';
  readonly name: BuiltinName;
  /** The numbers in `varchar(80)` or `numeric(10, 2)`. */
  readonly modifiers: readonly number[];
  /** For text that the API serves as an enum. The database knows nothing of it. */
  readonly oneOf?: { readonly name: string; readonly labels: readonly string[] };
  /** For jsonb that the API serves as a typed object. It is a function, because a remote schema can change. */
  readonly shape?: () => JsonShape | undefined;
}

export interface EnumType {
  readonly kind: 'enum';
  readonly schema: string;
  readonly name: string;
  readonly labels: readonly string[];
}

export interface ArrayType {
  readonly kind: 'array';
  readonly element: ColumnType;
}

/** Any other type (a range, a composite, an extension's). Its values travel as PostgreSQL's text for them. */
export interface CustomType {
  readonly kind: 'custom';
  readonly schema: string;
  readonly name: string;
}

export type ColumnType = BuiltinType | EnumType | ArrayType | CustomType;

export type Family = (typeof FAMILIES)[BuiltinName] | 'enum' | 'array' | CustomFamily;

type CustomFamily = 'ltree' | 'geometry' | 'geography' | 'tsvector' | 'range' | 'other';

/** Those whose values have a least and a greatest, and can lie between two others. */
export const ORDERED_FAMILIES: readonly Family[] = ['number', 'text', 'time', 'uuid', 'enum'];

const CUSTOM_FAMILIES = new Map<string, Family>([
  ['citext', 'text'],
  ['ltree', 'ltree'],
  ['geometry', 'geometry'],
  ['geography', 'geography'],
  ['tsvector', 'tsvector'],
  ...['int4', 'int8', 'num', 'ts', 'tstz', 'date'].flatMap((of) => [
    [`${of}range`, 'range'] as const,
    [`${of}multirange`, 'range'] as const,
  ]),
]);

export function builtin(name: BuiltinName, ...modifiers: number[]): BuiltinType {
  return { kind: 'builtin', name, modifiers };
}

export function elementOf(type: ColumnType): ColumnType {
  return type.kind === 'array' ? type.element : type;
}

export function enumOf(type: ColumnType): EnumType | undefined {
  const element = elementOf(type);
  return element.kind === 'enum' ? element : undefined;
}

export function arrayOf(element: ColumnType): ArrayType {
  return { kind: 'array', element };
}

/** A type that PostgreSQL itself defines, and that no column builder names. */
export function catalogType(name: string): CustomType {
  return { kind: 'custom', schema: 'pg_catalog', name };
}

export const BOOL = builtin('bool');
export const INT4 = builtin('int4');
export const INT8 = builtin('int8');
export const FLOAT8 = builtin('float8');
export const NUMERIC = builtin('numeric');
export const TEXT = builtin('text');
export const JSONB = builtin('jsonb');

export function isBuiltinName(name: string): name is BuiltinName {
  return Object.hasOwn(FAMILIES, name);
}

export function isBuiltin(type: ColumnType, ...names: BuiltinName[]): type is BuiltinType {
  return type.kind === 'builtin' && names.includes(type.name);
}

export function familyOf(type: ColumnType): Family {
  if (type.kind === 'builtin') return FAMILIES[type.name];
  return type.kind === 'custom' ? (CUSTOM_FAMILIES.get(type.name) ?? 'other') : type.kind;
}

export function isSpatial(type: ColumnType): boolean {
  return familyOf(type) === 'geometry' || familyOf(type) === 'geography';
}

/** The type without its length or precision: a value is compared with a `varchar(3)` whether or not it fits one. */
export function unbounded(type: ColumnType): ColumnType {
  if (type.kind === 'array') return arrayOf(unbounded(type.element));
  return type.kind === 'builtin' && type.modifiers.length > 0 ? { ...type, modifiers: [] } : type;
}

/** The type as a person would write it, for messages. */
export function describeType(type: ColumnType): string {
  if (type.kind === 'array') return `${describeType(type.element)}[]`;
  return type.kind === 'builtin' && type.modifiers.length > 0
    ? `${type.name}(${type.modifiers.join(', ')})`
    : type.name;
}
