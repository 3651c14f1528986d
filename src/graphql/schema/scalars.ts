// Column types as GraphQL types. Scalars pass input through: the column that receives a value checks it.
import {
  GraphQLBoolean,
  GraphQLEnumType,
  GraphQLFloat,
  GraphQLInt,
  type GraphQLList,
  type GraphQLNamedType,
  type GraphQLNonNull,
  GraphQLScalarType,
  GraphQLString,
  Kind,
  type ValueNode,
} from 'graphql';
import { isNumber } from 'lossless-json';
import {
  type BuiltinName,
  type BuiltinType,
  type ColumnType,
  type CustomType,
  type EnumType,
  isBuiltin,
  isSpatial,
} from '../../model/column-type.js';
import { exactNumber } from '../../model/json.js';
import { toGraphqlName } from '../../model/names.js';
import { encodeValue } from '../../model/values.js';
import type { ValueForm } from '../../query/tree.js';
import { enumValueNames } from './naming.js';
import { listOf, type Registry, required } from './registry.js';

type Leaf = GraphQLScalarType | GraphQLEnumType;
export type ValueType = Leaf | GraphQLList<GraphQLNonNull<ValueType>>;

const STANDARD: Partial<Record<BuiltinName, GraphQLScalarType>> = {
  int4: GraphQLInt,
  float4: GraphQLFloat,
  text: GraphQLString,
  varchar: GraphQLString,
  bool: GraphQLBoolean,
};

const RENAMED: Partial<Record<BuiltinName, string>> = { int2: 'smallint', int8: 'bigint' };

const DESCRIPTIONS: Partial<Record<BuiltinName, string>> = {
  int2: 'An integer from -32768 to 32767.',
  int8: 'A 64-bit integer, as a string.',
  numeric: 'An exact decimal, as a string.',
  float8: 'A double. The values that JSON lacks are the strings "NaN", "Infinity" and "-Infinity".',
  date: 'A day, such as "2026-01-31".',
  time: 'A time of day, such as "09:30:00".',
  timetz: 'A time of day with an offset, such as "09:30:00+01".',
  timestamp: 'A date and time in no zone, such as "2026-01-31T09:30:00.123456".',
  timestamptz: 'An instant, such as "2026-01-31T09:30:00.123456+00:00".',
  interval: 'An ISO 8601 duration, such as "P1DT2H".',
  json: 'Any JSON.',
  jsonb: 'Any JSON.',
  bytea: 'Bytes in hexadecimal, such as "\\\\x00ff".',
};

export function valueType(registry: Registry, type: ColumnType): ValueType {
  return type.kind === 'array' ? listOf(valueType(registry, type.element)) : leafType(registry, type);
}

export function nullableAs(type: ValueType, nullable: boolean): ValueType | GraphQLNonNull<ValueType> {
  return nullable ? type : required(type);
}

export function scalarName(type: BuiltinType | CustomType | EnumType): string {
  return (type.kind === 'builtin' && RENAMED[type.name]) || toGraphqlName(type.name);
}

export function leafType(registry: Registry, type: ColumnType): Leaf {
  if (type.kind === 'array') return leafType(registry, type.element);
  // To Hasura, a PostgreSQL enum is one more scalar.
  const { hasura } = registry.options;
  if (type.kind === 'enum' && !hasura) return enumType(registry, type);
  if (type.kind === 'builtin' && type.oneOf) {
    const { name, labels } = type.oneOf;
    return namedEnum(registry, toGraphqlName(name), `an enum of ${labels.join(', ')}`, labels, registry.naming.label);
  }
  const standard = type.kind === 'builtin' && STANDARD[type.name];
  if (standard) return standard;

  const preferred = scalarName(type);
  const owner = `the PostgreSQL type ${type.name}`;
  const name = registry.isFreeFor(preferred, owner) ? preferred : `${preferred}_scalar`;
  const description =
    type.kind === 'builtin' ? DESCRIPTIONS[type.name] : isSpatial(type) ? 'A GeoJSON geometry.' : undefined;
  const keepsDigits = type.kind === 'builtin' && (type.name === 'int8' || type.name === 'numeric');
  const isWide = isBuiltin(type, 'int8', 'numeric', 'float8');
  const form: ValueForm | undefined = hasura && (isWide && hasura.stringifyNumericTypes ? 'text' : 'json');
  return registry.named(
    name,
    owner,
    () =>
      new GraphQLScalarType({
        name,
        description: hasura && isBuiltin(type, 'int8', 'numeric', 'float8', 'interval') ? undefined : description,
        extensions: { form },
        serialize: (value) => (isWide && form ? numberIn(form, serialize(type, value)) : serialize(type, value)),
        parseValue: (value) => value,
        parseLiteral: (node, variables) =>
          keepsDigits && (node.kind === Kind.INT || node.kind === Kind.FLOAT)
            ? node.value
            : literalValue(node, variables ?? {}),
      }),
  );
}

