// A validated field's arguments as plain values, keyed by their default spelling and in the order written.
import {
  type ArgumentNode,
  type GraphQLArgument,
  type GraphQLInputField,
  GraphQLInputObjectType,
  type GraphQLInputType,
  GraphQLList,
  GraphQLNonNull,
  getNamedType,
  Kind,
  type ObjectFieldNode,
  type ValueNode,
  type VariableNode,
  visit,
} from 'graphql';
import { badInput } from '../../model/errors.js';

type Definition = GraphQLArgument | GraphQLInputField;

export interface ArgumentContext {
  readonly variables: Readonly<Record<string, unknown>>;
  /** In a write, a filter that loses a condition would reach more rows, so an unsent variable there is an error. */
  readonly writes: boolean;
  /** Counts each filter or order object that is written out. */
  readonly onTerm?: () => void;
}

export function keyOf(definition: Definition): string {
  return (definition.extensions.key as string | undefined) ?? definition.name;
}

export function readArguments(
  definitions: readonly Definition[],
  nodes: readonly (ArgumentNode | ObjectFieldNode)[],
  context: ArgumentContext,
  prefix = '',
  inFilter = false,
): Record<string, unknown> {
  const values: Record<string, unknown> = Object.create(null);
  for (const node of nodes) {
    const definition = definitions.find(({ name }) => name === node.name.value);
    if (!definition) continue;
    const value = readValue(node.value, definition.type, context, prefix + definition.name, inFilter);
    if (value !== undefined) values[keyOf(definition)] = value;
  }
  for (const definition of definitions) {
    if (definition.defaultValue !== undefined && !(keyOf(definition) in values))
      values[keyOf(definition)] = definition.defaultValue;
  }
  return values;
}

export function literalArgument(node: ValueNode, type: GraphQLInputType): unknown {
  return readValue(node, type, { variables: {}, writes: false }, '', false);
}

/** Gives undefined for an unsent variable, and for a part of a filter that has nothing left without such. */
function readValue(
  node: ValueNode,
  declared: GraphQLInputType,
  context: ArgumentContext,
  path: string,
  within: boolean,
): unknown {
  const isFilter = getNamedType(declared).extensions.isFilter === true;
  const inFilter = within || isFilter;
  const variable = ({ name }: VariableNode): unknown => {
    const value = context.variables[name.value];
    if (value !== undefined || !inFilter || !context.writes) return value;
    throw badInput(path, `uses $${name.value}, which was not sent`, 'Without it, the write would reach more rows.');
  };
  if (node.kind === Kind.VARIABLE) {
    const value = variable(node);
    if (value === null && declared instanceof GraphQLNonNull) throw badInput(path, 'cannot be null');
    return value;
  }
  if (node.kind === Kind.NULL) return null;
  const type = declared instanceof GraphQLNonNull ? declared.ofType : declared;
  if (type instanceof GraphQLList) {
    const nodes = node.kind === Kind.LIST ? node.values : [node];
    const items = nodes.map((item, index) =>
      readValue(item, type.ofType, context, item === node ? path : `${path}[${index}]`, inFilter),
    );
    if (!isFilter) return items.map((item) => item ?? null);
    const kept = items.filter((item) => item !== undefined);
    return kept.length === 0 && items.length > 0 ? undefined : kept;
  }
  if (type instanceof GraphQLInputObjectType) {
    if (type.extensions.isTerm) context.onTerm?.();
    const [fields, nodes] = [Object.values(type.getFields()), node.kind === Kind.OBJECT ? node.fields : []];
    const object = readArguments(fields, nodes, context, `${path}.`, inFilter);
    const lostAll = nodes.length > 0 && Object.keys(object).length === 0;
    return isFilter &&
      (lostAll || fields.some((field) => field.type instanceof GraphQLNonNull && !(keyOf(field) in object)))
      ? undefined
      : object;
  }
  // A JSON literal can hold variables too.
  if (node.kind === Kind.OBJECT || node.kind === Kind.LIST) visit(node, { Variable: (each) => void variable(each) });
  return type.parseLiteral(node, context.variables);
}
