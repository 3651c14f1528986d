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
} from 'graphql';
import { badInput } from '../../model/errors.js';

type Definition = GraphQLArgument | GraphQLInputField;

export interface ArgumentContext {
  readonly variables: Readonly<Record<string, unknown>>;
  /** In a write, a filter that loses a condition would reach more rows, so an unsent variable there is an error. */
  readonly writes: boolean;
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

function readValue(
  node: ValueNode,
  declared: GraphQLInputType,
  context: ArgumentContext,
  path: string,
  within: boolean,
): unknown {
  const inFilter = within || getNamedType(declared).extensions.isFilter === true;
  if (node.kind === Kind.VARIABLE) {
    const value = context.variables[node.name.value];
    if (value === undefined && inFilter && context.writes) {
      throw badInput(
        path,
        `uses $${node.name.value}, which was not sent`,
        'Without it, the write would reach more rows.',
      );
    }
    if (value === null && declared instanceof GraphQLNonNull) throw badInput(path, 'cannot be null');
    return value;
  }
  if (node.kind === Kind.NULL) return null;
  const type = declared instanceof GraphQLNonNull ? declared.ofType : declared;
  if (type instanceof GraphQLList) {
    if (node.kind !== Kind.LIST) return [readValue(node, type.ofType, context, path, inFilter)];
    return node.values.map(
      (item, index) => readValue(item, type.ofType, context, `${path}[${index}]`, inFilter) ?? null,
    );
  }
  if (type instanceof GraphQLInputObjectType) {
    return readArguments(
      Object.values(type.getFields()),
      node.kind === Kind.OBJECT ? node.fields : [],
      context,
      `${path}.`,
      inFilter,
    );
  }
  return type.parseLiteral(node, context.variables);
}