/** What a resolver returns, in the form that PostgreSQL would have given. */
function serialize(type: ColumnType, value: unknown): unknown {
  if (isBuiltin(type, 'json', 'jsonb')) return value;
  if (typeof value === 'number' && !Number.isFinite(value)) return String(value);
  const isText = isBuiltin(type, 'int8', 'numeric') || value instanceof Date || value instanceof Uint8Array;
  return isText ? encodeValue(type, value, 'The value') : value;
}

function numberIn(form: ValueForm, value: unknown): unknown {
  const text = String(value);
  return form === 'json' && isNumber(text) ? exactNumber(text) : text;
}

export function valueFormOf(type: GraphQLNamedType): ValueForm | undefined {
  return type.extensions.form as ValueForm | undefined;
}

function literalValue(node: ValueNode, variables: Readonly<Record<string, unknown>>): unknown {
  switch (node.kind) {
    case Kind.NULL:
      return null;
    case Kind.INT:
    case Kind.FLOAT:
      return exactNumber(node.value);
    case Kind.LIST:
      return node.values.map((item) => literalValue(item, variables) ?? null);
    case Kind.OBJECT:
      return Object.fromEntries(node.fields.map((field) => [field.name.value, literalValue(field.value, variables)]));
    case Kind.VARIABLE:
      return Object.hasOwn(variables, node.name.value) ? variables[node.name.value] : undefined;
    default:
      return node.value;
  }
}

function enumType(registry: Registry, type: EnumType): GraphQLEnumType {
  const owner = `the enum ${type.schema}.${type.name}`;
  const preferred = registry.naming.enumType(type.name);
  const qualified = registry.naming.enumType(`${type.schema}_${type.name}`);
  const name =
    [preferred, registry.naming.derived(preferred, 'Enum')].find((free) => registry.isFreeFor(free, owner)) ??
    qualified;
  return namedEnum(registry, name, owner, type.labels);
}

function namedEnum(
  registry: Registry,
  name: string,
  owner: string,
  labels: readonly string[],
  spell = (label: string): string => label,
): GraphQLEnumType {
  return registry.named(name, owner, () => {
    // Labels that differ only in what `spell` changes keep their own spelling.
    const spelled = new Set(labels.map(spell)).size === labels.length ? labels.map(spell) : labels;
    const keys = [...enumValueNames(spelled).values()];
    const values = labels.map((label, index) => [
      keys[index],
      { value: label, description: keys[index] === label ? undefined : `Stored as ${JSON.stringify(label)}.` },
    ]);
    return new GraphQLEnumType({ name, values: Object.fromEntries(values) });
  });
}

/** The labels of an enum whose GraphQL names differ from them, if any do. */
export function renamedLabels(type: GraphQLNamedType): ReadonlyMap<string, string> | undefined {
  const renamed = type instanceof GraphQLEnumType ? type.getValues().filter(({ name, value }) => name !== value) : [];
  return renamed.length > 0 ? new Map(renamed.map(({ name, value }) => [value, name])) : undefined;
}
