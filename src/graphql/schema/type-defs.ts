// A user's own type definitions, added to the generated schema as far as one role may see them.
import {
  type ASTNode,
  type DefinitionNode,
  type DocumentNode,
  extendSchema,
  type FieldDefinitionNode,
  type GraphQLSchema,
  isTypeDefinitionNode,
  isTypeExtensionNode,
  Kind,
  parse,
  specifiedScalarTypes,
  type TypeDefinitionNode,
  type TypeExtensionNode,
  validateSchema,
  visit,
} from 'graphql';
import type { ApiDefinition } from '../../collections/api.js';
import { invalidModel } from '../../model/errors.js';
import type { Naming } from './naming.js';

type TypeNode = TypeDefinitionNode | TypeExtensionNode;

const isTypeNode = (node: DefinitionNode): node is TypeNode => isTypeDefinitionNode(node) || isTypeExtensionNode(node);

/** A root type's name in the API's spelling, since users may write `Query` in either. */
export function spelledType(name: string, { roots }: Naming): string {
  const spelled = new Map([
    ['Query', roots.query],
    ['Mutation', roots.mutation],
    ['Subscription', roots.subscription],
  ]);
  return spelled.get(name) ?? name;
}

export function readTypeDefs(typeDefs: ApiDefinition['typeDefs'], naming: Naming): DefinitionNode[] {
  return [typeDefs ?? []].flat().flatMap((source) => {
    try {
      const { definitions } = typeof source === 'string' ? parse(source) : source;
      return definitions.map((node) =>
        isTypeNode(node) ? { ...node, name: { ...node.name, value: spelledType(node.name.value, naming) } } : node,
      );
    } catch (error) {
      throw invalidModel('typeDefs', (error as Error).message.replace(/\.$/, ''));
    }
  });
}

export function typesNamedIn(nodes: readonly ASTNode[]): Set<string> {
  const names = new Set<string>();
  for (const node of nodes) visit(node, { NamedType: ({ name }) => void names.add(name.value) });
  return names;
}

export function definedTypes(definitions: readonly DefinitionNode[]): Set<string> {
  return new Set(definitions.flatMap((node) => (isTypeDefinitionNode(node) ? node.name.value : [])));
}

/** Drops the fields that `allows` refuses, then all that rests on a missing type, then all that nothing leads to. */
export function visibleDefinitions(
  all: readonly DefinitionNode[],
  schema: GraphQLSchema,
  naming: Naming,
  allows: (type: string, field: string) => boolean,
): DefinitionNode[] {
  const given = new Set([
    ...Object.keys(schema.getTypeMap()),
    ...Object.values(naming.roots),
    ...specifiedScalarTypes.map(({ name }) => name),
  ]);
  let definitions = [...all];
  for (let before = -1; before !== size(definitions); ) {
    before = size(definitions);
    const known = new Set([...given, ...definedTypes(definitions)]);
    const isWhole = (node: ASTNode): boolean => [...typesNamedIn([node])].every((name) => known.has(name));
    definitions = definitions.flatMap((node): DefinitionNode[] => {
      if (!isTypeNode(node)) return isWhole(node) ? [node] : [];
      if (!known.has(node.name.value)) return [];
      if (node.kind === Kind.UNION_TYPE_DEFINITION) {
        const types = node.types?.filter(isWhole);
        return types?.length ? [{ ...node, types }] : [];
      }
      if (!hasOutputFields(node)) return isWhole(node) ? [node] : [];
      const fields = node.fields?.filter((field) => allows(node.name.value, field.name.value) && isWhole(field));
      const interfaces = node.interfaces?.filter(isWhole);
      return fields?.length || (interfaces?.length && isTypeExtensionNode(node))
        ? [{ ...node, fields, interfaces }]
        : [];
    });
  }

  const reached = new Set(given);
  const isReached = (node: DefinitionNode): boolean =>
    !isTypeNode(node) ||
    reached.has(node.name.value) ||
    (hasOutputFields(node) && !!node.interfaces?.some(({ name }) => reached.has(name.value)));
  for (let before = -1; before !== reached.size; ) {
    before = reached.size;
    for (const name of typesNamedIn(definitions.filter(isReached))) reached.add(name);
  }
  return definitions.filter(isReached);
}

function hasOutputFields(
  node: TypeNode,
): node is Extract<TypeNode, { fields?: readonly FieldDefinitionNode[]; interfaces?: unknown }> {
  return [
    Kind.OBJECT_TYPE_DEFINITION,
    Kind.OBJECT_TYPE_EXTENSION,
    Kind.INTERFACE_TYPE_DEFINITION,
    Kind.INTERFACE_TYPE_EXTENSION,
  ].includes(node.kind);
}

function size(definitions: readonly DefinitionNode[]): number {
  return definitions.reduce((sum, node) => sum + 1 + ('fields' in node ? (node.fields?.length ?? 0) : 0), 0);
}

export function withDefinitions(
  schema: GraphQLSchema,
  definitions: readonly DefinitionNode[],
  naming: Naming,
  validated: boolean,
): GraphQLSchema {
  if (definitions.length === 0) return schema;
  const roots = new Map(Object.entries(naming.roots).map(([operation, name]) => [name, operation]));
  const present = new Set([...roots.keys()].filter((name) => schema.getType(name)));
  const added: string[] = [];
  // `type Query` and `extend type Query` mean the same, whether or not anything generated is on that root.
  const adjusted = definitions.map((node): DefinitionNode => {
    if (
      (node.kind !== Kind.OBJECT_TYPE_DEFINITION && node.kind !== Kind.OBJECT_TYPE_EXTENSION) ||
      !roots.has(node.name.value)
    )
      return node;
    if (present.has(node.name.value)) return { ...node, kind: Kind.OBJECT_TYPE_EXTENSION };
    present.add(node.name.value);
    added.push(`${roots.get(node.name.value)}: ${node.name.value}`);
    return { ...node, kind: Kind.OBJECT_TYPE_DEFINITION };
  });
  if (added.length > 0) adjusted.push(...parse(`extend schema { ${added.join(' ')} }`).definitions);
  const document: DocumentNode = { kind: Kind.DOCUMENT, definitions: adjusted };
  try {
    const extended = extendSchema(schema, document, { assumeValid: !validated });
    const [problem] = validateSchema(extended);
    if (problem) throw problem;
    return extended;
  } catch (error) {
    throw invalidModel('typeDefs', (error as Error).message.replace(/\.?\n+/g, '; ').replace(/\.$/, ''));
  }
}
