import {
  type ASTNode,
  type DocumentNode,
  GraphQLError,
  type GraphQLSchema,
  Kind,
  NoSchemaIntrospectionCustomRule,
  specifiedRules,
  validate,
  visit,
} from 'graphql';

const MAX_ERRORS = 20;

export function validateDocument(
  schema: GraphQLSchema,
  document: DocumentNode,
  introspection: boolean,
): readonly GraphQLError[] {
  const rules = introspection ? specifiedRules : [...specifiedRules, NoSchemaIntrospectionCustomRule];
  const errors = validate(schema, document, rules, { maxErrors: MAX_ERRORS });
  if (errors.length === 0) return errors;

  const paths = argumentPaths(document, new Set(errors.flatMap((error) => error.nodes?.[0] ?? [])));
  return errors.map(({ message, nodes }) => {
    const argument = nodes?.[0] && paths.get(nodes[0]);
    // Without introspection, suggestions would give the schema away a name at a time.
    const text = introspection ? message : message.replace(/ Did you mean .*\?$/s, '');
    const extensions = { code: 'GRAPHQL_VALIDATION_FAILED', ...(argument && { argument }) };
    return new GraphQLError(argument ? `${argument}: ${text}` : text, { nodes, extensions });
  });
}

/** graphql-js says what is wrong with a literal, but not which argument it is in. */
function argumentPaths(document: DocumentNode, wanted: ReadonlySet<ASTNode>): Map<ASTNode, string> {
  const paths = new Map<ASTNode, string>();
  const names: string[] = [];
  const isStep = (node: ASTNode) => node.kind === Kind.ARGUMENT || node.kind === Kind.OBJECT_FIELD;
  visit(document, {
    enter: (node) => {
      if (names.length > 0 && wanted.has(node)) paths.set(node, names.join('.'));
      if (isStep(node)) names.push(node.name.value);
    },
    leave: (node) => void (isStep(node) && names.pop()),
  });
  return paths;
}
