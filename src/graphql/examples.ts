// Operations to start from, made from one role's schema, so that each is valid for that role.
import {
  type GraphQLField,
  type GraphQLInputField,
  type GraphQLNamedType,
  type GraphQLObjectType,
  type GraphQLSchema,
  getNamedType,
  getNullableType,
  isEnumType,
  isInputObjectType,
  isLeafType,
  isListType,
  isNonNullType,
  isObjectType,
  isRequiredArgument,
  parse,
  print,
} from 'graphql';
import { type BuiltinName, type ColumnType, familyOf, isSpatial } from '../model/column-type.js';
import { camelCase, pascalCase } from '../model/names.js';
import type { Column } from '../model/table.js';
import { modelOf, planOf } from './schema/plans.js';

export interface Example {
  /** The type that it is about. */
  readonly model: string;
  readonly name: string;
  readonly query: string;
}

type Field = GraphQLField<unknown, unknown>;

const MOST_MODELS = 100;
const MOST_VALUES = 6;
const MOST_ASSOCIATIONS = 2;

const SAMPLES: Partial<Record<BuiltinName, string>> = {
  bool: 'true',
  uuid: '"00000000-0000-4000-8000-000000000001"',
  date: '"2030-01-31"',
  time: '"09:30:00"',
  timetz: '"09:30:00+00"',
  timestamp: '"2030-01-31T09:30:00"',
  timestamptz: '"2030-01-31T09:30:00Z"',
  interval: '"PT1H"',
  json: '{}',
  jsonb: '{}',
  bytea: '"\\\\x00"',
};

/** For each model a list, a subscription, a count and an insert, as far as the role has them. The richest is first. */
export function exampleOperations(schema: GraphQLSchema): Example[] {
  const lists = generatedFields(schema.getQueryType()).filter((field) => isRows(field) && isList(field));
  return lists
    .filter((list) => list === lists.find((other) => typeOf(other) === typeOf(list)))
    .sort((one, other) => generatedFields(typeOf(other)).length - generatedFields(typeOf(one)).length)
    .slice(0, MOST_MODELS)
    .flatMap((list) => examplesFor(schema, list));
}

function examplesFor(schema: GraphQLSchema, list: Field): Example[] {
  const type = typeOf(list);
  const example = (kind: string, title: string, comment: string, body: string | undefined): Example[] => {
    const name = /^\d/.test(title) ? `_${title}` : title;
    return body
      ? [{ model: type.name, name, query: `# ${comment}\n${print(parse(`${kind} ${name} { ${body} }`))}\n` }]
      : [];
  };
  const rows = `${list.name}(limit: 10) ${selection(type)}`;
  const isLive = schema.getSubscriptionType()?.getFields()[list.name] !== undefined;
  const aggregate = generatedFields(schema.getQueryType()).find(
    ({ name }) => name === `${list.name}Aggregate` || name === `${list.name}_aggregate`,
  );
  const [many, one] = [pascalCase(list.name), pascalCase(type.name)];
  return [
    ...example('query', `List${many}`, 'Ctrl-Enter runs this. Ctrl-Space lists more fields.', rows),
    ...example(
      'subscription',
      `Live${many}`,
      'Run this, then change a row in another window.',
      isLive ? rows : undefined,
    ),
    ...example('mutation', `Add${one}`, 'Put in your own values first.', insertOf(schema, type)),
    ...example(
      'query',
      `Count${many}`,
      'It takes the same filters as a list.',
      aggregate && `${aggregate.name} { aggregate { count } }`,
    ),
  ];
}

function selection(type: GraphQLObjectType): string {
  const associations = generatedFields(type)
    .filter(isRows)
    .slice(0, MOST_ASSOCIATIONS)
    .map((field) => `${field.name}${isList(field) ? '(limit: 3)' : ''} { ${values(typeOf(field), 2)} }`);
  return `{ ${values(type, MOST_VALUES)} ${associations.join(' ')} }`;
}

/** Foreign keys come last, since their associations say more. */
function values(type: GraphQLObjectType, most: number): string {
  const keys = modelOf(type)?.relation.base.table.foreignKeys.flatMap(({ fields }) => fields.map(camelCase)) ?? [];
  const isKey = ({ name }: Field): number => Number(keys.includes(camelCase(name)));
  const isLeaf = (field: Field): boolean => isLeafType(getNamedType(field.type));
  // JSON of a known shape, such as a component's data, is a value with fields.
  const names = generatedFields(type)
    .filter((field) => isLeaf(field) || modelOf(type)?.fields.get(field.name)?.kind === 'value')
    .sort((one, other) => isKey(one) - isKey(other))
    .map((field) => (isLeaf(field) ? field.name : `${field.name} { ${values(typeOf(field), most)} }`));
  return names.slice(0, most).join(' ') || '__typename';
}

function insertOf(schema: GraphQLSchema, type: GraphQLObjectType): string | undefined {
  const insert = Object.values(schema.getMutationType()?.getFields() ?? {}).find(
    (field) => planOf(field)?.kind === 'change' && typeOf(field) === type && field.args[0]?.name === 'object',
  );
  const input = getNamedType(insert?.args[0]?.type);
  if (!insert || !isInputObjectType(input)) return undefined;
  const insertable = [...(modelOf(type)?.insertable ?? [])];
  const given = Object.values(input.getFields()).flatMap((field) => {
    const { column } =
      insertable.find(([name, { column }]) => name === field.name || column.name === field.name)?.[1] ?? {};
    return column && isNeeded(field, column) ? `${field.name}: ${sample(column.type, getNamedType(field.type))}` : [];
  });
  return `${insert.name}(object: { ${given.join(', ')} }) { ${values(type, MOST_VALUES)} }`;
}

/** A foreign key is optional in the input, because a nested insert can supply it, but this one has none. */
function isNeeded(field: GraphQLInputField, column: Column): boolean {
  return isNonNullType(field.type) || (!column.nullable && !column.default);
}

function sample(type: ColumnType, named: GraphQLNamedType): string {
  if (type.kind === 'array') return '[]';
  if (isEnumType(named)) return named.getValues()[0]?.name ?? 'null';
  if (type.kind === 'enum') return JSON.stringify(type.labels[0]);
  if (isSpatial(type)) return '{ type: "Point", coordinates: [0, 0] }';
  if (type.kind === 'custom') return familyOf(type) === 'range' ? '"empty"' : '"example"';
  if (familyOf(type) === 'number') return type.name === 'numeric' ? '0' : '1';
  return SAMPLES[type.name] ?? JSON.stringify('Example'.slice(0, type.modifiers[0]));
}

/** The fields that Scribe made, and that need no argument. A resolver's may be slow, or have effects. */
function generatedFields(type: GraphQLObjectType | null | undefined): Field[] {
  return Object.values(type?.getFields() ?? {}).filter(
    (field) => planOf(field)?.kind === 'read' && !field.args.some(isRequiredArgument),
  );
}

function isRows({ type }: Field): boolean {
  const named = getNamedType(type);
  return isObjectType(named) && modelOf(named) !== undefined;
}

function isList({ type }: Field): boolean {
  return isListType(getNullableType(type));
}

/** The caller has checked, or goes on to check, that the field gives rows. */
function typeOf({ type }: Field): GraphQLObjectType {
  return getNamedType(type) as GraphQLObjectType;
}
