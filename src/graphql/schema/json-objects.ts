// JSON whose shape is known, such as a component's `data`, as object types that can be selected, filtered and ordered.
import { type GraphQLInputObjectType, type GraphQLInputType, GraphQLList, type GraphQLOutputType } from 'graphql';
import { BOOL, builtin, type ColumnType, INT4, JSONB, TEXT } from '../../model/column-type.js';
import type { JsonShape, ObjectShape } from '../../model/json-shape.js';
import { pascalCase, toGraphqlName } from '../../model/names.js';
import { objectShapeOf } from '../../query/arguments/json-properties.js';
import type { Model } from '../../query/models/model.js';
import type { Expr, JsonPart, Output } from '../../query/tree.js';
import { enumValueNames } from './naming.js';
import { type FieldConfig, type FieldRequest, type Fields, reading } from './plans.js';
import type { Input, Registry } from './registry.js';
import { leafType } from './scalars.js';

/** Where in a model some JSON is. `suffix` names its types, as `Data_Address` does `UsersData_Address`. */
interface JsonPlace<Shape extends JsonShape = ObjectShape> {
  readonly model: Model;
  readonly suffix: string;
  readonly shape: Shape;
}

/** The place of a field's JSON, if it has known properties. */
export function jsonPlace(model: Model, field: string, type: ColumnType): JsonPlace | undefined {
  const shape = objectShapeOf(type);
  return shape && { model, suffix: pascalCase(field), shape };
}

const WHOLE = '_json';

const LEAVES = {
  any: { type: JSONB, expected: undefined },
  string: { type: TEXT, expected: 'string' },
  integer: { type: INT4, expected: 'number' },
  number: { type: builtin('float4'), expected: 'number' },
  boolean: { type: BOOL, expected: 'boolean' },
} as const;

type Property = JsonPlace<JsonShape> & { readonly key: string; readonly name: string };

/** Each property gets a GraphQL name and a suffix that no other has, whatever its own name is. */
function propertiesAt({ model, suffix, shape }: JsonPlace): Property[] {
  // With a space it is no valid name, so a property that is called as the whole is gets another.
  const label = (key: string): string => (key === WHOLE ? `${key} ` : key);
  const names = enumValueNames([WHOLE, ...[...shape.properties.keys()].map(label)]);
  const taken = new Set<string>();
  return [...shape.properties].map(([key, own]) => {
    let word = toGraphqlName(pascalCase(key));
    while (taken.has(word)) word += '_';
    taken.add(word);
    const name = names.get(label(key)) ?? key;
    return { model, key, name, shape: own, suffix: `${suffix}_${word}` };
  });
}

/** The field for a whole JSON value. `open` gives the value from what the field is planned on. */
export function jsonObjectField<Parent>(
  registry: Registry,
  place: JsonPlace,
  description: string | undefined,
  open: (parent: Parent) => Expr,
): FieldConfig {
  return reading<Parent>({ type: outputType(registry, place), description }, (parent, request) => {
    const expr = open(parent);
    return { kind: 'value', expr, part: selectedPart(place.shape, expr, request) };
  });
}

/** Nothing is non-null, because a row may have been stored under an earlier shape. */
function outputType(registry: Registry, place: JsonPlace<JsonShape>): GraphQLOutputType {
  const { model, suffix, shape } = place;
  if (shape.kind === 'list') return new GraphQLList(outputType(registry, { ...place, shape: shape.item }));
  if (shape.kind !== 'object') return leafType(registry, LEAVES[shape.kind].type);
  const fields = (): Fields => [
    ...propertiesAt({ ...place, shape }).map((property): Fields[number] => [
      property.name,
      partField(outputType(registry, property), property.shape, property.key),
    ]),
    [WHOLE, partField(leafType(registry, JSONB), { kind: 'any', description: 'The whole object, as it is stored.' })],
  ];
  return registry.object(model, suffix, shape.description, fields);
}

function partField(type: GraphQLOutputType, shape: JsonShape, property?: string): FieldConfig {
  return reading<Expr>({ type, description: shape.description }, (expr, request) => {
    const part = selectedPart(shape, expr, request);
    return { kind: 'value', expr, part: property === undefined ? part : { kind: 'property', name: property, part } };
  });
}

function selectedPart(shape: JsonShape, json: Expr, request: FieldRequest): JsonPart {
  if (shape.kind === 'list') return { kind: 'list', item: selectedPart(shape.item, json, request) };
  return shape.kind === 'object'
    ? asPart(request.select(json))
    : { kind: 'whole', expected: LEAVES[shape.kind].expected };
}

function asPart(output: Output): JsonPart {
  if (output.kind === 'literal') return output;
  if (output.kind === 'value' && output.part) return output.part;
  if (output.kind !== 'object') throw new Error('A part of JSON reads something else');
  return { kind: 'object', entries: output.entries.map(([key, value]) => [key, asPart(value)]) };
}

/** Conditions on each property, beside the operators that any JSON has. */
export function jsonObjectFilter(
  registry: Registry,
  place: JsonPlace,
  comparisonOf: (type: ColumnType) => GraphQLInputObjectType,
): GraphQLInputObjectType {
  const fields = (): Input[] => {
    const common = Object.values(comparisonOf(JSONB).getFields()).map(
      ({ name, type, description, extensions }): Input => ({ key: String(extensions.key), name, type, description }),
    );
    const own = propertyInputs(place, ({ shape, ...property }) =>
      shape.kind === 'object'
        ? jsonObjectFilter(registry, { ...property, shape }, comparisonOf)
        : comparisonOf(shape.kind === 'list' ? JSONB : LEAVES[shape.kind].type),
    );
    return [
      ...own.filter(({ key, name }) => !common.some((each) => each.key === key || each.name === name)),
      ...common,
    ];
  };
  const description = 'Conditions on the object and its properties. All of them must hold.';
  return registry.input(place.model, `${place.suffix}BoolExp`, description, fields, true);
}

export function jsonObjectOrder(registry: Registry, place: JsonPlace, direction: GraphQLInputType): GraphQLInputType {
  return registry.input(place.model, `${place.suffix}OrderBy`, 'An order by properties.', () =>
    propertyInputs(place, ({ shape, ...property }) =>
      shape.kind === 'object' ? jsonObjectOrder(registry, { ...property, shape }, direction) : direction,
    ),
  );
}

function propertyInputs(place: JsonPlace, typeOf: (property: Property) => GraphQLInputType): Input[] {
  return propertiesAt(place).map((property) => ({ key: property.key, name: property.name, type: typeOf(property) }));
}
